"""The launch file and the `ros2` command, where ROS's own packages for them are installed."""

import os
import shutil
import signal
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest
from tf2_msgs.msg import TFMessage

from exo_bringup.cli import main
from exo_bringup.scenario.loading import load_system
from exo_interfaces.msg import BridgeStatus

pytestmark = pytest.mark.skipif(
    not all(map(find_spec, ("launch_ros", "ros2launch", "ros2topic", "ros2service", "ros2param"))),
    reason="launch_ros and the ros2 command are not installed: they are in no Python registry",
)
ROS2 = (sys.executable, "-c", "import sys, ros2cli.cli; sys.exit(ros2cli.cli.main())")
LAUNCH = (*ROS2, "launch", "exo", "exo.launch.py")


@pytest.fixture(autouse=True)
def installed(tmp_path, monkeypatch):
    """An editable install has no entry in ROS's index of packages, so the checkout gets one."""
    prefix = tmp_path / "prefix"
    for folder in ("share/ament_index/resource_index/packages", "lib/exo", "share/exo"):
        (prefix / folder).mkdir(parents=True)
    (prefix / "share/ament_index/resource_index/packages/exo").touch()
    (prefix / "lib/exo/exo").symlink_to(Path(sys.executable).with_name("exo"))
    shutil.copy(Path(__file__).parents[2] / "launch/exo.launch.py", prefix / "share/exo")
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(prefix), prepend=os.pathsep)


def ros2(lab, *words, status=0):
    process = lab.start("ros2", *words)
    assert process.end(None) == status, process.text
    return process.text


def test_the_arguments_are_documented_and_checked(lab):
    listed = ros2(lab, *LAUNCH, "--show-args")
    assert all(
        f"'{name}':" in listed for name in ("scenario", "backend", "graph", "namespace", "rviz", "record", "console")
    )
    assert "Did you mean 'x2_spring'" in ros2(lab, *LAUNCH, "scenario:=x2_sprung", status=1)
    assert not (lab.folder / "runs").exists()


def test_the_ros2_command_works_and_a_stages_death_ends_the_launch_safely(lab, read):
    launch = lab.start("launch", *LAUNCH, "namespace:=x2", "out:=run", "set:=safety.watchdog_cycles=100 wearer.mass=70")
    lab.hear("/x2/exo/bridge", BridgeStatus, lambda status: status.active)
    echo = ("topic", "echo", "--no-daemon", "--once", "/x2/exo/state", "exo_interfaces/msg/State")
    assert "left_knee_flexion" in ros2(lab, *ROS2, *echo)
    change = ("param", "set", "--no-daemon", "--spin-time", "3", "/x2/bridge", "wecc.virtual_mass_scale", "2")
    assert "successful" in ros2(lab, *ROS2, *change)
    switch = (
        "service",
        "call",
        "/x2/exo/switch_controller",
        "exo_interfaces/srv/SwitchController",
        "{name: simplified}",
    )
    assert "success=True" in ros2(lab, *ROS2, *switch)

    nodes = launch.descendants()
    os.kill(next(pid for pid, line in nodes.items() if "node estimator" in line), signal.SIGKILL)
    assert launch.end(None) == 1
    assert "the estimator ended" in launch.text
    assert not any(Path(f"/proc/{pid}").exists() for pid in nodes)
    last = read(lab.folder / "run", "exo/bridge")["exo/bridge"][-1]
    assert (last.active, last.stamp.controller, last.stamp.gain_names) == (
        False,
        "simplified",
        ["wecc.virtual_mass_scale"],
    )
    assert last.ending


INCLUDING = """
from launch import LaunchDescription
from launch.actions import IncludeLaunchDescription
from launch_ros.actions import PushRosNamespace, SetParameter, SetParametersFromFile

def generate_launch_description():
    arguments = {{"graph": "composed", "duration": "1", "out": "run", "set": "safety.watchdog_cycles=100"}}
    return LaunchDescription([
        PushRosNamespace("lab"),
        SetParameter("use_sim_time", True),
        SetParameter("{key}", 0.2),
        SetParameter("safety.range_deg.left_hip_flexion", [-20, 80]),
        SetParametersFromFile("wearer.yaml"),
        IncludeLaunchDescription("prefix/share/exo/exo.launch.py", launch_arguments=arguments.items()),
    ])
"""


