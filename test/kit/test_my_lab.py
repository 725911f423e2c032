"""The example's knee brace, from a package that pip installed: a robot, a system and a sensor that exo never saw."""

import json
import os
import socket
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import exo
from exo_bringup.backends.sensing import outside_sensors
from exo_bringup.cli import main
from exo_bringup.runtime.run_options import GRAPHS
from exo_bringup.scenario.loading import load_system

EXAMPLE = Path(__file__).parents[2] / "examples" / "my_lab"


@pytest.fixture(autouse=True)
def on_path(my_lab, monkeypatch):
    monkeypatch.syspath_prepend(my_lab)
    monkeypatch.setenv("PYTHONPATH", str(my_lab), prepend=os.pathsep)


def test_it_runs_alike_on_all_three_graphs_replays_and_is_reported(tmp_path):
    for graph in GRAPHS:
        words = ["run", "knee_assist", "--graph", graph, "--duration", "3", "--out", tmp_path / graph]
        result = subprocess.run([sys.executable, "-m", "exo_bringup", *words], capture_output=True, text=True)
        assert result.returncode == 0, result.stderr
    nodes, *others = (exo.load(tmp_path / graph) for graph in GRAPHS)
    for topic in ("exo/sensors", "exo/phase", "exo/command"):
        for other in others:
            pd.testing.assert_frame_equal(other.table(topic), nodes.table(topic), check_exact=True)
    command = nodes.table("exo/command")
    assert command["effort.right_knee_flexion"].min() < -0.3
    np.testing.assert_array_equal(command["effort.right_knee_flexion"], -20 * command["envelope [mV]"])
    assert main(["replay", str(nodes.folder)]) == 0
    assert main(["replay", str(nodes.folder), "--set", "assist.gain=21"]) == 1
    page = (nodes.folder / "report.html").read_text()
    assert all(text in page for text in ("emg [mV]", "envelope [mV]", "extending", "right_knee_flexion"))


def test_the_assistance_pushes_the_wearer_s_knee_straight_while_it_extends():
    resisted = {}
    for gain in (0, 40):
        run = exo.simulate("knee_assist", {"assist.gain": gain}, duration=5)
        extending = run.table("exo/phase")["extending"] == 1
        assert 0.3 < extending.mean() < 0.7
        resisted[gain] = run.table("sim/truth")["interaction_torque.right_knee_flexion"][extending].mean()
    assert resisted[0] < 0 and resisted[40] > resisted[0] + 0.2


def test_it_runs_on_emulated_drives():
    metrics = exo.simulate("knee_assist", {"backend": "canopen_emulated"}, duration=0.5).metrics
    assert metrics["ending"] == "finished" and metrics["channels"]["sensors"]["emg [mV]"]["rms"] > 0.001


def test_the_amplifier_s_packets_become_the_channel_and_their_loss_a_fault():
    with socket.socket(type=socket.SOCK_DGRAM) as amplifier:
        with socket.socket(type=socket.SOCK_DGRAM) as probe:
            probe.bind(("127.0.0.1", 0))
            address = probe.getsockname()
        system = load_system("knee_assist", [f"sensors.quadriceps.port={address[1]}", "backend=udp_board"])
        outside = outside_sensors(system, "", required=False)
        outside.open()
        frame = exo.Sensors(position=np.zeros(1), velocity=np.zeros(1), link_torque=np.zeros(1))
        for sample in (0.1, 0.25):
            amplifier.sendto(np.float64(sample).tobytes(), address)
        outside.add_to(frame)
        assert outside.channel_values() == (0.25,) and not outside.warnings
        amplifier.sendto(np.zeros(2).tobytes(), address)
        time.sleep(0.06)
        outside.add_to(frame)
        outside.close()
    assert outside.warnings == ("the sensor quadriceps sends 2 numbers, where the scenario names 1",)


def test_its_parts_are_listed_and_refuse_a_robot_without_that_knee(capsys):
    assert main(["list", "--json"]) == 0
    listed = json.loads(capsys.readouterr().out)
    own = {
        (kind, entry["name"]) for kind, entries in listed.items() for entry in entries if entry["package"] == "my-lab"
    }
    assert own >= {("scenarios", "knee_assist"), ("systems", "knee_brace"), ("state_machines", "knee_swing")}
    assert "x2" in [entry["name"] for entry in listed["robots"]]
    lame = "robot.overrides.joints.right_knee_flexion={drive: null, passive: {}}"
    assert main(["check", "knee_assist", "--set", "robot=x2", "--set", lame]) == 2
    assert (
        "'knee_swing' does not fit this scenario.\n  It needs a drive at right_knee_flexion" in capsys.readouterr().err
    )


def test_it_is_short_and_imports_exo_from_one_place():
    files = [EXAMPLE / "pyproject.toml", *(path for path in (EXAMPLE / "my_lab").iterdir() if path.is_file())]
    text = "".join(path.read_text() for path in files)
    assert len(text.splitlines()) < 200 and "exo_" not in text
