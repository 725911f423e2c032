"""`exo node`: one node of a run whose folder is prepared. `exo run` and the launch files start these."""

import argparse
import ctypes
import gc
import signal
import time
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from exo_bringup.cli.operator_arguments import add_ros_arguments
from exo_bringup.runtime.realtime import leave_the_cycles_core, realtime_process
from exo_bringup.runtime.run_options import RunOptions
from exo_bringup.runtime.stop_signals import StopFlag, on_stop_signal

if TYPE_CHECKING:
    from exo_bringup.ros.prepared_folder import PreparedFolder
    from exo_bringup.systems.system import System

_STAGES = ("estimator", "fsm", "planner", "controller")
_OBSERVERS = ("recorder", "broadcaster", "gateway")
_LINGER = 0.3  # s after a stop signal: the bridge may have got the same one, and needs us to wind down
_LONGEST_LINGER = 4.0  # s, while messages keep coming
_PR_SET_PDEATHSIG, _PR_GET_PDEATHSIG = 1, 2


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", choices=["bridge", *_STAGES, *_OBSERVERS, "console"])
    parser.add_argument("folder", type=Path)
    add_ros_arguments(parser)


def main(arguments: argparse.Namespace) -> int:
    _end_with_parent()
    try:
        return _serve(arguments.name, arguments.folder, arguments.ros_args, StopFlag())
    finally:
        gc.freeze()  # or the interpreter spends its last second collecting, while the launch waits


def _serve(name: str, path: Path, ros_words: list[str], stop: StopFlag) -> int:
    with on_stop_signal(stop.set):
        options = RunOptions.load(path)
        if options.realtime and name not in ("bridge", *_STAGES):
            leave_the_cycles_core()
        if name == "console" and not ros_words:
            _serve_console(options, stop)  # it needs no scenario
            return 0
        folder = _open(path, name, ros_words)
        if name == "bridge":
            from exo_bringup.cli.commands.run import finish

            with folder.lead() as prepared:
                return 0 if stop.is_set() else finish(prepared.execute(path, start_nodes=False))
        if not folder.follow(stop):
            return 0
        if name == "console":
            _serve_console(folder.options, stop)
        elif name in _STAGES:
            _serve_stage(folder.system, folder.options, name, stop)
        else:
            _observe(folder.system, folder.options, name, path, stop)
    return 0


def _open(path: Path, name: str, ros_words: list[str]) -> "PreparedFolder":
    gc.disable()  # imports make no garbage, and looking for it takes a good part of their time
    try:
        from exo_bringup.ros.prepared_folder import PreparedFolder

        return PreparedFolder(path, name, ros_words)
    finally:
        gc.freeze()
        gc.enable()


def _end_with_parent() -> None:
    """A launch that is killed must not leave the robot running."""
    prctl, current = ctypes.CDLL(None).prctl, ctypes.c_int()
    prctl(_PR_GET_PDEATHSIG, ctypes.byref(current))
    prctl(_PR_SET_PDEATHSIG, current.value or signal.SIGTERM)


def _serve_console(options: RunOptions, stop: StopFlag) -> None:
    from exo_bringup.console.server import run_console
    from exo_bringup.ros.context import open_context

    join = partial(open_context, arguments=options.ros_arguments)
    run_console(options.console_port, join, options.namespace, options.run_id, stop)


def _serve_stage(system: "System[Any]", options: RunOptions, name: str, stop: StopFlag) -> None:
    from exo_bringup.ros.cycle_session import cycle_session
    from exo_bringup.ros.nodes.stage_node import StageNode
    from exo_bringup.runtime.wiring import StageRunner

    runner = StageRunner(system, name)
    with ExitStack() as stack:
        if options.realtime and name == "planner" and system.planner_off_cycle:
            leave_the_cycles_core()
        elif options.realtime:
            stack.enter_context(realtime_process(name))
        session = cycle_session(system, options)
        stack.callback(session.close)
        node = StageNode(session, runner)
        while not stop.is_set():
            node.spin_once()
        end = time.monotonic() + _LINGER
        while time.monotonic() < end:
            node.spin_once()


def _observe(system: "System[Any]", options: RunOptions, name: str, folder: Path, stop: StopFlag) -> None:
    from exo_bringup.ros.nodes.broadcaster_node import BroadcasterNode
    from exo_bringup.ros.nodes.recorder_node import RecorderNode
    from exo_bringup.ros.session import Session

    observer: Any
    with ExitStack() as stack:
        if name == "gateway":
            from exo_bringup.ros.nodes.gateway_node import GatewayNode

            observer = GatewayNode(system, options)
        else:
            session = Session(system, options)
            stack.callback(session.close)
            observer = RecorderNode(session, folder) if name == "recorder" else BroadcasterNode(session)
        stack.callback(observer.close)
        while not stop.is_set():
            observer.spin_once()
        stopped = time.monotonic()
        while time.monotonic() < min(max(observer.last_heard, stopped) + _LINGER, stopped + _LONGEST_LINGER):
            observer.spin_once()
