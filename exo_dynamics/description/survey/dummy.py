"""A model of the wearer in the description. exo simulates its own wearer, so a dummy's mass would count twice."""

import re
from collections.abc import Collection, Iterator

from exo_core.errors import InputError, choices_hint
from exo_dynamics.description.survey.legs import Leg, find_pair
from exo_dynamics.description.survey.skeleton import Skeleton, words
from exo_dynamics.description.urdf_tree import PlacedLink

_PERSON = re.compile(r"human(?!oid)|mann?[aei]?(quin|kin)|wearer|patient|\bperson\b|\b(pilot|user|subject|operator)\b")
_DUMMY = re.compile("dummy")  # also a common name for a frame or a placeholder
_ANATOMY = re.compile(r"\b(head|neck|chest|torso|trunk|hat|thorax|abdomen|(upper|fore|lower)?arm|hand)\b")
_LIMB = re.compile(r"\b(body|pelvis|thigh|femur|shank|shin|calf|tibia|leg|foot)\b")
_MACHINE = re.compile(
    r"\b(exo|robot|cuff|strap|brace|harness|interface|handle|button|panel|sensor|imu|motor|actuator|batter|backpack"
    r"|support|seat|plate|bracket|ortho|attach|connect)"
)
_PLACEHOLDER = 0.3  # kg; a link lighter than this only marks a frame
_LEAST_PERSON = 5.0  # kg, of all the links that are named like a person
_LEAST_DUMMY = 20.0  # kg, where only the word dummy says so
_HEAVY_LINK = 25.0  # kg
_HEAVY_ROBOT = 50.0  # kg
_LEAST_LEGS = 3.0  # kg, of a second pair
_MEND = "if it is one, run `exo init` again with --leave-out LINK"


