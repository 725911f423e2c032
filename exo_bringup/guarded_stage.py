"""A stage that shares the bridge's process must not take the bridge with it."""

import signal
import threading
import traceback
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from exo_analysis.signal_codec import Stamped
from exo_bringup.system import System
from exo_bringup.wiring import GREETING, StageRunner


class StageFailure(Exception):
    """A stage has raised or hung. It is never run again, as if its process had died."""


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
                self.start(timed=True)

    def start(self, timed: bool) -> None:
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


class GuardedRunner(StageRunner):
    def __init__(self, system: System[Any], name: str, alarm: HangAlarm) -> None:
        super().__init__(system, name)
        self._alarm, self._failure = alarm, ""

    def run(self, inputs: Mapping[str, Stamped | None]) -> Stamped:
        """Raises StageFailure."""
        if not self._failure:
            first = inputs[self.same_cycle[0]]
            try:
                try:
                    self._alarm.start(timed=first is not None and first.stamp.cycle != GREETING)
                    return super().run(inputs)
                finally:
                    self._alarm.cancel()
            except (Exception, SystemExit, _Hung) as error:
                cause = "hung" if isinstance(error, _Hung) else f"failed: {error!r}"
                self._failure = f"the {self.name} {cause}"
                self._error = error
        raise StageFailure(self._failure) from self._error


def print_cause(failure: StageFailure | None) -> None:
    """Where a stage failed or hung, for its author. It reads source files, so not while the cycle runs."""
    if failure and failure.__cause__:
        traceback.print_exception(failure.__cause__)
