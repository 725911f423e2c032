"""The CANopen master: NMT, SYNC, PDOs, watchdogs and emergencies.

A cycle's frames are the commands, then SYNC. On SYNC every drive applies its command and sends its feedback.
"""

import math
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import can

from exo_core.errors import HardwareError
from exo_hardware.buses.bus_plan import BusPlan
from exo_hardware.canopen_bus import schedule
from exo_hardware.canopen_bus.link import Link
from exo_hardware.canopen_bus.pdo_mapping import arrange_pdos
from exo_hardware.canopen_bus.scan import scan_nodes
from exo_hardware.canopen_bus.schedule import BOOT_UP, EMCY, HEARTBEAT, NMT, PDO_STEP, RPDO, SYNC, TPDO
from exo_hardware.canopen_bus.watchdogs import Watchdogs, choose_watchdog
from exo_hardware.cia402 import objects as od
from exo_hardware.cia402.axis import Axis
from exo_hardware.cia402.fault_codes import describe_fault
from exo_hardware.cia402.layout import Layout
from exo_hardware.cia402.nodes import Node, SensorNode
from exo_hardware.cia402.scan import Answer
from exo_hardware.cia402.states import State
from exo_hardware.cia402.transport import Transport, claim_interface

_START, _ENTER_PRE_OPERATIONAL = 0x01, 0x80
_FIRST_FRAME_TIMEOUT = 1.0  # s


@dataclass(eq=False)
class _Incoming:
    node: Node
    layout: Layout
    slots: slice  # in the image
    tolerance: int  # cycles that it may be absent
    on_sync: bool
    cycle: int = -1  # when it last came


@dataclass
class _Outgoing:
    axis: Axis
    identifier: int
    layout: Layout
    always: bool
    has_controlword: bool
    sent: bytes = b""


