import re
from dataclasses import replace

import casadi as ca
import numpy as np
import pinocchio as pin
import pytest
from hypothesis import Phase, example, given, settings
from hypothesis import strategies as st

from exo_bringup.scenario.loading import load_system
from exo_core.errors import InputError
from exo_dynamics.models.rigid_body import build_model
from exo_fsm.stones.step_signals import OTHER_LEG
from exo_fsm.stones.step_sizes import CYBATHLON_SIZES
from exo_planner.stones.chain import POSE_JOINTS, Compiled
from exo_planner.stones.generator import Refusal, Step
from exo_planner.stones.loads import shared_loads


def walk(generator, sole_to_sole, sizes, leg="right"):
    pose = generator.neutral
    for size in (*np.array(sizes), generator.closing_size):
        step = generator.step(pose, size, leg, closing=size is generator.closing_size)
        assert isinstance(step, Step), str(step)
        assert np.array_equal(step.trajectory.knots[0, 0], pose)
        assert sole_to_sole(step.trajectory.knots[-1, 0], leg) == pytest.approx(size, abs=1e-3)
        pose, leg = generator.pose_after(step), OTHER_LEG[leg]
    assert np.array_equal(step.trajectory.knots[-1, 0], generator.neutral)


def test_each_cybathlon_step_can_follow_each(generator, sole_to_sole):
    order = [3, 3, 0, 0, 1, 0, 2, 0, 3, 1, 1, 2, 1, 3, 2, 2, 3]
    assert len(set(zip(order, order[1:]))) == 16  # noqa: B905, RUF007
    walk(generator, sole_to_sole, [(*CYBATHLON_SIZES[index], 0) for index in order])


@settings(max_examples=2, phases=[Phase.explicit, Phase.generate])
@example([(0.45, 0.47, 0.08), (0.4, 0.45, -0.04)], "left")
@example([(0.1, 0.5, 0.008), (0.1, 0.4, -0.008)], "right")
@given(
    st.lists(st.tuples(st.floats(0, 0.5), st.floats(0.36, 0.53), st.floats(-0.005, 0.005)), min_size=2, max_size=2),
    st.sampled_from(["left", "right"]),
)
def test_any_step_is_planned_to_a_millimetre(generator, sole_to_sole, sizes, leg):
    walk(generator, sole_to_sole, sizes, leg)


@pytest.mark.parametrize(
    ("size", "limit"),
    [
        ((0.95, 0.47, 0), "knee|centre of mass|heel"),
        ((0.3, 1e9, 0), "range of \\w+_hip_abduction"),
        ((0.3, -0.4, 0), "centre of mass|hip_abduction"),
    ],
)
def test_a_refusal_names_the_limit_and_a_step_at_the_edge_of_reach(generator, sole_to_sole, size, limit):
    refusal = generator.step(generator.neutral, np.array(size), "left")
    assert isinstance(refusal, Refusal)
    assert re.search(limit, refusal.limit)
    assert f"nearest reachable step is {refusal.nearest[0]:.3f} m by {refusal.nearest[1]:.3f} m" in str(refusal)
    walk(generator, sole_to_sole, [refusal.nearest], "left")  # and the pilot can get out of it again
    beyond = refusal.nearest + 0.03 * (size - refusal.nearest) / np.linalg.norm(size - refusal.nearest)
    assert np.abs(generator.program.solve(generator.neutral, beyond, (1.2, 2.0)).reached - beyond).max() > 1e-3


def test_the_pilots_own_range_of_motion_bounds_the_steps():
    generator = load_system("symbitron_stones", ["safety.range_deg={left_hip_abduction: [-12, 12]}"]).generator
    refusal = generator.step(generator.neutral, np.array([0.3, 0.75, 0]), "right")
    assert "hip_abduction (-0.13 to 0.13 rad)" in refusal.limit


