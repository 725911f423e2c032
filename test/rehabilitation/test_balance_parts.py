import numpy as np
import pinocchio as pin
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from exo_control.rehabilitation.dcm_feedback import DcmFeedback, DcmFeedbackSettings
from exo_control.rehabilitation.loading import LOADING
from exo_control.rehabilitation.task_stacks import TaskStacks, swing_leg
from exo_control.task_hierarchy import room_for, solve_hierarchy
from exo_core.signals import Sensors, State
from exo_dynamics.models.whole_body import WholeBody
from exo_fsm.gait import Support
from exo_fsm.rehabilitation.machine import (
    STOPPED_BUTTON,
    Activity,
    FootfallSettings,
    RehabilitationPhase,
    RehabilitationStateMachine,
)
from exo_planner.lip import replan
from exo_planner.rehabilitation.balance_plan import BalancePlan
from exo_planner.rehabilitation.cop_area import CopArea
from exo_planner.rehabilitation.footholds import Footholds
from exo_planner.rehabilitation.nominal_gait import COM, COM_VELOCITY
from exo_planner.rehabilitation.patient import PatientSettings
from exo_planner.rehabilitation.single_support import OnlinePlanning, TimeRescaling
from exo_planner.rehabilitation.swing_timing import SwingSpeedSettings, SwingTiming
from exo_planner.rehabilitation.virtual_guide import SwingPath
from exo_planner.rehabilitation.weight_transfer import WeightTransfer


@given(st.integers(0, 2**32))
def test_the_hierarchy_matches_nested_pseudo_inverses(seed):
    random = np.random.default_rng(seed)
    ends = np.cumsum(random.integers(1, 6, 4))
    rows, targets = random.normal(size=(ends[-1], 9)), random.normal(size=(ends[-1], 2))
    rows[ends[0]] = 2 * rows[0]  # a lower task that contradicts a higher one
    expected, free = np.zeros((9, 2)), np.eye(9)
    for level, wanted in zip(np.split(rows, ends[:-1]), np.split(targets, ends[:-1]), strict=True):
        left, values, right = np.linalg.svd(level @ free, full_matrices=False)
        seen = values > 1e-9
        expected += right[seen].T @ ((left[:, seen] / values[seen]).T @ (wanted - level @ expected))
        free = free - right[seen].T @ right[seen]
    solutions = np.empty((2, 9))
    solve_hierarchy(np.hstack((rows, targets)), ends, solutions, np.zeros(1, room_for(5, 9))[0])
    assert pytest.approx(expected, abs=1e-6) == solutions.T


def test_the_soles_drift_is_the_jacobians_rate(system):
    body, random = WholeBody(system.loaded_robot), np.random.default_rng(1)
    configuration = pin.integrate(body.model, pin.neutral(body.model), random.normal(0, 0.3, 18))
    velocity = random.normal(0, 1, 18)
    before, after = (
        body.dynamics(pin.integrate(body.model, configuration, t * velocity), velocity)["jacobians"][0] @ velocity
        for t in (-1e-6, 1e-6)
    )
    assert body.dynamics(configuration, velocity)["drifts"][0] == pytest.approx((after - before) / 2e-6, abs=1e-5)


def test_the_soles_and_the_centre_of_mass_are_pinocchios(system):
    body, random = WholeBody(system.loaded_robot), np.random.default_rng(2)
    model, data, axes = body.model, body.model.createData(), pin.LOCAL_WORLD_ALIGNED
    configuration, velocity = (
        pin.integrate(body.model, pin.neutral(model), random.normal(0, 0.5, 18)),
        random.normal(0, 1, 18),
    )
    pin.computeAllTerms(model, data, configuration, velocity)
    frames = [model.getFrameId(f"{side}_sole") for side in ("left", "right")]
    soles = [pin.updateFramePlacement(model, data, frame).homogeneous for frame in frames]
    jacobians = [pin.getFrameJacobian(model, data, frame, axes) for frame in frames]
    expected = {"mass": data.M, "bias": data.nle, "com": data.com[0], "soles": soles, "jacobians": jacobians}
    terms = body.dynamics(configuration, velocity)[0]
    for name, theirs in expected.items():
        np.testing.assert_allclose(terms[name], theirs, atol=1e-9)


def test_the_derivative_term_damps():
    """On a pendulum whose CoP lags. With the sign that eq. 7 prints, it rings more than with no such term."""

    def ringing(derivative):
        settings = DcmFeedbackSettings.model_construct(proportional=8, integral=0, derivative=derivative)
        feedback, dcm, cop, squares = DcmFeedback(3.3, 1e-3, settings), 0.01 + 0j, 0j, 0.0
        for _ in range(4000):
            cop += (feedback.step(-dcm, 0j, -cop) - cop) * 1e-3 / 0.2
            dcm += 3.3 * (dcm - cop) * 1e-3
            squares += abs(dcm) ** 2
        return squares

    assert ringing(0.1) < 0.7 * ringing(0) < 0.35 * ringing(-0.1)


