"""WECC in a sturdier form: the measured link torque stands in for the link dynamics.

    motor torque = measured link torque + rotor inertia × desired acceleration + friction

The published form multiplies the desired acceleration by the stance leg's whole inertia, a loop gain that a few
milliseconds of delay make unstable. Here it only has to accelerate the rotor, whatever hangs on the link.
"""

import numpy as np
from numba import njit
from pydantic import Field

from exo_control import wecc_gains
from exo_control.desired_torque import DesiredTorqueSettings
from exo_control.friction import friction_torque
from exo_control.leg_controller import LegController, LegSettings
from exo_control.oscillation_guard import OscillationGuard
from exo_control.torque_program import ProgramSettings, TorqueProgram, effort_limit
from exo_control.wecc_gains import CUTOFF, DIRECT, FILTERED, INERTIA_CUTOFF, INERTIA_SHARE, LEAD
from exo_dynamics.anthropometry import GRAVITY
from exo_dynamics.arrays import Array
from exo_dynamics.gains import Gain
from exo_dynamics.robot import Robot
from exo_dynamics.sagittal_chain import LEG_JOINTS, blended_dynamics, chain_links, inverse_dynamics
from exo_dynamics.signals import Command, State
from exo_estimation.interaction_torque import ground_support
from exo_fsm.gait import GaitPhase

_STANCE_LOAD = 1 / 3  # share of the weight from which a leg has its stance gains
_LEAST_ROTOR = 0.2  # kg·m², so that a light drive can still be braked at its limits
_BACKPACK_MASS = 2.0  # kg·m², virtual
_BOUND_HORIZON = 0.03  # s in which a speed bound is to be met; one period, as in eq. 27, chatters with any delay
_APPROACH_RATE = 15.0  # 1/s: the speed allowed towards a joint limit, per radian left
_STOP_MARGIN = 0.01  # rad inside the hard stops
_RETURN_SPEED = 0.2  # rad/s at most, back from beyond a limit
_LIMIT_SHARE = 0.95  # of the limits on torque, rate and power, so that safety has nothing to do
_RINGING_OVER_RESONANCE = 1.15  # the feedback stiffens the drive
_DRIVE_KEYS = ("rotor_inertia", "coulomb_friction", "viscous_friction", "max_effort", "max_power", "max_speed")


class WeccSettings(LegSettings, ProgramSettings):
    gain_level: Gain = Field(1.0, ge=0, le=1, description="The most that the guard allows; 0 is cautious")
    resonance: float | None = Field(None, gt=0, description="Of elastic drives, Hz; found when they ring, if not given")
    inertia_scale: Gain = Field(1.0, ge=0, le=1.5, description="Times the share of link inertia that is compensated")
    backpack_weight: float = Field(0.01, ge=0, le=1, description="Of its acceleration error in the QP; a joint's is 1")


