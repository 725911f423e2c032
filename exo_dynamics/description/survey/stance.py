"""Which way is up and forward, and at which URDF angles the robot stands straight."""

import math
import re
from dataclasses import dataclass

import numpy as np

from exo_core.arrays import Array
from exo_dynamics.description.robot_file import ROLE_AXES
from exo_dynamics.description.survey.legs import LIMB_LENGTH, Leg, across, reach
from exo_dynamics.description.survey.skeleton import WIDEST_RANGE, Skeleton, frame
from exo_dynamics.description.urdf_tree import PlacedLink

_DOWN = np.array([0.0, 0, -1])
_SQUARE = math.radians(8)  # axes nearer than this to one of the base's are taken to be it


@dataclass(frozen=True)
class Stance:
    """The robot standing straight, in x-forward z-up axes."""

    skeleton: Skeleton
    base: PlacedLink
    legs: dict[str, Leg]  # by side
    signs: dict[str, int]  # by URDF joint
    zeros: dict[str, float]  # rad, by URDF joint
    for_facing: list[str]  # the evidence for this way being forward
    against_facing: list[str]
    up_is_assumed: bool


def find_stance(skeleton: Skeleton, base: PlacedLink, legs: tuple[Leg, Leg], turn_around: bool) -> Stance:
    """`turn_around` overrules the evidence on which way the robot faces."""
    apart = legs[0].hip.origin - legs[1].hip.origin
    hinges = [link.axis * np.sign(link.axis @ apart) for leg in legs for link in (leg.hip, leg.knee)]
    mean = _unit(np.sum(hinges, axis=0))
    # Where the hinges disagree, an axis of the base that lies among them is the better guess.
    scatter = math.acos(min(1.0, *(float(hinge @ mean) for hinge in hinges)))
    lateral, square = _snapped(mean, frame(base), min(math.radians(0.7) + 1.5 * scatter, _SQUARE))
    up, up_is_assumed = _up(skeleton, legs, lateral, frame(base) if square else None)

    def stand(left: Leg, right: Leg, leftward: Array) -> Stance:
        rotation = np.array([np.cross(leftward, up), leftward, up]) @ frame(base)
        return _straighten(skeleton, base.name, rotation, {"left": left, "right": right}, up_is_assumed)

    stance = stand(legs[0], legs[1], lateral)
    votes = _facing_votes(stance, skeleton, np.cross(lateral, up))
    direction = 1 if (sum(votes.values()) >= 0) != turn_around else -1
    if direction < 0:
        stance = stand(legs[1], legs[0], -lateral)
    stance.for_facing.extend(name for name, vote in votes.items() if vote * direction > 0)
    if direction * sum(votes.values()) < 4:
        stance.against_facing.extend(name for name, vote in votes.items() if vote * direction <= -1)
    return stance


def ankle_point(skeleton: Skeleton, leg: Leg) -> Array | None:
    """Where the ankle's joint, or a frame fixed in its place, is."""
    if leg.ankle:
        return leg.ankle.origin
    far = [link for link in skeleton.below(leg.knee) if LIMB_LENGTH[0] < reach(leg.knee, link.origin) < LIMB_LENGTH[1]]
    for pattern in ("ankle", "foot|shoe"):
        for link in far:
            if re.search(pattern, f"{link.joint} {link.name}", re.IGNORECASE):
                return link.origin
    # A cuff or a sensor half way down is no ankle.
    far = [link for link in far if reach(leg.knee, link.origin) > 0.75 * reach(leg.hip, leg.knee.origin)]
    return far[0].origin if far else None


def joint_range(stance: Stance, link: PlacedLink) -> tuple[float, float] | None:
    """The URDF's limits in exo's sign and from exo's zero, rad."""
    if link.limits is None or link.limits[0] >= link.limits[1]:
        return None
    return in_exos_angles(stance, link, link.limits)


def in_exos_angles(stance: Stance, link: PlacedLink, ends: tuple[float, float]) -> tuple[float, float]:
    """A range of the URDF's angle in exo's sign and from exo's zero, rad."""
    lower, upper = sorted(stance.signs[str(link.joint)] * (end - stance.zeros[str(link.joint)]) for end in ends)
    return lower, upper


def _unit(vector: Array) -> Array:
    return vector / max(float(np.linalg.norm(vector)), 1e-12)


def _snapped(direction: Array, axes: Array, tolerance: float) -> tuple[Array, bool]:
    along = direction @ axes
    nearest = int(np.abs(along).argmax())
    if abs(along[nearest]) < math.cos(tolerance):
        return direction, False
    return axes[:, nearest] * np.sign(along[nearest]), True


def _shank(skeleton: Skeleton, leg: Leg) -> Array | None:
    """From the knee down the shank: to the ankle, or failing that to the shank's centre of mass."""
    ankle, mass = ankle_point(skeleton, leg), skeleton.inertia(leg.knee)
    if ankle is None and mass.mass > 0 and reach(leg.knee, mass.com) > 0.08:
        ankle = mass.com
    return None if ankle is None else ankle - leg.knee.origin


def _up(skeleton: Skeleton, legs: tuple[Leg, Leg], lateral: Array, base_axes: Array | None) -> tuple[Array, bool]:
    thighs = [leg.knee.origin - leg.hip.origin for leg in legs]
    shanks = [each for leg in legs if (each := _shank(skeleton, leg)) is not None]
    whole = _unit(across(lateral, np.sum(thighs + shanks, axis=0)))
    if abs(lateral[2]) < math.sin(_SQUARE) and whole @ _DOWN > math.cos(math.radians(55)):  # also when seated
        return _unit(across(lateral, -_DOWN)), False
    if not whole.any():  # folded flat
        whole = _unit(across(lateral, thighs[0]))
    return (-whole if base_axes is None else _snapped(-whole, base_axes, math.radians(30))[0]), True