@given(st.floats(0, 0.74), st.floats(0.04, 2))
def test_speed_and_time_left_are_inverses(time, speed):
    timing = SwingTiming(0.75, SwingSpeedSettings())
    near_ground = time < 0.2 * 0.75 or time >= 0.8 * 0.75
    assert timing.speed(time, timing.time_left(time, speed)) == pytest.approx(max(speed, 0.5) if near_ground else speed)


def test_a_schedule_holds_each_speed_from_its_time():
    patient = PatientSettings(schedule=[(1, 0.5), (1.3, 0), (2, 2)])
    assert [patient.wished_speed(t) for t in (0, 1, 1.29, 1.3, 2, 99)] == [1, 0.5, 0.5, 0, 2, 2]
    waved = PatientSettings(schedule=[(1, 2)], square_wave={"speed": 0.5})
    assert [waved.wished_speed(t) for t in (0.2, 0.4, 0.7, 1.2, 1.5)] == [1, 0.5, 1, 2, 1]


@pytest.mark.parametrize("dcm", [(-0.06, 0.08), (-0.1, 0.13), (-0.04, 0.05)])
def test_a_weight_transfer_is_a_pendulum_that_reaches_the_next_step(dcm):
    omega, boxes, goal = 3.3, np.array([[0, 0], [-0.15, 0.18]]), np.array([0.01, 0.01])
    com = np.array([-0.1, 0.12])
    start = np.array([com, omega * (dcm - com), boxes[1]])
    transfer = WeightTransfer(omega, start, boxes[0], goal, boxes, np.array([0.05, 0.025]), 0.25)

    def pendulum(t, state):
        return [*state[2:], *(omega**2 * (state[:2] - transfer.sample(np.array([t]))[0, 2]))]

    end = solve_ivp(pendulum, (0, transfer.duration), start[:2].ravel(), rtol=1e-8, atol=1e-10).y[:, -1]
    assert transfer.feasible
    assert transfer.sample(np.array([transfer.duration]))[0, :2].ravel() == pytest.approx(end, abs=1e-6)
    assert end[:2] + end[2:] / omega == pytest.approx(goal, abs=1e-6)


def swing_references(system, strategy, target):
    walk, area = system.walk, CopArea.of(system.loaded_robot)
    step = walk.gait.steps["middle"]
    swing = strategy(walk.gait.omega, SwingPath(step), np.zeros(6), walk.speeds, 1e-3)
    if strategy is OnlinePlanning:
        swing.start(np.array([step.nodes[0, COM], step.nodes[0, COM_VELOCITY]]), step, area, walk.online)
    references = []
    while swing.time_left > 1e-3:
        references.append(swing.follow(target(swing.advance().time))[0])
        assert swing.feasible
    return np.array(references), swing, area


@pytest.mark.parametrize(("early", "late"), [(2, 2), (2, 0), (0.3, 2), (1, 0), (0.6, 0.6)])
def test_online_planning_keeps_the_cop_in_the_foot_and_arrives_with_the_leg(system, early, late):
    references, swing, area = swing_references(system, OnlinePlanning, lambda time: early if time < 0.4 else late)
    final = system.walk.gait.steps["middle"].nodes[-1]
    assert np.all(np.abs(references[:, 2] - area.centre) <= area.half_size - system.walk.online.cop_margin + 1e-9)
    assert references[-1, :2] == pytest.approx(np.array([final[COM], final[COM_VELOCITY]]), abs=2e-3)
    assert swing.point.time == pytest.approx(0.75, abs=0.01)
    assert np.abs(np.diff(references[:, 1], axis=0)).max() < 2e-3  # m/s in a cycle: no jump


def test_time_rescaling_takes_the_cop_out_of_the_foot(system):
    references, _, _ = swing_references(system, TimeRescaling, lambda _: 0.55)
    assert np.abs(references[200:, 2, 1]).max() > system.robot.file.foot.width / 2


def test_replanning_afresh_along_a_boundary_loses_the_plan():
    """Why the planner keeps the plan in hand, where the paper solves problem 1 anew."""
    goal = [0.05, 0.06], [0.2, 0.2], [-0.05, -0.025], [0.05, 0.025]
    plan = replan(3.3, [-0.05, 0.06], [0.2, -0.2], *goal, 0.1)
    times = np.linspace(0, plan.duration - 0.03, 50)
    again = [replan(3.3, plan.com(t).round(6), plan.com_velocity(t).round(6), *goal, 0.02) for t in times]
    assert plan.feasible and not all(each.feasible for each in again)


