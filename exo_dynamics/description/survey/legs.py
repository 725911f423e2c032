"""Finding the two legs: each a chain of parallel hinges a limb's length apart. Names only break ties."""

import math
import re
from collections.abc import Container, Mapping
from dataclasses import dataclass
from itertools import combinations, pairwise

import numpy as np

from exo_core.arrays import Array
from exo_core.errors import InputError
from exo_dynamics.description.survey.skeleton import Skeleton
from exo_dynamics.description.urdf_tree import PlacedLink

LIMB_LENGTH = (0.15, 1.0)  # m, of a thigh or a shank
_PARALLEL = math.cos(math.radians(35))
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
    """The links that the three sagittal joints carry."""

    hip: PlacedLink
    knee: PlacedLink
    ankle: PlacedLink | None
    score: float = 0.0

    @property
    def joints(self) -> dict[str, PlacedLink]:
        found = {"hip_flexion": self.hip, "knee_flexion": self.knee}
        return found | ({"ankle_dorsiflexion": self.ankle} if self.ankle else {})

    def within(self, skeleton: Skeleton) -> "Leg":
        """The same leg at another pose."""
        links = skeleton.links
        return Leg(links[self.hip.name], links[self.knee.name], self.ankle and links[self.ankle.name])


def across(axis: Array, vector: Array) -> Array:
    """The part of `vector` that is square to a unit axis."""
    return vector - (vector @ axis) * axis


def reach(joint: PlacedLink, point: Array) -> float:
    """From a joint's axis to a point, m."""
    return float(np.linalg.norm(across(joint.axis, point - joint.origin)))


def find_legs(
    skeleton: Skeleton, suspicion: Mapping[str, float] | None = None, without: Container[str] = ()
) -> tuple[Leg, Leg]:
    """The likeliest pair of legs, in no particular order. Links under `suspicion` are the last choice."""
    penalty = {name: _SUSPECT * weight for name, weight in (suspicion or {}).items()}
    merit = {link.name: _merit(skeleton, link) for link in skeleton.turning}
    limbs = [(upper, lower) for lower in skeleton.turning for upper in _joints_a_limb_above(skeleton, lower)]
    limbs = [(upper, lower) for upper, lower in limbs if upper.name not in without]
    ankles: dict[str, list[PlacedLink]] = {}
    for upper, lower in limbs:
        ankles.setdefault(upper.name, []).append(lower)

    def score(link: PlacedLink, role: str) -> float:
        return merit[link.name] + bool(re.search(_HINTS[role], f"{link.joint} {link.name}", re.IGNORECASE))

    legs = []
    for hip, knee in limbs:
        if re.search(r"(?i)shoulder|elbow", f"{hip.joint} {knee.joint}"):
            continue
        ankle = max(ankles.get(knee.name, []), key=lambda link: score(link, "ankle"), default=None)
        total = score(hip, "hip") + score(knee, "knee") + 4 * min(reach(hip, knee.origin), 0.45)
        total -= penalty.get(hip.name, 0.0)
        if ankle and score(ankle, "ankle") > -2.5:
            legs.append(Leg(hip, knee, ankle, total + 2.5 + score(ankle, "ankle") + reach(knee, ankle.origin)))
        else:
            legs.append(Leg(hip, knee, None, total))
    legs = sorted(legs, key=lambda leg: -leg.score)[:60]
    pairs = [pair for pair in combinations(legs, 2) if _side_by_side(skeleton, *pair)]
    if not pairs:
        raise InputError(f"{skeleton.source}: {_why_no_legs(skeleton, legs)}")
    # Arms look much like legs, but hang higher.
    return max(pairs, key=lambda pair: sum(leg.score - 0.5 * leg.hip.origin[2] for leg in pair))


def _joints_a_limb_above(skeleton: Skeleton, lower: PlacedLink) -> list[PlacedLink]:
    """The nearest parallel hinges, at one place, that lie a limb's length up the chain."""
    found: list[PlacedLink] = []
    for upper in skeleton.above(lower):
        if upper.joint_type not in ("revolute", "continuous") or abs(upper.axis @ lower.axis) < _PARALLEL:
            continue
        if found and reach(upper, found[0].origin) > LIMB_LENGTH[0]:
            break
        if LIMB_LENGTH[0] <= reach(upper, lower.origin) <= LIMB_LENGTH[1]:
            found.append(upper)
    return found[:6]


def _merit(skeleton: Skeleton, link: PlacedLink) -> float:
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
        if one.hip.name in {other.hip.name, *(link.name for link in skeleton.above(other.hip))}:
            return False
    apart = second.hip.origin - first.hip.origin
    width = abs(float(apart @ first.hip.axis))
    lengths = sorted(reach(leg.hip, leg.knee.origin) for leg in (first, second))
    return (
        abs(float(first.hip.axis @ second.hip.axis)) > _PARALLEL
        and 0.04 < width < 1.2
        and reach(first.hip, second.hip.origin) < width
        and lengths[0] > 0.75 * lengths[1]
    )


def _why_no_legs(skeleton: Skeleton, legs: list[Leg]) -> str:
    if max(float(np.abs(link.origin).max()) for link in skeleton.links.values()) > 50:
        return "its lengths look like millimetres, but a URDF is in metres. Export it again in metres."
    if legs:
        return (
            f"found one leg ('{legs[0].hip.joint}', '{legs[0].knee.joint}'), but no second one beside it. "
            "exo needs both hips and both knees: add the other leg."
        )
    names = ", ".join(str(link.joint) for link in skeleton.turning[:12]) or "there are none"
    return (
        f"found no legs among its revolute joints ({names}). exo needs, on each side, a hip and a knee with parallel "
        f"axes {LIMB_LENGTH[0]} to {LIMB_LENGTH[1]} m apart. Check the joints' types, axes and origins."
    )


def find_base(skeleton: Skeleton, legs: tuple[Leg, Leg]) -> PlacedLink:
    """The topmost link that the wearer carries: above both legs, and below any world, stand or slider."""
    over_second = {link.name for link in skeleton.above(legs[1].hip)}
    base = next(link for link in skeleton.above(legs[0].hip) if link.name in over_second)
    hips = (legs[0].hip.origin + legs[1].hip.origin) / 2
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
