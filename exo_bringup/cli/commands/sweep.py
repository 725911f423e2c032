"""`exo sweep`."""

import argparse
import os
import sys
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Any

from exo_bringup.cli.commands.run import add_scenario_arguments, scenario_changes
from exo_bringup.extras import require
from exo_core.errors import InputError

if TYPE_CHECKING:
    from exo_bringup.sweep.grid import Grid


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_scenario_arguments(parser)
    parser.add_argument(
        "--grid", metavar="KEY=[VALUE,…]", action="append", required=True, help="a key and a YAML list of its values"
    )
    parser.add_argument("--metric", metavar="NAME", action="append", default=[], help="draw this key of metrics.json")
    parser.add_argument("--jobs", metavar="N", type=int, help="points that run at once (default: one for each core)")
    parser.add_argument("--keep-bags", action="store_true", help="keep each point's bag, as well as its report")
    parser.epilog = "To resume a sweep, repeat its command with --out naming its folder."


def main(arguments: argparse.Namespace) -> int:
    from exo_analysis.reports.page import write_page, write_whole
    from exo_analysis.reports.result_files import REPORT_FILE
    from exo_analysis.reports.sweep_report import SweepReport
    from exo_bringup.sweep.folder import claimed_folder
    from exo_bringup.sweep.grid import make_grid

    if arguments.jobs is not None and arguments.jobs < 1:
        raise InputError(f"--jobs {arguments.jobs}: give 1 or more.")
    require("mujoco")
    grid = make_grid(arguments.scenario, scenario_changes(arguments), arguments.grid)
    try:
        with claimed_folder(arguments.out, Path(arguments.scenario).stem, grid) as folder:
            points = _complete(folder, grid, arguments)
            report = SweepReport(grid.axes, points)
            write_whole(folder / "results.csv", report.csv())
            write_page(folder / REPORT_FILE, f"exo sweep {arguments.scenario}", report.sections(arguments.metric))
    except OSError as error:
        raise InputError(
            f"cannot write {error.filename or 'the results'}: {error.strerror}. Mend that, and resume."
        ) from None
    print(report.summary, f"Report: {folder.resolve() / REPORT_FILE}", sep="\n")
    if all(point["ending"] == "refused" for point in points):
        raise InputError(f"every point was refused. The first: {points[0].get('fault')}")
    return 0


def _complete(folder: Path, grid: "Grid", arguments: argparse.Namespace) -> list[dict[str, Any]]:
    """Run the points that the folder lacks. Returns every point's metrics."""
    from tqdm import tqdm

    from exo_analysis.reports.sweep_report import check_metric_names, outcome
    from exo_bringup.sweep.folder import point_metrics
    from exo_bringup.sweep.workers import run_points

    total = len(grid.scenarios)
    stored = {index: point_metrics(folder, index) for index in range(total)}
    # A refusal's cause may have been mended since, and it costs little to ask again.
    done = {index: metrics for index, metrics in stored.items() if metrics and metrics["ending"] != "refused"}
    missing = {index: scenario for index, scenario in enumerate(grid.scenarios) if index not in done}
    jobs = max(min(arguments.jobs or len(os.sched_getaffinity(0)), len(missing)), 1)
    print(f"{folder}: {len(done)} of {total} points are done; {len(missing)} to run, {jobs} at once.", file=sys.stderr)
    bar = tqdm(total=total, initial=len(done), unit="point", leave=False, disable=not sys.stderr.isatty())
    try:
        with bar, closing(run_points(folder, missing, jobs, arguments.keep_bags)) as completed:
            for index in completed:
                done[index] = point_metrics(folder, index) or {}
                bar.update()
                if bar.disable:
                    doubted = ", not to be trusted" if done[index].get("trusted") is False else ""
                    print(f"{len(done)}/{total}: point {index}, {outcome(done[index])}{doubted}", file=sys.stderr)
    except KeyboardInterrupt:
        print(f"exo: stopped with {len(done)} of {total} points done. Resume with --out {folder}", file=sys.stderr)
        raise
    if ran := [metrics for metrics in done.values() if metrics["ending"] != "refused"]:
        try:
            check_metric_names(arguments.metric, ran)
        except InputError as error:
            raise InputError(f"{error} The points are kept: repeat the command with --out {folder}") from None
    return [done[index] for index in range(total)]