class Dummy:
    """Found by its names, which `leave_out` and `keep` overrule. Each names a link, with all that hangs from it."""

    def __init__(self, drawn: Skeleton, leave_out: Collection[str] = (), keep: Collection[str] = ()) -> None:
        for name in (*leave_out, *keep):
            if name not in drawn.links:
                raise InputError(f"{drawn.source}: it has no link '{name}'. {choices_hint(name, drawn.links)}")
        self._drawn, self._chosen = drawn, set(leave_out)
        self._kept = {link.name for name in keep for link in drawn.below(drawn.links[name])}
        self._named = {name for name, link in drawn.links.items() if self._is_named(link)}
        self._taken: set[str] = set()

    def suspicion(self) -> dict[str, float]:
        """By link, from 0 to 2: a dummy's legs must not be taken for the robot's."""
        massive = {name for name in self._named if self._drawn.inertia(self._drawn.links[name]).mass >= _PLACEHOLDER}
        marked = self._chosen | {name for name in self._named if name in massive or self._says_person(name)}
        below = {link.name for name in marked for link in self._drawn.below(self._drawn.links[name])}
        return {
            name: 1.0 + (name in self._chosen or self._says_person(name)) for name in below if not _is_machine(name)
        }

    def remove(self, legs: Collection[Leg]) -> list[str]:
        """Take it out of the URDF, but for what carries the robot's own links. Returns what to tell the user."""
        drawn = self._drawn
        ends = [leg.end for leg in legs]
        chain = {link.name for end in ends for link in (end, *drawn.above(end))}
        chosen = self._with_their_parts(self._chosen, chain, machines_too=True)
        named = self._with_their_parts({name for name in self._named if self._counts(name, chain)}, chain) - chosen
        sure = self._is_a_person(named)
        self._taken = chosen | named if sure else chosen
        notes = []
        if self._taken:
            notes.append(
                f"{self._describe(self._taken)} taken for a dummy and left out, since exo adds its own wearer"
                + "; if that is wrong, run `exo init` again with --keep LINK" * sure
            )
        if not sure and self._mass(named) >= _PLACEHOLDER:
            notes.append(f"{self._describe(named)} named like a dummy, but counted as robot; {_MEND}")
        self._cut(chain)
        return notes

    def doubts(self, worn: Skeleton, legs: Collection[Leg]) -> Iterator[str]:
        """What still looks like a person in the robot that is left."""
        links = [link for link in worn.links.values() if link.name not in self._kept]
        total = sum(link.inertia.mass for link in worn.links.values())
        heaviest = max(links, key=lambda link: link.inertia.mass, default=None)
        if heaviest and (heaviest.inertia.mass >= _HEAVY_LINK or (total >= _HEAVY_ROBOT and not self._kept)):
            yield (
                f"the robot weighs {total:.1f} kg, {heaviest.inertia.mass:.1f} kg of them in link {heaviest.name}, "
                f"which may include a dummy; {_MEND}"
            )
        elif heads := [link.name for link in links if re.search(r"\bhead\b", words(link.name)) and _weighs(link, 2)]:
            yield f"link {heads[0]} is named and weighs like a dummy's, but is counted as robot; {_MEND}"
        own = {link.name for leg in legs for link in (*worn.below(leg.top), *worn.above(leg.top))}
        others = find_pair(worn, without=own | self._kept)
        if sum(worn.inertia(leg.top).mass for leg in others) >= _LEAST_LEGS:
            names = " and ".join(leg.top.name for leg in others)
            yield f"{names} start a second pair of limbs, perhaps a dummy's, but are counted as robot; {_MEND}"

    def _is_named(self, link: PlacedLink) -> bool:
        if link.name in self._kept or _is_machine(link.name):
            return False
        return self._says_person(link.name) or bool(_DUMMY.search(words(f"{link.name} {link.joint}")))

    def _says_person(self, name: str) -> bool:
        said = words(f"{name} {self._drawn.links[name].joint}")
        return bool(_PERSON.search(said) or (_DUMMY.search(said) and (_ANATOMY.search(said) or _LIMB.search(said))))

    def _counts(self, name: str, chain: set[str]) -> bool:
        """Between the root and the robot's feet, a joint's name or the word dummy says little."""
        if name not in chain:
            return True
        link, said = self._drawn.links[name], words(name)
        return _weighs(link, _PLACEHOLDER if _PERSON.search(said) else _LEAST_DUMMY) and bool(
            _PERSON.search(said) or _DUMMY.search(said)
        )

    def _with_their_parts(self, names: set[str], chain: set[str], machines_too: bool = False) -> set[str]:
        found = set(names)
        for link in self._drawn.links.values():  # parents first
            is_robot = link.name in chain or link.name in self._kept or (_is_machine(link.name) and not machines_too)
            if link.parent in found and not is_robot:
                found.add(link.name)
        return found

    def _is_a_person(self, names: set[str]) -> bool:
        """Not if nothing else has mass: the word is then part of the robot's own name."""
        least = _LEAST_PERSON if any(map(self._says_person, names)) else _LEAST_DUMMY
        return self._mass(names) >= least and self._mass(self._drawn.links.keys() - names) >= _PLACEHOLDER

    def _mass(self, names: Collection[str]) -> float:
        return sum(self._drawn.links[name].inertia.mass for name in names)

    def _describe(self, names: set[str]) -> str:
        listed = [name for name in self._drawn.links if name in names]
        more = f" and {len(listed) - 8} more" * (len(listed) > 8)
        return f"{', '.join(listed[:8])}{more} ({self._mass(names):.1f} kg) {'is' if len(listed) == 1 else 'are'}"

    def _cut(self, chain: set[str]) -> None:
        drawn, urdf = self._drawn, self._drawn.urdf
        for element in urdf.findall("link"):
            if (name := element.get("name", "")) not in self._taken:
                continue
            link = drawn.links[name]
            if name not in chain and all(each.name in self._taken for each in drawn.below(link)):
                urdf.remove(element)
                urdf.remove(drawn.joints[str(link.joint)])
            else:
                element[:] = [part for part in element if name in chain and part.tag != "inertial"]


def _is_machine(name: str) -> bool:
    return bool(_MACHINE.search(words(name)))


def _weighs(link: PlacedLink, least: float) -> bool:
    return link.inertia.mass >= least