def _turn(axis: Array, vector: Array, target: Array) -> float:
    """The angle about `axis` that brings `vector` nearest to `target`."""
    vector, target = across(axis, vector), across(axis, target)
    return math.atan2(axis @ np.cross(vector, target), vector @ target)


def _straighten(skeleton: Skeleton, base: str, rotation: Array, legs: dict[str, Leg], up_is_assumed: bool) -> Stance:
    zeros: dict[str, float] = {}
    signs: dict[str, int] = {}
    drawn = posed = skeleton.posed(base, rotation, {})
    for role in ("hip_flexion", "knee_flexion", "ankle_dorsiflexion"):
        for leg in (leg.within(posed) for leg in legs.values() if role in leg.joints):
            link = leg.joints[role]
            sign = signs[str(link.joint)] = 1 if link.axis @ ROLE_AXES[role] > 0 else -1
            if role == "hip_flexion":
                zero = _turn(link.axis, leg.knee.origin - link.origin, _DOWN)
            elif role == "knee_flexion":
                zero = _knee_zero(posed, leg)
            else:
                zero = _ankle_zero(posed, link, drawn.links[link.name], sign)
            if link.limits and link.limits[0] < link.limits[1]:  # take the turn that is nearest to the range
                zero += math.tau * round((float(np.clip(zero, *link.limits)) - zero) / math.tau)
            zeros[str(link.joint)] = (
                math.radians(round(math.degrees(zero), 2)) if abs(zero) > math.radians(0.5) else 0.0
            )
        posed = skeleton.posed(base, rotation, zeros)
    standing = {side: leg.within(posed) for side, leg in legs.items()}
    return Stance(posed, posed.links[base], standing, signs, zeros, [], [], up_is_assumed)


def _knee_zero(posed: Skeleton, leg: Leg) -> float:
    shank = _shank(posed, leg)
    zero = 0.0 if shank is None else _turn(leg.knee.axis, shank, _DOWN)
    # A centre of mass lies somewhat off the shank's line, so it can only reveal a clear bend.
    return zero if ankle_point(posed, leg) is not None or abs(zero) > math.radians(15) else 0.0


def _ankle_zero(posed: Skeleton, ankle: PlacedLink, as_drawn: PlacedLink, sign: int) -> float:
    """Level a box-shaped sole. Without one, the foot is level either at the URDF's 0 or as it was drawn."""
    for shape in (shape for link in posed.below(ankle) for shape in link.shapes if shape.kind == "box"):
        size = box_size(shape.attributes.get("size", ""))
        if size is not None and size.max() > 0.12 and abs(shape.rotation[:, size.argmax()] @ ankle.axis) < 0.3:
            length = shape.rotation[:, size.argmax()]
            return min((_turn(ankle.axis, way * length, np.array([1.0, 0, 0])) for way in (1, -1)), key=abs)
    flat = _turn(ankle.axis, frame(ankle) @ frame(as_drawn).T @ _DOWN, _DOWN)
    if abs(flat) < math.radians(10) or ankle.limits is None:
        return flat if abs(flat) < math.radians(45) else 0.0
    usual_middle = math.radians(-5)
    return min((0.0, flat), key=lambda zero: abs(sign * (sum(ankle.limits or ()) / 2 - zero) - usual_middle))


def box_size(text: str) -> Array | None:
    try:
        size = np.array(text.split(), float)
    except ValueError:
        return None
    return size if size.shape == (3,) and np.isfinite(size).all() else None


def _named_side(leg: Leg) -> int:
    """1 for names that say left, -1 for right, 0 for neither."""
    names = " ".join(f"{link.joint} {link.name}" for link in leg.joints.values())

    def says(word: str) -> bool:
        return bool(re.search(rf"(?i){word}|(?<![a-z]){word[0]}(?:(?![a-z])|hip|knee|leg|thigh)", names))

    return says("left") - says("right")


def _facing_votes(stance: Stance, drawn: Skeleton, forward_as_drawn: Array) -> dict[str, float]:
    """Evidence that `stance` faces forward (positive) or backward (negative), weighted by how seldom it misleads."""

    def vote(values: list[float], least: float) -> int:
        mean = sum(values) / max(len(values), 1)
        return int(mean > least) - int(mean < -least)

    def range_middles(role: str) -> list[float]:
        ranges = [joint_range(stance, leg.joints[role]) for leg in stance.legs.values()]
        return [sum(ends) / 2 for ends in ranges if ends and ends[1] - ends[0] < WIDEST_RANGE]

    legs, skeleton = list(stance.legs.values()), stance.skeleton
    feet = [(skeleton.inertia(leg.ankle), leg.ankle) for leg in legs if leg.ankle]
    bends = [-stance.signs[str(leg.knee.joint)] * stance.zeros[str(leg.knee.joint)] for leg in legs]
    return {
        "the knees' range": 3.0 * vote(range_middles("knee_flexion"), math.radians(15)),
        "the names left and right": 2.6 * vote([_named_side(legs[0]), -_named_side(legs[1])], 0.4),
        "the hips' range": 1.5 * vote(range_middles("hip_flexion"), math.radians(10)),
        "the knees' bend at 0": 1.0 * vote([math.remainder(bend, math.tau) for bend in bends], math.radians(15)),
        "the feet's mass": 1.0 * vote([foot.com[0] - ankle.origin[0] for foot, ankle in feet if foot.mass], 0.015),
        "the x axis": 0.4 * vote([forward_as_drawn[0]], 0.7),
    }
