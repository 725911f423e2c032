"""The parts that the base estimators share, against a textbook Kalman filter, NumPy and Pinocchio."""

import numpy as np
import pinocchio as pin
import pytest
from scipy.spatial.transform import Rotation

from exo_core import rotations
from exo_core.signals import Sensors
from exo_dynamics.description.robot_loader import load_robot
from exo_dynamics.models import vectors
from exo_dynamics.models.rigid_body import build_model
from exo_estimation.kalman import TRACK, constant_acceleration, steady_update, step_track
from exo_estimation.leg_odometry import FloatingBaseEstimator
from exo_estimation.sit_to_stand.estimator import SitToStandEstimator, SitToStandEstimatorSettings
from exo_estimation.walking.estimator import WalkingEstimator, WalkingEstimatorSettings
from exo_fsm.sit_to_stand.phase import SitToStandPhase

# By robot: its estimator, and what that takes beside the sensors.
ESTIMATORS = {
    "x2": (lambda robot: WalkingEstimator(robot, WalkingEstimatorSettings()), ()),
    "mirad": (lambda robot: SitToStandEstimator(robot, SitToStandEstimatorSettings()), (SitToStandPhase(),)),
    "atalante": (FloatingBaseEstimator, ()),
}


@pytest.mark.parametrize(("states", "noises"), [(2, (0.02, 0.2)), (3, (0.01, 0.1)), (3, (0.01, 0.1, 2.0))])
def test_a_track_is_the_textbook_filter_once_that_has_settled(states, noises):
    random = np.random.default_rng(0)
    transition, process = constant_acceleration(0.1)[:states, :states], np.diag(random.uniform(0.01, 0.1, states))
    track = np.zeros(1, TRACK).view(np.recarray)[0]
    track.update = steady_update(transition, process, noises)
    observation, state, covariance = np.eye(len(noises), states), np.zeros(states), np.eye(states)
    for measured in random.normal(size=(3000, 3)):
        state, covariance = transition @ state, transition @ covariance @ transition.T + process
        spread = observation @ covariance @ observation.T + np.diag(noises) ** 2
        gain = covariance @ observation.T @ np.linalg.inv(spread)
        state = state + gain @ (measured[: len(noises)] - observation @ state)
        covariance = covariance - gain @ observation @ covariance
        estimate = step_track(track, measured)
    np.testing.assert_allclose(estimate[:states], state, atol=1e-8)


@pytest.mark.parametrize("seed", range(5))
def test_the_kernels_vectors_are_numpys(seed):
    random = np.random.default_rng(seed)
    matrix, (a, b) = random.normal(size=(3, 3)), random.normal(size=(2, 3))
    np.testing.assert_allclose(vectors.cross(a, b), np.cross(a, b))
    np.testing.assert_allclose(vectors.times(vectors.transposed(matrix), a), matrix.T @ a)
    np.testing.assert_allclose(vectors.solve(matrix, b), np.linalg.solve(matrix, b))
    np.testing.assert_allclose(rotations.from_rpy(a), Rotation.from_euler("xyz", a).as_matrix())
    np.testing.assert_allclose(rotations.from_quaternion(rotations.rpy_quaternion(*a)), rotations.from_rpy(a))


def squat(robot, seconds):
    """Exact sensor frames of a squat with a bow, on flat feet; and the base's x, z and pitch, with their rates."""
    model = build_model(robot, "planar")
    data, foot = model.createData(), model.getJointId(robot.soles["left"].segment)
    time = robot.period * np.arange(-1, round(seconds / robot.period) + 1)
    depth = (1 - np.cos(2 * time)) / 2
    roles = {"hip_flexion": 0.1 + 0.9 * depth, "knee_flexion": 0.2 + depth, "ankle_dorsiflexion": 0.1 + 0.4 * depth}
    angles = {name: roles.get(name.split("_", 1)[1], 0 * time) for name in robot.segments}
    pitch = 0.3 * depth
    base = []
    for configuration in np.column_stack([0 * time, 0 * time, pitch, *angles.values()]):
        pin.forwardKinematics(model, data, configuration)
        base.append(-data.oMi[foot].act(robot.soles["left"].offset))
    turns = Rotation.from_rotvec(np.outer(pitch, (0, 1, 0)))
    imu = base + turns.apply(robot.file.imu.position)
    force = turns[1:-1].inv().apply(np.diff(imu, 2, axis=0) / robot.period**2 + (0, 0, 9.81)) @ robot.imu_rotation
    joints, place = (
        np.column_stack([angles[name] for name in robot.names]),
        np.column_stack([base, pitch])[:, [0, 2, 3]],
    )
    speeds, rates = (np.gradient(each, robot.period, axis=0) for each in (joints, place))
    frames = [
        Sensors(
            position=joints[row],
            velocity=speeds[row],
            link_torque=0 * joints[row],
            motor_position=joints[row],
            motor_velocity=speeds[row],
            angular_velocity=np.array([0, rates[row, 2], 0]) @ robot.imu_rotation,
            linear_acceleration=force[row - 1],
            left_foot_wrench=np.array([0, 0, 300.0, 0, 0, 0]),
            right_foot_wrench=np.array([0, 0, 500.0, 0, 0, 0]),
        )
        for row in range(1, len(time) - 1)
    ]
    return frames, place[1:-1], rates[1:-1]


@pytest.mark.parametrize("name", ESTIMATORS)
def test_each_estimator_follows_a_squat_and_repeats_it_after_a_reset(name):
    robot = load_robot(name, overlays=[{"imu": {"rpy_deg": [90, 20, -30], "position": [-0.15, 0, 0.2]}}])
    make, others = ESTIMATORS[name]
    estimator, (frames, place, rates) = make(robot), squat(robot, 5)
    states = [estimator.step(frame, *others) for frame in frames]
    found = np.array([(*state.base_pose[:3:2], rotations.pitch_of(state.base_pose[3:])) for state in states])
    settled = slice(len(frames) // 2, None)
    assert np.ptp(place, axis=0).min() > 0.03
    np.testing.assert_allclose(found[settled, 1:], place[settled, 1:], atol=0.005)
    assert np.ptp((found - place)[settled, 0]) < 0.005  # each has its own origin for x
    np.testing.assert_allclose([state.base_twist[::2] for state in states[settled]], rates[settled], atol=0.01)

    estimator.reset()
    again = [estimator.step(frame, *others) for frame in frames[:50]]
    np.testing.assert_array_equal([each.base_pose for each in again], [each.base_pose for each in states[:50]])
