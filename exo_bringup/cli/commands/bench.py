"""`exo bench`."""

import argparse
import importlib
import json
import sys

from exo_core.errors import ExoError, InputError, choices_hint

# Each is a module in `exo_bringup.benchmarks`, with how many times faster than its baseline it is meant to be.
TARGETS = {"wecc_cycle": 10.0, "lip_replan": 100.0, "task_stack": 1.0, "graph_latency": 2.5}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(TARGETS)} (default: all)")
    parser.add_argument("--json", action="store_true", help="print the medians and our 99th percentile, in µs")
    parser.add_argument("--quick", action="store_true", help="use a fifth of the inputs")


def main(arguments: argparse.Namespace) -> int:
    for name in arguments.names:
        if name not in TARGETS:
            raise InputError(f"'{name}' is no benchmark. {choices_hint(name, TARGETS)}")
    results, status = {}, 0
    for name in dict.fromkeys(arguments.names or TARGETS):
        try:
            benchmark = importlib.import_module(f"exo_bringup.benchmarks.{name}")
            comparison = benchmark.measure(0.2 if arguments.quick else 1.0)
        except ExoError as error:  # the others are still worth having
            print(f"exo: {error}", file=sys.stderr)
            status = error.exit_status
            continue
        figures = results[name] = comparison.figures()
        print(
            f"{name}: {figures['ours']:.1f} µs (p99 {figures['ours_p99']:.1f}) against {figures['baseline']:.1f} µs, "
            f"{figures['baseline'] / figures['ours']:.1f} times faster (target: {TARGETS[name]:g})",
            comparison.note,
            sep="\n  ",
            file=sys.stderr if arguments.json else sys.stdout,
            flush=True,
        )
    if arguments.json:
        print(json.dumps(results, indent=2))
    return status
