"""The `inline` graph: every stage called in turn, with no ROS."""

import time
from collections import deque
from threading import Event, Thread
from typing import Any

from exo_analysis.signal_codec import Stamped
from exo_analysis.topics import BRIDGE, SENSORS
from exo_bringup.guarded_stage import GuardedRunner, HangAlarm, StageFailure, print_cause
from exo_bringup.link import Link
from exo_bringup.realtime import yield_to_the_cycle
from exo_bringup.recorder import Recorder
from exo_bringup.system import System
from exo_bringup.wiring import stage_names
from exo_dynamics.errors import HardwareError

_BACKLOG = 20_000  # cycles that may wait for a slow disk
_WRITE_INTERVAL = 0.002  # s; the writer then holds the interpreter only briefly


class InlineLink(Link):
    def __init__(self, system: System[Any], alarm: HangAlarm | None = None) -> None:
        self.recorder: Recorder | None = None
        alarm = alarm or HangAlarm()
        self._runners = [GuardedRunner(system, name, alarm) for name in stage_names(system)]
        self._signals: dict[str, Stamped] = {}
        self._unrecorded: list[tuple[str, Stamped]] = []
        self._failure: StageFailure | None = None
        self._backlog: deque[list[tuple[str, Stamped]]] = deque()
        self._writer: Thread | None = None
        self._closing = Event()

    def record_in_background(self) -> None:
        """In real time, the cycle must not wait for the disk."""
        self._writer = Thread(target=self._write_backlog, name="recorder", daemon=True)
        self._writer.start()

    def greet(self, frame: Stamped, others: dict[str, Stamped]) -> None:
        self._run_stages(frame)
        self._signals = {}
        if self._failure:
            raise HardwareError(f"before any drive was enabled, {self._failure}")

    def exchange(self, frame: Stamped, deadline: float | None) -> Stamped | None:
        self._run_stages(frame)
        return self._signals.get("command")

    def publish(self, topic: str, stamped: Stamped) -> None:
        # The cycle's own signals are written only with its last, after its command has reached the drives.
        self._unrecorded.append((topic, stamped))
        if topic != BRIDGE:
            return
        if not self._writer:
            self._record(self._unrecorded)
        elif len(self._backlog) < _BACKLOG:
            self._backlog.append(self._unrecorded)
        else:
            self.warning = "the disk is too slow: the recording has a gap"

    def phase(self, cycle: int) -> Any:
        phase = self._signals.get("phase")
        return phase.signal if phase else None

    def lost(self) -> str:
        return str(self._failure) if self._failure else ""

    def idle(self, until: float) -> None:
        time.sleep(max(until - time.monotonic(), 0))

    def close(self) -> None:
        self._closing.set()
        if self._writer:
            self._writer.join()
        if self.recorder:
            self.recorder.close()
        print_cause(self._failure)

    def _run_stages(self, frame: Stamped) -> None:
        before, self._signals = self._signals, {"sensors": frame}
        self._unrecorded = [(SENSORS, frame)]
        for runner in () if self._failure else self._runners:
            inputs: dict[str, Stamped | None] = {name: self._signals[name] for name in runner.same_cycle}
            for name in runner.lagged:
                inputs[name] = before.get(name)
            try:
                self._signals[runner.output] = output = runner.run(inputs)
            except StageFailure as failure:
                self._failure = failure
                return
            self._unrecorded.append((runner.topic, output))

    def _record(self, signals: list[tuple[str, Stamped]]) -> None:
        if not self.recorder:
            return
        self.warning = self.recorder.problem or self.warning
        for topic, stamped in signals:
            try:
                self.recorder.record(topic, stamped)
            except Exception as error:  # a stage's output that fits no message must not stop the control
                self.warning = f"{topic} could not be recorded: {error!r}"

    def _write_backlog(self) -> None:
        yield_to_the_cycle()
        while not self._closing.wait(_WRITE_INTERVAL) or self._backlog:
            while self._backlog:
                self._record(self._backlog.popleft())