def test_footfalls_scuffs_and_the_stop_button():
    machine, nothing = RehabilitationStateMachine(10, FootfallSettings()), np.zeros(0)
    phase = None

    def cycle(force=0.0, buttons=0, **plan):
        nonlocal phase
        wrench = np.array([0, 0, force, 0, 0, 0])
        state = State(position=nothing, velocity=nothing, left_foot_wrench=wrench, right_foot_wrench=wrench)
        sensors = Sensors(position=nothing, velocity=nothing, link_torque=nothing, buttons=buttons)
        phase = machine.step(sensors, state, BalancePlan(phase_count=phase.count if phase else 0, **plan))
        return phase.activity

    assert [cycle(time_left=0.1), cycle(), cycle()] == [Activity.STANDING, Activity.TRANSFER, Activity.SWING]
    assert cycle(500, buttons=1, swing_progress=0.4, time_left=0.4) == Activity.SWING
    assert cycle(0, swing_progress=1.1) == Activity.SWING
    assert cycle(500, swing_progress=1.1) == Activity.TRANSFER
    assert phase.footfall_measured and phase.final_step and not phase.left_swings
    assert [cycle(), cycle(swing_progress=1.2, path_exhausted=True)] == [Activity.SWING, Activity.STOPPING]
    assert not phase.footfall_measured
    assert [cycle(), cycle(), phase.steps_taken] == [Activity.FINISHED, Activity.FINISHED, 2]


@given(st.lists(st.tuples(st.booleans(), st.booleans(), st.booleans()), max_size=60))
def test_no_step_and_no_walking_time_is_counted_while_the_robot_is_stopped(cycles):
    machine, nothing, before = RehabilitationStateMachine(10, FootfallSettings()), np.zeros(0), RehabilitationPhase()
    for time, (stopped, due, exhausted) in enumerate(cycles):
        sensors = Sensors(position=nothing, velocity=nothing, link_torque=nothing, buttons=stopped << STOPPED_BUTTON)
        plan = BalancePlan(phase_count=before.count, time_left=float(not due), path_exhausted=exhausted)
        phase = machine.step(sensors, State(time=time, position=nothing, velocity=nothing), plan)
        if stopped:
            assert (phase.steps_taken, phase.walking_time) == (before.steps_taken, before.walking_time)
            assert phase.activity in (Activity.STANDING, Activity.FINISHED)
        before = phase


@pytest.mark.parametrize("support", [Support.DOUBLE_STANCE, Support.LEFT_STANCE, Support.RIGHT_STANCE])
def test_by_pinocchio_the_stack_holds_the_feet_follows_the_guide_and_presses_at_the_cop(system, support):
    robot, random, swing = system.loaded_robot, np.random.default_rng(support), swing_leg(support)
    stacks, model = TaskStacks(robot), WholeBody(robot).model
    stacks.start(np.array([0, 0, 1.0, 0, 0, 0, 1]), system.walk.gait.standing)
    start, data = stacks.configuration, model.createData()
    left, right = Footholds(stacks.soles(), 0, robot.file.foot).poses
    plan = BalancePlan(support=support, left_foot_pose=left, right_foot_pose=right, posture=start[7:])
    plan.com = pin.centerOfMass(model, data, start).copy()
    plan.swing_position, plan.swing_velocity = start[7:].reshape(2, 6)[swing], np.zeros(6)
    plan.swing_acceleration = random.normal(size=6)
    loading = np.zeros(1, LOADING)
    loading["cop"] = cop = (left[:3] + right[:3]) / 2 + [*random.normal(0, 0.02, 2), 0]
    stacks.update()
    stacks.advance(plan, loading, 0j)

    acceleration = stacks.velocity / robot.period
    wrench = pin.Force(pin.rnea(model, data, start, np.zeros(18), acceleration)[:6])
    assert (wrench.angular + np.cross(start[:3] - cop, wrench.linear))[:2] == pytest.approx(0, abs=1e-6)
    assert wrench.linear[2] == pytest.approx(9.81 * robot.mass)
    for side, name in enumerate(("left_sole", "right_sole")):
        if side == swing:
            assert acceleration[6:].reshape(2, 6)[side] == pytest.approx(plan.swing_acceleration)
        else:
            jacobian = pin.computeFrameJacobian(model, data, start, model.getFrameId(name), pin.LOCAL_WORLD_ALIGNED)
            assert jacobian[:3] @ acceleration == pytest.approx(0, abs=1e-6)
