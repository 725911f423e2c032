"""The figures of a robot file: from the URDF where it has them, otherwise assumed and marked so."""

import math
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from exo_core.errors import InputError
from exo_dynamics.description.robot_file import Foot
from exo_dynamics.description.survey.legs import KNEE, Leg, reach
from exo_dynamics.description.survey.skeleton import positive
from exo_dynamics.description.survey.stance import Stance, ankle_point, box_size, in_exos_angles
from exo_dynamics.description.urdf_tree import PlacedLink

# Degrees: what a wearer can follow, and what is assumed for a joint with no limits.
_WEARABLE = {"hip_flexion": (-40, 130), "knee_flexion": (-5, 135), "ankle_dorsiflexion": (-50, 35)}
_USUAL_RANGE = {"hip_flexion": (-30, 120), "knee_flexion": (0, 120), "ankle_dorsiflexion": (-35, 25)}
_MOST_EFFORT = 150.0  # Nm; URDFs often state a simulator's limit, which would injure a wearer
_USUAL_EFFORT = 80.0  # Nm: the X2's, as are the other figures that are assumed
_USUAL_THIGH = 0.42  # m
_MOST_SPEED = 10.0  # rad/s


@dataclass(frozen=True)
class Figure:
    """A value of the robot file, with the comment that says where it came from."""

    value: Any
    comment: str = ""
    assumed: bool = False
    narrowed_by: str = ""  # the tags whose limits are narrower than the figure would otherwise be


def range_figure(stance: Stance, role: str, link: PlacedLink) -> Figure:
    """The narrowest of all the ranges that the description states, in degrees."""
    stops = _stops_figure(stance, role, link)
    bounds = stance.skeleton.control_limits.of(link.joint, "position")
    stated = [(_degrees(stance, link, (bound.lower, bound.upper)), bound.source) for bound in bounds]
    # A stated end may be wider than one that is only assumed.
    widest = _WEARABLE[role] if stops.value == list(_USUAL_RANGE[role]) and stops.assumed else stops.value
    kept, sources = list(stops.value), {}
    for end, outwards in enumerate((-1, 1)):
        candidates = [(outwards * ends[end], source) for ends, source in stated if math.isfinite(ends[end])]
        if candidates and min(candidates)[0] < outwards * widest[end]:
            kept[end] = outwards * min(candidates)[0]
            sources[end] = min(candidates)[1]
    if not sources:
        return stops
    named = " and ".join(dict.fromkeys(sources.values()))
    if kept[1] - kept[0] < 1:
        raise InputError(
            f"{stance.skeleton.source}: the limits of {link.joint} in {named} leave nothing of its range, "
            f"{stops.value[0]:g}° to {stops.value[1]:g}° of {role}. Check their signs, and that they are in radians."
        )
    comment = f"from {named}; without that, {stops.value[0]:g}° to {stops.value[1]:g}° ({stops.comment})"
    return Figure(kept, comment, stops.assumed and len(sources) < 2, named)


def _degrees(stance: Stance, link: PlacedLink, ends: tuple[float, float]) -> list[float]:
    return [round(math.degrees(end), 2) + 0 for end in in_exos_angles(stance, link, ends)]


def _stops_figure(stance: Stance, role: str, link: PlacedLink) -> Figure:
    """From `<limit>` alone."""
    ends = stance.skeleton.stops[link.name]
    if ends is None or ends[0] >= ends[1]:
        return Figure(list(_USUAL_RANGE[role]), "the URDF gives no range", assumed=True)
    lower, upper = _degrees(stance, link, ends)
    kept = [max(lower, _WEARABLE[role][0]), min(upper, _WEARABLE[role][1])]
    if kept[0] > 15 or kept[1] < 0 or kept[1] - kept[0] < 1:
        return Figure(
            list(_USUAL_RANGE[role]), f"the URDF's {lower:g}° to {upper:g}° would not let it stand", assumed=True
        )
    if kept != [lower, upper]:
        return Figure(kept, f"the URDF's {lower:g}° to {upper:g}°, narrowed to what a wearer can follow", assumed=True)
    return Figure(kept, "from the URDF")


