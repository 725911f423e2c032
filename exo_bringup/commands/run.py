"""`exo run`."""

import argparse
import json
import re
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from exo_bringup.run_options import GRAPHS, RunOptions
from exo_dynamics.errors import InputError

if TYPE_CHECKING:
    from exo_bringup.system import System
    from exo_dynamics.signals import BridgeStatus


def add_scenario_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scenario", help="a shipped scenario's name, or a scenario file")
    parser.add_argument("--motion", metavar="FILE", help="a recording for the simulated wearer to follow")
    parser.add_argument(
        "--set", metavar="KEY=VALUE", action="append", default=[], dest="changes", help="change a key; VALUE is YAML"
    )
    parser.add_argument("--duration", metavar="S", type=float, help="stop after this many seconds")
    parser.add_argument("--seed", metavar="N", type=int, help="of the simulation's noise")
    parser.add_argument("--out", metavar="DIR", type=Path, help="a new folder for the results (default: under runs/)")


def add_graph_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--graph", choices=GRAPHS, default="nodes", help="a process for each stage (default), one for all, or no ROS"
    )
    parser.add_argument("--namespace", default="", help="of every node and topic")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_scenario_arguments(parser)
    add_graph_arguments(parser)
    parser.add_argument("--realtime", action="store_true", help="follow the wall clock, not lock-step")


def scenario_changes(arguments: argparse.Namespace) -> list[str]:
    """`--set`, and the options that are short for one."""
    motion = str(Path(arguments.motion).resolve()) if arguments.motion else None
    shorthands = {"motion.file": motion, "duration": arguments.duration, "seed": arguments.seed}
    given = [f"{key}={json.dumps(value, ensure_ascii=False)}" for key, value in shorthands.items() if value is not None]
    return [*arguments.changes, *given]


def main(arguments: argparse.Namespace) -> int:
    return run(arguments, RunOptions(arguments.graph, arguments.realtime, namespace=arguments.namespace))


def run(arguments: argparse.Namespace, options: RunOptions) -> int:
    from exo_bringup.results import write_results
    from exo_bringup.runner import Run
    from exo_bringup.scenario_file import load_system

    if not re.fullmatch(r"(/?[A-Za-z_]\w*(/[A-Za-z_]\w*)*|/)?", options.namespace, re.ASCII):
        raise InputError(f"--namespace {options.namespace}: use letters, digits and _, starting with a letter.")
    system: System[Any] = load_system(arguments.scenario, scenario_changes(arguments))
    prepared = Run(system, options)
    folder = prepared.make_folder(arguments.out, Path(arguments.scenario).stem)
    for note in prepared.plant.scene.notes if prepared.plant else ():
        print(f"note: {note}", file=sys.stderr)
    status = finish(prepared.execute(folder, progress=True))
    summary = write_results(folder, system).summary
    print(*summary, f"Report: {folder.resolve() / 'report.html'}", sep="\n")
    return status


def finish(status: "BridgeStatus") -> int:
    """Say why a run ended badly, and give its exit status."""
    if not status.fault:
        return 0
    print(f"exo: {'fall' if status.ending == 'fall' else 'safety stop'}: {status.fault}", file=sys.stderr)
    return 3
