"""The controllers' models against MuJoCo, and the compiled chain against Pinocchio."""

import mujoco
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from exo_dynamics.description.robot_loader import load_robot
from exo_dynamics.models.sagittal_chain import LEG_JOINTS, blended_dynamics, chain_links, inverse_dynamics, leg_motions
from exo_dynamics.models.stance_model import StanceModel
from exo_sim.plant.plant import Plant
from exo_sim.plant.settings import PlantSettings
from exo_sim.scenes.scene import Scene

ROBOT = load_robot("x2", links={"thigh_length": 0.42, "shank_length": 0.37})
MODEL, LINKS = StanceModel(ROBOT), chain_links(ROBOT)
motions = st.integers(0, 2**32).map(
    lambda seed: np.random.default_rng(seed).uniform(-1, 1, (3, 5)) * [[1.2], [3], [20]]
)


@pytest.fixture(scope="module")
def engine():
    """The plant itself, with the robot file's masses, no rotors and the ankles pinned at zero."""
    scene = Scene()
    scene.base, scene.drives_removed = "planar", True
    plant = Plant(ROBOT, scene, PlantSettings(mass_scale=1))
    dofs = [0, 1, 2, *(plant.model.joint(name).dofadr[0] for name in LEG_JOINTS)]

    def evaluate(position, velocity):
        model, data = plant.model, mujoco.MjData(plant.model)
        data.qpos[dofs], data.qvel[dofs] = [0, 5, *position], velocity
        mujoco.mj_forward(model, data)
        mass = np.zeros((model.nv, model.nv))
        for column, unit in zip(mass, np.eye(model.nv), strict=True):
            mujoco.mj_mulM(model, data, column, unit)
        ankles = []
        for side in ("left", "right"):
            body, (jacobian, rate) = model.body(f"{side}_ankle_dorsiflexion").id, np.zeros((2, 3, model.nv))
            mujoco.mj_jac(model, data, jacobian, None, data.xpos[body], body)
            mujoco.mj_jacDot(model, data, rate, None, data.xpos[body], body)
            ankles.append((jacobian[::2][:, dofs], (rate @ data.qvel)[::2]))
        return mass[np.ix_(dofs, dofs)], data.qfrc_bias[dofs], ankles

    return evaluate


@given(motions, st.sampled_from([0.0, 1.0]))
def test_pinocchio_agrees_with_mujoco_in_flight_and_either_stance(engine, motion, moving):
    position, velocity = motion[0], moving * motion[1]  # at rest the bias is g alone
    MODEL.update(position, velocity)
    mass, bias, ankles = engine(position, [0, 0, *velocity])
    np.testing.assert_allclose(MODEL.flight().mass, mass, atol=1e-9, rtol=0)
    np.testing.assert_allclose(MODEL.flight().bias, bias, atol=1e-9, rtol=0)
    for share, (jacobian, drift) in zip((1, 0), ankles, strict=True):
        pinned = np.vstack([-jacobian[:, 2:], np.eye(5)])
        np.testing.assert_allclose(MODEL.blend(share).mass, pinned.T @ mass @ pinned, atol=1e-9, rtol=0)
        np.testing.assert_allclose(MODEL.blend(share).bias, pinned.T @ (bias - mass[:, :2] @ drift), atol=1e-9, rtol=0)


@given(motions, st.floats(0, 1), st.floats(-50, 50))
def test_the_compiled_chain_equals_pinocchio(motion, share, squeeze):
    MODEL.update(motion[0], motion[1])
    dynamics, (left, right) = MODEL.blend(share), MODEL.ankle_jacobians
    expected = dynamics.mass @ motion[2] + dynamics.bias + squeeze * (right[0] - left[0])
    np.testing.assert_allclose(blended_dynamics(LINKS, motion, share, squeeze), expected, atol=1e-9)
    for side in (0, 1):
        position, velocity, _ = leg_motions(LINKS, motion)[side].ankle
        np.testing.assert_allclose([position.real, position.imag], MODEL.ankles[side], atol=1e-12)
        np.testing.assert_allclose([velocity.real, velocity.imag], MODEL.ankle_jacobians[side] @ motion[1], atol=1e-12)

    flight = MODEL.flight()
    wrench = flight.mass @ [0.7, -1.1, *motion[2]] + flight.bias
    expected = wrench[2:] - (share * left + (1 - share) * right).T @ wrench[:2]
    np.testing.assert_allclose(
        inverse_dynamics(LINKS, motion, 0.7 + 8.71j, (share, 1 - share), 0j), expected, atol=1e-9
    )


def test_the_x2_has_the_published_lumped_links():
    links = chain_links(load_robot("x2"))
    np.testing.assert_allclose(links[1].item()[:3], [2.84, 0.0419, -0.272j], atol=1e-4)
    np.testing.assert_allclose(links[2].item()[:3], [2.36, 0.0745, -0.352j], atol=1e-4)
