"""The double-support model, against Pinocchio's Jacobians, an elastic robot in MuJoCo, and the paper's table."""

import numpy as np
import pinocchio as pin
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import fsolve

from exo_core.errors import InputError
from exo_core.signals import Command
from exo_dynamics.description.robot_file import SAGITTAL_JOINTS
from exo_dynamics.description.robot_loader import load_robot
from exo_dynamics.models.double_support import DoubleSupport, coordinates, series_springs
from exo_dynamics.models.rigid_body import build_model
from exo_estimation.sit_to_stand.estimator import SitToStandEstimator, SitToStandEstimatorSettings
from exo_fsm.sit_to_stand.phase import SitToStandPhase
from exo_sim.plant.plant import Plant
from exo_sim.plant.settings import PlantSettings
from exo_sim.scenes.scene import Scene

SEATED = np.array([[0, 0.5, 0, *np.radians([88, 98, 10] * 2)], [0] * 9, [0] * 9])


@pytest.fixture(scope="module")
def models(mirad):
    return DoubleSupport(mirad), build_model(mirad, "planar")


def sole_jacobian(robot, model, position):
    data, rows = model.createData(), []
    pin.computeJointJacobians(model, data, position)
    for sole in robot.soles.values():
        joint, place = model.getJointId(sole.segment), pin.SE3(np.eye(3), sole.offset)
        rows.append(pin.getFrameJacobian(model, data, joint, place, pin.LOCAL_WORLD_ALIGNED)[::2])
    return np.vstack(rows)


def test_the_robot_is_table_2(mirad):
    assert mirad.mass == pytest.approx(1.21 + 1.88 + 2.53 + 1.19 + 1.96 + 2.47 + 1.59)
    thigh = mirad.segments["right_hip_flexion"].inertia
    assert (*thigh.com, thigh.tensor[1, 1]) == pytest.approx((0.0152, 0, -0.2301, 0.01568))


@given(st.integers(0, 2**32 - 1), st.floats(0, 1), st.floats(0, 1))
def test_torques_and_wrenches_satisfy_equation_10(mirad, models, seed, inertia_gain, gravity_gain):
    (support, model), motion = models, np.random.default_rng(seed).uniform(-2, 2, (3, 9))
    torques, wrenches = support.torques(motion, inertia_gain, gravity_gain)
    data = model.createData()
    position, velocity, acceleration = motion

    def mass(offset):
        return pin.crba(model, data, position + offset).copy()

    # Lagrange's equations, by differences of the mass matrix.
    slopes = np.array([mass(step) - mass(-step) for step in 1e-6 * np.eye(9)]) / 2e-6
    inertial = mass(0) @ acceleration + velocity @ (slopes @ velocity) - slopes @ velocity @ velocity / 2
    needed = inertia_gain * inertial + gravity_gain * pin.computeGeneralizedGravity(model, data, motion[0])
    given = np.r_[0, 0, 0, torques] + sole_jacobian(mirad, model, motion[0]).T @ wrenches.ravel()
    assert given == pytest.approx(needed, abs=1e-5)


def test_a_seated_robot_at_rest_needs_no_torque(mirad, models):
    support, model = models
    assert support.torques(SEATED, 0.75, 0.0)[0] == pytest.approx(np.zeros(6), abs=1e-12)
    # Eq. 10 as printed, with the wrench of the full weight, would push on the wearer.
    printed = -(sole_jacobian(mirad, model, SEATED[0]).T @ support.torques(SEATED)[1].ravel())[3:]
    assert np.abs(printed).max() > 5


def test_straight_legs_share_the_weight_evenly(mirad, models):
    wrenches = models[0].torques(np.zeros((3, 9)))[1]
    assert wrenches[:, 1] == pytest.approx([mirad.mass * 9.81 / 2] * 2, rel=0.02)
    assert np.abs(wrenches[:, 0]).max() < 1


def test_the_wrenches_are_those_of_an_elastic_robot_with_locked_motors():
    """Staggered feet, and a left leg three times as stiff: statics alone cannot give the answer."""
    joints = {
        name: {"drive": {"spring": {"maccepa": None, "stiffness": stiffness, "backlash": 0, "damping": 3}}}
        for name, stiffness in zip(SAGITTAL_JOINTS, [450] * 3 + [150] * 3, strict=True)
    }
    for joint in joints.values():
        joint["drive"] |= {"position_gain": 5e4, "velocity_gain": 200}
    robot = load_robot("mirad", overlays=[{"joints": joints}])
    height = 0.42 * (np.cos(0.5) + np.cos(0.35))
    (thigh,) = fsolve(lambda angle: 0.42 * (np.cos(angle) + np.cos(0.55)) - height, 0.3)
    angles = np.array([0.5, 0.85, 0.35, thigh, thigh + 0.55, 0.55])

    class Standing(Scene):
        base = "planar"

        def start(self, plant):
            plant.place(dict(zip(SAGITTAL_JOINTS, angles, strict=True)), np.array([0, 0, height + 0.09, 0, 0, 0, 1]))

    plant = Plant(robot, Standing(), PlantSettings(mass_scale=1, friction_scale=0))
    estimator = SitToStandEstimator(robot, SitToStandEstimatorSettings())
    rigid_frame, estimates, truths = DoubleSupport(robot, np.array([1e-6, 1e-6, 1e-5])), [], []
    for _ in range(700):
        plant.step(Command(effort=np.zeros(6), position=angles), ["position"] * 6)
        state = estimator.step(plant.sensors(), SitToStandPhase(gravity_gain=1.0))
        estimates.append(rigid_frame.torques(coordinates(state))[1])
        truths.append([plant.truth.left_foot_wrench, plant.truth.right_foot_wrench])
    estimate, truth = np.mean(estimates[-200:], axis=0), np.mean(truths[-200:], axis=0)[:, ::2]
    assert abs(truth[0, 1] - truth[1, 1]) > 20
    assert estimate[:, :2] == pytest.approx(truth[:, :2], abs=5)
    assert estimate[:, 2] == pytest.approx(truth[:, 2], abs=1)
    assert (state.left_foot_wrench + state.right_foot_wrench)[2] == pytest.approx(truth[:, 1].sum(), abs=3)


def test_a_robot_without_series_springs_is_refused():
    with pytest.raises(InputError, match="needs a drive with a spring"):
        series_springs(load_robot("x2"))
