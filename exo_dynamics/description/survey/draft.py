"""The first draft of a robot file, with the plain URDF that goes with it."""

import json
import math
import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from exo_core.errors import InputError
from exo_core.rotations import to_rpy
from exo_dynamics.description.survey.dummy import Dummy
from exo_dynamics.description.survey.figures import Figure, drive_figures, foot_figures, range_figure, shank_figure
from exo_dynamics.description.survey.legs import HIP, find_base, too_wide_for_an_ankle
from exo_dynamics.description.survey.masses import mend_masses
from exo_dynamics.description.survey.roles import find_legs
from exo_dynamics.description.survey.skeleton import Skeleton, frame
from exo_dynamics.description.survey.stance import WEAK_EVIDENCE, Stance, find_stance, joint_range
from exo_dynamics.description.urdf_file import read_urdf
from exo_dynamics.inertia import Inertia

_LIGHTEST_BASE = 1.0  # kg; below this the URDF has left the pelvis out
_USUAL_BASE = 5.0  # kg


@dataclass(frozen=True)
class Draft:
    """What `exo init` writes, and what it tells the user."""

    robot_file: str  # commented YAML
    urdf: str  # expanded, with usable mass properties
    joints: list[str]  # a line for each joint that was given a role
    assumed_keys: list[str]
    warnings: list[str]  # what was mended in the URDF, and what is odd but was kept
    limits: list[str]  # a line for each limit that is narrower than the joint's `<limit>`


def draft_robot(
    path: Path,
    urdf_name: str,
    arguments: Mapping[str, str] | None = None,
    turn_around: bool = False,
    leave_out: Collection[str] = (),
    keep: Collection[str] = (),
    given: Mapping[str, str] | None = None,
) -> Draft:
    """Survey the URDF or xacro at `path`. The robot file will refer to the draft's URDF as `urdf_name`.

    `leave_out` and `keep` name links that are, or are not, a dummy's. `given` has the URDF's joints by exo's
    names; without it they are searched for.
    """
    notes: list[str] = []
    urdf = read_urdf(path, arguments, notes)
    try:
        drawn = Skeleton(urdf, path)
        dummy = Dummy(drawn, leave_out, keep)
        legs = find_legs(drawn, dummy.suspicion(), given or {})
    except InputError as error:  # a missing include may be the real cause
        raise InputError(" ".join([str(error), *notes])) from None
    notes += dummy.remove(legs)
    drawn = Skeleton(urdf, path)
    legs = tuple(leg.within(drawn) for leg in legs)
    stance = find_stance(drawn, find_base(drawn, legs), legs, turn_around)
    shank = shank_figure(stance)
    mended, odd = mend_masses(stance, shank.value)
    odd = [note.rstrip(".") for note in notes] + odd + _oddities(stance, drawn)
    odd += [*dummy.doubts(stance.skeleton, stance.legs.values()), *_limit_oddities(stance)]
    content = {
        "version": Figure(1),
        "urdf": Figure(urdf_name),
        "period": Figure(0.003, "s, the control cycle", assumed=True),
        "base": _base(stance),
        "joints": dict(_joints(stance)),
        **_held(stance),
        "foot": _foot(stance, shank),
        "imu": _imu(stance),
        "safe_state": _safe_state(stance),
    }
    heading = [
        f"Written by `exo init` from {path.name}. docs/scenarios.md explains the keys.",
        "Replace each figure marked ASSUMED with your robot's own before anyone wears it.",
        *(f"ASSUMED in {urdf_name}: {line}." for line in mended),
        *(f"CHECK: {line}." for line in odd),
    ]
    text = "\n".join([*(f"# {_one_line(line)}" for line in heading), *_lines(content)]) + "\n"
    joints = [
        f"{role:26}{joint['urdf_joint'].value}, sign {joint['sign'].value:+}, zero {joint['zero_deg'].value:g}°"
        for role, joint in _joints(stance)
    ]
    assumed = list(dict.fromkeys(_assumed_keys(content)))
    return Draft(text, _plain_urdf(urdf, path), joints, assumed, mended + odd, list(_narrowed_limits(stance)))


