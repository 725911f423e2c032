"""`exo report`."""

import argparse
import sys
from pathlib import Path

from exo_bringup.cli.bag_arguments import add_bag_arguments
from exo_bringup.cli.interruption import interruptible
from exo_bringup.runtime.run_options import SCENARIO_FILE


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folders", metavar="DIR", type=Path, nargs="+", help="runs' folders, or bags")
    add_bag_arguments(parser, "a new folder (default: a run's own if it has no report yet, else under runs/)")


@interruptible()
def main(arguments: argparse.Namespace) -> int:
    from exo_analysis.reports.comparison import Condition, compare
    from exo_analysis.reports.result_files import REPORT_FILE, save_in_new_folder, save_results
    from exo_bringup.recordings.results import REPORTED_TOPICS, analyse, recorded_system
    from exo_recording.bags.bag_reader import BagReader
    from exo_recording.topics import BRIDGE

    bags = [BagReader(folder, arguments.namespace) for folder in arguments.folders]
    for bag in bags:
        if BRIDGE not in bag.types:
            bag.require(REPORTED_TOPICS)
    systems = [recorded_system(bag, arguments.changes, arguments.scenario) for bag in bags]
    conditions = [
        Condition(str(bag.path), system.scenario.model_dump(mode="json"), analyse(bag, system))
        for bag, system in zip(bags, systems, strict=True)
    ]
    folder = bags[0].path
    if len(conditions) > 1:
        results, title = compare(conditions), "exo: runs side by side"
    else:
        results, title = conditions[0].results, f"exo run {folder.resolve().name}"
    lacks_report = (folder / SCENARIO_FILE).is_file() and not (folder / REPORT_FILE).exists()
    if len(conditions) > 1 or arguments.out or arguments.changes or arguments.scenario or not lacks_report:
        folder = save_in_new_folder(results, arguments.out, title)
    else:
        save_results(results, folder, title)
    for condition in conditions:
        for problem in condition.results.problems:
            print(f"exo: {condition.label}: {problem}", file=sys.stderr)
    print(*results.summary, f"Report: {folder.resolve() / REPORT_FILE}", sep="\n")
    return 0
