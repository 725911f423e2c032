"""What the bridge does in both ROS graphs: greet, pace the recorder, hear the operator, reject foreign commands."""

import time
from abc import abstractmethod
from collections.abc import Callable, Collection

from rclpy.qos import QoSProfile
from rclpy.serialization import deserialize_message
from std_msgs.msg import Int64, String

from exo_bringup.ros.context import LATCHED
from exo_bringup.ros.loop import Loop
from exo_bringup.ros.session import READY, RECORDED, Session
from exo_bringup.runtime.cycle import Cycle
from exo_bringup.runtime.link import Link
from exo_bringup.runtime.nodes import OFF_CYCLE_NODES, NodeProcesses
from exo_bringup.runtime.wiring import GREETING
from exo_core.errors import HardwareError
from exo_recording.topics import BRIDGE, COMMAND, SENSORS, TRUTH
from exo_recording.wire.signal_codec import Stamped

_START_PATIENCE = 240.0  # s; a first start compiles the kernels
_LOCKSTEP_PATIENCE = 10.0  # s for one cycle, on a busy computer
_RECORDER_LEAD = 500  # cycles that a lock-step run may be ahead of its recorder
_UNSEEN_RECORDER_PATIENCE = 2.0  # s
_GREETING_INTERVAL = 0.05  # s
_CYCLES_BETWEEN_CHECKS = 100
_LISTENING_INTERVAL = 0.006  # s between two looks at the operator's topics, at most
_LONGEST_LAG = 20  # cycles; an older command is no live controller's
_MOST_AT_ONCE = 20  # messages of one topic between two cycles


class RosLink(Link):
    """The part of a link that does not depend on where the stages run."""

    def __init__(self, session: Session, processes: NodeProcesses, cycle: Cycle) -> None:
        self._session, self._processes, self._owner = session, processes, cycle
        self.node = node = session.node("bridge")
        self._publishers = {topic: session.publisher(node, topic) for topic in (SENSORS, BRIDGE, TRUTH)}
        self._lockstep = not session.options.realtime
        self._patience = _LOCKSTEP_PATIENCE * (6 if session.system.planner_off_cycle else 1)
        self._listening = max(int(_LISTENING_INTERVAL / session.system.robot.period), 1)  # cycles
        self._cycle = self._recorded = GREETING
        self._ready: set[str] = set()
        self._recorder_alive = session.options.record
        self._progress = session.new_loop()
        self._progress.subscribe(node, String, READY, LATCHED, self._receive_ready)
        self._progress.subscribe(node, Int64, RECORDED, QoSProfile(depth=1), self._receive_progress)

    def close(self) -> None:
        self._session.bundler.send()
        if not self._lockstep and "recorder" not in self._processes:  # under a launch file, its death is not seen
            self._patience = _UNSEEN_RECORDER_PATIENCE
        if self._recorder_alive:
            self._wait(self._progress, lambda: self._recorded >= self._cycle, ["recorder"])

    @abstractmethod
    def _hear(self) -> None:
        """Take the messages that have come, with no wait."""

    def _repeat_greeting(self, messages: dict[str, Stamped], stages: list[str], answered: Callable[[], bool]) -> None:
        """Until it is `answered`, and `stages` and the awaited nodes have heard it."""
        expected, give_up = {*stages, *self._session.options.awaited_nodes}, time.monotonic() + _START_PATIENCE
        while expected - self._ready or not answered():
            if self._owner.stop_requested:
                raise KeyboardInterrupt
            if (dead := self._processes.dead(expected)) or time.monotonic() > give_up:
                raise HardwareError(f"these nodes did not start: {', '.join(dead or sorted(expected - self._ready))}")
            for topic, stamped in messages.items():
                self._publishers[topic](stamped)
            self._session.bundler.send()
            self._pause()

    def _pause(self) -> None:
        time.sleep(_GREETING_INTERVAL)
        self._progress.drain()
        self._session.loop.drain()
        self._hear()

    def end_cycle(self, status: Stamped, truth: Stamped | None) -> None:
        if truth:
            self._publishers[TRUTH](truth)
        self._publishers[BRIDGE](status)
        cycle = self._cycle = status.stamp.cycle
        self._session.bundler.send_if_due(cycle)
        if cycle % self._listening == 0:
            self._session.loop.drain(_MOST_AT_ONCE)
        if self._lockstep and self._recorder_alive and cycle - self._recorded >= _RECORDER_LEAD:
            self._recorder_alive = self._wait(
                self._progress, lambda: cycle - self._recorded < _RECORDER_LEAD, ["recorder"]
            )
        if cycle % _CYCLES_BETWEEN_CHECKS == 0 and (dead := self._processes.dead(OFF_CYCLE_NODES)):
            self.warning = f"the {' and the '.join(dead)} ended; control goes on"

    def _wait(self, loop: Loop, done: Callable[[], bool], needed: Collection[str]) -> bool:
        waited = 0.0
        while not done():
            start = time.monotonic()
            loop.spin_once(0.1)
            waited += min(time.monotonic() - start, 0.2)  # the time for which this process was suspended is not theirs
            if waited > self._patience or (waited > 0.1 and self._processes.dead(needed)):
                return done()
        return True

    def _reject(self, command: Stamped | None = None) -> None:
        """One that is not this run's controller's. With none given, it was not even of this run."""
        from_bag = command is None or command.stamp.cycle < self._cycle - _LONGEST_LAG
        self.rejected_commands += 1
        if from_bag:
            self._owner.operator.ignore_for_now()
        cause = "a bag or another run; buttons and desired torque are ignored" if from_bag else "a second controller"
        self._owner.operator.warn(f"commands on {COMMAND} are rejected: they come from {cause}")

    def _receive_ready(self, data: bytes) -> None:
        run_id, _, name = deserialize_message(data, String).data.partition(" ")
        if run_id == str(self._session.options.run_id):
            self._ready.add(name)

    def _receive_progress(self, data: bytes) -> None:
        self._recorded = deserialize_message(data, Int64).data
