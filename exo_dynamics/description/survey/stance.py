"""Which way is up and forward, and at which URDF angles the robot stands straight."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from exo_core.arrays import Array
from exo_core.errors import InputError
from exo_dynamics.description.robot_file import ROLE_AXES, SIDES
from exo_dynamics.description.survey.legs import ANKLE, HIP, KNEE, LIMB_LENGTH, ROLES, Leg, across, named_side, reach
from exo_dynamics.description.survey.roles import how_to_name
from exo_dynamics.description.survey.skeleton import WIDEST_RANGE, Skeleton, frame
from exo_dynamics.description.urdf_tree import PlacedLink

_DOWN = np.array([0.0, 0, -1])
WEAK_EVIDENCE = frozenset({"the x axis", "the feet's mass"})  # of which way the robot faces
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

    @property
    def is_whole(self) -> bool:
        """Whether it has both hips and both knees, and so can carry itself in a walk."""
        return len(self.legs) == len(SIDES) and all(leg.thigh_length for leg in self.legs.values())


def find_stance(skeleton: Skeleton, base: PlacedLink, legs: Sequence[Leg], turn_around: bool) -> Stance:
    """`turn_around` overrules the evidence on which way the robot faces."""
    first, last = legs[0].top, legs[-1].top
    apart = first.origin - last.origin
    side_by_side = abs(float(apart @ first.axis)) > 0.02  # then the sides and the facing follow from each other
    sides = SIDES if side_by_side else [_side(skeleton, leg) for leg in legs]
    if len(set(sides)) < len(legs):
        raise InputError(f"{skeleton.source}: {first.joint} and {last.joint} are on one side. {how_to_name(first)}.")
    if not side_by_side and legs[0].joints.keys() == legs[-1].joints.keys() and reach(first, last.origin) > 0.05:
        raise InputError(
            f"{skeleton.source}: the axes of {first.joint} and {last.joint} do not point at each other, so they are "
            "no flexion joints. `exo init` finds only those; write the robot file by hand."
        )
    links = [link for leg in legs for link in leg.joints.values() if link is not leg.ankle or link is leg.top]
    hinges = [link.axis * np.sign(link.axis @ (apart if side_by_side else first.axis)) for link in links]
    mean = _unit(np.sum(hinges, axis=0))
    # Where the hinges disagree, an axis of the base that lies among them is the better guess.
    scatter = math.acos(min(1.0, *(float(hinge @ mean) for hinge in hinges)))
    lateral, square = _snapped(mean, frame(base), min(math.radians(0.7) + 1.5 * scatter, _SQUARE))
    up, up_is_assumed = _up(skeleton, legs, lateral, frame(base) if square else None)

    def stand(order: Sequence[Leg], leftward: Array) -> Stance:
        rotation = np.array([np.cross(leftward, up), leftward, up]) @ frame(base)
        return _straighten(skeleton, base.name, rotation, dict(zip(sides, order, strict=True)), up_is_assumed)

    stance = stand(legs, lateral)
    votes = _facing_votes(stance, np.cross(lateral, up), side_by_side)
    direction = 1 if (sum(votes.values()) >= 0) != turn_around else -1
    if side_by_side and legs[0].side:
        if turn_around:
            raise InputError("with two legs, --joint also says which way the robot faces. Leave --turn-around out.")
        direction = 1 if legs[0].side == "left" else -1
        stance.for_facing.append("--joint")
    elif side_by_side and not stance.is_whole and not any(votes[name] for name in votes.keys() - WEAK_EVIDENCE):
        raise InputError(f"{skeleton.source}: nothing tells which side {first.joint} is on. {how_to_name(first)}.")
    if direction < 0:
        stance = replace(stand(legs[::-1] if side_by_side else legs, -lateral), for_facing=stance.for_facing)
    stance.for_facing.extend(name for name, vote in votes.items() if vote * direction > 0)
    if direction * sum(votes.values()) < 4:
        stance.against_facing.extend(name for name, vote in votes.items() if vote * direction <= -1)
    return stance


def ankle_point(skeleton: Skeleton, leg: Leg) -> Array | None:
    """Where the ankle's joint, or a frame fixed in its place, is."""
    if leg.ankle or KNEE not in leg.joints:
        return leg.ankle.origin if leg.ankle else None
    knee = leg.joints[KNEE]
    far = [link for link in skeleton.below(knee) if LIMB_LENGTH[0] < reach(knee, link.origin) < LIMB_LENGTH[1]]
    for pattern in ("ankle", "foot|shoe"):
        for link in far:
            if re.search(pattern, f"{link.joint} {link.name}", re.IGNORECASE):
                return link.origin
    # A cuff or a sensor half way down is no ankle.
    far = [link for link in far if reach(knee, link.origin) > 0.75 * (leg.thigh_length or np.inf)]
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


def _side(skeleton: Skeleton, leg: Leg) -> str:
    """Of a leg with no other beside it, which only the user or a name can tell."""
    named = named_side(*leg.joints.values()) or named_side(*skeleton.below(leg.top), *skeleton.above(leg.top))
    if not (leg.side or named):
        role = next(iter(leg.joints))
        raise InputError(
            f"{skeleton.source}: nothing tells which side {leg.top.joint} is on. {how_to_name(leg.top, role)}."
        )
    return leg.side or ("left" if named > 0 else "right")


def _limb_end(skeleton: Skeleton, leg: Leg, role: str) -> Array | None:
    """Where the thigh or the shank below the joint `role` ends, if a joint or a frame marks that."""
    lower = leg.after(role)
    return lower.origin if lower else ankle_point(skeleton, leg)


