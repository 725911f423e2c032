"""The `composed` graph: the stages' nodes share the bridge's process, and hand their signals straight on.

They publish them too, once the drives have the command.
"""

import struct
from collections import deque
from typing import Any

from rclpy.qos import QoSProfile

from exo_bringup.ros.context import message_class
from exo_bringup.ros.links.ros_link import RosLink
from exo_bringup.ros.session import Session
from exo_bringup.runtime.cycle import Cycle
from exo_bringup.runtime.local_stages import LocalStages
from exo_bringup.runtime.nodes import NodeProcesses
from exo_bringup.runtime.wiring import GREETING, stage_names
from exo_recording.topics import COMMAND, PLAN, SENSORS
from exo_recording.wire.signal_codec import Stamped

_DEPTH = 100  # commands


class ComposedLink(RosLink):
    """A planner that is off the cycle stays in a process of its own."""

    def __init__(self, session: Session, processes: NodeProcesses, cycle: Cycle, stages: LocalStages) -> None:
        super().__init__(session, processes, cycle)
        self._stages = stages
        self._own_commands: deque[bytes] = deque(maxlen=_DEPTH)
        for runner in stages.runners:
            self._publishers[runner.topic] = session.publisher(session.node(runner.name), runner.topic)
        # No command on the topic reaches the drives. But one that is not ours shows that a bag is being played.
        kind = message_class(session.codecs[COMMAND].message)
        session.loop.subscribe(self.node, kind, COMMAND, QoSProfile(depth=_DEPTH), self._receive_command)
        local = [runner.name for runner in stages.runners]
        self._apart = [name for name in stage_names(session.system) if name not in local]
        self._plans, self._planned = session.new_loop(), GREETING - 1
        if self._apart:
            session.subscribe(self.node, PLAN, self._receive_plan, self._plans, depth=1)

    def greet(self, frame: Stamped, others: dict[str, Stamped]) -> None:
        messages = {SENSORS: frame, **self._stages.greet(frame), **others}
        self._repeat_greeting(messages, self._apart, lambda: not self._apart or self._planned >= GREETING)

    def exchange(self, frame: Stamped, deadline: float | None) -> Stamped | None:
        if self._apart:
            self._hear()
        return self._stages.answer(frame)

    def end_cycle(self, status: Stamped, truth: Stamped | None) -> None:
        for topic, stamped in self._stages.catch_up():
            try:
                data = self._publishers[topic](stamped)
            except (AttributeError, TypeError, ValueError, struct.error) as error:
                self._stages.fail(f"a stage's output fits no message: {error!r}", error)
            else:
                if topic == COMMAND:
                    self._own_commands.append(data)
        super().end_cycle(status, truth)

    def phase(self, cycle: int) -> Any:
        return self._stages.phase

    def lost(self) -> str:
        if self._apart and self._processes.dead(self._apart):
            return "the planner stopped answering: its process has ended"
        return self._stages.failure

    def close(self) -> None:
        super().close()
        self._stages.print_cause()

    def _hear(self) -> None:
        self._plans.drain(1)

    def _receive_plan(self, plan: Stamped, _: bytes) -> None:
        if plan.stamp.cycle > self._planned:  # else it is this run's own bag, played back
            self._planned = plan.stamp.cycle
            if self._planned != GREETING:
                self._stages.signals["plan"] = plan

    def _receive_command(self, data: bytes) -> None:
        if self._own_commands and data.startswith(self._own_commands[0]):  # DDS may have padded it
            self._own_commands.popleft()
            return
        command = self._session.of_this_run(COMMAND, data)
        if not command or command.stamp.cycle != GREETING:
            self._reject(command)