def test_an_including_launch_files_parameters_are_applied_or_refused(lab):
    (lab.folder / "wearer.yaml").write_text("/lab/bridge: {ros__parameters: {wearer: {mass: 81}}}")
    (lab.folder / "lab.launch.py").write_text(INCLUDING.format(key="safety.efort_share"))
    assert "Did you mean 'effort_share'" in ros2(lab, *ROS2, "launch", "lab.launch.py", status=1)
    assert not (lab.folder / "run").exists()

    (lab.folder / "lab.launch.py").write_text(INCLUDING.format(key="safety.effort_share"))
    assert "left to other nodes: use_sim_time" in ros2(lab, *ROS2, "launch", "lab.launch.py")
    scenario = load_system(lab.folder / "run/scenario.yaml").scenario
    assert (scenario.safety.effort_share, scenario.wearer.mass) == (0.2, 81)
    assert scenario.safety.range_deg == {"left_hip_flexion": (-20, 80)}
    assert main(["replay", str(lab.folder / "run")]) == 0


AS_ONE_NODE = """
from launch import LaunchDescription
from launch_ros.actions import Node

def generate_launch_description():
    words = ["up", "x2_transparent", "--graph=composed", "--duration=1", "--out=run"]
    parameters = [{"safety": {"effort_share": 0.2, "watchdog_cycles": 100}, "patient_count": 1}]
    node = Node(package="exo", executable="exo", name="x2", namespace="lab", arguments=words, parameters=parameters)
    return LaunchDescription([node])
"""


def test_a_node_that_runs_exo_up_takes_its_parameters(lab):
    (lab.folder / "lab.launch.py").write_text(AS_ONE_NODE)
    assert "'patient_count' is no key" in ros2(lab, *ROS2, "launch", "lab.launch.py")
    (lab.folder / "lab.launch.py").write_text(AS_ONE_NODE.replace(', "patient_count": 1', ""))
    assert "finished cleanly" in ros2(lab, *ROS2, "launch", "lab.launch.py")
    assert load_system(lab.folder / "run/scenario.yaml").scenario.safety.effort_share == 0.2


def test_a_dump_of_the_parameters_starts_the_same_run(lab):
    first = lab.start("robot", *lab.exo, "up", "x2_spring", *lab.lenient, "--no-record", "--set", "wearer.mass=81")
    lab.hear("/exo/bridge", BridgeStatus, lambda status: status.active)
    (lab.folder / "dump.yaml").write_text(ros2(lab, *ROS2, "param", "dump", "--no-daemon", "--spin-time", 3, "/bridge"))
    assert first.end() == 0
    ros2(lab, *LAUNCH, "scenario:=x2_spring", "graph:=composed", "params_file:=dump.yaml", "duration:=1", "out:=run")
    assert load_system(lab.folder / "run/scenario.yaml").scenario.wearer.mass == 81


@pytest.mark.parametrize("scenario", ["x2_spring", "mirad_sit_to_stand", "atalante_rehab", "symbitron_stones"])
def test_every_scenario_launches_with_its_console_and_ends_by_itself(lab, scenario):
    words = (f"scenario:={scenario}", "graph:=composed", "console:=true", "duration:=5", "out:=run")
    launch = lab.start("launch", *LAUNCH, *words, "set:=safety.watchdog_cycles=100")
    assert "wearer/base_link" in [each.child_frame_id for each in lab.hear("/tf", TFMessage).transforms]
    assert launch.end(None) == 0, launch.text
    assert "Console: http://127.0.0.1" in launch.text
    assert main(["replay", str(lab.folder / "run")]) == 0