def drive_figures(stance: Stance, link: PlacedLink) -> dict[str, Figure]:
    """The keys of a joint's `drive`."""

    def figure(stated: float | None, unit: str, usual: float, most: float = math.inf) -> Figure:
        if stated is None:
            return Figure(usual, f"{unit}; not in the URDF", assumed=True)
        if stated > most:
            return Figure(most, f"{unit}; the URDF's {stated:g} is unsafe to wear", assumed=True)
        return Figure(float(f"{stated:.6g}"), f"{unit}, from the URDF")

    def limit(quantity: str, unit: str, usual: float, most: float) -> Figure:
        stated = number(link, "limit", quantity)
        bound = min(stance.skeleton.control_limits.of(link.joint, quantity), key=lambda each: each.size, default=None)
        if bound is None or bound.size >= (stated or math.inf):
            return figure(stated, unit, usual, most)
        if bound.size > most:
            return figure(bound.size, unit, usual, most)
        return Figure(float(f"{bound.size:.6g}"), f"{unit}, from {bound.source}", narrowed_by=bound.source)

    number = stance.skeleton.number
    ratio, rotor = _gear(stance, link)
    effort = limit("effort", "Nm", _USUAL_EFFORT, _MOST_EFFORT)
    size = 1.0 if stance.is_whole else min(effort.value / _USUAL_EFFORT, 1.0) ** 2  # a weaker gear is far lighter
    return {
        "max_effort": effort,
        "max_speed": limit("velocity", "rad/s", 3.2, _MOST_SPEED),
        **({"gear_ratio": figure(ratio, "motor turns per joint turn", 1.0)} if ratio else {}),
        "rotor_inertia": figure(rotor, "kg·m² at the joint", round(size, 4)),
        "coulomb_friction": figure(number(link, "dynamics", "friction"), "Nm", round(4 * size**0.5, 3)),
        "viscous_friction": figure(number(link, "dynamics", "damping"), "Nms/rad", round(4 * size, 3)),
    }


def _gear(stance: Stance, link: PlacedLink) -> tuple[float | None, float | None]:
    """The gear ratio and reflected inertia, from a rotor that mimics the joint or from a transmission."""
    skeleton = stance.skeleton
    for rotor in skeleton.turning:
        mimic = skeleton.joints[str(rotor.joint)].find("mimic")
        if mimic is not None and mimic.get("joint") == link.joint and (positive(mimic.get("multiplier")) or 1) > 2:
            ratio = positive(mimic.get("multiplier")) or 1.0
            return ratio, float(ratio**2 * rotor.axis @ rotor.inertia.tensor @ rotor.axis) or None
    for transmission in skeleton.urdf.iter("transmission"):
        if any(joint.get("name") == link.joint for joint in transmission.iter("joint")):
            stated = transmission.findtext(".//mechanicalReduction") or transmission.findtext(".//mechanical_reduction")
            return (None if positive(stated) == 1 else positive(stated)), None
    return None, None


def shank_figure(stance: Stance) -> Figure:
    """From knee to ankle, m."""
    points = [(leg, ankle_point(stance.skeleton, leg)) for leg in stance.legs.values() if KNEE in leg.joints]
    if lengths := [reach(leg.joints[KNEE], point) for leg, point in points if point is not None]:
        return Figure(round(sum(lengths) / len(lengths), 4), "m from knee to ankle, from the URDF")
    return Figure(
        round(_thigh_length(stance), 4), "m from knee to ankle; nothing marks it, so as long as the thigh", True
    )


def _thigh_length(stance: Stance) -> float:
    return float(np.mean([leg.thigh_length or _USUAL_THIGH for leg in stance.legs.values()]))


def foot_figures(stance: Stance) -> dict[str, Figure]:
    """The sole's size, from boxes at the end of the leg if they are shaped like a foot."""
    sizes = _sole(stance, next(leg for leg in stance.legs.values() if leg.ankle or stance.is_whole))
    places = {
        "heel": "m behind the ankle",
        "toe": "m ahead of the ankle",
        "width": "m",
        "depth": "m from the ankle down to the ground",
    }
    if sizes is None:
        return {
            key: Figure(getattr(Foot(), key), f"{place}; no box shows the sole", True) for key, place in places.items()
        }
    return {key: Figure(round(float(sizes[key]), 4), f"{place}, from the URDF") for key, place in places.items()}


def _sole(stance: Stance, leg: Leg) -> dict[str, float] | None:
    ankle = ankle_point(stance.skeleton, leg)
    if ankle is None:
        return None
    corners = [
        shape.position + shape.rotation @ (size * corner) - ankle
        for link in stance.skeleton.below(leg.end)
        for shape in link.shapes
        if shape.kind == "box" and shape.position[2] < ankle[2] + 0.03
        if (size := box_size(shape.attributes.get("size", ""))) is not None
        for corner in product((-0.5, 0.5), repeat=3)
    ]
    if not corners:
        return None
    low, high = np.min(corners, axis=0), np.max(corners, axis=0)
    sizes = {"heel": -low[0], "toe": high[0], "width": high[1] - low[1], "depth": -low[2]}
    likely = {"heel": (0.03, 0.15), "toe": (0.1, 0.3), "width": (0.04, 0.25), "depth": (0.01, 0.2)}
    return sizes if all(likely[key][0] <= size <= likely[key][1] for key, size in sizes.items()) else None
