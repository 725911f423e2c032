"""From sensor frame to command on the `nodes` graph, in real time: the lean loop against rclpy's stock executor.

Both have the same stages, priorities, core and DDS settings.
"""

import os
import tempfile
from collections.abc import Sequence
from copy import copy
from pathlib import Path

import numpy as np

from exo_bringup.benchmarks.measuring import Comparison, require_agreement
from exo_bringup.ros.network import claim_domain
from exo_bringup.runtime.run_options import RunOptions
from exo_bringup.runtime.runner import Run
from exo_bringup.runtime.simulation import simulate
from exo_bringup.scenario.loading import load_system
from exo_core.errors import ExoError
from exo_core.signals import Command, Sensors
from exo_hardware.backend import Backend
from exo_recording.bags.bag_reader import BagReader
from exo_recording.recording import Recording, Window
from exo_recording.topics import SENSORS

_DURATION = 3.0  # s
_LOOPS = ("lean", "stock", "executor")
_REPEATED = ("stock", "lean")  # in a full run, since the computer's pace changes from turn to turn
_WARMING = 25  # cycles


class _Playback(Backend):
    def __init__(self, frames: Sequence[Sensors]) -> None:
        self._frames, self._cycle = frames, 0

    def read(self) -> Sensors:
        return copy(self._frames[min(self._cycle, len(self._frames) - 1)])

    def write(self, command: Command) -> None:
        self._cycle += 1


def measure(share: float) -> Comparison:
    """The bridge's latency with each loop, over this share of a full run."""
    changes = [f"duration={_DURATION * share}", "safety.watchdog_cycles=100"]  # a stall must not end the measurement
    frames = simulate("x2_transparent", duration=_DURATION * share).signals(SENSORS)
    os.environ["ROS_DOMAIN_ID"] = str(claim_domain())  # never a live robot's
    turns = [(loop, _play(frames, changes, loop)) for loop in (_LOOPS if share < 1 else _LOOPS + _REPEATED)]
    ours = turns[0][1]
    for _, other in turns[1:]:
        _, first, second = np.intersect1d(ours.command.cycle, other.command.cycle, return_indices=True)
        difference = np.abs(ours.command.effort[first] - other.command.effort[second]).max()
        require_agreement("graph_latency", difference, 0.0, "Nm")
    ours_times, stock_times, executor_times = (
        np.concatenate([each.bridge.latency[_WARMING:] for loop, each in turns if loop == kind]) for kind in _LOOPS
    )
    note = (
        f"{len(ours_times)} cycles of the X2, with the recorder on; the commands are identical. Against the stock "
        f"executor with exo's codec: {np.median(executor_times) / np.median(ours_times):.1f} times"
    )
    return Comparison(ours_times, stock_times, note)


def _play(frames: Sequence[Sensors], changes: list[str], loop: str) -> Window:
    run = Run(load_system("x2_transparent", changes), RunOptions(realtime=True, loop=loop))
    run.cycle.bridge.backend = _Playback(frames)
    run.cycle.patience = 0.1  # s, so that a late answer is timed too, and no stage falls behind for good
    with tempfile.TemporaryDirectory() as scratch:
        folder = run.make_folder(Path(scratch), "")
        fault = run.execute(folder).fault
        window = Recording(BagReader(folder)).beginning(("command",))
    if fault or window is None:
        raise ExoError(f"graph_latency: {fault or 'nothing was recorded'}. Try again when the computer is less busy.")
    return window
