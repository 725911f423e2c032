"""`exo replay`."""

import argparse
import sys
from contextlib import nullcontext
from pathlib import Path

from exo_bringup.cli.bag_arguments import add_bag_arguments
from exo_core.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", type=Path, help="a run's folder, or a bag")
    add_bag_arguments(parser, "a new folder for both sets of commands, as plots and as CSV")


def main(arguments: argparse.Namespace) -> int:
    from tqdm import tqdm

    from exo_analysis.reports.result_files import REPORT_FILE, save_results
    from exo_bringup.recordings.replay import replay
    from exo_bringup.recordings.replay_comparison import CommandComparison
    from exo_bringup.recordings.results import bag_problems, recorded_system
    from exo_bringup.runtime.live_gains import gain_keys, is_set_by
    from exo_core.files.output_folder import new_output_folder
    from exo_recording.bags.bag_reader import BagReader
    from exo_recording.topics import COMMAND, SENSORS

    bag, changes = BagReader(arguments.folder, arguments.namespace), arguments.changes
    bag.require([SENSORS, COMMAND])
    system = recorded_system(bag, changes, arguments.scenario)
    system.check()
    controller = system.scenario.controller if is_set_by("controller", changes) else ""
    replayed = replay(bag, system, controller, [name for name in gain_keys(system) if is_set_by(name, changes)])
    folder = new_output_folder(arguments.out, "replay") if arguments.out else None
    try:
        with (folder / "commands.csv").open("x", newline="") if folder else nullcontext() as rows:
            comparison = CommandComparison(system.robot, rows)
            for each in tqdm(replayed, unit=" cycles", leave=False, delay=2, disable=None):
                comparison.add(each)
    except OSError as error:
        raise InputError(f"{error.filename or folder}: {error.strerror}. Mend that, and replay again.") from None
    if not comparison.compared:
        raise InputError(f"{arguments.folder}: no cycle has both {SENSORS} and {COMMAND}. Record a longer run.")
    for problem in bag_problems(bag):
        print(f"exo: {problem}", file=sys.stderr)
    print(*comparison.summary(), sep="\n")
    if comparison.differing:
        header, joints = comparison.table()
        for name, *cells in [header, *joints]:
            print(f"{name:32}" + "".join(f"{cell:>20}" if isinstance(cell, str) else f"{cell:20.4g}" for cell in cells))
    if folder:
        save_results(comparison.results(changes), folder, f"exo replay {arguments.folder.resolve().name}")
        print(f"Report: {folder.resolve() / REPORT_FILE}")
    return 1 if comparison.differing else 0