def _limb(skeleton: Skeleton, leg: Leg, role: str) -> Array | None:
    """From the hip or the knee down its limb: to the limb's end, or failing that to its centre of mass."""
    link, end = leg.joints[role], _limb_end(skeleton, leg, role)
    if end is None and (mass := skeleton.inertia(link)).mass > 0 and reach(link, mass.com) > 0.08:
        end = mass.com
    return None if end is None else end - link.origin


def _up(skeleton: Skeleton, legs: Sequence[Leg], lateral: Array, base_axes: Array | None) -> tuple[Array, bool]:
    """The direction, and whether it is only assumed."""
    found = (_limb(skeleton, leg, role) for role in (HIP, KNEE) for leg in legs if role in leg.joints)
    limbs = [limb for limb in found if limb is not None]
    if not limbs and abs(lateral[2]) < math.sin(_SQUARE):
        return _unit(across(lateral, -_DOWN)), False
    if not limbs:  # drawn lying on its side, so the base's mass must show where the limb above is
        top = legs[0].top
        limbs = [top.origin - skeleton.inertia(next(skeleton.above(top)), *(leg.top for leg in legs)).com]
        if reach(top, top.origin + limbs[0]) < 0.05:
            raise InputError(f"{skeleton.source}: nothing shows which way is up. Draw the robot with z upward.")
    whole = _unit(across(lateral, np.sum(limbs, axis=0)))
    if abs(lateral[2]) < math.sin(_SQUARE) and whole @ _DOWN > math.cos(math.radians(55)):  # also when seated
        return _unit(across(lateral, -_DOWN)), False
    if not whole.any():  # folded flat
        whole = _unit(across(lateral, limbs[0]))
    return (-whole if base_axes is None else _snapped(-whole, base_axes, math.radians(30))[0]), True


def _turn(axis: Array, vector: Array, target: Array) -> float:
    """The angle about `axis` that brings `vector` nearest to `target`."""
    vector, target = across(axis, vector), across(axis, target)
    return math.atan2(axis @ np.cross(vector, target), vector @ target)


def _straighten(skeleton: Skeleton, base: str, rotation: Array, legs: dict[str, Leg], up_is_assumed: bool) -> Stance:
    zeros: dict[str, float] = {}
    signs: dict[str, int] = {}
    drawn = posed = skeleton.posed(base, rotation, {})
    for role in ROLES:
        for leg in (leg.within(posed) for leg in legs.values() if role in leg.joints):
            link = leg.joints[role]
            sign = signs[str(link.joint)] = 1 if link.axis @ ROLE_AXES[role] > 0 else -1
            zero = _ankle_zero(posed, link, drawn.links[link.name], sign) if role == ANKLE else _zero(posed, leg, role)
            if link.limits and link.limits[0] < link.limits[1]:  # take the turn that is nearest to the range
                zero += math.tau * round((float(np.clip(zero, *link.limits)) - zero) / math.tau)
            zeros[str(link.joint)] = (
                math.radians(round(math.degrees(zero), 2)) if abs(zero) > math.radians(0.5) else 0.0
            )
        posed = skeleton.posed(base, rotation, zeros)
    standing = {side: leg.within(posed) for side, leg in sorted(legs.items())}
    return Stance(posed, posed.links[base], standing, signs, zeros, [], [], up_is_assumed)


def _zero(posed: Skeleton, leg: Leg, role: str) -> float:
    """The hip's or the knee's URDF angle at which its limb hangs straight down."""
    limb = _limb(posed, leg, role)
    zero = 0.0 if limb is None else _turn(leg.joints[role].axis, limb, _DOWN)
    # A centre of mass lies somewhat off the limb's line, so it can only reveal a clear bend.
    return zero if _limb_end(posed, leg, role) is not None or abs(zero) > math.radians(15) else 0.0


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
    """The three sides (m) in a `<box size>`; None if the text is not three numbers."""
    try:
        size = np.array(text.split(), float)
    except ValueError:
        return None
    return size if size.shape == (3,) and np.isfinite(size).all() else None


def _facing_votes(stance: Stance, forward_as_drawn: Array, side_by_side: bool) -> dict[str, float]:
    """Evidence that `stance` faces forward (positive) or backward (negative), weighted by how seldom it misleads."""

    def vote(values: Sequence[float], least: float) -> int:
        mean = sum(values) / max(len(values), 1)
        return int(mean > least) - int(mean < -least)

    def range_middles(role: str) -> list[float]:
        ranges = [joint_range(stance, leg.joints[role]) for leg in stance.legs.values() if role in leg.joints]
        return [sum(ends) / 2 for ends in ranges if ends and ends[1] - ends[0] < WIDEST_RANGE]

    legs, skeleton = list(stance.legs.values()), stance.skeleton
    feet = [(skeleton.inertia(leg.ankle), leg.ankle) for leg in legs if leg.ankle]
    knees = [str(leg.joints[KNEE].joint) for leg in legs if KNEE in leg.joints]
    bends = [-stance.signs[knee] * stance.zeros[knee] for knee in knees]
    names = [way * named_side(*leg.joints.values()) for way, leg in zip((1, -1), legs, strict=False) if side_by_side]
    return {
        "the knees' range": 3.0 * vote(range_middles(KNEE), math.radians(15)),
        "the names left and right": 2.6 * vote(names, 0.4),
        "the hips' range": 1.5 * vote(range_middles(HIP), math.radians(10)),
        "the knees' bend at 0": 1.0 * vote([math.remainder(bend, math.tau) for bend in bends], math.radians(15)),
        "the feet's mass": 1.0 * vote([foot.com[0] - ankle.origin[0] for foot, ankle in feet if foot.mass], 0.015),
        "the x axis": 0.4 * vote([forward_as_drawn[0]], 0.7),
    }
