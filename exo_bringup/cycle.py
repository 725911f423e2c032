"""The bridge's loop. It owns the clock: read, let the stages answer, write."""

import math
import time
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from exo_analysis.signal_codec import Stamp, Stamped
from exo_analysis.topics import BRIDGE, TRUTH
from exo_bringup.link import Link
from exo_bringup.realtime import collect_garbage
from exo_bringup.run_options import RunOptions
from exo_bringup.system import System
from exo_bringup.wiring import GREETING
from exo_dynamics.signals import BridgeStatus, Command, Sensors
from exo_hardware.bridge import Bridge

if TYPE_CHECKING:
    from exo_sim.plant import Plant

_WIND_DOWN = {"finished": 0.03, "stopped": 0.1, "fault": 0.3, "fall": 0.03}  # s of safe state before the end


class Cycle:
    def __init__(self, system: System[Any], options: RunOptions, bridge: Bridge, plant: "Plant | None") -> None:
        self.bridge, self._plant, self._options = bridge, plant, options
        self._period = system.robot.period
        self._watched = ["phase"] + (["plan"] if system.plan_type and not system.planner_off_cycle else [])
        self.controller = system.scenario.controller
        self.duration = system.scenario.duration
        if self.duration is None and plant and not options.until_stopped:
            self.duration = plant.scene.duration
        self.simulated = plant is not None
        self.stop_requested = False
        # The operator's inputs, which the next sensor frame carries.
        self.buttons, self.foothold, self.foothold_count = 0, np.zeros(3), 0
        self.cycle = self._ticks = self._missed = 0
        self._answered = GREETING

    @property
    def time(self) -> float:
        """s since the start."""
        return self._ticks * self._period

    def run(self, link: Link, each_cycle: Callable[[], None] = lambda: None) -> BridgeStatus:
        """Until the task is over, a fault ends it or `stop_requested` is set. The backend is configured."""
        stamp, sensors = self._stamp(GREETING), self.bridge.read()
        others = {BRIDGE: Stamped(stamp, BridgeStatus(effort=np.zeros_like(sensors.position)))}
        link.greet(
            Stamped(stamp, sensors), others | ({TRUTH: Stamped(stamp, self._plant.truth)} if self._plant else {})
        )
        if self._plant:
            self.bridge.activate()
        tick, ending, last_cycle = time.monotonic(), "", math.inf
        while True:
            if not ending and (ending := self._ending()):
                self.bridge.stop()
                last_cycle = self.cycle + round(_WIND_DOWN[ending] / self._period)
            status = self._step(link, ending if self.cycle >= last_cycle else "")
            if status.ending:
                return status
            each_cycle()
            self.cycle += 1
            self._ticks += 1
            if self._options.realtime:
                tick = self._wait_for_tick(link, tick + self._period)

    def _ending(self) -> str:
        if self._plant and self._plant.scene.fall:
            self.bridge.trip(self._plant.scene.fall)
            return "fall"
        if self.bridge.fault and (self.stop_requested or not self._options.until_stopped):
            return "fault"
        if self.stop_requested:
            return "stopped"
        if (self._plant and self._plant.scene.finished) or self.time >= (self.duration or math.inf):
            return "fault" if self.bridge.fault else "finished"
        return ""

    def _step(self, link: Link, ending: str) -> BridgeStatus:
        sensors = self.bridge.read()
        self._add_operator(sensors, link)
        stamp, truth = self._stamp(self.cycle), self._plant.truth if self._plant else None
        sent_at = time.monotonic()
        answer = link.exchange(Stamped(stamp, sensors), sent_at + self._period if self._options.realtime else None)
        latency = time.monotonic() - sent_at
        status = self.bridge.write(self._watch(answer, link))
        if self._options.realtime:
            status.latency = latency
        status.missed_cycles, status.rejected_commands, status.ending = self._missed, link.rejected_commands, ending
        if truth:
            link.publish(TRUTH, Stamped(stamp, truth))
        link.publish(BRIDGE, Stamped(stamp, status))
        return status

    def _watch(self, answer: Stamped | None, link: Link) -> Command | None:
        """The watchdog. Returns the command if it belongs to this activation."""
        patience = self.bridge.settings.watchdog_cycles if self._options.realtime else 1
        if answer:
            self._answered = answer.stamp.cycle
            for signal in self._watched:
                if self._answered - getattr(answer.stamp, f"{signal}_cycle") > patience and self.bridge.active:
                    self.bridge.trip(f"the {'fsm' if signal == 'phase' else 'planner'} stopped answering")
        if self._answered != self.cycle:
            self._missed += 1
            if self.cycle - self._answered >= patience and not self.bridge.fault:
                self.bridge.trip(link.failure())
        return answer.signal if answer and answer.stamp.activation == self.bridge.activation else None

    def _add_operator(self, sensors: Sensors, link: Link) -> None:
        if self._plant:
            scene = self._plant.scene
            if scene.watches_phase and self.cycle and (phase := link.phase(self.cycle - 1)):
                scene.watch(phase)
            if scene.buttons is not None:
                self.buttons = scene.buttons
            if scene.footholds:
                self.foothold, self.foothold_count = scene.footholds.pop(0), self.foothold_count + 1
        sensors.time, sensors.buttons = self.time, self.buttons
        sensors.foothold, sensors.foothold_count = self.foothold, self.foothold_count

    def _stamp(self, cycle: int) -> Stamp:
        nanoseconds = round(self.time * 1e9)
        return Stamp(
            nanoseconds, self._options.run_id, cycle, activation=self.bridge.activation, controller=self.controller
        )

    def _wait_for_tick(self, link: Link, tick: float) -> float:
        """Ticks that have passed are dropped and counted, not made up for in a burst."""
        collect_garbage(self.cycle)
        passed = int((time.monotonic() - tick) / self._period)
        if passed > 0:
            self._missed += passed
            self._ticks += 0 if self._plant else passed  # a simulated robot waits; a real one does not
            tick += passed * self._period
        link.idle(tick)
        return tick
