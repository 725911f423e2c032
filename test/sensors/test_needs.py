"""Which runs need the sensors that are not on the drive bus, and what the scenario may say of them."""

import json

import pytest
import yaml

from exo_bringup.cli import main
from exo_dynamics.description.robot_loader import load_robot
from exo_hardware.buses.derived_map import derive_map

IMU = {"kind": "imu", "topic": "driver/imu"}
FRAME = {"id": 1, "fields": [{"signal": "left_foot/force_z", "type": "int16"}]}
CAN = {"kind": "can", "interface": "can1", "frames": [FRAME]}
LINK_ENCODER = {"kind": "joint_state", "topic": "links", "joints": {"left_knee_flexion": "k"}, "fields": ["position"]}


def sets(*changes):
    return [word for change in changes for word in ("--set", change)]


def test_without_an_imu_only_a_read_only_run_starts_and_it_says_so(lab, tmp_path, capsys):
    changes = sets(*lab({}))
    assert main(["check", "x2_transparent", *changes]) == 2
    assert "x2 needs imu/angular_velocity_x" in capsys.readouterr().err
    watch = ["run", "x2_transparent", *changes, "--graph", "inline", "--duration", "0.5", "--out", str(tmp_path)]
    assert main([*watch, *sets("safety.read_only=true")]) == 0
    metrics = json.loads((tmp_path / "metrics.json").read_text())
    assert metrics["ending"] == "finished" and "nothing measures imu/" in str(metrics["warnings"])
    assert main(["check", "x2_transparent", *sets(*lab({"trunk": IMU}))]) == 0


def test_an_emulated_bus_takes_an_imu_from_the_plant_but_no_gauge_that_the_scenario_forgot(tmp_path, capsys):
    data = derive_map(load_robot("x2"), compact=True)
    del data["sensors"]["imu"], data["sensors"]["torque_sensors"]
    (tmp_path / "map.yaml").write_text(yaml.safe_dump(data))
    emulated = sets("backend=canopen_emulated", f"bus.map={tmp_path / 'map.yaml'}")
    assert main(["check", "x2_transparent", *emulated]) == 2
    assert "needs left_hip_flexion/link_torque" in (error := capsys.readouterr().err) and "imu/" not in error

    gauges = {"kind": "joint_state", "topic": "gauges", "joints": dict.fromkeys(data["drives"], "g")}
    sensors = sets(f"sensors={json.dumps({'gauges': gauges | {'fields': ['effort']}})}")
    peaks = []
    for name, changes in (("emulated", [*emulated, *sensors]), ("sim", [])):
        walk = ["run", "x2_transparent", *changes, "--graph", "inline", "--duration", "1"]
        assert main([*walk, "--out", str(tmp_path / name)]) == 0
        peaks.append(json.loads((tmp_path / name / "metrics.json").read_text())["peak_effort"])
    assert peaks[0] == pytest.approx(peaks[1], rel=0.05)


@pytest.mark.parametrize(
    ("scenario", "sensors", "words"),
    [
        ("x2_transparent", {"a": IMU | {"topic": "/imu/data"}}, "exo itself publishes"),
        ("x2_transparent", {"a": IMU | {"topic": "my imu"}}, "no ROS topic name"),
        ("x2_transparent", {"a": IMU | {"timout": 1}}, "Did you mean 'timeout'"),
        ("x2_transparent", {"a": {"topic": "imu"}}, "kind"),
        ("x2_transparent", {"a": IMU, "b": IMU}, "also comes from sensors.a"),
        ("x2_transparent", {"a": LINK_ENCODER}, "no sensor 'left_knee_flexion/position'"),
        ("x2_transparent", {"a": CAN | {"interface": "can0"}}, "can0 belongs to bus.interface"),
        ("x2_transparent", {"a": CAN | {"frames": [FRAME, FRAME]}}, "same id"),
        ("mirad_sit_to_stand", {"a": LINK_ENCODER}, "without left_knee_flexion/velocity"),
        ("symbitron_stones", {"a": {"kind": "wrench", "topic": "sole", "foot": "left"}}, "Give the sensor's `origin`"),
    ],
)
def test_bad_sensors_are_refused_even_in_simulation(scenario, sensors, words, capsys):
    assert main(["check", scenario, *sets("bus.interface=can0", f"sensors={json.dumps(sensors)}")]) == 2
    assert words in capsys.readouterr().err
