"""Turns any stage into a ROS node."""

import time
from collections import deque
from functools import partial

from exo_bringup.ros.session import Session
from exo_bringup.runtime.realtime import collect_garbage
from exo_bringup.runtime.wiring import GREETING, TOPICS, StageRunner
from exo_recording.wire.signal_codec import Stamped

_BACKLOG = 200  # cycles
_SILENCE = 0.05  # s


class StageNode:
    """In lock-step it waits for the lagged inputs of the cycle before; in real time it takes the newest."""

    def __init__(self, session: Session, runner: StageRunner) -> None:
        self._session, self._runner = session, runner
        self.node = session.node(runner.name)
        self._publish = session.publisher(self.node, runner.topic)
        self._lockstep = not session.options.realtime
        skips = runner.name == "planner" and session.system.planner_off_cycle and not self._lockstep
        self._inbox: dict[str, deque[Stamped]] = {
            name: deque(maxlen=_BACKLOG) for name in (*runner.same_cycle, *runner.lagged)
        }
        self._lead, *self._followers = (self._inbox[name] for name in runner.same_cycle)
        self._current: dict[str, Stamped | None] = dict.fromkeys(self._inbox)
        self._stepped, self._next_flush = GREETING, 0.0
        self._greetings: dict[str, Stamped] = {}
        self._answer_to_greeting: Stamped | None = None
        self._newest = dict.fromkeys(self._inbox, GREETING)
        # Lagged inputs first: of the messages that wait together, they are then in before the step.
        for name in (*runner.lagged, *runner.same_cycle):
            receive = partial(self._receive, name)
            session.subscribe(self.node, TOPICS[name], receive, session.loop, depth=1 if skips else 100)

    def spin_once(self) -> None:
        cycle = self._stepped
        self._session.loop.spin_once(_SILENCE)
        if self._stepped == cycle and time.monotonic() > self._next_flush:  # the run may be over
            self._next_flush = time.monotonic() + _SILENCE
            self._session.bundler.send()

    def _receive(self, name: str, stamped: Stamped, _: bytes) -> None:
        if stamped.stamp.cycle == GREETING:
            self._greet(name, stamped)
        elif stamped.stamp.cycle > self._newest[name]:  # else it is this run's own bag, played back
            self._newest[name] = stamped.stamp.cycle
            self._inbox[name].append(stamped)
            while (cycle := self._next_cycle()) is not None:
                self._step(cycle)

    def _greet(self, name: str, stamped: Stamped) -> None:
        runner = self._runner
        if name not in self._greetings and len(self._greetings) + 1 == len(self._inbox):
            self._session.announce_ready(self.node, runner.name)
        self._greetings[name] = stamped
        if name in runner.same_cycle and all(signal in self._greetings for signal in runner.same_cycle):
            # It steps once however often the greeting is repeated, as in every other graph.
            inputs = {**self._greetings, **dict.fromkeys(runner.lagged)}
            self._answer_to_greeting = self._answer_to_greeting or runner.run(inputs)
            collect_garbage()
            self._publish(self._answer_to_greeting)
            self._session.bundler.send()

    def _next_cycle(self) -> int | None:
        """The earliest cycle whose inputs are all here."""
        lead = self._lead
        while lead:
            cycle = lead[0].stamp.cycle
            for queue in self._followers:
                while queue and queue[0].stamp.cycle < cycle:
                    queue.popleft()
                if not queue:
                    return None
                if queue[0].stamp.cycle > cycle:
                    lead.popleft()
                    break
            else:
                waiting = self._lockstep and any(self._newest[name] < cycle - 1 for name in self._runner.lagged)
                return None if waiting else cycle
        return None

    def _step(self, cycle: int) -> None:
        for name, queue in self._inbox.items():
            latest = cycle - 1 if name in self._runner.lagged else cycle
            while queue and queue[0].stamp.cycle <= latest:
                self._current[name] = queue.popleft()
        self._publish(self._runner.run(self._current))
        self._session.bundler.send_if_due(cycle)
        self._stepped = cycle
        collect_garbage()
