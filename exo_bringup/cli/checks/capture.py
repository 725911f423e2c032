"""`exo check --capture`: what exo would read from a `candump` log of a lab's existing software."""

import math
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from exo_bringup.cli.checks.bus import rehearse_start_up
from exo_bringup.systems.system import System
from exo_core.errors import InputError
from exo_hardware.buses.bus_plan import BusPlan, plan_bus
from exo_hardware.canopen_bus.candump import Candump
from exo_hardware.canopen_bus.capture import Capture, Event
from exo_hardware.canopen_bus.pdo_mapping import Slot
from exo_hardware.canopen_bus.schedule import check_frames

_BEYOND_STOP = math.radians(5)
_SYNC_SHARE = (0.8, 1.25)  # frames for each SYNC, of a sensor that follows it
_UNITS = {
    "position": "rad",
    "velocity": "rad/s",
    "link_torque": "Nm",
    "force": "N",
    "torque": "Nm",
    "angular_velocity": "rad/s",
    "linear_acceleration": "m/s²",
}


class CaptureReport:
    """A log decoded through a scenario's bus map and robot file, whatever its backend. No interface is opened."""

    def __init__(self, system: System[Any], path: Path) -> None:
        self._path = path
        self._plan = _plan(system)
        self._capture = capture = Capture(self._plan)
        self._log = Candump(path)
        self._interface, self._interface_notes = self._choose_interface()
        for frame in self._log:
            if frame.interface == self._interface:
                capture.take(frame)
        if not capture.heard and not self.faults:
            raise InputError(
                f"{path}: no device of {self._plan.source} sends a PDO in it. It has the identifiers "
                f"{_listing(capture.unmapped) or 'of commands and set-up only'}. Check the map's node ids, and record "
                "while the robot's software runs."
            )

    @property
    def joints(self) -> dict[str, dict[str, float]]:
        """The least and greatest angle (rad) of each joint that was heard."""
        spans = {name: self._capture.spans.get(f"{name}/position") for name in self._plan.robot.segments}
        return {name: {"min": span.least, "max": span.most} for name, span in spans.items() if span}

    @property
    def faults(self) -> list[str]:
        """What the devices reported, and what the bus map would have misread."""
        return [*_with_lines(self._capture.faults), *self._capture.differences(is_transmit=True)]

    @property
    def notes(self) -> list[str]:
        """What else a reader should know before trusting the figures."""
        capture = self._capture
        notes = [*self._interface_notes, *self._log.notes, *self._outside_range(), *self._own_clocks()]
        notes += [f"{text}." for text in (*_with_lines(capture.remarks), *capture.differences(is_transmit=False))]
        if capture.differences(is_transmit=True):
            notes.append(
                "Where the capture shows its own mapping, that was used. exo maps the drives anew at start-up."
            )
        if silent := [node.label for node in self._plan.nodes if node not in capture.heard]:
            notes.append(f"In the map, but never heard: {', '.join(silent)}.")
        if blind := [axis.name for axis in self._plan.axes if axis in capture.heard and axis.name not in self.joints]:
            notes.append(f"Heard, but with no angle: {', '.join(blind)}.")
        return notes

    def lines(self) -> Iterator[str]:
        """The report for a person."""
        capture = self._capture
        yield f"{self._path}: {sum(capture.decoded.values())} PDOs on {self._interface}, through {self._plan.source}"
        for name, angles in self.joints.items():
            least, most = (round(math.degrees(angle), 1) + 0 for angle in angles.values())
            yield f"  {name:34}{least:9.1f}° to {most:8.1f}°"
        others = sorted(capture.spans.keys() - {f"{name}/position" for name in self.joints})
        yield "Other signals:" if others else "Other signals: none"
        for signal in others:
            span, part = capture.spans[signal], signal.rpartition("/")[2]
            unit = _UNITS.get(part) or _UNITS.get(part[:-2], "")
            yield f"  {signal:34}{span.least:10.2f} to {span.most:9.2f} {unit}".rstrip()
        yield f"Identifiers that are not in the map: {_listing(capture.unmapped) or 'none'}"
        yield "Faults:" if self.faults else "Faults: none"
        yield from (f"  {fault}" for fault in self.faults)
        yield from (f"note: {note}" for note in self.notes)

    def _choose_interface(self) -> tuple[str, list[str]]:
        """Two buses may use the same identifiers, so only one is decoded."""
        known: Counter[str] = Counter()
        for frame in self._log:
            known[frame.interface] += self._capture.knows(frame)
        if not known:
            raise InputError(
                f"{self._path}: it holds no CAN frame as candump writes them, such as 'can0  181   [2]  37 06'. "
                "Record one with: candump -L can0 > capture.log"
            )
        named = self._plan.settings.interface
        chosen = named if named and known[named] else known.most_common(1)[0][0]
        if len(known) == 1:
            return chosen, []
        others = [
            f"{name} ({known[name]} frames that fit the map)" if known[name] else name
            for name in known
            if name != chosen
        ]
        return chosen, [f"Only {chosen} was decoded, not {', '.join(others)}. bus.interface chooses another."]

    def _outside_range(self) -> Iterator[str]:
        for name, angles in self.joints.items():
            joint = self._plan.robot.segments[name]
            if angles["min"] < joint.lower - _BEYOND_STOP or angles["max"] > joint.upper + _BEYOND_STOP:
                yield (
                    f"{name} leaves its range of {math.degrees(joint.lower):.0f}° to {math.degrees(joint.upper):.0f}°. "
                    "Either it was not homed, or its encoder_sign, encoder_offset or counts_per_turn is wrong."
                )

    def _own_clocks(self) -> Iterator[str]:
        syncs = self._capture.syncs
        for sensor in self._plan.sensors:
            frames = self._capture.decoded[Slot(True, 0).predefined(sensor.address)]
            if frames and syncs >= 20 and not sensor.period and not _SYNC_SHARE[0] < frames / syncs < _SYNC_SHARE[1]:
                yield (
                    f"{sensor.label} sent {frames} frames beside {syncs} SYNCs. If it runs on a clock of its own, give "
                    "its `period` in the bus map."
                )


def _plan(system: System[Any]) -> BusPlan:
    scenario = system.scenario
    plan = plan_bus("canopen", system.robot, scenario.bus, emulated=scenario.backend == "canopen_emulated")
    check_frames(plan)
    if any(axis.description for axis in plan.axes):  # it may have fixed PDOs
        rehearse_start_up(plan, activates=False)
    return plan


def _with_lines(events: dict[str, Event]) -> list[str]:
    return [
        f"{text} (line {event.line})" if event.count == 1 else f"{text} ({event.count} times, from line {event.line})"
        for text, event in events.items()
    ]


def _listing(frames: Counter[str], most: int = 40) -> str:
    shown = sorted(name for name, _ in frames.most_common(most))
    rest = [f"and {len(frames) - most} more"] * (len(frames) > most)
    return ", ".join([*(f"0x{name} ({frames[name]})" for name in shown), *rest])
