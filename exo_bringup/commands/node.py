"""`exo node`: one node of a run whose folder is prepared. `exo run` and the launch files start these."""

import argparse
import time
from contextlib import ExitStack
from pathlib import Path
from threading import Event
from typing import Any

from exo_bringup.nodes import OFF_CYCLE_NODES
from exo_bringup.realtime import realtime_process
from exo_bringup.run_options import SCENARIO_FILE, RunOptions
from exo_bringup.scenario_file import load_system
from exo_bringup.stop_signals import on_stop_signal
from exo_bringup.system import System
from exo_bringup.wiring import OUTPUTS, StageRunner

_LINGER = 0.3  # s after a stop signal: the bridge may have got the same one, and needs us to wind down
_LONGEST_LINGER = 4.0  # s, while messages keep coming


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", choices=["bridge", *OUTPUTS, *OFF_CYCLE_NODES])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--ros-args", nargs=argparse.REMAINDER, help="read by rclpy")


def main(arguments: argparse.Namespace) -> int:
    folder, name = arguments.folder, arguments.name
    stop = Event()
    with on_stop_signal(stop.set):
        system, options = load_system(folder / SCENARIO_FILE), RunOptions.load(folder)
        if name in OUTPUTS:
            _serve_stage(system, options, name, stop)
        elif name in OFF_CYCLE_NODES:
            _observe(system, options, name, folder, stop)
    if name != "bridge" or stop.is_set():
        return 0
    from exo_bringup.commands.run import finish
    from exo_bringup.runner import Run

    return finish(Run(system, options).execute(folder, start_nodes=False))


def _serve_stage(system: System[Any], options: RunOptions, name: str, stop: Event) -> None:
    from exo_bringup.ros.session import Session
    from exo_bringup.ros.stage_node import StageNode

    runner = StageRunner(system, name)
    with ExitStack() as stack:
        if options.realtime and not (name == "planner" and system.planner_off_cycle):
            stack.enter_context(realtime_process(name))
        session = Session(system, options)
        stack.callback(session.close)
        StageNode(session, runner)
        while not stop.is_set():
            session.loop.spin_once(0.1)
        end = time.monotonic() + _LINGER
        while time.monotonic() < end:
            session.loop.spin_once(0.05)


def _observe(system: System[Any], options: RunOptions, name: str, folder: Path, stop: Event) -> None:
    from exo_bringup.ros.broadcaster_node import BroadcasterNode
    from exo_bringup.ros.recorder_node import RecorderNode
    from exo_bringup.ros.session import Session

    with ExitStack() as stack:
        session = Session(system, options)
        stack.callback(session.close)
        observer = RecorderNode(session, folder) if name == "recorder" else BroadcasterNode(session)
        stack.callback(observer.close)
        while not stop.is_set():
            observer.spin_once()
        stopped = time.monotonic()
        while time.monotonic() < min(max(observer.last_heard, stopped) + _LINGER, stopped + _LONGEST_LINGER):
            observer.spin_once()
