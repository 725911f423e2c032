"""What exo would read from recorded CAN traffic: the bus map and the driver's own decoders, with no bus."""

import math
from collections import Counter
from dataclasses import dataclass, field

from exo_hardware.buses.bus_plan import BusPlan
from exo_hardware.canopen_bus import schedule
from exo_hardware.canopen_bus.candump import Frame
from exo_hardware.canopen_bus.overheard_mapping import OverheardMapping
from exo_hardware.canopen_bus.pdo_mapping import Slot
from exo_hardware.canopen_bus.schedule import BOOT_UP, EMCY, HEARTBEAT, NMT, SDO_REPLY, SDO_REQUEST, SYNC
from exo_hardware.cia402 import objects as od
from exo_hardware.cia402.axis import Axis
from exo_hardware.cia402.fault_codes import describe_fault
from exo_hardware.cia402.frame import FrameBuilder
from exo_hardware.cia402.image import Inputs
from exo_hardware.cia402.layout import Layout
from exo_hardware.cia402.nodes import Node
from exo_hardware.cia402.states import FAULTED, state_of
from exo_hardware.signal_names import signal_places

_SLOTS = [Slot(True, number) for number in range(4)]


@dataclass
class Span:
    """The values that a signal took, in SI units."""

    least: float = math.inf
    most: float = -math.inf


@dataclass
class Event:
    """Something that happened once or more."""

    line: int  # the first
    count: int = 0


@dataclass
class _Pdo:
    node: Node
    layout: Layout
    signals: list[str]
    last: bytes | None = field(default=None, init=False)


