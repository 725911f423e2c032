"""Which hinge is which joint, also on a robot that has only some of them.

Three parallel hinges in a row are hip, knee and ankle. One hinge could be any of them, so its name must tell, or the
user with `--joint`.
"""

import re
from collections.abc import Mapping
from contextlib import suppress
from itertools import permutations

from exo_core.errors import InputError, choices_hint
from exo_dynamics.description.robot_file import SAGITTAL_JOINTS
from exo_dynamics.description.survey import legs as geometry
from exo_dynamics.description.survey.legs import ANKLE, HIP, KNEE, LIMB_LENGTH, ROLES, Leg, reach
from exo_dynamics.description.survey.skeleton import Skeleton, words
from exo_dynamics.description.urdf_tree import PlacedLink

_JOINT_WORDS = {HIP: "hip", KNEE: "knee", ANKLE: "ankle"}
_LIMB_BELOW = {HIP: "thigh|femur|upper ?leg", KNEE: "shank|shin|calf|tibia|lower ?leg", ANKLE: "foot|shoe"}
_LIMB_ABOVE = {HIP: "pelvis|waist|belt|torso|trunk", KNEE: _LIMB_BELOW[HIP], ANKLE: _LIMB_BELOW[KNEE]}
_NOT_FLEXION = re.compile(r"\b(abd|add\b|adduc|inver|ever|roll\b|yaw\b|frontal|subtalar|shoulder|elbow)")
_CUFF = re.compile(r"\b(cuff|strap|pad\b)")
_SAME_PLACE = 0.08  # m between two axes that belong to one joint
_CLEARLY_BETTER = 0.25  # in merit, between two hinges for one joint
_LEAST_MERIT = -1.0  # below it, a hinge is a rotor's or an arm's


def find_legs(skeleton: Skeleton, suspicion: Mapping[str, float], given: Mapping[str, str]) -> tuple[Leg, ...]:
    """One leg or two. `given` has URDF joints by exo's joint name. Links under `suspicion` are the last choice."""
    if given:
        return _given_legs(skeleton, given)
    if max(abs(link.origin).max() for link in skeleton.links.values()) > 50 and not geometry.find_pair(skeleton):
        raise InputError(
            f"{skeleton.source}: its lengths look like millimetres, but a URDF is in metres. Export it again in metres."
        )
    pair = geometry.find_pair(skeleton, suspicion)
    if not pair or any(map(_is_misnamed, pair)):
        return _named_legs(skeleton, suspicion)
    if any(leg.top.name in suspicion for leg in pair):  # a dummy may wear a robot with fewer joints
        with suppress(InputError):
            return _named_legs(skeleton, suspicion)
    return pair


def how_to_name(link: PlacedLink, role: str = KNEE) -> str:
    """The end of a message: how the user says which joint a hinge is."""
    return f"Name every joint of the robot with --joint, as in --joint right_{role}={link.joint}"


def _given_legs(skeleton: Skeleton, given: Mapping[str, str]) -> tuple[Leg, ...]:
    hinges = {str(link.joint): link for link in skeleton.turning}
    sides: dict[str, dict[str, PlacedLink]] = {}
    for name, joint in given.items():
        if name not in SAGITTAL_JOINTS:
            raise InputError(f"--joint {name}: `exo init` knows no such joint. {choices_hint(name, SAGITTAL_JOINTS)}")
        if joint not in hinges:
            raise InputError(f"{skeleton.source}: it has no revolute joint '{joint}'. {choices_hint(joint, hinges)}")
    for name in filter(given.__contains__, SAGITTAL_JOINTS):
        side, role = name.split("_", 1)
        sides.setdefault(side, {})[role] = hinges[given[name]]
    return _checked(skeleton, [Leg(joints, side=side) for side, joints in sides.items()])


def _one_of(patterns: Mapping[str, str], name: str | None) -> str | None:
    found = [role for role, pattern in patterns.items() if re.search(rf"\b[lr]?(eft|ight)?({pattern})", words(name))]
    return found[0] if len(found) == 1 else None


def _named_role(link: PlacedLink) -> str | None:
    """By the joint's name, else by that of the limb that it carries."""
    return _one_of(_JOINT_WORDS, link.joint) or _one_of(_LIMB_BELOW, link.name)


def _is_a_cuffs(link: PlacedLink) -> bool:
    """Whether the hinge only lets a cuff lie flat on the limb."""
    return bool(_CUFF.search(words(link.joint))) and not _one_of(_JOINT_WORDS, link.joint)


def _is_misnamed(leg: Leg) -> bool:
    """Two hinges in a row may also be a knee and an ankle, or a joint and its cuff."""
    misnamed = any(_named_role(link) not in (role, None) for role, link in leg.joints.items())
    is_cuff = _is_a_cuffs(leg.end) and not geometry.too_wide_for_an_ankle(leg.end)
    return not leg.ankle and (misnamed or is_cuff)


