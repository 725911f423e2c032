"""`exo report`."""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import Any


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folders", metavar="DIR", type=Path, nargs="+", help="runs' folders")
    parser.add_argument("--out", metavar="DIR", type=Path, help="a new folder for a comparison (default: under runs/)")


def main(arguments: argparse.Namespace) -> int:
    from exo_analysis.bag_reader import BagReader
    from exo_analysis.output_folder import new_output_folder
    from exo_analysis.report import Section, table, write_page
    from exo_bringup.results import analyse, recorded_system, write_results

    if len(arguments.folders) == 1 and arguments.out is None:
        folder = arguments.folders[0]
        print(*write_results(folder).summary, f"Report: {folder.resolve() / 'report.html'}", sep="\n")
        return 0
    bags = [BagReader(folder) for folder in arguments.folders]
    runs = [dict(_flattened(analyse(bag, recorded_system(bag)).metrics)) for bag in bags]
    keys = dict.fromkeys(key for run in runs for key in run)
    comparison = table(["", *map(str, arguments.folders)], ([key, *(run.get(key) for run in runs)] for key in keys))
    page = new_output_folder(arguments.out, "comparison") / "report.html"
    write_page(page, "exo: runs side by side", [Section("Metrics", parts=[comparison])])
    print(f"Report: {page.resolve()}")
    return 0


def _flattened(metrics: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in metrics.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        elif not isinstance(value, list):
            yield prefix + key, value
