"""A machine whose wiring contradicts its robot file. The oracle is the same machine, wired rightly."""

import json
import math
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from exo_bringup.backends.choice import make_backend
from exo_bringup.backends.sensing import sensed_backend
from exo_bringup.runtime.run_options import RunOptions
from exo_bringup.runtime.runner import Run
from exo_bringup.scenario.loading import load_system
from exo_core.errors import InputError
from exo_core.signals import Command
from exo_hardware.signal_names import ACCELEROMETER, GYRO
from exo_sim.plant import backend as sim_backend
from exo_sim.plant.wiring import WiredPlant
from exo_sim.scenes.calibration import HoistScene

JOINTS = ("left_hip_flexion", "left_knee_flexion", "right_hip_flexion", "right_knee_flexion")
GAUGES = tuple(f"{joint}/link_torque" for joint in JOINTS)
FAULTS = {
    "reversed encoder": [{"encoder_sign": {joint: -1}} for joint in JOINTS],
    "swapped encoders": [{"swapped": [pair]} for pair in combinations(JOINTS, 2)],
    "reversed gauge": [{"reversed": [gauge]} for gauge in GAUGES],
    "swapped gauges": [{"swapped": [pair]} for pair in combinations(GAUGES, 2)],
    "reversed IMU axis": [{"reversed": [axis]} for axis in (*GYRO, *ACCELEROMETER)],
    "swapped IMU axes": [{"swapped": [pair]} for pair in combinations((*GYRO, *ACCELEROMETER), 2)],
}
# The largest difference from the oracle. The gauges' is the 5% by which the plant's links outweigh the URDF's.
TOLERANCES = {
    "position": 1e-4,
    "velocity": 1e-2,
    "link_torque": 1.5,
    "angular_velocity": 0.01,
    "linear_acceleration": 0.1,
}


def frames(system):
    """Every joint gets a torque of its own, while the hoist turns the trunk about a skew axis."""
    drives, plant = make_backend(system, realtime=False, scene=HoistScene(system.plant_robot))
    backend, recorded = sensed_backend(system, drives), []
    backend.configure()
    backend.activate()
    efforts = np.resize([22.0, 12, -15, 17], len(system.robot.names)) * system.robot.per_drive("max_effort") / 80
    for cycle in range(150):
        half_angle = (cycle * system.robot.period) ** 2
        plant.data.mocap_quat[0] = math.cos(half_angle), *(math.sin(half_angle) * np.array([2, -3, 6]) / 7)
        backend.write(Command(effort=efforts))
        recorded.append(backend.read())
    backend.shutdown()
    return recorded


def wrong_fields(system, scenario="x2_transparent"):
    own = [f"seed={system.scenario.seed}", f"backend={system.scenario.backend}"]
    pairs = list(zip(frames(system), frames(load_system(scenario, own)), strict=True))
    return [
        field
        for field, tolerance in TOLERANCES.items()
        if max(np.abs(getattr(ours, field) - getattr(right, field)).max() for ours, right in pairs) > tolerance
    ]


def is_refused(system):
    try:
        Run(system, RunOptions("inline"))
    except InputError as error:
        assert "the wiring contradicts the robot file" in str(error)
        return True
    return False


@pytest.mark.parametrize("wiring", [fault for faults in FAULTS.values() for fault in faults[::3]], ids=str)
def test_the_oracle_sees_a_fault_that_is_not_corrected(wiring):
    assert wrong_fields(load_system("x2_transparent", [f"plant.wiring={json.dumps(wiring)}"]))


@pytest.mark.parametrize("kind", FAULTS)
@settings(max_examples=3)
@given(data=st.data())
def test_any_one_wiring_fault_is_corrected_or_forbids_activation(calibrate, kind, data):
    wiring, seed = data.draw(st.sampled_from(FAULTS[kind])), data.draw(st.integers(0, 10_000))
    system = calibrate({"plant.wiring": wiring, "seed": seed})
    first, second = wiring.get("swapped", [("", "")])[0]
    beyond_correction = kind == "swapped encoders" or (first in GYRO and second in ACCELEROMETER)
    assert is_refused(system) == beyond_correction
    if beyond_correction:
        named = " ".join(system.calibration.contradictions)
        assert (first in named and second in named) or "IMU" in named or "gyro" in named or "accelerometer" in named
    else:
        assert system.calibration.wiring_checked and not wrong_fields(system)


