"""`exo record`."""

import argparse
import time
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

from exo_bringup.cli.operator_arguments import add_place_arguments, check_place
from exo_bringup.cli.set_argument import add_set_argument
from exo_bringup.extras import ROS_MODULES, require
from exo_bringup.operator.say import say
from exo_bringup.runtime.run_options import SCENARIO_FILE, RunOptions
from exo_bringup.runtime.stop_signals import StopFlag, on_stop_signal
from exo_core.errors import InputError

if TYPE_CHECKING:
    from exo_bringup.ros.nodes.recorder_node import RecorderNode

_SILENCE = 1.0  # s


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_place_arguments(parser, "the robot's computer, whose run has --peer too (default: this one, on ROS_DOMAIN_ID)")
    parser.add_argument("--out", metavar="DIR", type=Path, help="a new folder for the results (default: under runs/)")
    add_set_argument(parser, "such as robot=FILE, if it lies elsewhere here")


def main(arguments: argparse.Namespace) -> int:
    peer, stop = check_place(arguments), StopFlag()
    require(*ROS_MODULES)
    from exo_bringup.cli.commands.run import conclude
    from exo_bringup.recordings.results import described_system
    from exo_bringup.ros.context import make_node, open_context
    from exo_bringup.ros.loop import make_loop
    from exo_bringup.ros.nodes.recorder_node import RecorderNode
    from exo_bringup.ros.run_finder import RunFinder
    from exo_bringup.ros.session import Session
    from exo_bringup.scenario.loading import scenario_text
    from exo_core.files.output_folder import new_output_folder
    from exo_recording.topics import RUN

    folder = new_output_folder(arguments.out, "recording")
    with ExitStack() as stack:
        stack.enter_context(on_stop_signal(stop.set, suspendable=True))
        context = open_context(peer, arguments.peer_domain if peer else None)
        node, loop = make_node("run_finder", arguments.namespace, context), make_loop(context)
        finder = RunFinder(loop, node)
        say("waiting for a run; Ctrl-C ends the recording.")
        while not finder.run:
            loop.spin_once(0.1)
            if stop.is_set():
                raise InputError(f"no run was heard on {RUN}. Check --peer on both computers, and --namespace.")
        system = described_system(finder.run.scenario, arguments.changes, RUN)
        options = RunOptions(namespace=arguments.namespace, run_id=finder.run.run_id, notes=tuple(finder.run.notes))
        session = Session(system, options, context)
        stack.callback(session.close)
        stack.callback(node.destroy_node)
        try:
            (folder / SCENARIO_FILE).write_text(scenario_text(system.scenario), encoding="utf-8")
        except OSError as error:
            raise InputError(f"cannot write {error.filename}: {error.strerror}. Choose another --out.") from None
        recorder = RecorderNode(session, folder, paces_the_run=False)
        stack.callback(recorder.close)
        _record(recorder, stop)
    return conclude(folder, system)


def _record(recorder: "RecorderNode", stop: StopFlag) -> None:
    silent = True
    while not stop.is_set() and not recorder.recorder.problem:
        recorder.spin_once()
        before, silent = silent, time.monotonic() - recorder.last_heard > _SILENCE
        if silent and recorder.run_ended:
            return
        if silent != before:
            say("no signal from the robot; still waiting." if silent else "recording.")
