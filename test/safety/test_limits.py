import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from exo_bringup.scenario.loading import load_system
from exo_control.quadratic_program import QuadraticProgram
from exo_core.errors import InputError
from exo_dynamics.description.robot_loader import load_robot
from exo_dynamics.models.leg_inertia import joint_inertias
from exo_dynamics.models.rigid_body import build_model
from exo_hardware.safety import limiter
from exo_hardware.safety.limiter import Limiter
from exo_hardware.safety.settings import SafetySettings

MODES = ("effort", "velocity", "position")


def runaway(made, direction):
    """The worst that a controller can ask for, in the drives' own mode."""
    mode = next(iter(made.robot.drives.values())).mode
    return made.command(1e3 * direction * (mode == "effort"), velocity=50 * direction, position=9 * direction)


@pytest.mark.parametrize("elastic", [False, True])
@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("direction", [1, -1])
def test_a_runaway_keeps_its_speed_limit_and_stops_at_the_wearer_s_range(rig, mode, elastic, direction):
    narrowed = dict.fromkeys(load_robot("x2").names, (25, 95))
    made = rig({"mode": mode, "elastic": elastic}, pose=math.radians(60), range_deg=narrowed).start()
    log = made.run(1.0, runaway(made, direction))
    beyond = direction * (log.position - math.radians(60)) - math.radians(35)
    assert made.bridge.faults == []
    assert np.abs(log.speed).max() < (1.25 if mode == "position" else 1.12) * 3.2
    assert np.abs(log.speed).max() > 2  # it did run
    assert beyond.max() < (0.16 if elastic else 0.05)  # behind a soft spring, the leg swings on
    assert np.abs(beyond[-1]).max() < 0.06


def test_riding_a_limit_for_thousands_of_cycles_is_quiet_and_no_fault(rig):
    made = rig(pose=0.1).start()
    log = made.run(9.0, made.command([0, -60, 0, -60]))
    knees = log.effort[500:, [1, 3]]
    assert len(knees) > 2000
    assert log.active.all() and log.limited[500:].all()
    assert np.abs(knees).max() < 8  # about the friction: the stop does not bear the 60 Nm
    assert np.abs(np.diff(knees, axis=0)).max() < 1.5
    assert log.position[:, [1, 3]].min() > -0.003


@pytest.mark.parametrize("mode", MODES)
def test_from_outside_the_soft_limits_it_starts_and_only_inward_is_free(rig, mode):
    made = rig({"mode": mode}, pose=[0, 0.2, 0, 0.2], range_deg={"left_knee_flexion": (40, 90)}).start()
    here = made.bridge.read().position
    knee = np.array([0, 1, 0, 0])

    def push(sign, seconds):
        command = made.command(sign * 20 * knee * (mode == "effort"), velocity=sign * knee, position=here + sign * knee)
        return made.run(seconds, command).position[-1, 1]

    assert push(0, 0.4) == pytest.approx(0.2, abs=0.01)  # nothing drags the joint into its range
    assert push(-1, 0.4) > 0.19
    assert push(1, 0.5) > 0.4
    assert made.bridge.faults == []


def test_beyond_a_soft_limit_a_hand_is_resisted_outward_only(rig):
    def travel(torque):
        made = rig(pose=[0, 0.5, 0, 0.5], range_deg={"left_knee_flexion": (80, 110)}).start()
        made.scene.hand = np.array([0, torque, 0, torque])
        return np.abs(made.run(0.3, made.command()).position[-1, [1, 3]] - 0.5)

    (limited_out, free_out), (limited_in, free_in) = travel(-15), travel(20)
    assert limited_out < 0.3 * free_out
    assert limited_in == pytest.approx(free_in, rel=0.2)


def test_a_carrying_robot_that_starts_outside_its_range_keeps_the_torque_that_bears_the_wearer(rig):
    made = rig({"holds": True}, pose=[0, 0.2, 0, 0.2], range_deg={"left_knee_flexion": (40, 90)}).start()
    made.bridge.stop()
    made.scene.hand = lambda plant: np.array([0, 40.0, 0, 0]) * min(plant.time / 0.3, 1)
    assert made.run(1.0).position[:, 1].max() < 0.24


@pytest.mark.parametrize("mode", ["velocity", "position"])
def test_a_target_moves_no_faster_than_the_limits_and_does_not_run_on_ahead_of_a_blocked_joint(rig, mode):
    made = rig({"mode": mode}, pose=0.5, speed_share=0.5).start()
    made.scene.hand = lambda plant: 4000 * (0.5 - plant.truth.position) if hasattr(plant, "truth") else 0
    made.run(1.0, runaway(made, 1))
    made.scene.hand = 0
    assert np.abs(made.run(0.4, runaway(made, 1)).speed).max() < 1.5 * 1.6


def test_the_inertias_are_pinocchio_s():
    import pinocchio as pin

    robot = load_robot("atalante")
    model = build_model(robot, "fixed")
    links = np.diag(pin.crba(model, model.createData(), pin.neutral(model)))
    least, most = joint_inertias(robot)
    np.testing.assert_allclose(most, links + robot.per_drive("rotor_inertia"), rtol=1e-6)
    assert (least <= most + 1e-12).all()


