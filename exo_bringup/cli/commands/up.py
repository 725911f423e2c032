"""`exo up`."""

import argparse

from exo_bringup.cli.commands.run import add_graph_arguments, add_scenario_arguments, run
from exo_bringup.runtime.run_options import RunOptions


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_scenario_arguments(parser)
    add_graph_arguments(parser)


def main(arguments: argparse.Namespace) -> int:
    return run(arguments, RunOptions(realtime=True, until_stopped=True))
