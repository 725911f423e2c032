"""A leg's geometry, and the search for two whole legs: chains of parallel hinges a limb's length apart."""

import math
import re
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, pairwise

import numpy as np

from exo_core.arrays import Array
from exo_dynamics.description.survey.skeleton import WIDEST_RANGE, Skeleton
from exo_dynamics.description.urdf_tree import PlacedLink

HIP = "hip_flexion"
KNEE = "knee_flexion"
ANKLE = "ankle_dorsiflexion"
ROLES = (HIP, KNEE, ANKLE)
LIMB_LENGTH = (0.15, 1.0)  # m, of a thigh or a shank
_PARALLEL = math.cos(math.radians(35))
_WIDEST_ANKLE = math.radians(100)
_SUSPECT = 15.0  # more than any leg scores
_SURROUNDINGS = re.compile(r"(?i)world|ground|floor|odom|gantry|treadmill|(\b|_)(map|stand|rig|slider)(\b|_)")
_HINTS = {
    "hip": "hip|thigh|femur|upper_?leg",
    "knee": "knee|shank|shin|calf|tibia|lower_?leg",
    "ankle": "ankle|foot|shoe",
}
_NOT_A_LEG = re.compile(r"(?i)arm|wrist|hand|finger|crutch|wheel|toe")
_INSIDE_A_DRIVE = re.compile(r"(?i)rotor|motor|gear|pulley|spring|deflect|passive|virtual|dummy")


@dataclass(frozen=True)
class Leg:
    """The links that one leg's sagittal joints carry. It may lack some of them."""

    joints: dict[str, PlacedLink]  # by role, from the hip down
    side: str | None = None  # if the user has said it
    score: float = 0.0

    @property
    def ankle(self) -> PlacedLink | None:
        """None without that joint."""
        return self.joints.get(ANKLE)

    @property
    def top(self) -> PlacedLink:
        """The uppermost joint's link."""
        return next(iter(self.joints.values()))

    @property
    def end(self) -> PlacedLink:
        """The lowest joint's link."""
        return next(reversed(self.joints.values()))

    @property
    def thigh_length(self) -> float | None:
        """From hip to knee, m; None unless it has both."""
        return reach(self.joints[HIP], self.joints[KNEE].origin) if {HIP, KNEE} <= self.joints.keys() else None

    def after(self, role: str) -> PlacedLink | None:
        """The next joint's link below the joint `role`."""
        return next((link for other, link in self.joints.items() if ROLES.index(other) > ROLES.index(role)), None)

    def within(self, skeleton: Skeleton) -> "Leg":
        """The same leg at another pose."""
        return replace(self, joints={role: skeleton.links[link.name] for role, link in self.joints.items()})


def across(axis: Array, vector: Array) -> Array:
    """The part of `vector` that is square to a unit axis."""
    return vector - (vector @ axis) * axis


def reach(joint: PlacedLink, point: Array) -> float:
    """From a joint's axis to a point, m."""
    return float(np.linalg.norm(across(joint.axis, point - joint.origin)))


def parallel(one: PlacedLink, other: PlacedLink) -> bool:
    """Whether two hinges turn about nearly the same direction."""
    return abs(float(one.axis @ other.axis)) >= _PARALLEL


def too_wide_for_an_ankle(link: PlacedLink) -> bool:
    """Whether a hinge's stated range rules an ankle out."""
    return bool(link.limits and _WIDEST_ANKLE < link.limits[1] - link.limits[0] < WIDEST_RANGE)


def named_side(*links: PlacedLink) -> int:
    """1 if the names of these links and their joints say left, -1 for right, 0 for neither or both."""
    names = " ".join(f"{link.joint} {link.name}" for link in links)

    def says(word: str) -> bool:
        return bool(re.search(rf"(?i){word}|(?<![a-z]){word[0]}(?:(?![a-z])|hip|knee|ankle|leg|thigh)", names))

    return says("left") - says("right")


def limbs(skeleton: Skeleton) -> list[tuple[PlacedLink, PlacedLink]]:
    """Each pair of hinges, upper and lower, that could be the ends of a thigh or a shank."""
    return [(upper, lower) for lower in skeleton.turning for upper in _joints_a_limb_above(skeleton, lower)]


