"""The CANopen master: NMT, SYNC, PDOs, heartbeats both ways and emergencies.

A cycle's frames are the commands, then SYNC. On SYNC every drive applies its command and sends its feedback.
"""

import math
import time
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from dataclasses import dataclass

import can

from exo_dynamics.errors import HardwareError
from exo_hardware.bus_plan import BusPlan
from exo_hardware.canopen_bus import schedule
from exo_hardware.canopen_bus.link import Link
from exo_hardware.canopen_bus.pdo_mapping import write_mapping
from exo_hardware.canopen_bus.scan import scan_nodes
from exo_hardware.canopen_bus.schedule import EMCY, HEARTBEAT, NMT, PDO_STEP, RPDO, SYNC, TPDO
from exo_hardware.cia402 import objects as od
from exo_hardware.cia402.axis import Axis
from exo_hardware.cia402.fault_codes import describe_fault
from exo_hardware.cia402.layout import Layout
from exo_hardware.cia402.nodes import Node
from exo_hardware.cia402.scan import Answer
from exo_hardware.cia402.states import State
from exo_hardware.cia402.transport import Transport, claim_interface

_START, _ENTER_PRE_OPERATIONAL = 0x01, 0x80
_BOOT_UP, _OPERATIONAL = 0x00, 0x05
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
        super().__init__(plan)
        schedule.check_schedule(plan)
        self._interface, self._connect = interface, connect
        self._resources = ExitStack()
        self._nodes = {node.address: node for node in plan.nodes}
        self._beat_cycles = schedule.heartbeat_cycles(plan)
        self._silence_cycles = math.ceil(3 * schedule.DRIVE_HEARTBEAT / plan.robot.period)
        self._watch = plan.map.master_node << 16 | round(plan.settings.watchdog * 1e3)

    def open(self) -> None:
        self._incoming: dict[int, _Incoming] = {}
        self._outgoing: list[_Outgoing] = []
        self._awaited: set[_Incoming] = set()
        self._heard = dict.fromkeys(self.plan.axes, 0)  # the cycle of each drive's last heartbeat
        self._restarted: set[Node] = set()
        self._cycle = self._overflows = 0
        self._sync_time: float | None = None
        self._beat_time = 0.0
        self._running = self._commanding = self._beating = self._other_master = False
        self._resources.enter_context(claim_interface(self._interface))
        self.link = Link(self._resources.enter_context(self._connect()), self._take, self._keep_beating)
        self.link.poll(lambda: self._other_master, time.monotonic() + self.plan.settings.watchdog)
        if self._other_master:
            raise HardwareError(f"another master is sending SYNC on {self._interface}. Stop it first.")
        for node in self.plan.nodes:
            if isinstance(node, Axis) or node.setup:
                self._command(_ENTER_PRE_OPERATIONAL, node)
        for sensor in self.plan.sensors:
            slack = math.ceil(2 * sensor.period / self.plan.robot.period) if sensor.period else 0
            self._expect(sensor, sensor.frames, slack)

    def scan(self) -> dict[int, Answer]:
        self._resources.enter_context(claim_interface(self._interface))
        return scan_nodes(self._resources.enter_context(self._connect()))

    def map_process_data(self, axis: Axis) -> None:
        transmit, receive = schedule.drive_frames(axis)
        write_mapping(self, axis, transmit, receive)
        self._expect(axis, [Layout.of(frame) for frame in transmit], 0)
        for number, frame in enumerate(receive):
            if not any(each in frame for each in (*axis.commanded, od.MODE)):
                continue
            identifier = RPDO + number * PDO_STEP + axis.address
            always = schedule.is_sent(frame, axis)
            self._outgoing.append(_Outgoing(axis, identifier, Layout.of(frame), always, od.CONTROLWORD in frame))
            axis.mode_is_cyclic |= od.MODE in frame
        self.write(axis, od.HEARTBEAT_PRODUCER, round(schedule.DRIVE_HEARTBEAT * 1e3))
        self._set_watchdog(axis)  # it runs from the master's first heartbeat

    def start(self) -> None:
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
        self._heard = dict.fromkeys(self._heard, self._cycle)
        self._overflows = 0
        self._running = True

    def arm(self) -> None:
        if not self._beating:
            for axis in self.plan.axes:
                self._set_watchdog(axis)
        self._commanding = self._beating = True
        if not self._beat():  # the drives watch only from the first one on
            raise HardwareError(f"the send buffer of {self._interface} is full. Check the cable and the terminators.")
        for frame in self._outgoing:
            frame.sent = b""
        self.start()

    def disarm(self, axes: Iterable[Axis]) -> None:
        try:
            for axis in axes:
                self.write(axis, od.HEARTBEAT_CONSUMER, 0)
        finally:
            self._beating = False

    def close(self) -> None:
        self._resources.close()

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
        # No heartbeat while commands are being lost: the drives must not think that all is well.
        if self._beating and not failed and (self._overflows or self._cycle % self._beat_cycles == 0):
            failed += not self._beat()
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
                silence = f"has sent no PDO 0x{identifier:X} for {self._cycle - frame.cycle} cycles"
                code = frame.node.emergency
                self.report(f"{frame.node.label} {silence}{f': {describe_fault(code)}' if code else ''}", [frame.node])
        for axis, heard in self._heard.items():
            if self._cycle - heard > self._silence_cycles and not axis.lost:
                self.report(f"{axis.label} has stopped sending its heartbeat", [axis])

    def read(self, node: Node, wanted: od.Object) -> int:
        return wanted.decode(self.link.upload(node.address, node.label, wanted))

    def write(self, node: Node, target: od.Object, value: int) -> None:
        self.link.download(node.address, node.label, target, value)

    def explain(self, axis: Axis) -> None:
        """Nothing to ask: the drive's emergency message brings the code."""

    def _expect(self, node: Node, layouts: list[Layout], slack: int) -> None:
        for number, layout in enumerate(layouts):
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

    def _set_watchdog(self, axis: Axis) -> None:
        self.write(axis, od.HEARTBEAT_CONSUMER, 0)  # some drives refuse a second entry for one producer
        if not self.ensure(axis, od.HEARTBEAT_CONSUMER, self._watch):
            raise HardwareError(
                f"{axis.label} does not take {od.HEARTBEAT_CONSUMER}: it would not notice a dead master."
            )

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

    def _beat(self) -> bool:
        self._beat_time = time.monotonic()
        return self.link.send(HEARTBEAT + self.plan.map.master_node, bytes([_OPERATIONAL]))

    def _keep_beating(self) -> None:
        if self._beating and time.monotonic() - self._beat_time > self._beat_cycles * self.plan.robot.period:
            self._beat()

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
                self._take_heartbeat(node, data[0] & 0x7F)
            elif identifier - node.address == EMCY and (code := int.from_bytes(data[:2], "little")):
                self.counts[f"{node.label} emergency: {describe_fault(code)}"] += 1
                if isinstance(node, Axis):  # its statusword says whether this is a fault or a warning
                    node.emergency = code
                elif self._running and not node.lost:
                    self.report(f"{node.label} has a fault: {describe_fault(code)}", [node])

    def _take_heartbeat(self, node: Node, state: int) -> None:
        if isinstance(node, Axis):
            self._heard[node] = self._cycle
        if state == _BOOT_UP and self._running:
            if isinstance(node, Axis) or node.setup:
                self._restarted.add(node)
            self.report(f"{node.label} has restarted", [node])
