import h5py
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from exo_dynamics.description.robot_loader import load_robot
from exo_dynamics.models.sagittal_chain import chain_links
from exo_dynamics.models.stance_model import StanceModel
from exo_estimation.contact import left_load_share
from exo_estimation.joint_filter import JointFilter, JointFilterSettings
from exo_estimation.tilt_filter import TILT, TiltFilterSettings, set_up_tilt, step_tilt
from exo_estimation.walking.interaction_torque import squeeze_force, steady_torque

ROBOT = load_robot("x2")
WEIGHT = ROBOT.mass * 9.81
STRIDING = np.array([0.05, 0.4, 0.15, -0.2, 0.3])


def standing(position, share, squeeze):
    """A robot at rest on known ground forces: its link torques, and what the wearer must add at the base."""
    model = StanceModel(ROBOT)
    model.update(position, np.zeros(5))
    forces = np.array([[squeeze, share * WEIGHT], [-squeeze, (1 - share) * WEIGHT]])
    needed = model.flight().bias[2:] - sum(j.T @ force for j, force in zip(model.ankle_jacobians, forces, strict=True))
    return model, forces, needed


@pytest.mark.parametrize("position", [STRIDING, np.zeros(5)], ids=["striding", "straight knees side by side"])
@pytest.mark.parametrize(("share", "squeeze"), [(1.0, 0), (0.2, -15), (0.5, 8), (0.0, 0)])
def test_the_estimate_recovers_what_the_wearer_applies(position, share, squeeze):
    _, forces, needed = standing(position, share, squeeze)
    applied = np.array([needed[0], 3.0, -2.0, 1.5, 4.0])
    # The plates also carry the wearer, who weighs three times as much as the robot.
    left, right = (np.array([4 * fx, 0, 4 * fz, 0, 0, 0]) for fx, fz in forces)
    motion = np.array([position, np.zeros(5), np.ones(5)])
    force = squeeze_force(left, right, share, WEIGHT)
    estimate = steady_torque(chain_links(ROBOT), motion, share, force) - (needed - applied)
    np.testing.assert_allclose(estimate, applied, atol=1e-9)


def test_equation_19_holds_with_the_load_share_row_mended_and_not_as_printed():
    share = 0.2
    model, forces, needed = standing(STRIDING, share, -15.0)
    left, right = model.ankle_jacobians

    def solve(share_row):
        system = np.zeros((12, 9))
        system[:5, :2], system[5:10, 2:4] = (right - left).T, (left - right).T
        system[:10, 4:] = np.vstack([np.eye(5)] * 2)
        system[10, :4], system[11, 2:4] = share_row, (1, -forces[0, 0] / forces[0, 1])
        known = np.concatenate([model.blend(side).bias - [0, *needed[1:]] for side in (1, 0)] + [[0, 0]])
        return np.linalg.lstsq(system, known, rcond=None)[0][5:]

    np.testing.assert_allclose(solve((0, share, 0, share - 1)), 0, atol=1e-9)
    assert np.abs(solve((0, 1, 0, -share / (1 - share)))).max() > 10


def test_the_load_share_ignores_noise_and_holds_in_flight():
    assert left_load_share(800.0, 6.0, 0.3) == 1
    assert left_load_share(4.0, -3.0, 0.3) == 0.3
    assert left_load_share(210.0, 610.0, 0.5) == pytest.approx(0.25)


def test_the_joint_filter_follows_a_sine_and_beats_differencing():
    time, noise = 0.003 * np.arange(2000), np.random.default_rng(0).normal(0, 0.003, 2000)
    truth = np.array([0.5 * np.sin(3 * time), 1.5 * np.cos(3 * time), -4.5 * np.sin(3 * time)])
    joint = JointFilter(0.003, JointFilterSettings())
    measured = zip(np.round(truth[0] / 6.26e-6) * 6.26e-6, truth[1] + noise, strict=True)
    estimate = np.array([joint.step(np.array([angle]), np.array([speed]))[:, 0] for angle, speed in measured]).T
    errors = np.sqrt(np.mean((estimate - truth)[:, 100:] ** 2, axis=1))
    assert (errors < [1e-5, 0.003, 0.5 * np.std(np.diff(noise) / 0.003)]).all()


def tilt_filter(period):
    tilt = np.zeros(1, TILT)
    set_up_tilt(tilt, period, TiltFilterSettings(), np.eye(3), np.zeros(3))
    return tilt[0]


def test_pitch_is_within_a_degree_of_optical_truth(shared):
    with h5py.File(shared / "data/imu_broad/02_undisturbed_slow_rotation_B.hdf5") as file:
        gyro, accelerometer, truth, moving = (file[key][:] for key in ("imu_gyr", "imu_acc", "opt_quat", "movement"))
        tilt = tilt_filter(1 / file.attrs["sampling_rate"])
    pitch = np.empty(len(gyro))
    for row, (rate, force) in enumerate(zip(gyro.astype(float), accelerometer.astype(float), strict=True)):
        step_tilt(tilt, rate, force)
        pitch[row] = -np.arcsin(tilt["up"][0])
    judged = moving.astype(bool) & np.isfinite(truth).all(axis=1)
    true_pitch = -np.arcsin(Rotation.from_quat(truth[judged][:, [1, 2, 3, 0]]).as_matrix()[:, 2, 0])
    error = np.degrees(np.sqrt(np.mean((pitch[judged] - true_pitch) ** 2)))
    print(f"pitch error {error:.2f}° RMS")
    assert np.ptp(true_pitch) > 2
    assert error < 1


def test_the_gyro_bias_is_found_while_the_sensor_is_shaken():
    tilt, bias = tilt_filter(0.003), np.array([0.01, -0.02, 0.0])
    for time in 0.003 * np.arange(10_000):
        step_tilt(tilt, bias, np.array([1.5 * np.cos(6 * time) * min(time, 1), 0, 9.81]))
    np.testing.assert_allclose(tilt["bias"], bias, atol=1e-3)
    assert abs(np.arcsin(tilt["up"][0])) < np.radians(0.5)  # the accelerometer alone would be 9° off
