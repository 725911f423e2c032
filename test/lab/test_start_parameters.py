"""ROS parameters that are given at the start are applied, or the start is refused. None is dropped."""

import argparse

import numpy as np
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st
from rcl_interfaces.srv import GetParameters

from exo_bringup.cli import main
from exo_bringup.cli.commands import run, up
from exo_bringup.ros.parameters.arguments import Given, RosArguments
from exo_bringup.ros.parameters.start import load_with_parameters
from exo_bringup.runtime.nodes import separate_nodes
from exo_bringup.runtime.run_options import RunOptions
from exo_bringup.runtime.runner import Run
from exo_bringup.scenario.loading import load_system
from exo_core.errors import InputError
from exo_core.gains import keys_of
from exo_interfaces.msg import BridgeStatus

SHARE = "safety.effort_share"
FILE = """
/**:
  ros__parameters:
    use_sim_time: true
    frame_prefix: left_
    ignored_frames: []
    safety: {effort_share: 0.9, speed_share: 0.5}
    safety.range_deg.left_knee_flexion.upper: 60
/lab:
  bridge:
    ros__parameters:
      safety:
        effort_share: 0.2
        range_deg: {right_hip_flexion: {lower: -10.5}}
/**/controller:
  ros__parameters: {wecc.virtual_mass_scale: 2}
/other_robot/bridge:
  ros__parameters: {safety.effort_share: 0.7}
/lab/logger:
  ros__parameters: {duration: 3}
"""
KEYS = [key.name for key in keys_of(load_system("x2_transparent").scenario) if "." in key.name]


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def prepare(*words):
    parser = argparse.ArgumentParser()
    up.add_arguments(parser)
    _, folder = run.prepare(parser.parse_args(["x2_transparent", "--out", "run", *words]), RunOptions())
    return load_system(folder / "scenario.yaml").scenario, RunOptions.load(folder)


def with_parameter(name, value, by_name=False):
    arguments = RosArguments("bridge", "/", [], {name: Given(value, "-p", by_name)}, [])
    return load_with_parameters("x2_transparent", (), arguments)


def test_every_form_of_parameter_reaches_the_runs_scenario(tmp_path, capsys):
    (tmp_path / "lab.yaml").write_text(FILE)
    scenario, options = prepare(
        *("--ros-args", "-p", "safety.speed_share:=0.1", "--params-file", "lab.yaml", "-r", "__ns:=/lab"),
        *("--ros-args", "--param", "wearer.mass:=81", "-p", "safety.range_deg.left_hip_flexion:=[-5, 70]"),
        *("-r", "joy:=/gamepad", "-p", "controller:=simplified"),
    )
    safety = scenario.safety
    assert (safety.effort_share, safety.speed_share) == (0.2, 0.5)  # the node's own; the later one
    assert (scenario.wearer.mass, scenario.wecc.virtual_mass_scale, scenario.controller) == (81, 2, "simplified")
    assert scenario.duration is None
    assert safety.range_deg.keys() == {"left_knee_flexion", "right_hip_flexion", "left_hip_flexion"}
    assert (safety.range_deg["left_knee_flexion"][1], safety.range_deg["right_hip_flexion"][0]) == (60, -10.5)
    assert safety.range_deg["left_knee_flexion"][0] <= 0
    assert safety.range_deg["left_hip_flexion"] == (-5, 70)
    assert (options.namespace, options.ros_arguments) == ("lab", ("-r", "__ns:=/lab", "-r", "joy:=/gamepad"))
    assert "left to other nodes: use_sim_time, frame_prefix, ignored_frames" in capsys.readouterr().err


def test_a_later_argument_wins_and_a_renamed_node_keeps_its_parameters(tmp_path):
    (tmp_path / "lab.yaml").write_text(
        "/**: {ros__parameters: {seed: 1}}\nrobot: {ros__parameters: {seed: 2, wearer.mass: 81}}"
    )
    scenario, options = prepare("--ros-args", "-r", "__node:=robot", "--params-file", "lab.yaml", "-p", "seed:=3")
    assert (scenario.seed, scenario.wearer.mass, options.ros_arguments) == (3, 81, ())