@pytest.mark.parametrize(
    ("keys", "robot", "message"),
    [
        ({"range_deg": {"left_knee": (0, 90)}}, "x2", "Did you mean 'left_knee_flexion'"),
        ({"range_deg": {"left_knee_flexion": (90, 10)}}, "x2", "nothing is left of left_knee_flexion's range"),
        ({"effort_share": 0.5}, "mirad", "cannot bound left_hip_flexion.*max_effort"),
    ],
)
def test_limits_that_do_not_fit_the_robot_are_refused(keys, robot, message):
    with pytest.raises(InputError, match=message):
        Limiter(load_robot(robot), SafetySettings(**keys))


def test_limits_narrow_at_once_and_widen_only_when_stopped(rig):
    made = rig(pose=0.5, effort_share=0.5).start()
    assert made.bridge.change_limits(SafetySettings(effort_share=0.1)) == ""
    assert np.abs(made.run(0.4, made.command(50)).effort).max() == pytest.approx(8)
    assert "effort_share cannot be widened" in made.bridge.change_limits(SafetySettings(effort_share=0.2))
    assert "stop_margin" in made.bridge.change_limits(SafetySettings(effort_share=0.1, stop_margin=0))
    made.bridge.stop()
    assert made.bridge.change_limits(SafetySettings()) == ""


class PlainEffortLimiter:
    """The kernel's twin for rigid drives in effort mode, one whole array at a time."""

    def __init__(self, robot, settings):
        period, (least, most) = robot.period, joint_inertias(robot)
        self.peak, self.power, self.speed = map(robot.per_drive, ("max_effort", "max_power", "max_speed"))
        self.step = robot.per_drive("max_effort_rate") * period
        self.lower, self.upper = settings.soft_range(robot)
        self.brake = limiter.BRAKE_GAIN * least / period
        self.fade = np.maximum(limiter.FADE_GAIN * self.brake, self.peak / self.speed * period / limiter.QUICKEST_FADE)
        self.approach, self.slowing = limiter.APPROACH_GAIN / period, limiter.SLOWING_SHARE * self.peak / most
        self.sent, self.ceilings = np.zeros(4), {1: np.full(4, np.inf), -1: np.full(4, np.inf)}

    def limit(self, effort, position, velocity):
        effort = np.clip(effort, -self.peak, self.peak)
        for sign, room in ((1, self.upper - position), (-1, position - self.lower)):
            stoppable = np.sqrt(2 * self.slowing * room.clip(0))
            allowed = np.minimum.reduce([self.speed, self.approach * room, stoppable])
            excess, ceiling = sign * velocity - allowed, self.ceilings[sign]
            ceiling = np.where((excess > 0) & np.isinf(ceiling), sign * self.sent, ceiling)
            ceiling = (ceiling - self.fade * excess).clip(0)
            slack = allowed.clip(0) - sign * velocity
            highest = ceiling + self.brake * (slack - slack.clip(-limiter.STILL, 0))
            self.ceilings[sign] = np.where((sign * effort <= highest) & (excess <= 0), np.inf, ceiling)
            effort = sign * np.minimum(sign * effort, highest)
        bound = np.minimum(self.peak, self.power / np.abs(velocity))
        self.sent = np.clip(np.clip(effort, self.sent - self.step, self.sent + self.step), -bound, bound)
        return self.sent


X2 = load_robot("x2")


@given(st.integers(0, 2**32))
def test_the_kernel_agrees_with_its_plain_twin(seed):
    random = np.random.default_rng(seed)
    kernel, twin = Limiter(X2, SafetySettings()), PlainEffortLimiter(X2, SafetySettings())
    position = np.where(random.random(4) < 0.5, X2.lower, X2.upper) + random.normal(0, 0.1, 4)
    velocity, wanted = random.normal(0, 2, 4), np.zeros((3, 4))
    for _ in range(30):
        velocity += random.normal(0, 0.3, 4)
        position += X2.period * velocity
        wanted[0] += random.normal(0, 15, 4)
        kernel.limit(wanted, np.array([position, velocity, 0 * velocity, position, velocity]), np.ones(4, bool), True)
        np.testing.assert_allclose(kernel.sent[0], twin.limit(wanted[0], position, velocity), atol=1e-9)


@pytest.mark.parametrize("solver", ["daqp", "osqp"])
def test_wecc_s_program_stays_solvable_from_outside_its_limits_and_while_riding_one(rig, monkeypatch, solver):
    system = load_system("x2_transparent", [f"wecc.solver={solver}"])
    estimator, fsm, wecc = system.stage("estimator"), system.stage("fsm"), system.stage("controller", "wecc")
    solutions, solve = [], QuadraticProgram.solve
    monkeypatch.setattr(QuadraticProgram, "solve", lambda *given: solutions.append(solve(*given)) or solutions[-1])
    wecc.reset()

    def controller(sensors):
        state = estimator.step(sensors)
        return wecc.step(state, fsm.step(state))

    made = rig(pose=[0, -0.004, 0, -0.004]).start()
    made.scene.hand = np.array([0, -12, 0, -12])
    riding = made.run(6.3, controller)
    made.scene.hand = np.array([0, 12, 0, 12])
    assert len(riding.active) > 2000 and riding.position[:, [1, 3]].max() < 0.05
    assert made.run(0.5, controller).position[-1, [1, 3]].min() > 0.15
    assert made.bridge.faults == [] and len(solutions) > 2000 and all(each is not None for each in solutions)
