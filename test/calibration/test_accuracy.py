"""What the calibration finds, against the errors that the plant was given."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from exo_bringup.scenario.loading import load_system
from exo_dynamics.models.passive_wearer import wearer_loads
from exo_hardware.calibration.poses import suggested_weight


def drawn_errors(names, seed):
    random = np.random.default_rng(seed)
    return {
        "seed": seed,
        "plant.mass_scale": random.uniform(0.9, 1.1),
        "plant.torque_offset": {name: random.uniform(-2, 2) for name in names},
        "plant.torque_gain": {name: random.uniform(0.85, 1.15) for name in names},
        "plant.foot_force_offset": random.uniform(-30, 30),
        "plant.imu_error_deg": random.uniform(-1.5, 1.5, 3).tolist(),
    }


def assert_gauges(system, keys):
    for name in system.robot.names:
        found = system.calibration.sensors[f"{name}/link_torque"]
        assert found.zero == pytest.approx(keys["plant.torque_offset"][name], abs=0.3)
        assert found.scale * keys["plant.torque_gain"][name] == pytest.approx(1, abs=0.03)


def level_error(system, keys):
    """Degrees between the true up and the calibrated one, in the IMU's axes."""
    true = Rotation.from_euler("xyz", keys["plant.imu_error_deg"], degrees=True).as_matrix()
    true = true @ system.plant_robot.imu_rotation
    return np.degrees(np.arccos(true[2] @ system.robot.imu_rotation[2]))


def standing_body(robot):
    frames = robot.frames()
    return sum((each.inertia.moved(*frames[name]) for name, each in robot.segments.items()), robot.base_inertia)


@pytest.mark.parametrize(
    ("seed", "more"),
    [(1, {}), (2, {"backend": "canopen_emulated", "robot.overrides.imu.rpy_deg": [90, 0, -90]})],
)
def test_offsets_scales_and_the_imu_s_level_are_recovered(calibrate, seed, more):
    robot = load_system("x2_transparent").robot
    keys = drawn_errors(robot.names, seed) | more
    system = calibrate(keys, weight=suggested_weight(robot), stand=True)
    assert_gauges(system, keys)
    assert level_error(system, keys) < 0.3
    for side in ("left", "right"):
        zero = system.calibration.sensors[f"{side}_foot/force_z"].zero
        assert zero == pytest.approx(keys["plant.foot_force_offset"], abs=1)


def test_the_stages_of_a_carrying_robot_get_its_true_mass_and_centre_of_mass(calibrate):
    robot = load_system("atalante_rehab").robot
    keys = drawn_errors(robot.names, 3) | {"plant.wearer_mass_scale": 0.93, "plant.wearer_com_offset": [-0.02, 0.015]}
    system = calibrate(keys, "atalante_rehab", suggested_weight(robot), stand=True)
    assert_gauges(system, keys)
    assert level_error(system, keys) < 0.3
    true = standing_body(robot.scaled(keys["plant.mass_scale"]).carrying(wearer_loads(robot, *system.plant_wearer())))
    believed = standing_body(system.loaded_robot)
    assert believed.mass == pytest.approx(true.mass, abs=0.3)
    assert believed.com[:2] == pytest.approx(true.com[:2], abs=0.002)
    assert np.abs(standing_body(load_system("atalante_rehab").loaded_robot).com - true.com)[:2].min() > 0.005


def test_a_wrong_homing_stop_is_named_and_does_not_pass_for_a_gauge_s_zero(calibrate, tmp_path):
    earlier = tmp_path / "earlier.yaml"
    earlier.write_text("version: 2\njoints: {left_hip_flexion: {encoder_offset: 0.1745}}\n")
    calibration = calibrate({"robot.calibration": str(earlier)}).calibration
    assert any("left_hip_flexion: it reads +10°" in text for text in calibration.undetermined["hung"])
    assert not any("right_hip_flexion" in text for text in calibration.undetermined["hung"])
    assert calibration.sensors["left_hip_flexion/link_torque"].zero == pytest.approx(0, abs=0.3)


def test_what_cannot_be_determined_is_named_and_not_written(calibrate):
    calibration = calibrate({"robot.overrides.foot.sensor": "none"}, stand=True).calibration
    assert calibration.wearer is None and "no foot sensors" in " ".join(calibration.undetermined["standing"])
    assert "--weight" in " ".join(calibration.undetermined["hung"])