def find_pair(
    skeleton: Skeleton, suspicion: Mapping[str, float] | None = None, without: Container[str] = ()
) -> tuple[Leg, ...]:
    """The likeliest two legs with hip and knee, in any order, or none. Links under `suspicion` are the last choice."""
    penalty = {name: _SUSPECT * weight for name, weight in (suspicion or {}).items()}
    merits = {link.name: merit(skeleton, link) for link in skeleton.turning}
    thighs = [(upper, lower) for upper, lower in limbs(skeleton) if upper.name not in without]
    ankles: dict[str, list[PlacedLink]] = {}
    for upper, lower in thighs:
        ankles.setdefault(upper.name, []).append(lower)

    def score(link: PlacedLink, role: str) -> float:
        return merits[link.name] + bool(re.search(_HINTS[role], f"{link.joint} {link.name}", re.IGNORECASE))

    legs = []
    for hip, knee in thighs:
        if re.search(r"(?i)shoulder|elbow", f"{hip.joint} {knee.joint}"):
            continue
        ankle = max(ankles.get(knee.name, []), key=lambda link: score(link, "ankle"), default=None)
        total = score(hip, "hip") + score(knee, "knee") + 4 * min(reach(hip, knee.origin), 0.45)
        total -= penalty.get(hip.name, 0.0)
        if ankle and score(ankle, "ankle") > -2.5:
            total += 2.5 + score(ankle, "ankle") + reach(knee, ankle.origin)
            legs.append(Leg({HIP: hip, KNEE: knee, ANKLE: ankle}, score=total))
        else:
            legs.append(Leg({HIP: hip, KNEE: knee}, score=total))
    legs = sorted(legs, key=lambda leg: -leg.score)[:60]
    pairs = [pair for pair in combinations(legs, 2) if _side_by_side(skeleton, *pair)]
    # Arms look much like legs, but hang higher.
    return max(pairs, key=lambda pair: sum(leg.score - 0.5 * leg.top.origin[2] for leg in pair), default=())


def _joints_a_limb_above(skeleton: Skeleton, lower: PlacedLink) -> list[PlacedLink]:
    """The nearest parallel hinges, at one place, that lie a limb's length up the chain."""
    found: list[PlacedLink] = []
    for upper in skeleton.above(lower):
        if upper.joint_type not in ("revolute", "continuous") or not parallel(upper, lower):
            continue
        if found and reach(upper, found[0].origin) > LIMB_LENGTH[0]:
            break
        if LIMB_LENGTH[0] <= reach(upper, lower.origin) <= LIMB_LENGTH[1]:
            found.append(upper)
    return found[:6]


def merit(skeleton: Skeleton, link: PlacedLink) -> float:
    """How much more a hinge looks like a leg's joint than like a rotor, a spring or an arm."""
    carried, joint = skeleton.inertia(link), skeleton.joints[link.joint or ""]
    span = link.limits[1] - link.limits[0] if link.limits else math.inf
    return (
        0.5 * (0.5 < span < 2 * math.pi)
        + 0.3 * (skeleton.number(link, "limit", "effort") is not None)
        + 1.0 * min(1.0, reach(link, carried.com) / 0.1 if carried.mass else 0.0)
        + 0.5 * (link.name in skeleton.children)
        - 2.0 * (joint.find("mimic") is not None)
        - 1.2 * bool(_INSIDE_A_DRIVE.search(link.joint or ""))
        - 4.0 * bool(_NOT_A_LEG.search(link.joint or ""))
    )


def _side_by_side(skeleton: Skeleton, first: Leg, second: Leg) -> bool:
    for one, other in ((first, second), (second, first)):
        if one.top.name in {other.top.name, *(link.name for link in skeleton.above(other.top))}:
            return False
    apart = second.top.origin - first.top.origin
    width = abs(float(apart @ first.top.axis))
    lengths = sorted(leg.thigh_length or 0.0 for leg in (first, second))
    return (
        parallel(first.top, second.top)
        and 0.04 < width < 1.2
        and reach(first.top, second.top.origin) < width
        and lengths[0] > 0.75 * lengths[1]
    )


def find_base(skeleton: Skeleton, legs: Sequence[Leg]) -> PlacedLink:
    """The topmost link that the wearer carries: above every leg, and below any world, stand or slider."""
    over_last = {link.name for link in skeleton.above(legs[-1].top)}
    base = next(link for link in skeleton.above(legs[0].top) if link.name in over_last)
    hips = np.mean([leg.top.origin for leg in legs], axis=0)
    for link, parent in pairwise([base, *skeleton.above(base)]):
        rest = skeleton.inertia(parent, link)
        worn = 0 < rest.mass < 60 and np.linalg.norm(rest.com - hips) < 0.75
        rigid = link.joint_type == "fixed" and (worn or rest.mass == 0)
        waist = link.joint_type == "revolute" and worn and rest.mass > 1
        if _SURROUNDINGS.search(parent.name) or not (rigid or waist):
            break
        if worn:
            base = parent
    return base
