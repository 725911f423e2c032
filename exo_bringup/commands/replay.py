"""`exo replay`."""

import argparse
from pathlib import Path

from exo_dynamics.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", type=Path, help="a run's folder")


def main(arguments: argparse.Namespace) -> int:
    import numpy as np

    from exo_analysis.bag_reader import BagReader
    from exo_bringup.replay import replay
    from exo_bringup.results import recorded_system

    bag = BagReader(arguments.folder)
    system = recorded_system(bag)
    system.prepare()
    compared, differing, first, largest = 0, 0, "", 0.0
    for recorded, command in replay(bag, system):
        compared += 1
        for field in ("effort", "position", "velocity"):
            then, now = getattr(recorded.signal, field), np.asarray(getattr(command, field), float)
            if then.tobytes() != now.tobytes():
                differing += 1
                first = first or f"{field} in cycle {recorded.stamp.cycle}: recorded {then}, replayed {now}"
                largest = max(largest, float(np.abs(recorded.signal.effort - command.effort).max()))
                break
    if not compared:
        raise InputError(f"{arguments.folder}: no cycle with exo/sensors, exo/state and exo/command. Record them all.")
    if differing:
        print(f"{differing} of {compared} commands differ, by up to {largest:.3g} Nm. The first: {first}")
        return 1
    print(f"All {compared} commands are identical.")
    return 0
