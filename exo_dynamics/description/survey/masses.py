"""Mending the mass properties that URDFs leave out or get wrong."""

from xml.etree.ElementTree import Element, SubElement

import numpy as np

from exo_core.arrays import Array
from exo_dynamics.description.survey.legs import ANKLE, HIP, KNEE, reach
from exo_dynamics.description.survey.skeleton import frame
from exo_dynamics.description.survey.stance import Stance
from exo_dynamics.description.urdf_tree import PlacedLink
from exo_dynamics.inertia import Inertia

_PARTS = {HIP: "thigh", KNEE: "shank", ANKLE: "foot"}
_FOOT_LENGTH = 0.15  # m
_MASSLESS = 0.05  # kg; placeholders are lighter than this
_USUAL_MASS = {"thigh": 2.8, "shank": 1.8, "foot": 0.6}  # kg, near the X2's


def mend_masses(stance: Stance, shank_length: float) -> tuple[list[str], list[str]]:
    """Rewrite `<inertial>` in the stance's URDF where it is unusable. Returns what was assumed, and what looks odd."""
    skeleton, assumed, odd = stance.skeleton, [], []
    elements = {link.get("name"): link for link in skeleton.urdf.findall("link")}
    for link in skeleton.links.values():
        least, middle, most = np.linalg.eigvalsh(link.inertia.tensor)
        if least < -1e-12 or least + middle < most * (1 - 1e-7):
            moments, axes = np.linalg.eigh(link.inertia.tensor)
            moments = np.abs(moments)
            moments[moments.argmax()] = min(moments.max(), 0.999 * (moments.sum() - moments.max()))
            _write(elements[link.name], link, Inertia(link.inertia.mass, link.inertia.com, axes * moments @ axes.T))
            assumed.append(f"no body has the inertia of link {link.name}; its largest moment was reduced until one can")
    for side, leg in stance.legs.items():
        for role, link in leg.joints.items():
            part, stop = _PARTS[role], leg.after(role)
            length = reach(link, stop.origin) if stop else _FOOT_LENGTH if role == ANKLE else shank_length
            inertia, mass = skeleton.inertia(link, stop), _USUAL_MASS[part]
            drop = link.origin[2] - inertia.com[2]
            if inertia.mass < _MASSLESS:
                rod = mass * np.diag([length**2 / 12 + 4e-4, length**2 / 12 + 4e-4, 8e-4])
                _write(elements[link.name], link, Inertia(mass, link.origin - [0, 0, length / 2], rod))
                assumed.append(f"the {side} {part} has no mass; link {link.name} was given {mass} kg, as a rod")
            elif part != "foot" and not -0.05 < drop < length + 0.15:
                where = f"{-drop:.2f} m above" if drop < 0 else f"{drop:.2f} m below"
                odd.append(f"the {side} {part}'s centre of mass is {where} its joint, off the limb (link {link.name})")
    return assumed, odd


def _write(element: Element, link: PlacedLink, inertia: Inertia) -> None:
    """Make `inertia`, which is in the standing robot's frame, the link's own."""
    local = inertia.moved(-frame(link).T @ link.origin, frame(link).T)
    for old in element.findall("inertial"):
        element.remove(old)
    inertial = SubElement(element, "inertial")
    SubElement(inertial, "origin", xyz=_text(local.com))
    SubElement(inertial, "mass", value=f"{local.mass:.9g}")
    entries = {
        f"i{'xyz'[row]}{'xyz'[column]}": local.tensor[row, column] for row in range(3) for column in range(row, 3)
    }
    SubElement(inertial, "inertia", {key: f"{value:.12g}" for key, value in entries.items()})


def _text(vector: Array) -> str:
    return " ".join(f"{value + 0:.9g}" for value in vector.round(12))
