"""The options of the commands that read a recording."""

import argparse
from pathlib import Path

from exo_bringup.cli.set_argument import add_set_argument


def add_bag_arguments(parser: argparse.ArgumentParser, out: str, needs_scenario: bool = True) -> None:
    """`out` is the help for `--out`."""
    parser.add_argument("--out", metavar="DIR", type=Path, help=out)
    parser.add_argument("--namespace", help="which robot, in a bag that holds several")
    if needs_scenario:
        parser.add_argument("--scenario", help="a name or a file, in place of the one that the recording holds")
        add_set_argument(parser)