class Wecc(LegController):
    def __init__(self, robot: Robot, settings: WeccSettings, desired: DesiredTorqueSettings) -> None:
        super().__init__(robot, desired)
        self._links, self._weight = chain_links(robot), robot.mass * GRAVITY
        largest_step = _LIMIT_SHARE * robot.period * self.per_leg_drive("max_effort_rate")
        ends = robot.lower[self.legs], robot.upper[self.legs]
        self._joints = np.array([*map(self.per_leg_drive, _DRIVE_KEYS), largest_step, *ends])
        self._joints[0] = np.maximum(self._joints[0], _LEAST_ROTOR)
        self._program = TorqueProgram(4, settings.solver)
        self._problem = np.zeros((7, 4))
        self.guard = OscillationGuard(4, robot.period)
        self._resonance = settings.resonance
        self.tune(settings, desired)
        self.reset()

    def tune(self, settings: WeccSettings, desired: DesiredTorqueSettings) -> None:
        self.desired.tune(desired)
        self.settings = settings
        self._choose_gains()
        scalars = (settings.friction_share, settings.friction_speed, settings.speed_share, settings.backpack_weight)
        self._scalars = np.array(scalars)

    def reset(self) -> None:
        super().reset()
        self._program.reset()
        self.guard.reset()
        self._resonance = self.settings.resonance
        self._choose_gains()
        self._effort = np.full(4, np.nan)
        self._memory = np.zeros((2, 3, 4))  # by gain set: the filtered inertial torque, the error, and it filtered

    def step(self, state: State, phase: GaitPhase) -> Command:
        command = super().step(state, phase)
        raised = min(self.guard.level, self.settings.gain_level) > 0
        frequency = self.guard.step(self._effort, state.velocity)
        if frequency and self._resonance is None and raised:  # the gains for rigid drives rang: these are elastic
            self._resonance = frequency / _RINGING_OVER_RESONANCE
            self._choose_gains()
            self._memory[1] = self._memory[0]
            self.guard.reset(level=1.0)
        if self.guard.ringing >= 0:
            command.warning = f"{LEG_JOINTS[self.guard.ringing]} oscillated, so WECC lowered its gains"
        elif self._resonance != self.settings.resonance:
            command.warning = (
                f"a drive oscillated, so WECC took its gains for elastic drives; "
                f"wecc.resonance={self._resonance:.0f} would start with them"
            )
        return command

    def _choose_gains(self) -> None:
        full = wecc_gains.RIGID if self._resonance is None else wecc_gains.elastic(self._resonance)
        self._gains = np.array(
            [wecc_gains.per_cycle(gains, self.robot.period) for gains in (wecc_gains.CAUTIOUS, full)]
        )
        self._gains[:, :CUTOFF] /= self.settings.virtual_mass_scale
        self._gains[:, INERTIA_SHARE] *= self.settings.inertia_scale

    def leg_effort(self, state: State, phase: GaitPhase, desired: Array) -> Array:
        support = ground_support(state.left_foot_wrench[2], state.right_foot_wrench[2], self._weight)
        effort, within_limits = _unconstrained(
            self._links, self.legs, self._joints, self._gains, self._scalars, self._memory, self._problem,
            self._effort, min(self.guard.level, self.settings.gain_level), desired, state.base_pitch,
            state.base_pitch_rate, state.base_acceleration, state.position, state.velocity, state.acceleration,
            state.link_torque, state.interaction_torque, state.base_interaction_torque, state.left_load_share,
            support,
        )  # fmt: skip
        if not within_limits:
            coupling, gradient, offset = self._problem[:3]
            hessian = np.eye(4) + self.settings.backpack_weight * np.outer(coupling, coupling)
            bounds = self._problem[3:5], self._problem[5:]
            effort = self._program.solve(hessian, gradient, np.diag(self._joints[0]), offset, *bounds)
        self._effort = effort
        return effort