@pytest.mark.parametrize(
    ("words", "file", "message"),
    [
        (f"-p {SHARE}:=2", "", f"{SHARE} is 2, but it should be less than or equal to 1"),
        (f"-p {SHARE}=0.2", "", "Write -p KEY:=VALUE"),
        (f"-p brigde:{SHARE}:=0.2", "", "Did you mean '/bridge'"),
        ("-p seed:=1 --duration 2", "", "exo's own options before it"),
        ("-p safety.speed_share:=0.2", "", "Give it in one place"),
        ("--params-file lab.yaml", "", "lab.yaml: the parameter file is empty"),
        ("--params-file absent.yaml", "", "absent.yaml: cannot be read"),
        ("--params-file lab.yaml", f"{SHARE}: 0.2", "Start the file with the lines"),
        ("--params-file lab.yaml", "controller: {ros__parameters: {gain: 2}}", "'gain' is no key"),
        ("-r __ns:=/lab --params-file lab.yaml", f"bridge: {{ros__parameters: {{{SHARE}: 0.2}}}}", "'/lab/bridge'"),
        ("--params-file lab.yaml", f"exo: {{ros__parameters: {{{SHARE}: 0.2}}}}", "for the node '/exo'"),
        (
            "--params-file lab.yaml",
            "bridge: {ros__parameters: {seed: 1}}\nfsm: {ros__parameters: {seed: 2}}",
            "seed is 1 for the node 'bridge', but 2 for 'fsm'",
        ),
    ],
)
def test_what_cannot_be_applied_refuses_the_start(words, file, message, tmp_path, capsys):
    (tmp_path / "lab.yaml").write_text(file)
    command = ["run", "x2_transparent", "--duration", "0.1", "--set", "safety.speed_share=0.5", "--out", "run"]
    assert main([*command, "--ros-args", *words.split()]) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("safety.efort_share", 0.2, "Did you mean 'effort_share'"),
        ("saftey.effort_share", 0.2, f"Did you mean '{SHARE}'"),
        ("effort_share", 0.2, f"Did you mean '{SHARE}'"),
        (f"exo.{SHARE}", 0.2, f"Did you mean '{SHARE}'"),
        ("safety/effort_share", 0.2, f"Did you mean '{SHARE}'"),
        ("safty.range_deg.left_knee_flexion.upper", 60, "Did you mean 'safety.range_deg.left_knee_flexion.upper'"),
        ("safety.range_deg.left_knee.upper", 60, "Did you mean 'left_knee_flexion'"),
        ("safety.range_deg.left_knee_flexion.uper", 60, "Did you mean 'upper'"),
        ("safety.range_deg.left_knee_flexion.upper", "60,5", "is no number"),
        ("balance.assistance", 0.5, "no key of this walking scenario"),
        (SHARE, float("nan"), SHARE),
        (SHARE, True, "should be a number"),
    ],
)
def test_a_slip_is_refused_though_it_is_given_to_every_node(name, value, message):
    with pytest.raises(InputError, match=message):
        with_parameter(name, value)


@given(st.sampled_from(KEYS), st.integers(0, 100), st.sampled_from(["", "x", "_", "."]))
def test_no_key_with_one_wrong_letter_passes_for_another_nodes(key, place, letter):
    place %= len(key)
    slip = key[:place] + letter + key[place + 1 :]
    if slip not in KEYS:
        with pytest.raises(InputError):
            with_parameter(slip, 1)


@pytest.mark.parametrize("name", ["use_sim_time", "robot_description", "qos_overrides./tf.publisher.depth", "map.size"])
def test_another_nodes_parameter_is_named_and_changes_nothing(name):
    system, notes = with_parameter(name, 1)
    assert system.scenario == load_system("x2_transparent").scenario
    assert name in notes[0]


def test_exo_up_runs_with_its_parameters_and_remappings(lab):
    words = (
        "--ros-args",
        "-p",
        f"{SHARE}:=0.2",
        "-p",
        "wearer.mass:=81",
        "-r",
        "__ns:=/lab",
        "-r",
        "exo/bridge:=/status",
    )
    robot = lab.start("robot", *lab.exo, "up", "x2_transparent", *lab.light, "--no-record", *words)
    lab.hear("/status", BridgeStatus, lambda status: status.active)
    values = lab.call("/lab/bridge/get_parameters", GetParameters, names=[SHARE, "wearer.mass"]).values
    assert [value.double_value for value in values] == [0.2, 81]
    assert robot.end() == 0


@pytest.fixture
def prepared(tmp_path):
    """A folder as a launch file prepares it, and the names of its nodes beside the bridge."""
    made = Run(load_system("x2_transparent", ["duration=1"]), RunOptions())
    return made.make_folder(tmp_path / "run", ""), separate_nodes(made.system, made.options)


def test_nodes_that_start_before_the_bridge_run_with_its_parameters(lab, prepared, read):
    folder, names = prepared
    limit = ("--ros-args", "-p", f"{SHARE}:=0.02")
    nodes = [lab.start(name, *lab.exo, "node", name, folder, *limit * (name == "fsm")) for name in names]
    bridge = lab.start("bridge", *lab.exo, "node", "bridge", folder, *limit, "-p", "wecc.virtual_mass_scale:=2")
    assert bridge.end(None) == 0, bridge.text
    assert [node.end() for node in nodes] == [0] * len(nodes)

    system = load_system(folder / "scenario.yaml")
    assert (system.scenario.safety.effort_share, system.scenario.wecc.virtual_mass_scale) == (0.02, 2)
    bag = read(folder, "exo/run", "exo/bridge", "exo/command")
    assert yaml.safe_load(bag["exo/run"][0].scenario) == yaml.safe_load((folder / "scenario.yaml").read_text())
    bound = 0.02 * system.robot.per_drive("max_effort")
    asked, sent = (np.abs([each.effort for each in bag[topic]]) / bound for topic in ("exo/command", "exo/bridge"))
    assert sent[[each.active for each in bag["exo/bridge"]]].max() == pytest.approx(1)
    assert asked.max() > 1.5
    assert main(["replay", str(folder)]) == 0  # so the controller's process had the same gain

    again = lab.start("again", *lab.exo, "node", "bridge", folder, "--ros-args", "-p", f"{SHARE}:=0.5")
    assert again.end(None) == 2
    assert load_system(folder / "scenario.yaml").scenario == system.scenario


def test_a_parameter_for_one_stages_process_alone_refuses_the_start(lab, prepared):
    folder, _ = prepared
    lab.start("bridge", *lab.exo, "node", "bridge", folder)
    stage = lab.start("stage", *lab.exo, "node", "controller", folder, "--ros-args", "-p", "wecc.virtual_mass_scale:=2")
    assert stage.end(None) == 2
    assert "change wecc.virtual_mass_scale, but the bridge's do not" in stage.text
