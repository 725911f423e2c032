"""The bridge's loop. It owns the clock: read, let the stages answer, write."""

import math
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import nullcontext
from typing import TYPE_CHECKING, Any

import numpy as np

from exo_bringup.operator.inputs import OperatorInputs
from exo_bringup.runtime.empty_loop import EmptyLoop
from exo_bringup.runtime.link import Link
from exo_bringup.runtime.live_gains import LiveGains
from exo_bringup.runtime.realtime import collect_garbage
from exo_bringup.runtime.run_options import RunOptions
from exo_bringup.runtime.wiring import GREETING
from exo_bringup.systems.system import System
from exo_core.channels import Channels
from exo_core.errors import ExoError, choices_hint
from exo_core.signals import WARNING_SEPARATOR, BridgeStatus, Command, Sensors
from exo_hardware.bridge.bridge import Bridge
from exo_recording.topics import BRIDGE, TRUTH
from exo_recording.wire.signal_codec import Stamp, Stamped

if TYPE_CHECKING:
    from exo_sim.plant.plant import Plant

_WIND_DOWN = {"finished": 0.03, "stopped": 0.1, "fault": 0.3, "fall": 0.03}  # s of safe state before the end
_FIRST_PATIENCE = 0.1  # s
_STARVED = 3  # cycles
_DETAILS_INTERVAL = 1.0  # s
_WATCHED = {"phase_cycle": "fsm", "plan_cycle": "planner"}
_ENDING = "the run is ending"


