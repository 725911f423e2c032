"""The bridge's side of the ROS graph."""

import sys
import time
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

from rclpy.qos import QoSProfile
from rclpy.serialization import deserialize_message
from std_msgs.msg import Int64, String

from exo_analysis.signal_codec import Stamped
from exo_analysis.topics import BRIDGE, COMMAND, SENSORS, TRUTH
from exo_bringup.cycle import Cycle
from exo_bringup.link import Link
from exo_bringup.network import choose_domain
from exo_bringup.nodes import OFF_CYCLE_NODES, NodeProcesses, composed_stages, separate_nodes
from exo_bringup.realtime import realtime_process
from exo_bringup.ros.session import LATCHED, READY, RECORDED, Session, message_class
from exo_bringup.ros.stage_node import StageNode
from exo_bringup.run_options import RunOptions
from exo_bringup.system import System
from exo_bringup.wiring import GREETING, OUTPUTS, TOPICS, StageRunner, stage_names
from exo_dynamics.errors import HardwareError

_START_PATIENCE = 240.0  # s; a first start compiles the kernels
_LOCKSTEP_PATIENCE = 10.0  # s for one cycle, on a busy computer
_RECORDER_LEAD = 500  # cycles that a lock-step run may be ahead of its recorder


def open_ros_link(
    stack: ExitStack, system: System[Any], options: RunOptions, cycle: Cycle, folder: Path, start_nodes: bool
) -> "RosLink":
    """Start the graph; `stack` ends it."""
    domain = choose_domain(simulated=cycle.simulated)
    print(f"ROS 2 graph '{options.graph}' on ROS_DOMAIN_ID={domain}", file=sys.stderr)
    processes = NodeProcesses(separate_nodes(system, options) if start_nodes else [], folder)
    stack.callback(processes.end)
    runners = [StageRunner(system, name) for name in composed_stages(system, options)]
    if options.realtime:
        stack.enter_context(realtime_process("bridge"))
    session = Session(system, options)
    stack.callback(session.close)
    for runner in runners:
        StageNode(session, runner)
    return RosLink(session, processes, lambda: cycle.stop_requested)


class RosLink(Link):
    def __init__(self, session: Session, processes: NodeProcesses, stop_requested: Callable[[], bool]) -> None:
        self._session, self._processes, self._stop_requested = session, processes, stop_requested
        self.node = node = session.node("bridge")
        self._publishers = {topic: session.publisher(node, topic) for topic in (SENSORS, BRIDGE, TRUTH)}
        self._stages = stage_names(session.system)
        self._lockstep = not session.options.realtime
        self._patience = _LOCKSTEP_PATIENCE * (6 if session.system.planner_off_cycle else 1)
        self._cycle = self._recorded = GREETING
        self._answered = GREETING - 1
        self._command: Stamped | None = None
        self._outputs: dict[str, bytes] = {}
        self._ready: set[str] = set()
        self._broken = False
        self._recorder_alive = True
        session.subscribe(node, COMMAND, self._receive_command, on_foreign=self._reject)
        # Not read unless a stage must be named or a scripted pilot watches, so they stay undecoded.
        for name in self._stages[:-1]:
            topic = TOPICS[OUTPUTS[name]]
            message, keep = message_class(session.codecs[topic].message), partial(self._outputs.__setitem__, name)
            session.loop.subscribe(node, message, topic, QoSProfile(depth=1), keep)
        session.loop.subscribe(node, String, READY, LATCHED, self._receive_ready)
        session.loop.subscribe(node, Int64, RECORDED, QoSProfile(depth=1), self._receive_progress)

    def greet(self, frame: Stamped, others: dict[str, Stamped]) -> None:
        expected, give_up = {*self._stages, *OFF_CYCLE_NODES}, time.monotonic() + _START_PATIENCE
        while expected - self._ready or self._answered < GREETING or len(self._outputs) < len(self._stages) - 1:
            if self._stop_requested():
                raise KeyboardInterrupt
            if (dead := self._processes.dead()) or time.monotonic() > give_up:
                raise HardwareError(f"these nodes did not start: {', '.join(dead or sorted(expected - self._ready))}")
            for topic, stamped in {SENSORS: frame, **others}.items():
                self.publish(topic, stamped)
            self.idle(time.monotonic() + 0.05)
        self._command = None

    def exchange(self, frame: Stamped, deadline: float | None) -> Stamped | None:
        self._cycle = cycle = frame.stamp.cycle
        self._publishers[SENSORS](frame)
        if deadline is not None:
            while self._answered < cycle and (left := deadline - time.monotonic()) > 0:
                self._session.loop.spin_once(left)
        elif not self._broken:
            self._broken = not self._wait(lambda: self._answered >= cycle, self._stages)
            if self._recorder_alive:
                self._recorder_alive = self._wait(lambda: cycle - self._recorded < _RECORDER_LEAD, ["recorder"])
        command, self._command = self._command, None
        return command

    def publish(self, topic: str, stamped: Stamped) -> None:
        self._publishers[topic](stamped)

    def phase(self, cycle: int) -> Any:
        if self._lockstep and not self._broken:
            self._wait(lambda: self._last_cycle("fsm") >= cycle, self._stages)
        phase = self._last_output("fsm")
        return phase.signal if phase and phase.stamp.cycle != GREETING else None

    def failure(self) -> str:
        dead = [name for name in self._processes.dead() if name in self._stages]
        if dead:
            return f"the {dead[0]} stopped answering: its process has ended"
        # In lock-step the controller waits for all the others; in real time, only for the estimator.
        suspects = self._stages[:-1] if self._lockstep else ["estimator"]
        late = [name for name in suspects if self._last_cycle(name) <= self._answered - (name != "estimator")]
        return f"the {(late or ['controller'])[0]} stopped answering"

    def idle(self, until: float) -> None:
        while (left := until - time.monotonic()) > 0:
            self._session.loop.spin_once(left)

    def close(self) -> None:
        if self._recorder_alive:
            self._wait(lambda: self._recorded >= self._cycle, ["recorder"])

    def _wait(self, done: Callable[[], bool], needed: list[str]) -> bool:
        start = time.monotonic()
        while not done():
            self._session.loop.spin_once(0.1)
            waited = time.monotonic() - start
            if waited > self._patience or (waited > 0.1 and set(needed) & set(self._processes.dead())):
                return done()
        return True

    def _receive_command(self, command: Stamped, _: bytes) -> None:
        if self._answered < command.stamp.cycle <= self._cycle:
            self._answered, self._command = command.stamp.cycle, command
        elif command.stamp.cycle != GREETING:
            self._reject()

    def _reject(self) -> None:
        self.rejected_commands += 1

    def _receive_ready(self, data: bytes) -> None:
        run_id, _, name = deserialize_message(data, String).data.partition(" ")
        if run_id == str(self._session.options.run_id):
            self._ready.add(name)

    def _receive_progress(self, data: bytes) -> None:
        self._recorded = deserialize_message(data, Int64).data

    def _last_output(self, stage: str) -> Stamped | None:
        try:
            output = self._session.codecs[TOPICS[OUTPUTS[stage]]].decode(self._outputs[stage])
        except ValueError:
            return None
        return output if output.stamp.run_id == self._session.options.run_id else None

    def _last_cycle(self, stage: str) -> int:
        output = self._last_output(stage)
        return output.stamp.cycle if output else GREETING
