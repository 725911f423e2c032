"""From a robot file and its URDF to a `Robot`."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from exo_core.arrays import Array
from exo_core.changes import merged
from exo_core.errors import InputError, choices_hint
from exo_core.files.resources import find_config
from exo_core.files.yaml_file import read_yaml
from exo_core.rotations import from_rpy
from exo_core.settings import validate
from exo_dynamics.description.robot_file import ROLE_AXES, SIDES, Foot, JointFile, Passive, RobotFile
from exo_dynamics.description.urdf_file import read_urdf
from exo_dynamics.description.urdf_tree import PlacedLink, place_links
from exo_dynamics.inertia import Inertia
from exo_dynamics.robot import BASE, Point, Robot, Segment, Shape

# Massless links and point masses are common in URDFs, and make a mass matrix singular.
_LEAST_INERTIA = Inertia(1e-3, np.zeros(3), 1e-5 * np.eye(3))
_ASSUMED_FOOT_PLATE = Inertia(0.6, np.array([0.03, 0, -0.07]), np.diag([1e-3, 4e-3, 4e-3]))
_MAX_AXIS_ERROR = math.radians(45)


def load_robot(
    name: str | Path,
    wearer_height: float | None = None,
    links: Mapping[str, float] | None = None,
    overlays: Iterable[Mapping[str, Any]] = (),
) -> Robot:
    """Load a shipped robot or a robot file, fitted to a wearer (m) unless `links` gives the lengths (m)."""
    path = find_config("robots", name)
    data = read_yaml(path)
    for overlay in overlays:
        data = merged(data, overlay)
    file = validate(RobotFile, data, path)
    lengths = _link_lengths(file, wearer_height, links or {}, path)
    urdf_path = path.parent / file.urdf
    urdf = read_urdf(urdf_path, {key: repr(length) for key, length in lengths.items()})
    angles = {key: math.radians(angle) for key, angle in file.fixed_deg.items()}
    angles |= {joint.urdf_joint or role: math.radians(joint.zero_deg) for role, joint in file.joints.items()}
    placed = place_links(urdf, file.base.link, from_rpy(np.radians(file.base.rpy_deg)), angles, urdf_path)
    turning = [link.joint or "" for link in placed if link.joint_type in ("revolute", "continuous")]
    for joint in angles:
        if joint not in turning:
            raise InputError(
                f"{path}: {urdf_path.name} has no revolute joint '{joint}' below '{file.base.link}'. "
                + choices_hint(joint, turning)
            )
    return _assemble(path, file, placed)


def _link_lengths(file: RobotFile, height: float | None, given: Mapping[str, float], path: Path) -> dict[str, float]:
    for key in given:
        if key not in file.links:
            raise InputError(f"{path}: '{key}' is no adjustable link. {choices_hint(key, file.links)}")
    scale = 1.0 if height is None else height / file.fit_height
    lengths = {key: given.get(key, link.length * scale) for key, link in file.links.items()}
    for key, length in lengths.items():
        shortest, longest = file.links[key].range
        if not shortest <= length <= longest:
            raise InputError(
                f"{path}: {key} would be {length:.3f} m, outside {shortest} to {longest} m. "
                f"Change wearer.height, or set robot.links.{key}."
            )
    return lengths


def _assemble(path: Path, file: RobotFile, placed: list[PlacedLink]) -> Robot:
    roles = {joint.urdf_joint or role: role for role, joint in file.joints.items()}
    if len(roles) < len(file.joints):
        raise InputError(f"{path}: two joints name the same urdf_joint. Give each its own.")
    heads = {roles[link.joint]: link for link in placed if link.joint in roles}
    moving = {
        role: link for role, link in heads.items() if not ((passive := file.joints[role].passive) and passive.locked)
    }
    origins = {role: link.origin for role, link in heads.items()}
    origins[BASE] = _base_origin(origins)

    owner: dict[str | None, str] = {None: BASE}
    inertias = dict.fromkeys([BASE, *moving], Inertia())
    shapes: dict[str, tuple[Shape, ...]] = dict.fromkeys(inertias, ())
    for link in placed:
        role = roles.get(link.joint or "", "")
        home = owner[link.name] = role if role in moving else owner[link.parent]
        inertias[home] += link.inertia.moved(-origins[home])
        shapes[home] += tuple(replace(shape, position=shape.position - origins[home]) for shape in link.shapes)
    added = file.base.added_mass
    inertias[BASE] += Inertia(added, np.array(file.base.added_mass_position, float), added * 0.14**2 * np.eye(3))

    segments: dict[str, Segment] = {}
    ankles, soles = {}, {}
    for side in SIDES:
        parent = BASE
        for role, link in moving.items():
            if not role.startswith(side):
                continue
            if owner[link.parent] != parent:
                raise InputError(f"{path}: {role} hangs from {owner[link.parent]}, not {parent}. Check urdf_joint.")
            joint = file.joints[role]
            segments[role] = Segment(
                role,
                parent,
                link.origin - origins[parent],
                _checked_axis(role, joint.sign * link.axis, path),
                *_range(role, joint, link, path),
                _usable(inertias[role], role, path),
                shapes[role],
                joint,
            )
            parent = role
        ankle = _ankle_origin(side, origins, file.foot)
        if ankle is None:
            continue
        foot, ankle_name = file.foot, f"{side}_ankle_dorsiflexion"
        shank = [BASE, *(name for name in segments if name.startswith((f"{side}_hip", f"{side}_knee")))][-1]
        if ankle_name not in origins and foot.shank_length and not foot.fixed:
            origins[ankle_name] = ankle
            hinge = JointFile(passive=Passive())
            offset, axis = ankle - origins[parent], np.array([0.0, -1, 0])
            segments[ankle_name] = Segment(ankle_name, parent, offset, axis, -1, 1, _ASSUMED_FOOT_PLATE, (), hinge)
            parent = ankle_name
        ankles[side] = Point(shank, ankle - origins[shank])
        soles[side] = Point(parent, ankle - origins[parent] + [(foot.toe - foot.heel) / 2, 0, -foot.depth])
    return Robot(path.stem, path, file, _usable(inertias[BASE], BASE, path), shapes[BASE], segments, ankles, soles)


def _base_origin(origins: Mapping[str, Array]) -> Array:
    """Midway between the hip flexion joints or, on a robot with none, between its uppermost joints."""
    by_role = (
        [origins[name] for side in SIDES if (name := f"{side}_{role}") in origins]
        for role in ("hip_flexion", *ROLE_AXES)
    )
    return np.mean(next(filter(None, by_role)), axis=0)


def _ankle_origin(side: str, origins: Mapping[str, Array], foot: Foot) -> Array | None:
    """None for a leg that ends above the ankle."""
    if f"{side}_ankle_dorsiflexion" in origins:
        return origins[f"{side}_ankle_dorsiflexion"]
    if foot.shank_length and f"{side}_knee_flexion" in origins:
        return origins[f"{side}_knee_flexion"] - [0, 0, foot.shank_length]
    return origins.get(f"{side}_ankle_inversion")


def _checked_axis(role: str, axis: np.ndarray, path: Path) -> np.ndarray:
    side, motion = role.split("_", 1)
    expected = np.array(ROLE_AXES[motion]) * ((1, 1, 1) if side == "left" else (-1, 1, -1))
    if axis @ expected < math.cos(_MAX_AXIS_ERROR):
        mend = (
            "Flip its sign." if -axis @ expected > math.cos(_MAX_AXIS_ERROR) else "Check urdf_joint and base.rpy_deg."
        )
        raise InputError(f"{path}: {role} turns about {axis.round(2) + 0}, but its name means {expected}. {mend}")
    return axis


def _range(role: str, joint: JointFile, link: PlacedLink, path: Path) -> tuple[float, float]:
    if joint.range_deg:
        return math.radians(joint.range_deg[0]), math.radians(joint.range_deg[1])
    if link.limits is None or link.limits[0] >= link.limits[1]:
        raise InputError(f"{path}: the URDF gives {role} no range. Set joints.{role}.range_deg.")
    lower, upper = sorted(joint.sign * (limit - math.radians(joint.zero_deg)) for limit in link.limits)
    return lower, upper


def _usable(inertia: Inertia, segment: str, path: Path) -> Inertia:
    least, middle, most = np.linalg.eigvalsh(inertia.tensor)
    if least < -1e-9 or least + middle < most * (1 - 1e-6):
        raise InputError(
            f"{path}: no rigid body has the inertia of the links behind {segment} "
            f"(principal moments {least:.3g}, {middle:.3g}, {most:.3g} kg·m²). Mend their <inertial> in the URDF."
        )
    return inertia if inertia.mass >= _LEAST_INERTIA.mass and least >= 1e-7 else inertia + _LEAST_INERTIA