class Cycle:
    """Other threads may read its attributes, set `stop_requested`, and call `request`."""

    def __init__(
        self,
        system: System[Any],
        options: RunOptions,
        bridge: Bridge,
        plant: "Plant | None",
        read_channels: Callable[[], Channels],
    ) -> None:
        self._read_channels = read_channels
        self.bridge, self._plant, self._options = bridge, plant, options
        self._period = system.robot.period
        self._watched = list(_WATCHED)[: 2 if system.plan_type and not system.planner_off_cycle else 1]
        self.controller = system.scenario.controller
        self.controllers = list(system.usable_controllers)
        bridge.torqueless = [name for name, part in system.usable_controllers.items() if part.declared.torqueless]
        self.duration = system.scenario.duration
        if self.duration is None and plant and not options.until_stopped:
            self.duration = plant.scene.duration
        self.simulated = plant is not None
        self.watches_phase = plant is not None and plant.scene.watches_phase
        safety = bridge.settings
        self.awaits_activation = not safety.read_only and (safety.start_inactive or not self.simulated)
        self.operator_present = False  # at the terminal: the duration then does not run out before the activation
        self.operator = OperatorInputs(bridge, system.lineup.part("fsm").declared.stopped_button)
        self.gains = LiveGains(system)
        self.patience = self._period  # s for a frame's answer, in real time
        self.running = self.stop_requested = False
        self.warnings: tuple[str, ...] = ()  # all that hold now
        self.cycle = self._ticks = self._first_active_tick = self._missed = 0
        self._periods = 1  # since the last sensor frame
        self._answered = GREETING
        self._lag = 0  # cycles by which the last command's phase or plan was behind
        self._late_stage = self._ending = self._controller_warning = ""
        self._requests: deque[tuple[Callable[[], str], Future[str]]] = deque()
        self._next_details, self._detailed_faults = 0.0, 0
        self._empty_loop = EmptyLoop(self._period) if options.realtime else None

    @property
    def time(self) -> float:
        """s since the start."""
        return self._ticks * self._period

    @property
    def warning(self) -> str:
        """All of `warnings`, in one line."""
        return WARNING_SEPARATOR.join(self.warnings)

    @property
    def task_time(self) -> float:
        """s that count towards `duration`: since the first activation, once there has been one."""
        if self.awaits_activation and self.operator_present and not self.bridge.activation:
            return 0.0
        return (self._ticks - self._first_active_tick) * self._period

    def request(self, action: Callable[[], str]) -> "Future[str]":
        """Have `action` called between two cycles. It returns why it was refused, or nothing."""
        future: Future[str] = Future()
        self._requests.append((action, future))
        return future

    def activate(self) -> str:
        if self._ending:
            return _ENDING
        if self._late_stage or self.cycle - self._answered > self.bridge.settings.watchdog_cycles:
            return self._late_stage or self.bridge.explain_silence()
        first, refusal = not self.bridge.activation, self.bridge.activate()
        if first and not refusal:
            self._first_active_tick = self._ticks
        return refusal

    def switch_controller(self, name: str) -> str:
        if name not in self.controllers:
            return f"'{name[:80]}' is unknown. {choices_hint(name[:80], self.controllers)}"
        self.controller = name
        return ""

    def run(self, link: Link, each_cycle: Callable[[], None] = lambda: None) -> BridgeStatus:
        """Until the task is over, a fault ends it or `stop_requested` is set. The bridge is configured."""
        bridge = self.bridge
        bridge.explain_silence = link.failure
        stamp, sensors = self._stamp(GREETING), bridge.read()
        others = {TRUTH: Stamped(stamp, self._plant.truth)} if self._plant else {}
        others[BRIDGE] = Stamped(stamp, BridgeStatus(effort=np.zeros_like(sensors.position)))
        link.greet(Stamped(stamp, sensors, self._read_channels()), others)
        collect_garbage()
        bridge.pause()
        self._serve_requests()
        if not self.awaits_activation and not self.stop_requested:
            self.activate()
        self.running, start = True, time.monotonic()
        try:
            with self._empty_loop.running(start) if self._empty_loop else nullcontext():
                return self._loop(link, start, each_cycle)
        finally:
            self.running = False

    def _loop(self, link: Link, tick: float, each_cycle: Callable[[], None]) -> BridgeStatus:
        realtime, last_cycle = self._options.realtime, math.inf
        while True:
            if not self._ending and (ending := self._reason_to_end(link)):
                self.bridge.finish()
                self._ending, last_cycle = ending, self.cycle + round(_WIND_DOWN[ending] / self._period)
            status = self._step(link, self.cycle >= last_cycle)
            if status.ending:
                return status
            each_cycle()
            self.cycle += 1
            self._ticks += 1
            if realtime:
                tick = self._wait_for_tick(tick + self._period + self.bridge.backend.period_correction())
            if self._requests and self._serve_requests() and realtime:
                tick = self._wait_for_tick(tick, paused=True)

    def _serve_requests(self) -> bool:
        """True if they took so long that the drives must have been busy with their own cycles."""
        start = time.monotonic()
        for _ in range(len(self._requests)):
            action, future = self._requests.popleft()
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(action())
                except ExoError as error:
                    future.set_result(str(error))
        return time.monotonic() - start > self._period

    def _reason_to_end(self, link: Link) -> str:
        if self._plant and self._plant.scene.fall:
            self.bridge.trip(self._plant.scene.fall)
            return "fall"
        if lost := link.lost():
            if not self.bridge.fault or not lost.startswith(self.bridge.fault):
                self.bridge.trip(lost)
            return "fault"
        if self.bridge.fault and (self.stop_requested or not self._options.until_stopped):
            return "fault"
        if self.stop_requested:
            return "stopped"
        if (self._plant and self._plant.scene.finished) or self.task_time >= (self.duration or math.inf):
            return "fault" if self.bridge.fault else "finished"
        return ""

    def _step(self, link: Link, last: bool) -> BridgeStatus:
        bridge, realtime = self.bridge, self._options.realtime
        sensors = bridge.read(self._periods, self.operator.take_stop_button())
        self._add_operator(sensors, link)
        stamp, truth = self._stamp(self.cycle), self._plant.truth if self._plant else None
        frame = Stamped(stamp, sensors, self._read_channels())
        sent_at = time.monotonic()
        # A simulation is active from its first cycle, which is slow; a robot is still inactive then.
        patience = _FIRST_PATIENCE if self.simulated and self.cycle < 2 else self.patience
        answer = link.exchange(frame, sent_at + patience if realtime else None)
        latency = time.monotonic() - sent_at
        status = bridge.write(self._accept(answer, link), answer.stamp.controller if answer else self.controller)
        if self._empty_loop:
            status.latency, status.empty_loop_missed_cycles = latency, self._empty_loop.missed
        status.missed_cycles, status.rejected_commands = self._missed, link.rejected_commands
        others = (self.operator.warning, link.warning, self._controller_warning)
        self.warnings = (*bridge.warnings, *filter(None, others)) if any(others) else bridge.warnings
        status.warning = WARNING_SEPARATOR.join(self.warnings)
        if last:
            status.ending = "fault" if bridge.fault and self._ending != "fall" else self._ending
        if last or self.time >= self._next_details or bridge.unrecorded or len(bridge.faults) != self._detailed_faults:
            status.details = self._details()
        link.end_cycle(Stamped(stamp, status), Stamped(stamp, truth) if truth else None)
        return status

    def _accept(self, answer: Stamped | None, link: Link) -> Command | None:
        """The command, if it belongs to this activation. Its stamp also shows whether the other stages are alive."""
        bridge = self.bridge
        if answer:
            self._answered, self._late_stage = answer.stamp.cycle, ""
            self._controller_warning = str(getattr(answer.signal, "warning", ""))
            self._lag = 0
            for field in self._watched:
                lag = self._answered - getattr(answer.stamp, field)
                self._lag = max(self._lag, lag)
                if lag > bridge.settings.watchdog_cycles and not self._late_stage:
                    self._late_stage = f"the {_WATCHED[field]} stopped answering"
            if self._late_stage and bridge.active:
                bridge.trip(link.lost() or self._late_stage)
        if self._answered != self.cycle:
            self._missed += 1
            if lost := bridge.active and link.lost():
                bridge.trip(lost)
        return answer.signal if answer and answer.stamp.activation == bridge.activation else None

    def _add_operator(self, sensors: Sensors, link: Link) -> None:
        scripted = 0
        if self._plant:
            scene = self._plant.scene
            if scene.watches_phase and self.cycle and (phase := link.phase(self.cycle - 1)):
                scene.watch(phase)
            if scene.footholds:
                self.operator.receive_foothold(scene.footholds.pop(0))
            scripted = scene.buttons or 0
        sensors.time = self.time
        self.operator.add_to(sensors, scripted)

    def _details(self) -> tuple[str, ...]:
        faults = self.bridge.faults
        self._next_details, self._detailed_faults = self.time + _DETAILS_INTERVAL, len(faults)
        later = [f"fault {number}: {fault}" for number, fault in enumerate(faults[1:], 2)]
        unrecorded = self.bridge.unrecorded  # a fault that was reset at once is only here
        new = [f"new fault {number}: {unrecorded.popleft()}" for number in range(1, len(unrecorded) + 1)]
        return (*later, *new, *(f"{key}: {value}" for key, value in self.bridge.backend.diagnostics().items()))

    def _stamp(self, cycle: int) -> Stamp:
        names, values = self.gains.step()
        return Stamp(
            round(self.time * 1e9),
            self._options.run_id,
            cycle,
            activation=self.bridge.activation,
            controller=self.controller,
            gain_names=names,
            gain_values=values,
        )

    def _wait_for_tick(self, tick: float, paused: bool = False) -> float:
        """Ticks that have passed are dropped and counted, not made up for in a burst."""
        collect_garbage()
        late = (time.monotonic() - tick) / self._period
        # Cycles back to back would starve the state machine and the planner, until the watchdog blamed them.
        passed = max(math.ceil(late) if self._lag >= _STARVED else int(late), 0)
        self._missed += 0 if paused else passed
        self._periods = 1 if self._plant else 1 + passed  # a simulated robot waits; a real one does not
        self._ticks += self._periods - 1
        tick += passed * self._period
        if (left := tick - time.monotonic()) > 0:
            time.sleep(left)
        return tick
