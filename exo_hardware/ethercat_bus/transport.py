"""The EtherCAT master. One frame a cycle carries the commands out and the feedback back."""

import math
import time
from collections.abc import Iterable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from typing import Any

import pysoem

from exo_core.errors import HardwareError
from exo_hardware.buses.bus_plan import BusPlan
from exo_hardware.cia402 import objects as od
from exo_hardware.cia402 import states
from exo_hardware.cia402.axis import Axis
from exo_hardware.cia402.layout import Field, Layout
from exo_hardware.cia402.nodes import Node
from exo_hardware.cia402.scan import Answer
from exo_hardware.cia402.transport import Transport
from exo_hardware.ethercat_bus.chain import ERROR, INIT, OP, SAFE_OP, Chain, Opener
from exo_hardware.ethercat_bus.pdo_assignment import assign_process_data

_STATE_TIMEOUT = 5.0  # s: distributed clocks take a while to lock
_STATE_POLL = 0.01  # s: a slave can leave OP and still count in the working counter
_IO_MAP_BYTES = 4096  # pysoem's buffer, which SOEM would overrun
_PHASE_GAIN = 0.02


class EthercatTransport(Transport):
    """Until `arm` the slaves stay in SAFE-OP, where they ignore outputs."""

    frame_timeout: float | None = None  # s; by default half a period in the cycle, and SOEM's own elsewhere

    def __init__(self, plan: BusPlan, interface: str, opener: Opener) -> None:
        super().__init__(plan, interface)
        self._opener = opener
        self._poll_cycles = max(1, int(_STATE_POLL / plan.robot.period))
        self._self_holding = [axis for axis in plan.axes if axis.holds and not axis.entry.brake]

    def open(self) -> None:
        self._inputs: list[tuple[Node, Any, Layout]] = []
        self._outputs: list[tuple[Node, Any, Layout]] = []
        self._dropped: set[int] = set()
        self._last_inputs: list[bytes] = []
        self._mute: set[int] = set()  # those of them that give no inputs either
        self._state = INIT  # what every slave should be in
        self._cycle = self._misses = self._working_counter = 0
        self._explained_until = -1
        self._in_flight = self._supervising = False
        self._timeout_us = round((self.frame_timeout or self.plan.robot.period / 2) * 1e6)
        self.chain = Chain(self._interface, self._opener, bool(self._self_holding), self.frame_timeout)
        self._master = self.chain.master
        self._resources.callback(self.chain.close)
        self._resources.callback(self._leave)
        self._mailbox = self._resources.enter_context(ThreadPoolExecutor(1, "ethercat-mailbox"))
        if len(self.chain.slaves) != self.plan.chain_length:  # one more or less, and commands reach the wrong joints
            found = ", ".join(slave.name for slave in self.chain.slaves)
            raise HardwareError(
                f"{self._interface} has {len(self.chain.slaves)} slaves ({found}), but {self.plan.source} expects "
                f"{self.plan.chain_length}. Check the cables, or give `position` and `slaves` in the map."
            )
        for address, node in self._nodes.items():
            self.chain.slaves[address - 1].add_emergency_callback(
                lambda emergency, node=node: setattr(node, "emergency", emergency.error_code)
            )

    def scan(self) -> dict[int, Answer]:
        chain = Chain(self._interface, self._opener, bool(self._self_holding), self.frame_timeout)
        self._resources.callback(chain.close)
        return {position: chain.identify(position) for position in range(1, len(chain.slaves) + 1)}

    def map_process_data(self, axis: Axis) -> None:
        outputs, inputs = assign_process_data(self, axis)
        self._outputs.append((axis, self.chain.slaves[axis.address - 1], outputs))
        self._inputs.append((axis, self.chain.slaves[axis.address - 1], inputs))

    def start(self) -> None:
        if self._state == INIT:
            self._build_image()
        self._reach(max(self._state, SAFE_OP))

    def arm(self) -> None:
        self._set_watchdogs(self.plan.axes, self.plan.settings.watchdog)
        self._reach(OP)

    def disarm(self, axes: Iterable[Axis]) -> None:
        self._set_watchdogs(axes, 0)

    def send(self) -> None:
        if self._in_flight:
            self.receive()
        for node, slave, layout in self._outputs:
            slave.output = layout.pack(node.outputs)
        if self.plan.settings.overlapping_image:
            self._master.send_overlap_processdata()
        else:
            self._master.send_processdata()
        self._in_flight = True

    def receive(self) -> None:
        if not self._in_flight:
            self.send()
        counter = self._master.receive_processdata(self._timeout_us)
        self._in_flight = False
        self._cycle += 1
        if (
            self._supervising
            and counter > 0
            and (counter != self._working_counter or not self._cycle % self._poll_cycles)
        ):
            self._check_states(counter)
        if counter == self._working_counter:
            self._misses = 0
            self._take_inputs()
        elif self._supervising:
            self._misses += 1
            self.counts["lost frames" if counter <= 0 else "wrong working counters"] += 1
            if self._misses > self.plan.settings.missed_cycles:
                self._supervising = False
                cause = (
                    f"the working counter has been {counter}, not {self._working_counter},"
                    if counter > 0
                    else "no frame has come back"
                )
                self.report(f"{self._interface}: {cause} for {self._misses} cycles", self.plan.nodes)

    def read(self, node: Node, wanted: od.Object) -> int:
        return int(self._finish(self.read_later(node, wanted)))

    def write(self, node: Node, target: od.Object, value: int) -> None:
        self._finish(self._mailbox.submit(self.chain.download, node.address, node.label, target, value))

    def read_later(self, node: Node, wanted: od.Object) -> "Future[int]":
        """An SDO upload on the mailbox's own thread: however slow it is, the cycle goes on."""
        return self._mailbox.submit(lambda: wanted.decode(self.chain.upload(node.address, node.label, wanted)))

    def explain(self, axis: Axis) -> None:
        def note(answer: "Future[int]") -> None:
            with suppress(HardwareError):
                axis.emergency = answer.result()

        if self._supervising:
            self._check_states(self._working_counter)
        if axis.state in states.FAULTED and not axis.error_code:
            self.read_later(axis, od.ERROR_CODE).add_done_callback(note)

    def set_frame_timeout(self, seconds: float) -> None:
        """Change how long an open bus waits for any frame."""
        self._timeout_us = round(seconds * 1e6)
        self.chain.set_frame_timeout(seconds)

    def period_correction(self) -> float:
        """With distributed clocks: s to add to the next period, so that frames stay midway between SYNC0 pulses."""
        if not self.plan.settings.distributed_clocks:
            return 0.0
        period = self.plan.robot.period
        return float(_PHASE_GAIN * (period / 2 - self._master.dc_time % round(period * 1e9) * 1e-9))

    def _take_inputs(self) -> None:
        """A slave that is gone keeps its last inputs: in an overlapping image, its outputs come back instead."""
        inputs = [slave.input for slave in self._input_slaves]
        for place, (node, _, _) in enumerate(self._inputs if self._mute else ()):
            if node.address in self._mute:
                inputs[place] = self._last_inputs[place]
        self._last_inputs = inputs
        self.image[:] = self._whole.unpack(b"".join(inputs))

    def _finish(self, transfer: "Future[Any]") -> Any:
        while self._state == OP and wait([transfer], self.plan.robot.period).not_done:
            self.receive()
        return transfer.result()

    def _build_image(self) -> None:
        for sensor in self.plan.sensors:
            fields = [field for frame in sensor.frames for field in frame.fields]
            self._inputs.append((sensor, self.chain.slaves[sensor.address - 1], Layout(fields)))
        fields = []
        for node, _, layout in self._inputs:  # each slave's inputs end on a whole byte
            padding = -sum(field.bits for field in layout.fields) % 8
            padded = Layout([*layout.fields, *([Field("", padding)] if padding else [])])
            node.inputs.extend(padded)
            fields += padded.fields
        self._whole = Layout(fields)
        self._input_slaves = [slave for _, slave, _ in self._inputs]
        if self._image_size() > _IO_MAP_BYTES:
            raise HardwareError(f"{self.plan.source}: the process data exceed pysoem's {_IO_MAP_BYTES} bytes.")
        # Errors here are about slaves that lack an optional object; the sizes below are what counts.
        with suppress(pysoem.ConfigMapError):
            if self.plan.settings.overlapping_image:
                self._master.config_overlap_map()
            else:
                self._master.config_map()
        for direction, items in (("input", self._inputs), ("output", self._outputs)):
            for node, slave, layout in items:
                if (size := len(getattr(slave, direction))) != layout.size:
                    raise HardwareError(
                        f"{node.label} has {size} bytes of {direction}, not {layout.size}. Check the bus map."
                    )
        if self.plan.settings.distributed_clocks:
            if not self._master.config_dc():
                raise HardwareError(f"no slave on {self._interface} has a clock. Set bus.distributed_clocks to false.")
            for axis in self.plan.axes:
                self.chain.slaves[axis.address - 1].dc_sync(True, round(self.plan.robot.period * 1e9))

    def _image_size(self) -> int:
        """Bytes. SOEM keeps an overlapping frame twice: as it leaves, and as it returns."""
        sizes: dict[Node, list[int]] = {}
        for node, _, layout in self._inputs + self._outputs:
            sizes.setdefault(node, []).append(layout.size)
        overlaps = self.plan.settings.overlapping_image
        return sum(2 * max(both) if overlaps else sum(both) for both in sizes.values())

    def _reach(self, state: int) -> None:
        """Bring every slave to SAFE-OP or OP. A slave enters OP only while frames are coming, so they do."""
        self._supervising = False
        self._state = state
        for attempt in range(math.ceil(_STATE_TIMEOUT / self.plan.robot.period)):
            self.send()
            counter = self._master.receive_processdata(self._timeout_us)
            self._in_flight = False
            behind = {position: now for position, now in enumerate(self.chain.states(), 1) if now != state}
            # In SAFE-OP some slaves do not count their outputs.
            if not behind and counter >= (self._master.expected_wkc if state == OP else len(self._inputs)):
                break
            self._urge(behind, state, first=attempt == 0)
            time.sleep(self.plan.robot.period + self.period_correction())
        else:
            where = [f"{self._label(position)} {self.chain.describe(position)}" for position in behind]
            raise HardwareError("; ".join(where) or f"{self._interface}: the working counter stays at {counter}.")
        self._working_counter, self._misses = counter, 0
        self._dropped.clear()
        self._mute.clear()
        for node in self.plan.nodes:
            node.lost = False
        self._take_inputs()
        self._supervising = True

    def _urge(self, behind: dict[int, int], state: int, first: bool) -> None:
        for position, now in behind.items():
            if now & ERROR and first:  # an old error
                self.chain.request(position, now)
            elif now & ERROR or now == INIT or (not now and position in self._dropped):
                mend = "Check its settings." if now & ERROR else "Check its cable and power, then start exo again."
                raise HardwareError(f"{self._label(position)} {self.chain.describe(position)}. {mend}")
            elif now:
                self.chain.request(position, SAFE_OP if now < SAFE_OP else state)

    def _check_states(self, counter: int) -> None:
        """A slave that has left its state is never brought back here: its outputs would come and go."""
        found = self.chain.states()
        if not any(found):  # this frame was lost, which says nothing about the slaves
            return
        for position, now in enumerate(found, 1):
            if now & 0x0F < SAFE_OP:
                self._mute.add(position)
            if now != self._state and position not in self._dropped:
                self._dropped.add(position)
                self._explained_until = self._cycle + 1  # it may have left after this cycle's frame passed it
                node = self._nodes.get(position)
                self.report(f"{self._label(position)} {self.chain.describe(position)}", [node] if node else [])
                if node and now & 0x0F == SAFE_OP:  # its inputs still come
                    node.lost = False
        if self._cycle <= self._explained_until:  # the other slaves' inputs are good
            self._working_counter = counter

    def _set_watchdogs(self, axes: Iterable[Axis], seconds: float) -> None:
        for axis in axes:
            self.receive()  # each frame restarts the watchdogs that are set already
            self.chain.set_watchdog(axis.address, axis.label, seconds)

    def _label(self, position: int) -> str:
        return self._nodes[position].label if position in self._nodes else f"slave {position}"

    def _leave(self) -> None:
        """Drives that hold the wearer by their own power are left as they are; leaving OP could release them."""
        if not any("statusword" in axis.inputs and axis.state in states.POWERED for axis in self._self_holding):
            self._master.state = INIT
            self._master.write_state()
