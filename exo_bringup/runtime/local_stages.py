"""Stages that share the bridge's process. One that raises or hangs must not take the bridge with it."""

import signal
import threading
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from exo_bringup.runtime.wiring import StageRunner
from exo_core.errors import HardwareError
from exo_recording.topics import SENSORS
from exo_recording.wire.signal_codec import Stamped

_CRITICAL_PATH = ("estimator", "controller")


class _Hung(BaseException):
    """No `except Exception` in a stage can swallow it."""


class HangAlarm:
    """Interrupts a step that lasts for several periods. It reaches Python and system calls, not compiled loops.

    It counts rings, not time: when the whole computer stalls, the rings merge into one, and no stage is blamed.
    """

    def __init__(self) -> None:
        self.interval = 0.0  # s between rings; 0 lets a step take as long as it likes
        self._patience = self._rings = 0
        self._stepping = self._installed = False

    @contextmanager
    def installed(self, interval: float, patience: int) -> Iterator[None]:
        if threading.current_thread() is not threading.main_thread():  # only that one gets signals
            yield
            return
        before = signal.signal(signal.SIGALRM, self._ring)
        self.interval, self._patience, self._installed = interval, patience, True
        try:
            yield
        finally:
            self.interval, self._installed = 0.0, False
            signal.signal(signal.SIGALRM, before)

    def hurry(self) -> None:
        """Somebody wants to stop: even in lock-step, do not wait for a step for ever."""
        if self._installed and not self.interval:
            self.interval = 0.5
            if self._stepping:
                self.start()

    def start(self, timed: bool = True) -> None:
        self._stepping, self._rings = True, 0
        if timed and self.interval:
            signal.setitimer(signal.ITIMER_REAL, self.interval, self.interval)

    def cancel(self) -> None:
        self._stepping = False
        if self.interval:
            signal.setitimer(signal.ITIMER_REAL, 0)

    def _ring(self, *_: object) -> None:
        self._rings += 1
        if self._stepping and self._rings >= self._patience:
            self._stepping = False
            raise _Hung


class LocalStages:
    """Each cycle, call `answer` and then, once the drives have the command, `catch_up`.

    `signals` holds the newest of each. After a `failure` no stage runs again, as if its process had died.
    """

    def __init__(self, runners: Sequence[StageRunner], alarm: HangAlarm | None = None) -> None:
        self.runners, self._alarm = runners, alarm or HangAlarm()
        self._first = [runner for runner in runners if runner.name in _CRITICAL_PATH]
        self._later = [runner for runner in runners if runner.name not in _CRITICAL_PATH]
        self.signals: dict[str, Stamped] = {}
        self.failure = ""
        self._outputs: list[tuple[str, Stamped]] = []
        self._cause: BaseException | None = None

    @property
    def phase(self) -> Any:
        phase = self.signals.get("phase")
        return phase.signal if phase else None

    def greet(self, frame: Stamped) -> dict[str, Stamped]:
        """The answers, by topic."""
        self.signals["sensors"] = frame
        self._run([*self._first, *self._later], timed=False)
        if self.failure:
            raise HardwareError(f"before any drive was enabled, {self.failure}")
        self.signals.clear()
        return dict(self._outputs)

    def answer(self, frame: Stamped) -> Stamped | None:
        self.signals["sensors"], self._outputs = frame, [(SENSORS, frame)]
        self._run(self._first)
        return None if self.failure else self.signals["command"]

    def catch_up(self) -> list[tuple[str, Stamped]]:
        """Run the other stages. Returns this cycle's signals, with their topics."""
        self._run(self._later)
        return self._outputs

    def fail(self, failure: str, cause: BaseException) -> None:
        if not self.failure:
            self.failure, self._cause = failure, cause

    def print_cause(self) -> None:
        """Where a stage failed or hung, for its author. It reads source files, so not while the cycle runs."""
        if self._cause:
            traceback.print_exception(self._cause)

    def _run(self, runners: Sequence[StageRunner], timed: bool = True) -> None:
        if self.failure:
            return
        signals, runner = self.signals, runners[0]
        try:
            try:
                self._alarm.start(timed)
                for runner in runners:
                    signals[runner.output] = output = runner.run(signals)
                    self._outputs.append((runner.topic, output))
            finally:
                self._alarm.cancel()
        except _Hung as error:
            self.fail(f"the {runner.name} hung", error)
        except (Exception, SystemExit) as error:
            self.fail(f"the {runner.name} failed: {error!r}", error)