def test_several_faults_at_once_are_corrected_through_real_canopen_frames(calibrate):
    wiring = {"encoder_sign": {JOINTS[1]: -1}, "reversed": [GAUGES[0]], "swapped": [GAUGES[2:], GYRO[:2]]}
    system = calibrate({"backend": "canopen_emulated", "plant.wiring": wiring})
    assert system.robot.segments[JOINTS[1]].file.encoder_sign == -1
    assert not wrong_fields(system)


def test_a_robot_file_with_the_first_release_s_knees_is_mended_on_a_real_x2_s_wiring(calibrate):
    knees = {f"robot.overrides.joints.{knee}.encoder_sign": -1 for knee in JOINTS[1::2]}
    system = calibrate(knees | {"plant.wiring.encoder_sign": dict.fromkeys(JOINTS, 1)})
    assert [system.robot.segments[joint].file.encoder_sign for joint in JOINTS] == [1, 1, 1, 1]
    assert not wrong_fields(system)


def test_reversed_encoders_on_both_sides_of_a_spring_are_corrected(calibrate):
    link = ["left_knee_flexion/position", "left_knee_flexion/velocity"]
    wiring = {"encoder_sign": {"right_hip_flexion": -1}, "reversed": link}
    system = calibrate({"plant.wiring": wiring, "controller": "passive"}, "mirad_sit_to_stand")
    oracle = load_system("mirad_sit_to_stand", ["controller=passive"])
    for ours, right in zip(frames(system), frames(oracle), strict=True):
        assert ours.position == pytest.approx(right.position, abs=1e-3)
        assert ours.motor_position == pytest.approx(right.motor_position, abs=1e-3)


def test_a_backend_that_ignores_the_encoder_s_sign_is_not_taken_for_mended(calibrate, monkeypatch):
    monkeypatch.setattr(sim_backend, "WiredPlant", lambda plant, robot: WiredPlant(plant, plant.robot))
    system = calibrate({"plant.wiring.encoder_sign": {JOINTS[0]: -1}})
    assert is_refused(system) and "turning its sign did not mend" in system.calibration.contradictions[0]


def test_a_knee_that_was_homed_against_the_wrong_stop_is_named_before_any_torque(calibrate, tmp_path, monkeypatch):
    earlier = tmp_path / "earlier.yaml"
    earlier.write_text("version: 2\njoints: {left_knee_flexion: {encoder_offset: 2.094}}\n")
    monkeypatch.setattr(sim_backend.SimBackend, "activate", lambda self: pytest.fail("a drive was enabled"))
    system = calibrate({"robot.calibration": str(earlier)})
    assert is_refused(system) and "left_knee_flexion's drive reads 120°" in system.calibration.contradictions[0]


def test_a_dead_gauge_forbids_activation(calibrate):
    system = calibrate({"plant.torque_gain": {JOINTS[3]: 0.0}})
    assert is_refused(system) and JOINTS[3] in system.calibration.contradictions[0]


def test_foot_sensors_are_turned_if_reversed_and_refused_if_swapped(calibrate):
    system = calibrate({"plant.wiring.reversed": ["right_foot/force_z"], "plant.foot_force_offset": 20}, stand=True)
    assert system.calibration.sensors["right_foot/force_z"].scale == -1
    assert system.wearer.mass == pytest.approx(72 + 0.05 * system.robot.mass, abs=0.3)
    system = calibrate({"plant.wiring.swapped": [["left_foot/force_z", "right_foot/force_z"]]}, stand=True)
    assert is_refused(system) and "right foot's sensor" in system.calibration.contradictions[0]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("plant.wiring.reversed=[imu/linear_acceleration_z]", "from upright"),
        ("plant.imu_error_deg=[90, 0, 0]", "from upright"),
        ("plant.foot_force_offset=-400", "left_foot/force_z reads -"),
    ],
)
def test_without_a_calibration_what_gravity_shows_still_forbids_activation(change, words):
    run = Run(
        load_system("x2_transparent", [change, "safety.start_inactive=true", "duration=0.5"]), RunOptions("inline")
    )
    run.simulate()
    run.cycle.bridge.configure()
    assert words in run.cycle.bridge.activate() and not run.cycle.bridge.active


def test_a_run_that_is_active_from_its_first_frame_is_stopped_for_it_at_once():
    upside_down = ["plant.imu_error_deg=[180, 0, 0]", "controller=no_drive", "duration=2"]
    run = Run(load_system("x2_transparent", upside_down), RunOptions("inline"))
    assert "from upright" in run.simulate().fault and run.cycle.time < 0.7
