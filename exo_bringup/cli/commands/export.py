"""`exo export`."""

import argparse
import sys
from pathlib import Path

from exo_bringup.cli.bag_arguments import add_bag_arguments
from exo_bringup.cli.interruption import interruptible
from exo_core.errors import InputError, choices_hint


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", type=Path, help="a run's folder, or a bag")
    parser.add_argument("--topic", action="append", help="such as exo/state; may be repeated (default: every signal)")
    add_bag_arguments(parser, "a new folder for the files (default: under runs/)", needs_scenario=False)


@interruptible()
def main(arguments: argparse.Namespace) -> int:
    from tqdm import tqdm

    from exo_bringup.recordings.results import bag_problems
    from exo_core.files.output_folder import all_or_nothing
    from exo_recording.bags.bag_reader import BagReader
    from exo_recording.csv_export import write_csv
    from exo_recording.recording import PARTS

    bag, signals = BagReader(arguments.folder, arguments.namespace), list(PARTS.values())
    asked = list(dict.fromkeys(topic.lstrip("/") for topic in arguments.topic or ()))
    if unknown := [topic for topic in asked if topic not in signals]:
        raise InputError(f"--topic {unknown[0]} is no signal of the cycle. {choices_hint(unknown[0], signals)}")
    topics = asked or [topic for topic in signals if next(bag.signals(topic), None)] or signals
    bag.require(topics)
    if empty := [topic for topic in topics if next(bag.signals(topic), None) is None]:
        raise InputError(f"{bag.path}: no cycle of the run is on {', '.join(empty)}. Record a longer run.")
    written: dict[str, int] = {}  # rows, by file
    try:
        with all_or_nothing(arguments.out, "csv") as (folder, draft):
            for topic in topics:
                name = f"{topic.replace('/', '_')}.csv"
                written[name] = 0
                with tqdm(desc=topic, unit=" rows", leave=False, delay=2, disable=None) as bar:
                    for rows in write_csv(bag, topic, draft(name)):
                        written[name] += rows
                        bar.update(rows)
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}, so nothing was exported. Choose another --out.") from None
    for name, total in written.items():
        print(f"{folder / name}: {total} rows")
    for problem in bag_problems(bag):
        print(f"exo: {problem}", file=sys.stderr)
    return 0
