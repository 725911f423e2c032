"""The `nodes` graph: every stage answers from a process of its own."""

import time
from functools import partial
from typing import Any

from exo_bringup.ros.context import message_class
from exo_bringup.ros.links.ros_link import RosLink
from exo_bringup.ros.session import Session
from exo_bringup.runtime.cycle import Cycle
from exo_bringup.runtime.nodes import NodeProcesses
from exo_bringup.runtime.wiring import GREETING, OUTPUTS, TOPICS, stage_names
from exo_core.errors import HardwareError
from exo_recording.topics import COMMAND, SENSORS
from exo_recording.wire.signal_codec import Stamped


class NodesLink(RosLink):
    """Publishes each sensor frame, and waits for the controller's node to answer it."""

    def __init__(self, session: Session, processes: NodeProcesses, cycle: Cycle) -> None:
        super().__init__(session, processes, cycle)
        self._stages = stage_names(session.system)
        self._answered = GREETING - 1
        self._command: Stamped | None = None
        self._command_bytes = b""
        self._senders: list[Any] = []  # DDS's names for those who answered the greeting
        self._broken, self._greeting = False, True
        self._answers = session.new_loop()
        session.subscribe(self.node, COMMAND, self._receive_command, self._answers, on_foreign=self._reject)
        # These wake nobody. They are taken when a stage must be named, or a scripted pilot watches.
        watched = ["estimator", *["fsm"] * cycle.watches_phase]
        self._others = {name: session.new_loop() for name in (self._stages[:-1] if self._lockstep else watched)}
        self._outputs: dict[str, bytes] = {}
        for name, loop in self._others.items():
            topic = TOPICS[OUTPUTS[name]]
            message, keep = message_class(session.codecs[topic].message), partial(self._outputs.__setitem__, name)
            loop.subscribe(self.node, message, topic, session.cycle_qos(1), keep)

    def greet(self, frame: Stamped, others: dict[str, Stamped]) -> None:
        def answered() -> bool:
            return self._answered >= GREETING and all(map(self._last_output, self._others))

        self._repeat_greeting({SENSORS: frame, **others}, self._stages, answered)
        self._pause()  # the first to answer need not be the run's own controller
        if len(self._senders) > 1:
            raise HardwareError(f"two controllers answer on {COMMAND}. End the one that this run did not start.")
        self._command, self._greeting = None, False

    def exchange(self, frame: Stamped, deadline: float | None) -> Stamped | None:
        self._cycle = cycle = frame.stamp.cycle
        self._publishers[SENSORS](frame)
        if deadline is not None:
            while self._answered < cycle:
                left = deadline - time.monotonic()
                if left <= 0:
                    self._answers.drain(1)
                    break
                self._answers.spin_once(left)
        elif not self._broken:
            self._broken = not self._wait(self._answers, lambda: self._answered >= cycle, self._stages)
        command, self._command = self._command, None
        return command

    def phase(self, cycle: int) -> Any:
        if self._lockstep and not self._broken:
            self._wait(self._others["fsm"], lambda: self._last_cycle("fsm") >= cycle, self._stages)
        phase = self._last_output("fsm")
        return phase.signal if phase and phase.stamp.cycle != GREETING else None

    def lost(self) -> str:
        if dead := self._processes.dead(self._stages):
            return f"the {dead[0]} stopped answering: its process has ended"
        return self._silent_stage() if self._broken else ""

    def failure(self) -> str:
        return self.lost() or self._silent_stage()

    def _hear(self) -> None:
        self._answers.drain()

    def _silent_stage(self) -> str:
        # In lock-step the controller waits for all the others; in real time, only for the estimator.
        suspects = self._stages[:-1] if self._lockstep else ["estimator"]
        late = [name for name in suspects if self._last_cycle(name) <= self._answered - (name != "estimator")]
        return f"the {(late or ['controller'])[0]} stopped answering"

    def _receive_command(self, command: Stamped, data: bytes) -> None:
        """Only the publisher that answered the greeting is heard, and only with a newer cycle than before."""
        cycle, sender = command.stamp.cycle, self._answers.info.get("publisher_gid")
        if self._greeting and cycle == GREETING and sender not in self._senders:
            self._senders.append(sender)
        if sender in self._senders and self._answered < cycle <= self._cycle:
            self._answered, self._command, self._command_bytes = cycle, command, data
        elif cycle != GREETING:
            self._reject(command)
            # An rclpy that names no senders cannot say which of two answers is the run's own.
            if sender is None and cycle == self._answered and data != self._command_bytes:
                self._owner.bridge.trip(f"two controllers answer on {COMMAND}")

    def _last_output(self, stage: str) -> Stamped | None:
        self._others[stage].drain(1)
        return self._session.of_this_run(TOPICS[OUTPUTS[stage]], self._outputs.get(stage, b""))

    def _last_cycle(self, stage: str) -> int:
        output = self._last_output(stage)
        return output.stamp.cycle if output else GREETING
