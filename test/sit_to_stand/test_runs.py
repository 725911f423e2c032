"""`exo run`, as a user calls it."""

import json
import subprocess
import sys

import numpy as np
import pytest

from exo_bringup.cli import main
from exo_core.errors import InputError
from exo_recording.bags.bag_reader import BagReader
from exo_recording.recording import Recording
from exo_sim.emulated.namespace import Namespace

CHANGES = ("controller=assist", "parametric.script=[rise]", "parametric.pause=0.1", "parametric.duration=1.9")


def run_arguments(folder, duration, *changes):
    options = [f"--set={change}" for change in (*CHANGES, *changes)]
    return ["run", "mirad_sit_to_stand", "--graph=inline", f"--duration={duration}", f"--out={folder}", *options]


def recorded(folder):
    return Recording(BagReader(folder)).beginning(("command", "phase"))


@pytest.fixture(scope="module")
def inline(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sit_to_stand") / "run"
    assert main(run_arguments(folder, 2.6)) == 0
    return folder


def test_the_results_count_the_rise_and_compare_the_conditions(inline):
    metrics = json.loads((inline / "metrics.json").read_text())
    assert metrics["rises"] == 1 and metrics["saturated_share"]["knee"] > 0
    knee = {name: torques["mean"]["knee"] for name, torques in metrics["wearer_torque"].items()}
    assert knee["passive"] > knee["transparent"] > knee["assisted"]
    assert abs(knee["transparent"] - knee["no_exoskeleton"]) < (knee["passive"] - knee["no_exoskeleton"]) / 2
    page = (inline / "report.html").read_text()
    assert all(label in page for label in ("no exoskeleton", "motor inertia", "saturated"))


def test_it_replays_exactly(inline):
    assert main(["replay", str(inline)]) == 0


def test_emulated_ethercat_drives_get_the_same_commands(inline, tmp_path):
    try:
        Namespace().close()
    except InputError as error:
        pytest.skip(str(error))
    command = run_arguments(tmp_path / "run", 1.7, "backend=ethercat_emulated")
    result = subprocess.run([sys.executable, "-m", "exo_bringup", *command], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    own, expected = recorded(tmp_path / "run").command, recorded(inline).command
    assert own.desired_interaction_torque[:850].max() > 1
    assert np.abs(own.velocity[:850] - expected.velocity[:850]).max() < 0.05
