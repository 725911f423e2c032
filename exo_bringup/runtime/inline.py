"""The `inline` graph: every stage called in turn, with no ROS."""

from collections import deque
from threading import Event, Thread
from typing import Any, Protocol

from exo_bringup.runtime.link import Link
from exo_bringup.runtime.local_stages import LocalStages
from exo_bringup.runtime.realtime import set_thread_priority
from exo_recording.topics import BRIDGE, TRUTH
from exo_recording.wire.signal_codec import Stamped

_BACKLOG = 20_000  # cycles that may wait for a slow disk
_WRITE_INTERVAL = 0.002  # s; the writer then holds the interpreter only briefly


class Tape(Protocol):
    """Takes every signal of a run. `problem` says why it no longer can."""

    problem: str

    def record(self, topic: str, stamped: Stamped) -> None: ...


class InlineLink(Link):
    """Calls the stages directly, and hands their signals to the recorder."""

    def __init__(self, stages: LocalStages, recorder: Tape | None = None) -> None:
        self._stages, self._recorder = stages, recorder
        self._backlog: deque[list[tuple[str, Stamped]]] = deque()
        self._writer: Thread | None = None
        self._closing = Event()

    def record_in_background(self) -> None:
        """In real time, the cycle must not wait for the disk."""
        self._writer = Thread(target=self._write_backlog, name="recorder", daemon=True)
        self._writer.start()

    def greet(self, frame: Stamped, others: dict[str, Stamped]) -> None:
        self._stages.greet(frame)

    def exchange(self, frame: Stamped, deadline: float | None) -> Stamped | None:
        return self._stages.answer(frame)

    def end_cycle(self, status: Stamped, truth: Stamped | None) -> None:
        signals = self._stages.catch_up()
        signals += [(TRUTH, truth), (BRIDGE, status)] if truth else [(BRIDGE, status)]
        if not self._writer:
            self._record(signals)
        elif len(self._backlog) < _BACKLOG:
            self._backlog.append(signals)
        else:
            self.warning = "the disk is too slow: the recording has a gap"

    def phase(self, cycle: int) -> Any:
        return self._stages.phase

    def lost(self) -> str:
        return self._stages.failure

    def close(self) -> None:
        self._closing.set()
        if self._writer:
            self._writer.join()
        self._stages.print_cause()

    def _record(self, signals: list[tuple[str, Stamped]]) -> None:
        if not self._recorder:
            return
        self.warning = self._recorder.problem or self.warning
        for topic, stamped in signals:
            try:
                self._recorder.record(topic, stamped)
            except Exception as error:  # a stage's output that fits no message must not stop the control
                self.warning = f"{topic} could not be recorded: {error!r}"

    def _write_backlog(self) -> None:
        set_thread_priority()
        while not self._closing.wait(_WRITE_INTERVAL) or self._backlog:
            while self._backlog:
                self._record(self._backlog.popleft())