class CanopenTransport(Transport):
    """It never resets a node: a drive that is holding the wearer goes on holding while the master restarts."""

    patience = 0.75  # of a period from SYNC; a later frame is used in the next cycle

    def __init__(self, plan: BusPlan, interface: str, connect: Callable[[], can.BusABC]) -> None:
        super().__init__(plan, interface)
        schedule.check_schedule(plan)
        self._connect = connect

    def open(self) -> None:
        self._incoming: dict[int, _Incoming] = {}
        self._outgoing: list[_Outgoing] = []
        self._awaited: set[_Incoming] = set()
        self._restarted: set[Node] = set()
        self._cycle = self._overflows = 0
        self._sync_time: float | None = None
        self._running = self._commanding = self._other_master = False
        self._resources.enter_context(claim_interface(self._interface))
        self.link = Link(self._resources.enter_context(self._connect()), self._take, lambda: self._watchdogs.keep_fed())
        self._watchdogs: Watchdogs = Watchdogs(self, self.link)
        self.link.poll(lambda: self._other_master, time.monotonic() + self.plan.settings.watchdog)
        if self._other_master:
            raise HardwareError(f"another master is sending SYNC on {self._interface}. Stop it first.")
        for node in self.plan.nodes:
            if isinstance(node, Axis) or node.setup:
                self._command(_ENTER_PRE_OPERATIONAL, node)
        for sensor in self.plan.sensors:
            self._expect(sensor, dict(enumerate(sensor.frames)), self._slack(sensor))

    def scan(self) -> dict[int, Answer]:
        self._resources.enter_context(claim_interface(self._interface))
        return scan_nodes(self._resources.enter_context(self._connect()))

    def map_process_data(self, axis: Axis) -> None:
        arrange_pdos(self, axis)
        transmit, receive = schedule.drive_frames(axis)
        self._expect(axis, {number: Layout.of(frame) for number, frame in transmit.items()}, 0)
        for number, frame in receive.items():
            if axis.needs(frame):
                identifier = RPDO + number * PDO_STEP + axis.address
                always = schedule.is_sent(frame, axis)
                self._outgoing.append(_Outgoing(axis, identifier, Layout.of(frame), always, od.CONTROLWORD in frame))
        choose_watchdog(self, axis)

    def start(self) -> None:
        schedule.check_schedule(self.plan)  # again, with the PDOs and watchdogs that the drives really have
        for node in self._restarted:
            raise HardwareError(f"{node.label} has restarted and lost its set-up. Start exo again.")
        self._running = self._other_master = False
        for node in self.plan.nodes:
            node.lost = False
            self._command(_START, node)
        first = self._cycle + 1
        for _ in range(math.ceil(_FIRST_FRAME_TIMEOUT / self.plan.robot.period)):
            self.send()
            self._awaited = {frame for frame in self._incoming.values() if frame.cycle < first}
            self._collect()
            if not self._awaited:
                break
        for identifier, frame in self._incoming.items():
            if frame.cycle < first:
                raise HardwareError(
                    f"{frame.node.label} sends no PDO 0x{identifier:X} of {frame.layout.size} bytes. "
                    "Check its power, and the bus map."
                )
        for frame in self._incoming.values():
            frame.cycle = self._cycle
        self._watchdogs.restart(self._cycle)
        self._overflows = 0
        self._running = True

    def arm(self) -> None:
        self._watchdogs.arm()
        self._commanding = True
        if not self._watchdogs.feed_all():  # the drives watch only from the first one on
            raise HardwareError(f"the send buffer of {self._interface} is full. Check the cable and the terminators.")
        for frame in self._outgoing:
            frame.sent = b""
        self.start()

    def disarm(self, axes: Iterable[Axis]) -> None:
        self._watchdogs.disarm(axes)

    def send(self) -> None:
        self._cycle += 1
        failed = 0
        for frame in self._outgoing if self._commanding else ():
            data = frame.layout.pack(frame.axis.outputs)
            if frame.always or data != frame.sent or (frame.has_controlword and self._must_repeat(frame.axis)):
                if self.link.send(frame.identifier, data):
                    frame.sent = data
                else:
                    failed += 1
        failed += not self.link.send(SYNC)
        self._sync_time = time.monotonic()
        self._awaited = {frame for frame in self._incoming.values() if frame.on_sync and not frame.node.lost}
        # No sign of life while commands are being lost: the drives must not think that all is well.
        if not failed:
            failed += not (self._watchdogs.feed_all() if self._overflows else self._watchdogs.feed(self._cycle))
        self._overflows = self._overflows + 1 if failed else 0
        if failed:
            self.counts["frames not sent"] += failed
            if self._running and self._overflows == self.plan.settings.missed_cycles + 1:
                cause = f"the send buffer of {self._interface} has been full, or the bus off,"
                self.report(f"{cause} for {self._overflows} cycles", self.plan.nodes)

    def receive(self) -> None:
        if self._sync_time is None:
            self.send()
        self._collect()
        self.counts["SDO retries"] = self.link.retries
        if self._awaited:
            self.counts["late frames"] += len(self._awaited)
        for identifier, frame in self._incoming.items():
            if self._cycle - frame.cycle > frame.tolerance and not frame.node.lost:
                self.report(self._describe_silence(identifier, frame), [frame.node])
        for axis in self._watchdogs.silent(self._cycle):
            if not axis.lost:
                sign = "answering its guard requests" if axis.guarded else "sending its heartbeat"
                self.report(f"{axis.label} has stopped {sign}", [axis])

    def read(self, node: Node, wanted: od.Object) -> int:
        return wanted.decode(self.link.upload(node.address, node.label, wanted))

    def write(self, node: Node, target: od.Object, value: int) -> None:
        self.link.download(node.address, node.label, target, value)

    def explain(self, axis: Axis) -> None:
        """Nothing to ask: the drive's emergency message brings the code."""

    def _slack(self, sensor: SensorNode) -> int:
        """Cycles that its frames may be absent, beyond `bus.missed_cycles`."""
        period = self.plan.robot.period
        if sensor.timeout:
            return max(0, math.ceil(sensor.timeout / period) - self.plan.settings.missed_cycles)
        return math.ceil(2 * sensor.period / period) if sensor.period else 0

    def _expect(self, node: Node, layouts: dict[int, Layout], slack: int) -> None:
        for number, layout in layouts.items():
            frame = _Incoming(
                node, layout, node.inputs.extend(layout), self.plan.settings.missed_cycles + slack, on_sync=not slack
            )
            self._incoming[TPDO + number * PDO_STEP + node.address] = frame

    def _command(self, command: int, node: Node) -> None:
        """NMT is not confirmed, and a burst of it can fill the send buffer."""
        for _ in range(20):
            if self.link.send(NMT, bytes([command, node.address])):
                return
            time.sleep(self.plan.robot.period)
        raise HardwareError(f"{self._interface} sends nothing. Check that it is up, the cable and the terminators.")

    def _describe_silence(self, identifier: int, frame: _Incoming) -> str:
        node = frame.node
        silence = f"{node.label} has sent no PDO 0x{identifier:X} for {self._cycle - frame.cycle} cycles"
        if node.emergency:
            return f"{silence}: {describe_fault(node.emergency)}"
        if frame.on_sync and not isinstance(node, Axis):
            return f"{silence} (if it sends on a clock of its own, give its `period` in the bus map)"
        return silence

    @staticmethod
    def _must_repeat(axis: Axis) -> bool:
        """A controlword is repeated until the drive has settled, in case a frame was lost."""
        return not axis.enabled and (
            axis.lost
            or axis.outputs["controlword"] > 2
            or axis.state not in (State.SWITCH_ON_DISABLED, State.QUICK_STOP_ACTIVE)
        )

    def _collect(self) -> None:
        deadline = (self._sync_time or 0) + self.patience * self.plan.robot.period
        self.link.poll(lambda: not self._awaited, deadline)
        self._sync_time = None

    def _take(self, message: can.Message) -> None:
        identifier, data = message.arbitration_id, message.data
        if message.is_error_frame or message.is_extended_id or message.is_remote_frame:
            self.counts["error frames" if message.is_error_frame else "foreign frames"] += 1
        elif frame := self._incoming.get(identifier):
            if len(data) < frame.layout.size:
                self.counts["short PDOs"] += 1
                return
            self.image[frame.slots] = frame.layout.unpack(data)
            frame.cycle = self._cycle
            self._awaited.discard(frame)
        elif identifier == SYNC:
            if self._running and not self._other_master:
                self.report(f"another master is sending SYNC on {self._interface}", self.plan.nodes)
            self._other_master = True
        elif (node := self._nodes.get(identifier & 0x7F)) and data:
            if identifier - node.address == HEARTBEAT:
                self._take_heartbeat(node, data[0])
            elif identifier - node.address == EMCY and (code := int.from_bytes(data[:2], "little")):
                self.counts[f"{node.label} emergency: {describe_fault(code)}"] += 1
                if isinstance(node, Axis):  # its statusword says whether this is a fault or a warning
                    node.emergency = code
                elif self._running and not node.lost:
                    self.report(f"{node.label} has a fault: {describe_fault(code)}", [node])

    def _take_heartbeat(self, node: Node, status: int) -> None:
        if isinstance(node, Axis):
            self._watchdogs.hear(node, status, self._cycle)
        if status == BOOT_UP and self._running:
            if isinstance(node, Axis) or node.setup:
                self._restarted.add(node)
            self.report(f"{node.label} has restarted", [node])