@njit(cache=True)
def _unconstrained(
    links: np.ndarray,
    legs: np.ndarray,
    joints: Array,
    gains: Array,
    scalars: Array,
    memory: Array,
    problem: Array,
    previous: Array,
    level: float,
    desired: Array,
    pitch: float,
    pitch_rate: float,
    base_acceleration: Array,
    position: Array,
    velocity: Array,
    acceleration: Array,
    link_torque: Array,
    interaction: Array,
    base_interaction: float,
    share: float,
    support: float,
) -> tuple[Array, bool]:
    """Fills in the QP's `problem`. Its optimum has a closed form, which is the answer if it keeps every limit."""
    friction_share, friction_speed, speed_share, backpack_weight = scalars
    coupling, gradient, offset, least, most, lowest, highest = problem
    motion = np.empty((3, 5))
    motion[0, 0], motion[1, 0], motion[2, 0] = pitch, pitch_rate, base_acceleration[4]
    for j, joint in enumerate(legs):
        motion[0, 1 + j], motion[1, 1 + j], motion[2, 1 + j] = position[joint], velocity[joint], acceleration[joint]
    # The accelerometer tells how the hip moves, which the joints cannot while a heel lifts or strikes.
    shares = support * share, support * (1 - share)
    needed = inverse_dynamics(links, motion, complex(base_acceleration[0], base_acceleration[2] + GRAVITY), shares, 0j)
    motion[1:] = 0.0
    motion[2, 0] = 1.0
    backpack_row = blended_dynamics(links, motion, share, 0.0, 0.0)

    # A robot that hangs has no wearer to damp it, so it keeps cautious gains and half its friction.
    level, friction_share = min(level, support), friction_share * (1 + support) / 2
    along = size = 0.0
    for j, joint in enumerate(legs):
        rotor, coulomb, viscous, max_effort, max_power, max_speed, largest_step, lower, upper = joints[:, j]
        neglected = needed[1 + j] - link_torque[joint] - interaction[joint]
        stance = min(shares[j // 2] / _STANCE_LOAD, 1.0)
        wanted = max(-level, 0.0) * (interaction[joint] - desired[j]) / rotor  # this cancels the link torque
        for gain_set, weight in ((0, 1 - abs(level)), (1, max(level, 0.0))):
            torque = _rotor_torque(
                gains[gain_set], memory[gain_set], j, stance, interaction[joint] - desired[j], neglected
            )
            wanted += weight * torque / rotor
        coupling[j] = -backpack_row[1 + j] / backpack_row[0]  # the backpack's acceleration for this joint's
        gradient[j] = -wanted - backpack_weight * coupling[j] * base_interaction / _BACKPACK_MASS
        along, size = along + coupling[j] * gradient[j], size + coupling[j] ** 2

        speed = velocity[joint]
        friction = friction_torque(speed, coulomb, viscous, friction_speed)
        offset[j] = link_torque[joint] + friction_share * friction
        most[j] = limit = _LIMIT_SHARE * effort_limit(max_effort, max_power, speed)
        least[j] = -limit
        if not np.isnan(previous[j]):
            least[j] = min(max(previous[j] - largest_step, -limit), limit)
            most[j] = min(max(previous[j] + largest_step, -limit), limit)
        # Speed and position keep their limits; from beyond one, the joint is eased back.
        slowest = max(_APPROACH_RATE * (lower + _STOP_MARGIN - position[joint]), -speed_share * max_speed)
        fastest = min(_APPROACH_RATE * (upper - _STOP_MARGIN - position[joint]), speed_share * max_speed)
        lowest[j] = (min(slowest, _RETURN_SPEED) - speed) / _BOUND_HORIZON
        highest[j] = (max(fastest, -_RETURN_SPEED) - speed) / _BOUND_HORIZON

    effort, within_limits = np.empty(4), True
    for j in range(4):
        best = coupling[j] * backpack_weight * along / (1 + backpack_weight * size) - gradient[j]
        effort[j] = offset[j] + joints[0, j] * best
        within_limits &= lowest[j] <= best <= highest[j] and least[j] <= effort[j] <= most[j]
    return effort, within_limits


@njit(cache=True)
def _rotor_torque(gains: Array, memory: Array, j: int, stance: float, error: float, neglected: float) -> float:
    """Rotor inertia × desired acceleration for one joint, by one gain set; `stance` is 1 in stance and 0 in swing."""

    def gain(row: int) -> float:
        return stance * gains[row, j % 2] + (1 - stance) * gains[row, 2 + j % 2]

    memory[0, j] += gain(INERTIA_CUTOFF) * (neglected - memory[0, j])
    error += gain(INERTIA_SHARE) * memory[0, j]
    change, memory[1, j] = error - memory[1, j], error
    memory[2, j] += gain(CUTOFF) * (gain(FILTERED) * error - memory[2, j])
    return gain(DIRECT) * error + gain(LEAD) * change + memory[2, j]
