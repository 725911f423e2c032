"""The limits that a description states beside `<limit>`: `<safety_controller>`'s, and ros2_control's."""

import math
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element

from exo_core.errors import InputError

_QUANTITIES = {"position": "position", "velocity": "velocity", "effort": "effort", "torque": "effort"}


class Bound(NamedTuple):
    """In the URDF's sign and from its zero: rad, rad/s or Nm. An end that is not stated is infinite."""

    quantity: str  # position, velocity or effort; or an interface of ros2_control that exo has no limit for
    lower: float
    upper: float
    source: str

    @property
    def size(self) -> float:
        """The one limit that holds in both directions. A direction that is shut does not shut the other."""
        return min(abs(end) for end in (self.lower, self.upper) if end)


class ControlLimits:
    """`notes` tells of what is stated and cannot be kept as it is."""

    def __init__(self, urdf: Element, source: Path) -> None:
        self._source = source
        self.notes: dict[str, list[str]] = {}  # by joint
        self.bounds: dict[str, list[Bound]] = {}  # by joint
        for joint in urdf.findall("joint"):
            for soft in joint.findall("safety_controller"):
                ends = soft.get("soft_lower_limit"), soft.get("soft_upper_limit")
                self._add(joint.get("name", ""), "position", ends, "<safety_controller>")
        for joint in urdf.findall(".//ros2_control/joint"):
            self._add_interfaces(joint)

    def of(self, joint: str | None, quantity: str) -> list[Bound]:
        """Every bound on one quantity of a joint."""
        return [bound for bound in self.bounds.get(joint or "", ()) if bound.quantity == quantity]

    def _add_interfaces(self, joint: Element) -> None:
        name = joint.get("name", "")
        for interface in joint.findall("command_interface"):
            kind = interface.get("name", "").strip()
            stated = interface.attrib | {each.get("name", "").strip(): each.text for each in interface.findall("param")}
            ends = stated.get("min"), stated.get("max")
            if not any(ends):
                continue
            if kind not in _QUANTITIES:
                self._note(name, f"ros2_control's limits on the {kind} of {name} are not kept: exo has none like them")
                continue
            self._add(name, _QUANTITIES[kind], ends, "ros2_control")
            switches = [*joint.findall("limits"), *interface.findall("limits")]
            if any(each.get("enable", "").strip().lower() == "false" for each in switches):
                self._note(name, f"ros2_control's {kind} limits of {name} are switched off there, but are kept")

    def _add(self, joint: str, quantity: str, ends: tuple[str | None, str | None], source: str) -> None:
        place = f"the {quantity} limits of {joint} in {source}"
        lower = self._number(ends[0], -math.inf, place)
        upper = self._number(ends[1], math.inf, place)
        if lower > upper or (lower == upper != 0 and quantity == "position"):
            raise InputError(f"{self._source}: {place} run from {lower:g} to {upper:g}. Give the lower one first.")
        if lower == upper == 0:
            self._note(joint, f"{place} are both 0, which exporters write for unknown, so they are not kept")
        elif math.isfinite(lower) or math.isfinite(upper):
            self.bounds.setdefault(joint, []).append(Bound(quantity, lower, upper, source))
            if quantity != "position" and lower != -upper and math.isfinite(lower * upper):
                self._note(joint, f"{place} run from {lower:g} to {upper:g}, but exo has one limit for both directions")

    def _number(self, text: str | None, unstated: float, place: str) -> float:
        try:
            value = float(text) if text and text.strip() else unstated
        except ValueError:
            value = math.nan
        if math.isnan(value):
            raise InputError(
                f"{self._source}: {place} hold '{str(text).strip():.40}', which is no number. "
                "Write it with a decimal point and no unit."
            )
        return value

    def _note(self, joint: str, text: str) -> None:
        self.notes.setdefault(joint, []).append(text)