class Capture:
    """Give it each frame of one interface in turn. It uses the plan's nodes, so the plan serves nothing else."""

    def __init__(self, plan: BusPlan) -> None:
        self.plan = plan
        self.spans: dict[str, Span] = {}  # by signal
        self.faults: dict[str, Event] = {}  # by their words
        self.remarks: dict[str, Event] = {}
        self.decoded: Counter[int] = Counter()  # frames, by identifier
        self.unmapped: Counter[str] = Counter()  # frames, by their identifier as candump writes it
        self.heard: set[Node] = set()  # in a PDO
        self.syncs = 0
        self._nodes = {node.address: node for node in plan.nodes}
        self._overheard = {axis: OverheardMapping(axis.address) for axis in plan.axes}
        self._places = signal_places(plan.robot)
        self._commands = {
            Slot(False, number).predefined(axis.address) for axis in plan.axes for number in range(len(_SLOTS))
        }
        self._image: list[float] = []
        self._pdos: dict[int, _Pdo] = {}
        for axis in plan.axes:
            self._give_room(axis, [Layout.of(od.INPUTS.values())])
            self._expect_drive(axis)
        for sensor in plan.sensors:
            self._give_room(sensor, sensor.frames)
            for slot, layout in zip(_SLOTS, sensor.frames, strict=False):
                signals = [name for name in layout.names if name]
                self._pdos[slot.predefined(sensor.address)] = _Pdo(sensor, layout, signals)
        self._builder = FrameBuilder(plan, self._image)

    def knows(self, frame: Frame) -> bool:
        """Whether it is process data or an emergency from a device of the map."""
        return frame.kind == "data" and (frame.identifier in self._pdos or frame.identifier - EMCY in self._nodes)

    def take(self, frame: Frame) -> None:
        """Decode one frame, or count it."""
        identifier = frame.identifier
        node = self._nodes.get(identifier & 0x7F)
        function = identifier & 0x780
        if frame.kind == "error":
            _note(self.faults, "the CAN controller reports an error frame", frame)
        elif frame.kind == "extended":
            self.unmapped[f"{identifier:08X}"] += 1
        elif frame.kind == "data" and identifier in self._pdos:
            self._take_pdo(self._pdos[identifier], frame)
        elif identifier == SYNC:
            self.syncs += 1
        elif node and function in (EMCY, HEARTBEAT, SDO_REPLY, SDO_REQUEST):
            if frame.data:
                self._take_service(node, function, frame)
        elif identifier != NMT and identifier not in self._commands:
            self.unmapped[f"{identifier:03X}"] += 1

    def differences(self, is_transmit: bool) -> list[str]:
        """Where the capture's SDO traffic left a drive's PDO other than the bus map has it, in words."""
        found = []
        for axis in self.plan.axes:
            mapped = schedule.drive_frames(axis)[not is_transmit]
            for slot in (Slot(is_transmit, number) for number in range(len(_SLOTS))):
                expected = (slot.predefined(axis.address), mapped.get(slot.number, []))
                overheard = self._overheard[axis].pdo(slot, expected[1])
                if overheard != expected and expected[1]:
                    found.append(
                        f"{axis.label}: the capture maps {slot} differently from the bus map: "
                        f"{_describe(*overheard)}, not {_describe(*expected)}"
                    )
        return found

    def _give_room(self, node: Node, layouts: list[Layout]) -> None:
        node.inputs = Inputs(self._image)
        for layout in layouts:
            node.inputs.extend(layout)

    def _expect_drive(self, axis: Axis) -> None:
        """By the bus map, but for the PDOs whose mapping the capture has shown: those would decode to nonsense."""
        self._pdos = {identifier: pdo for identifier, pdo in self._pdos.items() if pdo.node is not axis}
        mapped = schedule.drive_frames(axis)[0]
        sensed = {name for sensor in self.plan.sensors for name in sensor.fields}
        feeds = {od.POSITION: "position", od.VELOCITY: "velocity"} if not axis.drive.spring else {}
        if axis.entry.link_torque == "motor":
            feeds[od.TORQUE] = "link_torque"
        for slot in _SLOTS:
            identifier, objects = self._overheard[axis].pdo(slot, mapped.get(slot.number, []))
            signals = [f"{axis.name}/{part}" for each, part in feeds.items() if each in objects]
            if objects:
                own = [signal for signal in signals if signal not in sensed]
                self._pdos[identifier] = _Pdo(axis, Layout.of(objects), own)

    def _take_pdo(self, pdo: _Pdo, frame: Frame) -> None:
        node, layout, size = pdo.node, pdo.layout, len(frame.data)
        self.heard.add(node)
        if size != layout.size:
            text = f"{node.label} sends PDO 0x{frame.identifier:X} with a length of {size}, not {layout.size} bytes"
            _note(self.faults if size < layout.size else self.remarks, text, frame)
            if size < layout.size:
                return
        self.decoded[frame.identifier] += 1
        values = dict(zip(layout.names, layout.unpack(frame.data), strict=True))
        if isinstance(node, Axis):
            self._judge_drive(node, values, frame)
        if pdo.signals and frame.data != pdo.last:
            pdo.last = frame.data
            for name in values.keys() & node.inputs.slots.keys():
                self._image[node.inputs.slots[name]] = values[name]
            self._measure(pdo, frame)

    def _judge_drive(self, axis: Axis, values: dict[str, float], frame: Frame) -> None:
        word = int(values.get(od.STATUSWORD.name, 0))
        if state_of(word) in FAULTED:
            _note(self.faults, f"{axis.label} has a fault: its statusword is 0x{word:04X}", frame)
        if code := int(values.get(od.ERROR_CODE.name, 0)):
            _note(self.faults, f"{axis.label} reports {describe_fault(code)}", frame)

    def _measure(self, pdo: _Pdo, frame: Frame) -> None:
        sensors = self._builder.build()
        for signal in pdo.signals:
            array, index = self._places[signal]
            value = float(sensors.emergency_stop if signal == "emergency_stop" else getattr(sensors, array)[index])
            if not math.isfinite(value):
                _note(self.faults, f"{pdo.node.label} sends NaN or infinity for {signal}", frame)
                continue
            span = self.spans.setdefault(signal, Span())
            span.least = min(span.least, value)
            span.most = max(span.most, value)

    def _take_service(self, node: Node, function: int, frame: Frame) -> None:
        if function == EMCY:
            if code := int.from_bytes(frame.data[:2], "little"):  # zero says that the error has gone
                _note(self.faults, f"{node.label} sent an emergency: {describe_fault(code)}", frame)
        elif function == HEARTBEAT:
            if frame.data[0] == BOOT_UP and node in self.heard:  # the other software may have ordered it
                _note(self.remarks, f"{node.label} restarted", frame)
        elif isinstance(node, Axis) and self._overheard[node].take(frame.data, function == SDO_REQUEST):
            self._expect_drive(node)


def _note(events: dict[str, Event], text: str, frame: Frame) -> None:
    events.setdefault(text, Event(frame.line)).count += 1


def _describe(identifier: int, objects: list[od.Object]) -> str:
    return f"0x{identifier:X} [{', '.join(each.name for each in objects)}]" if objects else "switched off"
