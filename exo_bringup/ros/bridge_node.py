"""The bridge's side of the ROS graph."""

import struct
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
from exo_bringup.guarded_stage import GuardedRunner, HangAlarm, StageFailure, print_cause
from exo_bringup.link import Link
from exo_bringup.network import choose_domain
from exo_bringup.nodes import OFF_CYCLE_NODES, NodeProcesses, composed_stages, separate_nodes
from exo_bringup.realtime import realtime_process
from exo_bringup.ros.bridge_services import listen_to_operator, serve
from exo_bringup.ros.parameters import declare_parameters
from exo_bringup.ros.session import LATCHED, READY, RECORDED, Session, message_class
from exo_bringup.ros.stage_node import StageNode
from exo_bringup.run_options import RunOptions
from exo_bringup.system import System
from exo_bringup.wiring import GREETING, OUTPUTS, TOPICS, stage_names
from exo_dynamics.errors import HardwareError

_START_PATIENCE = 240.0  # s; a first start compiles the kernels
_LOCKSTEP_PATIENCE = 10.0  # s for one cycle, on a busy computer
_RECORDER_LEAD = 500  # cycles that a lock-step run may be ahead of its recorder
_UNSEEN_RECORDER_PATIENCE = 2.0  # s
_GREETING_INTERVAL = 0.05  # s
_CYCLES_BETWEEN_CHECKS = 100
_LONGEST_LAG = 20  # cycles; an older command is no live controller's


def open_ros_link(
    stack: ExitStack,
    system: System[Any],
    options: RunOptions,
    cycle: Cycle,
    folder: Path,
    start_nodes: bool,
    alarm: HangAlarm,
) -> "RosLink":
    """Start the graph; `stack` ends it."""
    domain = choose_domain(simulated=cycle.simulated)
    print(f"ROS 2 graph '{options.graph}' on ROS_DOMAIN_ID={domain}", file=sys.stderr)
    processes = NodeProcesses(separate_nodes(system, options) if start_nodes else [], folder)
    stack.callback(processes.end)
    runners = [GuardedRunner(system, name, alarm) for name in composed_stages(system, options)]
    if options.realtime:
        stack.enter_context(realtime_process("bridge"))
    session = Session(system, options)
    stack.callback(session.close)
    for runner in runners:
        StageNode(session, runner)
    link = RosLink(session, processes, cycle)
    listen_to_operator(session, link.node, cycle.operator)
    declare_parameters(link.node, system, cycle, cycle.gains)
    stack.enter_context(serve(link.node, cycle, system.scenario.backend))
    return link


