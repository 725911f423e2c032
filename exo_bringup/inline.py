"""The `inline` graph: every stage called in turn, with no ROS."""

import time
import traceback
from typing import Any

from exo_analysis.signal_codec import Stamped
from exo_analysis.topics import SENSORS
from exo_bringup.link import Link
from exo_bringup.recorder import Recorder
from exo_bringup.system import System
from exo_bringup.wiring import StageRunner, stage_names


class InlineLink(Link):
    def __init__(self, system: System[Any]) -> None:
        self.recorder: Recorder | None = None
        self._runners = [StageRunner(system, name) for name in stage_names(system)]
        self._signals: dict[str, Stamped] = {}
        self._unrecorded: list[tuple[str, Stamped]] = []
        self._failure = ""

    def greet(self, frame: Stamped, others: dict[str, Stamped]) -> None:
        self._run_stages(frame)
        self._signals = {}

    def exchange(self, frame: Stamped, deadline: float | None) -> Stamped | None:
        self._run_stages(frame)
        return self._signals.get("command")

    def publish(self, topic: str, stamped: Stamped) -> None:
        if not self.recorder:
            return
        # The cycle's own signals are written only now, after its command has reached the drives.
        for earlier, signal in self._unrecorded:
            self.recorder.record(earlier, signal)
        self._unrecorded.clear()
        self.recorder.record(topic, stamped)

    def phase(self, cycle: int) -> Any:
        phase = self._signals.get("phase")
        return phase.signal if phase else None

    def failure(self) -> str:
        return self._failure

    def idle(self, until: float) -> None:
        time.sleep(max(until - time.monotonic(), 0))

    def close(self) -> None:
        if self.recorder:
            self.recorder.close()

    def _run_stages(self, frame: Stamped) -> None:
        before, self._signals = self._signals, {"sensors": frame}
        self._unrecorded = [(SENSORS, frame)]
        for runner in () if self._failure else self._runners:
            inputs: dict[str, Stamped | None] = {name: self._signals[name] for name in runner.same_cycle}
            for name in runner.lagged:
                inputs[name] = before.get(name)
            try:
                self._signals[runner.output] = output = runner.run(inputs)
            except Exception as error:  # whatever a stage does, the bridge must reach the safe state
                traceback.print_exc()
                self._failure = f"the {runner.name} failed: {error!r}"
                return
            self._unrecorded.append((runner.topic, output))