@pytest.mark.parametrize(
    ("place", "change", "words"),
    [
        ((6, 0, 5), 0.004, "the target"),
        ((4, 0, 5), -0.3, "clearance"),
        ((1, 0, 5), 0.03, "on their places"),
        ((4, 0, 2), -1.0, "range of left_knee_flexion"),
        ((3, 1, 7), 9.0, "of right_ankle_dorsiflexion"),
        ((2, 1, 0), 0.1, "coming to rest"),
        ((3, 2, 1), np.nan, "finite"),
    ],
)
def test_verification_catches_a_spoilt_step(stones, place, change, words):
    library = stones.libraries["fixed"]
    step = library.get(library.transitions[0])
    knots = step.trajectory.knots.copy()
    knots[place] += change
    assert re.search(
        words, library.generator.verifier.objection(replace(step.trajectory, knots=knots), step.size, "right")
    )


def test_verification_catches_a_step_that_the_drives_and_crutches_cannot_bear(stones):
    library = stones.libraries["fixed"]
    step = library.get(library.transitions[0])
    heavy = load_system("symbitron_stones", ["wearer.mass=140"]).generator.verifier
    assert "the torque of" in next(words for words, holds in heavy._strength(step.trajectory, "right") if not holds)


@pytest.mark.parametrize("grounded", [0.0, 0.5, 1.0])
def test_the_torques_and_supports_obey_pinocchios_dynamics(stones, generator, grounded):
    """With the standing sole fixed, the joint torques and outside forces must give the planned accelerations."""
    chain, robot = generator.chain, generator.chain.robot
    symbol = ca.SX.sym("motion", 9, 3)
    loads = shared_loads(chain, stones.scenario.crutches, symbol, grounded)
    frames = chain.frames(symbol[:, 0])
    foot = frames["right_ankle_dorsiflexion"].rotation
    level = [-ca.atan2(foot[2, 1], foot[2, 2])]
    for _ in range(2):
        level.append(ca.jtimes(level[-1], ca.vec(symbol[:, :2]), ca.vec(symbol[:, 1:])))
    keys = ("torque", "support", "hand", "other", "other_point")
    evaluate = Compiled([symbol], [*(loads[key] for key in keys), ca.vertcat(*level)])
    motion = np.random.default_rng(0).normal(size=(3, 9)) * [[0.05], [0.3], [1]] + np.outer(
        [1, 0, 0], generator.neutral
    )
    torque, support, hand, other, other_point, inversion = evaluate(motion)

    model = build_model(robot, "free")
    data, ankle = model.createData(), model.getJointId("left_ankle_inversion")
    columns = [model.joints[model.getJointId(name)].idx_v for name in (*POSE_JOINTS, "right_ankle_inversion")]
    q, v, a = pin.neutral(model), np.zeros(model.nv), np.zeros(model.nv)
    q[np.add(columns, 1)], v[columns], a[columns] = np.column_stack([motion, inversion])
    pin.forwardKinematics(model, data, q)
    q[:7] = pin.SE3ToXYZQUAT(pin.SE3(np.eye(3), -robot.soles["left"].offset) * data.oMi[ankle].inverse())
    held = pin.computeJointJacobian(model, data, q, ankle)
    v[:6] = -np.linalg.solve(held[:, :6], held @ v)
    pin.forwardKinematics(model, data, q, v, a)
    a[:6] = -np.linalg.solve(held[:, :6], data.a[ankle].vector)
    outside = [pin.Force.Zero() for _ in model.joints]
    for joint, point, force in ((1, hand, support), (model.getJointId("right_ankle_inversion"), other_point, other)):
        outside[joint] = data.oMi[joint].actInv(pin.Force(force, np.cross(point, force)))
    placed = data.oMi[ankle].copy()
    needed = pin.rnea(model, data, q, v, a, outside)
    ground = np.linalg.solve(held[:, :6].T, needed[:6])
    assert torque == pytest.approx((needed - held.T @ ground)[columns[:8]], abs=1e-3)
    on_sole = placed.act(pin.Force(ground))
    pressure = np.array([-on_sole.angular[1], on_sole.angular[0]]) / on_sole.linear[2]
    assert (np.abs(pressure) < [chain.half_foot, 0.01]).all()  # the passive ankle can pass no roll moment


def test_a_robot_without_the_eight_drives_is_refused():
    with pytest.raises(InputError, match="stepping needs a drive at hip_abduction"):
        load_system("symbitron_stones", ["robot=x2"]).check()