def _named_legs(skeleton: Skeleton, suspicion: Mapping[str, float]) -> tuple[Leg, ...]:
    hinges = [
        link
        for link in skeleton.turning
        if link.name not in suspicion
        and not _NOT_FLEXION.search(words(link.joint))
        and not (_is_a_cuffs(link) and any(each.joint_type == "revolute" for each in skeleton.above(link)))
        and geometry.merit(skeleton, link) > _LEAST_MERIT
    ]
    if not hinges:
        names = ", ".join(str(link.joint) for link in skeleton.turning[:12]) or "there are none"
        raise InputError(
            f"{skeleton.source}: found no hip, knee or ankle that flexes among its revolute joints ({names}). "
            "Check the joints' types, or name them with --joint, as in --joint right_knee_flexion=NAME."
        )
    roles = _roles(skeleton, hinges)
    known = [link for link in hinges if link.name in roles]
    for link in hinges:
        # A nameless hinge is held only if it cannot be one more joint like the known ones.
        beside = [other for other in known if geometry.parallel(link, other)]
        own_place = not any(_at_one_place(link, other) for other in beside)
        if link.name not in roles and (not known or (beside and own_place)):
            raise InputError(
                f"{skeleton.source}: neither its place nor its name tells whether '{link.joint}' is a hip, a knee or "
                f"an ankle. {how_to_name(link)}."
            )
    joints = [link for link in known if _stands_for_its_joint(skeleton, link, known, roles)]
    by_top: dict[str, dict[str, PlacedLink]] = {}
    for link in joints:
        top = [link.name, *(each.name for each in skeleton.above(link) if any(each is joint for joint in joints))][-1]
        if by_top.setdefault(top, {}).setdefault(roles[link.name], link) is not link:
            raise InputError(f"{skeleton.source}: one leg has two joints of {roles[link.name]}. {how_to_name(link)}.")
    return _checked(skeleton, [Leg(each) for each in by_top.values()])


def _roles(skeleton: Skeleton, hinges: list[PlacedLink]) -> dict[str, str]:
    """By link. What is known of one hinge passes to those a limb away from it, and to the one across from it."""
    names = {link.name for link in hinges}
    limbs = [(upper, lower) for upper, lower in geometry.limbs(skeleton) if {upper.name, lower.name} <= names]
    roles = {link.name: role for link in hinges if (role := _named_role(link))}
    uppers = {upper.name for upper, _ in limbs}
    for upper, lower in limbs:
        is_knee = lower.name in uppers or (geometry.too_wide_for_an_ankle(lower) and upper.name not in roles)
        if is_knee and lower.name not in roles:
            roles[lower.name] = KNEE
    steps = [(upper, lower, 1) for upper, lower in limbs] + [(lower, upper, -1) for upper, lower in limbs]
    steps += [(one, other, 0) for one, other in permutations(hinges, 2) if _across(one, other)]
    for _ in ROLES:
        for source, target, step in steps:
            if source.name in roles and 0 <= (level := ROLES.index(roles[source.name]) + step) < len(ROLES):
                roles.setdefault(target.name, ROLES[level])
    return roles or {link.name: role for link in hinges if (role := _one_of(_LIMB_ABOVE, link.parent))}


def _at_one_place(one: PlacedLink, other: PlacedLink) -> bool:
    apart = other.origin - one.origin
    return bool(apart @ apart < LIMB_LENGTH[0] ** 2 and abs(apart @ one.axis) < _SAME_PLACE)


def _across(one: PlacedLink, other: PlacedLink) -> bool:
    return geometry.parallel(one, other) and reach(one, other.origin) < _SAME_PLACE


def _stands_for_its_joint(
    skeleton: Skeleton, link: PlacedLink, known: list[PlacedLink], roles: Mapping[str, str]
) -> bool:
    """Whether it is the likeliest of the hinges that are named for one joint, such as the joint and its rotor."""

    def likelihood(hinge: PlacedLink) -> float:
        flexes = bool(re.search(r"flex|pitch|sagittal|\bfe\b", words(hinge.joint)))
        has_twin = any(_across(hinge, other) and not _at_one_place(hinge, other) for other in known)
        return geometry.merit(skeleton, hinge) + flexes + 2 * has_twin

    def in_series(other: PlacedLink) -> bool:
        pairs = ((link, other), (other, link))
        return any(one is above for one, below in pairs for above in skeleton.above(below))

    rivals = [
        other
        for other in known
        if other is not link and roles[other.name] == roles[link.name]
        if in_series(other) or (_at_one_place(link, other) and geometry.named_side(link) == geometry.named_side(other))
    ]
    lead = likelihood(link) - max(map(likelihood, rivals), default=-float("inf"))
    if abs(lead) < _CLEARLY_BETTER:
        rival = max(rivals, key=likelihood)
        raise InputError(
            f"{skeleton.source}: both '{link.joint}' and '{rival.joint}' could be one leg's {roles[link.name]}. "
            f"{how_to_name(link, roles[link.name])}."
        )
    return lead > 0


def _checked(skeleton: Skeleton, legs: list[Leg]) -> tuple[Leg, ...]:
    """Refuses what cannot be one or two legs."""
    first = legs[0].top
    links = [link for leg in legs for link in leg.joints.values()]
    listed = ", ".join(str(link.joint) for link in links[:12])
    if len(legs) > 2:
        raise InputError(f"{skeleton.source}: {listed} make more than two legs. {how_to_name(first)}.")
    if not all(geometry.parallel(first, link) for link in links):
        raise InputError(f"{skeleton.source}: the axes of {listed} are not parallel. {how_to_name(first)}.")
    for leg in legs:
        for role, link in leg.joints.items():
            above = {each.name for each in skeleton.above(link)} & {each.name for each in links}
            expected = {each.name for other, each in leg.joints.items() if ROLES.index(other) < ROLES.index(role)}
            if above != expected or sum(link is each for each in links) > 1:
                raise InputError(
                    f"{skeleton.source}: as {role}, '{link.joint}' is out of order: a leg is a chain of its own, "
                    f"from the hip down. {how_to_name(link, role)}."
                )
    return tuple(legs)