def _base(stance: Stance) -> dict[str, Figure]:
    rpy = [round(float(angle), 4) + 0 for angle in np.degrees(to_rpy(frame(stance.base)))]
    facing = f"forward by {', '.join(stance.for_facing)}" if stance.for_facing else "nothing shows which way is forward"
    unsure = bool(stance.against_facing) or not set(stance.for_facing) - WEAK_EVIDENCE
    base = {
        "link": Figure(stance.base.name, "it floats with the wearer, whatever the URDF fixes it to"),
        "rpy_deg": Figure(
            rpy, facing + "; up is along the legs" * stance.up_is_assumed, unsure or stance.up_is_assumed
        ),
    }
    if stance.is_whole and _base_inertia(stance).mass < _LIGHTEST_BASE:
        base["added_mass"] = Figure(_USUAL_BASE, "kg; the URDF gives the pelvis next to none", assumed=True)
        base["added_mass_position"] = Figure([-0.1, 0, 0.1], "m from midway between the hips", assumed=True)
    return base


def _base_inertia(stance: Stance) -> Inertia:
    return stance.skeleton.inertia(stance.base, *(leg.top for leg in stance.legs.values()))


def _imu(stance: Stance) -> dict[str, Figure]:
    if stance.is_whole:
        return {"position": Figure([0, 0, 0], "m from midway between the hips", assumed=True)}
    return {"present": Figure(False, "with an IMU on the base, give its position and rpy_deg instead", assumed=True)}


def _joints(stance: Stance) -> Iterator[tuple[str, dict[str, Any]]]:
    for side, leg in stance.legs.items():
        for role, link in leg.joints.items():
            name, is_ankle = str(link.joint), role == "ankle_dorsiflexion"
            zero = round(math.degrees(stance.zeros[name]), 2) + 0
            joint: dict[str, Any] = {
                "urdf_joint": Figure(name),
                "sign": Figure(stance.signs[name], "URDF angle = zero + sign × exo's angle"),
                "zero_deg": Figure(
                    zero,
                    "the sole is level" if is_ankle else "the limb below hangs straight down",
                    is_ankle and zero != 0,
                ),
                "range_deg": range_figure(stance, role, link),
            }
            if not stance.is_whole:
                joint["torque_sensor"] = Figure(True, "false if nothing measures the link's torque", assumed=True)
            elif is_ankle:
                joint["urdf_joint"] = Figure(
                    name, "its drive holds it; for a free hinge, replace `drive` by `passive: {}`"
                )
            joint["drive"] = drive_figures(stance, link)
            yield f"{side}_{role}", joint


def _held(stance: Stance) -> dict[str, Any]:
    others = [str(link.joint) for link in stance.skeleton.turning if link.joint not in stance.signs]
    held = dict.fromkeys(others, Figure(0, "held: the controller does not use it"))
    return {"fixed_deg": held} if held else {}


def _foot(stance: Stance, shank: Figure) -> dict[str, Figure]:
    if not stance.is_whole:
        sizes = foot_figures(stance) if any(leg.ankle for leg in stance.legs.values()) else {}
        return sizes | {
            "sensor": Figure("none", "or plates, or soles; only a leg with an ankle has a foot", bool(sizes))
        }
    foot = foot_figures(stance)
    if not all(leg.ankle for leg in stance.legs.values()):
        foot["shank_length"] = shank
        foot["fixed"] = Figure(
            False, "no ankle joint, so a hinged plate is added; true if the foot is rigid", assumed=True
        )
    return foot | {"sensor": Figure("plates", "force plates under the feet", assumed=True)}


def _safe_state(stance: Stance) -> dict[str, Figure]:
    state = {"kind": Figure("damping", "the wearer carries their own weight; otherwise `hold`", assumed=True)}
    if stance.is_whole and any(leg.ankle for leg in stance.legs.values()):
        # A stiffer ankle keeps the toes from clearing the ground, and a heavy robot then stumbles.
        state["stiffness"] = Figure(50.0, "Nm/rad, with which the ankles are held; `hold` needs far more", assumed=True)
    return state


def _oddities(stance: Stance, drawn: Skeleton) -> list[str]:
    odd = []
    if stance.against_facing:
        odd.append(
            f"going by {' and '.join(stance.against_facing)}, the robot faces the other way; "
            "if it does, run `exo init` again with --turn-around"
        )
    odd += _guesses(stance)
    legs = list(stance.legs.values())
    left, right = legs[0].joints, legs[-1].joints
    for role in (role for role in left if role in right):
        ends = [joint_range(stance, joints[role]) for joints in (left, right)]
        if ends[0] and ends[1] and np.abs(np.subtract(ends[0], ends[1])).max() > math.radians(20):
            odd.append(f"the limits of {left[role].joint} and {right[role].joint} differ; an axis may be reversed")
    massive = {link.get("name", "") for link in drawn.urdf.findall("link[inertial]")}
    if unworn := sorted(massive - set(stance.skeleton.links)):
        odd.append(f"links that are not part of the worn robot were left out: {', '.join(unworn[:10])}")
    if sliding := [str(link.joint) for link in stance.skeleton.links.values() if link.joint_type == "prismatic"]:
        odd.append(f"sliding joints are held at 0: {', '.join(sliding[:10])}")
    return odd


