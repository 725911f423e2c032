"""Whole runs through the `exo` command, read back by an independent library."""

import json
import shutil
import subprocess
import sys

import numpy as np
import pytest
from rosbags.highlevel import AnyReader

from exo_bringup.cli import main

GRAPHS = ("inline", "composed", "nodes")


def messages(folder, topic):
    with AnyReader([folder / "bag"]) as reader:
        connections = [connection for connection in reader.connections if connection.topic == topic]
        assert connections, f"{topic} is not in the bag"
        return [(time, reader.deserialize(data, each.msgtype)) for each, time, data in reader.messages(connections)]


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    root = tmp_path_factory.mktemp("runs")
    for graph in GRAPHS:
        arguments = ["run", "x2_spring", "--graph", graph, "--duration", "2.5", "--seed", "3", "--out", root / graph]
        result = subprocess.run([sys.executable, "-m", "exo_bringup", *arguments], capture_output=True, text=True)
        assert result.returncode == 0, result.stderr
        assert str(root / graph / "report.html") in result.stdout
    return root


def test_the_three_graphs_give_identical_commands_which_replay_exactly(runs, capsys):
    inline, composed, nodes = (
        np.array([command.effort for _, command in messages(runs / graph, "/exo/command")]) for graph in GRAPHS
    )
    assert len(inline) > 833
    assert np.ptp(inline) > 10
    np.testing.assert_array_equal(composed, inline)
    np.testing.assert_array_equal(nodes, inline)
    assert main(["replay", str(runs / "nodes")]) == 0
    assert f"All {len(inline)} commands are identical" in capsys.readouterr().out


def test_replay_fails_when_the_controller_has_changed(runs, tmp_path, capsys):
    folder = shutil.copytree(runs / "inline", tmp_path / "copy")
    scenario = folder / "scenario.yaml"
    scenario.write_text(scenario.read_text().replace("neutral_deg: 25", "neutral_deg: 24"))
    assert main(["replay", str(folder)]) == 1
    assert "commands differ" in capsys.readouterr().out


def test_the_bag_has_every_topic_every_cycle_with_simulation_stamps(runs):
    cycles = json.loads((runs / "nodes/metrics.json").read_text())["cycles"]
    exo = ["exo/sensors", "exo/state", "exo/phase", "exo/command", "exo/applied"]
    truth = ["sim/interaction_torque", "sim/base", "sim/left_foot", "sim/right_foot"]
    for topic in ["joint_states", "imu/data", *exo, *truth]:
        recorded = messages(runs / "nodes", f"/{topic}")
        stamps = [each.header.stamp.sec * 10**9 + each.header.stamp.nanosec for _, each in recorded]
        assert stamps == [time for time, _ in recorded] == list(range(0, cycles * 3_000_000, 3_000_000)), topic
    command = messages(runs / "nodes", "/exo/command")[100][1]
    assert (command.stamp.cycle, command.stamp.phase_cycle, command.name[1]) == (100, 99, "left_knee_flexion")
    assert "<robot" in messages(runs / "nodes", "/robot_description")[0][1].data


def test_the_resolved_scenario_runs_again_to_the_same_result_and_the_seed_matters(runs, tmp_path):
    def efforts(name, *extra):
        arguments = ["run", str(runs / "inline/scenario.yaml"), "--graph", "inline", "--out", str(tmp_path / name)]
        assert main([*arguments, *extra]) == 0
        return [list(message.effort) for _, message in messages(tmp_path / name, "/exo/applied")]

    first = [list(message.effort) for _, message in messages(runs / "inline", "/exo/applied")]
    assert efforts("same") == first
    assert efforts("other", "--seed", "4") != first


def test_the_report_needs_no_network(runs):
    page = (runs / "nodes/report.html").read_text()
    assert "<canvas" in page
    assert "Motor torque" in page
    assert 'src="' not in page
    assert 'href="http' not in page