class RosLink(Link):
    def __init__(self, session: Session, processes: NodeProcesses, cycle: Cycle) -> None:
        self._session, self._processes, self._owner = session, processes, cycle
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
        self._broken, self._greeting = False, True
        self._recorder_alive = session.options.record
        self._failure: StageFailure | None = None
        self._senders: list[Any] = []  # DDS's names for those who answered the greeting
        self._command_bytes = b""
        session.subscribe(node, COMMAND, self._receive_command, on_foreign=self._reject)
        # Not read unless a stage must be named or a scripted pilot watches, so they stay undecoded.
        for name in self._stages[:-1]:
            topic = TOPICS[OUTPUTS[name]]
            message, keep = message_class(session.codecs[topic].message), partial(self._outputs.__setitem__, name)
            session.loop.subscribe(node, message, topic, QoSProfile(depth=1), keep)
        session.loop.subscribe(node, String, READY, LATCHED, self._receive_ready)
        session.loop.subscribe(node, Int64, RECORDED, QoSProfile(depth=1), self._receive_progress)

    def greet(self, frame: Stamped, others: dict[str, Stamped]) -> None:
        expected, give_up = {*self._stages, *self._session.options.awaited_nodes}, time.monotonic() + _START_PATIENCE
        while expected - self._ready or self._answered < GREETING or len(self._outputs) < len(self._stages) - 1:
            if self._owner.stop_requested:
                raise KeyboardInterrupt
            if self._failure:
                raise HardwareError(f"before any drive was enabled, {self._failure}")
            if (dead := self._processes.dead(expected)) or time.monotonic() > give_up:
                raise HardwareError(f"these nodes did not start: {', '.join(dead or sorted(expected - self._ready))}")
            for topic, stamped in {SENSORS: frame, **others}.items():
                self.publish(topic, stamped)
            self.idle(time.monotonic() + _GREETING_INTERVAL)
        self.idle(time.monotonic() + _GREETING_INTERVAL)  # the first to answer need not be the run's own controller
        if len(self._senders) > 1:
            raise HardwareError(f"two controllers answer on {COMMAND}. End the one that this run did not start.")
        self._command, self._greeting = None, False

    def exchange(self, frame: Stamped, deadline: float | None) -> Stamped | None:
        self._cycle = cycle = frame.stamp.cycle
        self._publishers[SENSORS](frame)
        if deadline is not None:
            while self._answered < cycle and (left := deadline - time.monotonic()) > 0:
                self._spin(left)
        elif not self._broken:
            self._broken = not self._wait(lambda: self._answered >= cycle, self._stages)
            if self._recorder_alive:
                self._recorder_alive = self._wait(lambda: cycle - self._recorded < _RECORDER_LEAD, ["recorder"])
        if cycle % _CYCLES_BETWEEN_CHECKS == 0 and (dead := self._processes.dead(OFF_CYCLE_NODES)):
            self.warning = f"the {' and the '.join(dead)} ended; control goes on"
        command, self._command = self._command, None
        return command

    def publish(self, topic: str, stamped: Stamped) -> None:
        self._publishers[topic](stamped)

    def phase(self, cycle: int) -> Any:
        if self._lockstep and not self._broken:
            self._wait(lambda: self._last_cycle("fsm") >= cycle, self._stages)
        phase = self._last_output("fsm")
        return phase.signal if phase and phase.stamp.cycle != GREETING else None

    def lost(self) -> str:
        if self._failure:
            return str(self._failure)
        if dead := self._processes.dead(self._stages):
            return f"the {dead[0]} stopped answering: its process has ended"
        return self._silent_stage() if self._broken else ""

    def failure(self) -> str:
        return self.lost() or self._silent_stage()

    def _silent_stage(self) -> str:
        # In lock-step the controller waits for all the others; in real time, only for the estimator.
        suspects = self._stages[:-1] if self._lockstep else ["estimator"]
        late = [name for name in suspects if self._last_cycle(name) <= self._answered - (name != "estimator")]
        return f"the {(late or ['controller'])[0]} stopped answering"

    def idle(self, until: float) -> None:
        while (left := until - time.monotonic()) > 0:
            self._spin(left)

    def close(self) -> None:
        if not self._lockstep and "recorder" not in self._processes:  # under a launch file, its death is not seen
            self._patience = _UNSEEN_RECORDER_PATIENCE
        if self._recorder_alive:
            self._wait(lambda: self._recorded >= self._cycle, ["recorder"])
        print_cause(self._failure)

    def _spin(self, timeout: float) -> None:
        try:
            self._session.loop.spin_once(timeout)
        except StageFailure as failure:
            self._failure = self._failure or failure
        except (AttributeError, TypeError, ValueError, struct.error) as error:
            if not self._failure:
                self._failure = StageFailure(f"a stage's output fits no message: {error!r}")
                self._failure.__cause__ = error

    def _wait(self, done: Callable[[], bool], needed: list[str]) -> bool:
        waited = 0.0
        while not done():
            start = time.monotonic()
            self._spin(0.1)
            waited += min(time.monotonic() - start, 0.2)  # the time for which this process was suspended is not theirs
            failed = self._failure and needed == self._stages
            if failed or waited > self._patience or (waited > 0.1 and self._processes.dead(needed)):
                return done()
        return True

    def _receive_command(self, command: Stamped, data: bytes) -> None:
        """Only the publisher that answered the greeting is heard, and only with a newer cycle than before."""
        cycle, sender = command.stamp.cycle, self._session.loop.info.get("publisher_gid")
        if self._greeting and cycle == GREETING and sender not in self._senders:
            self._senders.append(sender)
        if sender in self._senders and self._answered < cycle <= self._cycle:
            self._answered, self._command, self._command_bytes = cycle, command, data
        elif cycle != GREETING:
            self._reject(from_bag=cycle < self._answered - _LONGEST_LAG)
            # An rclpy that names no senders cannot say which of two answers is the run's own.
            if sender is None and cycle == self._answered and data != self._command_bytes:
                self._owner.bridge.trip(f"two controllers answer on {COMMAND}")

    def _reject(self, from_bag: bool = True) -> None:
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

    def _last_output(self, stage: str) -> Stamped | None:
        try:
            output = self._session.codecs[TOPICS[OUTPUTS[stage]]].decode(self._outputs[stage])
        except ValueError:
            return None
        return output if output.stamp.run_id == self._session.options.run_id else None

    def _last_cycle(self, stage: str) -> int:
        output = self._last_output(stage)
        return output.stamp.cycle if output else GREETING