def _guesses(stance: Stance) -> Iterator[str]:
    """What the geometry of a robot with few joints leaves open."""
    legs = list(stance.legs.values())
    if stance.is_whole:
        lower = [leg.end for leg in legs if not (leg.ankle or leg.side or too_wide_for_an_ankle(leg.end))]
        if unnamed := [str(link.joint) for link in lower if "knee" not in str(link.joint).lower()]:
            yield f"{' and '.join(unnamed)} are taken for knees; if they are ankles, name every joint with --joint"
        return
    if not set(stance.for_facing) - WEAK_EVIDENCE:
        yield "little shows which way is forward; if a sign is wrong, run `exo init` again with --turn-around"
    base = _base_inertia(stance)
    ahead, _, above = base.com - legs[0].top.origin
    if base.mass and not any(HIP in leg.joints for leg in legs) and math.hypot(ahead, min(above, 0)) > max(above, 0.12):
        yield f"the mass of {stance.base.name} is not above {legs[0].top.joint}; check base.rpy_deg and zero_deg"


def _narrowed_limits(stance: Stance) -> Iterator[str]:
    for role, joint in _joints(stance):
        if (ends := joint["range_deg"]).narrowed_by:
            yield f"{role} keeps {ends.value[0]:.1f}° to {ends.value[1]:.1f}°, from {ends.narrowed_by}"
        for key, unit in (("max_effort", "Nm"), ("max_speed", "rad/s")):
            if (most := joint["drive"][key]).narrowed_by:
                yield f"{role} keeps {most.value:g} {unit}, from {most.narrowed_by}"


def _limit_oddities(stance: Stance) -> list[str]:
    limits = stance.skeleton.control_limits
    odd = [note for joint in stance.signs for note in limits.notes.get(joint, ())]
    if unused := [joint for joint in limits.bounds if joint not in stance.signs]:
        odd.append(f"exo does not drive these joints, so their limits are not used: {', '.join(unused[:10])}")
    if soft := [role for role, joint in _joints(stance) if joint["range_deg"].narrowed_by]:
        odd.append(f"{', '.join(soft)}: the range may end short of the hard stop, so homing needs homing.stop_deg")
    return odd


def _one_line(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)


def _scalar(value: Any) -> str:
    plain = isinstance(value, str) and re.fullmatch(r"[A-Za-z_][\w.-]*", value, re.ASCII)
    reserved = str(value).lower() in ("true", "false", "null", "yes", "no", "on", "off")
    return value if plain and not reserved else json.dumps(value, ensure_ascii=not str(value).isprintable())


def _lines(content: Mapping[str, Any], indent: str = "") -> Iterator[str]:
    for key, entry in content.items():
        if isinstance(entry, Figure):
            comment = "ASSUMED: " * entry.assumed + _one_line(entry.comment)
            yield f"{indent}{_scalar(key)}: {_scalar(entry.value)}" + f"  # {comment}" * bool(comment)
        else:
            yield "\n" * (not indent) + f"{indent}{_scalar(key)}:"
            yield from _lines(entry, indent + "  ")


def _assumed_keys(content: Mapping[str, Any], section: str = "") -> Iterator[str]:
    for key, entry in content.items():
        if not isinstance(entry, Figure):
            yield from _assumed_keys(entry, section or key)
        elif entry.assumed:
            yield key if section in ("", "joints") else f"{section}.{key}"


def _plain_urdf(urdf: ElementTree.Element, path: Path) -> str:
    """Links, joints and materials alone: Gazebo's and ros2_control's tags belong to other programs."""
    plain = ElementTree.Element("robot", name=urdf.get("name", "robot"))
    plain.extend(element for element in urdf if element.tag in ("material", "link", "joint"))
    for mesh in plain.iter("mesh"):
        name = mesh.get("filename", "")
        if "://" not in name:
            mesh.set("filename", (path.absolute().parent / name).as_uri())
    ElementTree.indent(plain)
    return f'<?xml version="1.0"?>\n{ElementTree.tostring(plain, encoding="unicode")}\n'
