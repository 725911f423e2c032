"""WECC in a sturdier form: the measured link torque stands in for the link dynamics.

    motor torque = measured link torque + rotor inertia × desired acceleration + friction

The published form multiplies the desired acceleration by the stance leg's whole inertia, a loop gain that a few
milliseconds of delay make unstable. Here it only has to accelerate the rotor, whatever hangs on the link.
"""

import numpy as np
from pydantic import Field

from exo_control.oscillation_guard import FEEDBACK_REMOVED, SLOWEST_RINGING, OscillationGuard
from exo_control.walking import wecc_gains
from exo_control.walking.desired_torque import DesiredTorqueSettings
from exo_control.walking.leg_controller import LegController, LegSettings
from exo_control.walking.torque_program import ProgramSettings, TorqueProgram, effort_limit
from exo_control.walking.wecc_gains import (
    BASE,
    COMPLIANCE,
    CUTOFF,
    DIRECT,
    FILTERED,
    FILTERED_BOTH,
    HIP_SHARE,
    INERTIA,
    INERTIA_BOTH,
    INERTIA_CUTOFF,
    LEAD,
    PITCH_SHARE,
    ROTOR,
)
from exo_core.arrays import Array
from exo_core.gains import Gain
from exo_core.kernels import kernel
from exo_core.signals import Command, State
from exo_dynamics.actuators.friction import quiet_friction
from exo_dynamics.anthropometry import GRAVITY
from exo_dynamics.models.sagittal_chain import LEG_JOINTS, blended_dynamics, chain_links, inverse_dynamics
from exo_dynamics.robot import Robot
from exo_estimation.walking.interaction_torque import ground_support
from exo_fsm.gait import GaitPhase

STANCE_LOAD = 1 / 3  # share of the weight from which a leg has its stance gains
_LEAST_ROTOR = 0.2  # kg·m², so that a light drive can still be braked at its limits
BACKPACK_MASS = 2.0  # kg·m², virtual
BOUND_HORIZON = 0.03  # s in which a speed bound is to be met; one period, as in eq. 27, chatters with any delay
APPROACH_RATE = 15.0  # 1/s: the speed allowed towards a joint limit, per radian left
STOP_MARGIN = 0.01  # rad inside the hard stops
RETURN_SPEED = 0.2  # rad/s at most, back from beyond a limit
LIMIT_SHARE = 0.95  # of the limits on torque, rate and power, so that safety has nothing to do
_FASTEST_RINGING = 0.4  # of the control rate; a torque that flips every cycle shows delay, not an elastic drive
_RINGING_OVER_RESONANCE = 1.15  # the feedback stiffens the drive
DRIVE_KEYS = ("rotor_inertia", "coulomb_friction", "viscous_friction", "max_effort", "max_power", "max_speed")


class WeccSettings(LegSettings, ProgramSettings):
    gain_level: Gain = Field(1.0, ge=0, le=1, description="The most that the guard allows; 0 is cautious")
    resonance: float | None = Field(None, gt=0, description="Of elastic drives, Hz; found when they ring, if not given")
    inertia_scale: Gain = Field(1.0, ge=0, le=1.5, description="Times the share of link inertia that is compensated")
    backpack_weight: float = Field(0.01, ge=0, le=1, description="Of its acceleration error in the QP; a joint's is 1")


class Wecc(LegController):
    def __init__(self, robot: Robot, settings: WeccSettings, desired: DesiredTorqueSettings) -> None:
        super().__init__(robot, desired)
        self._links = chain_links(robot)
        largest_step = LIMIT_SHARE * robot.period * self.per_leg_drive("max_effort_rate")
        ends = robot.lower[self.legs], robot.upper[self.legs]
        self._joints = np.array([*map(self.per_leg_drive, DRIVE_KEYS), largest_step, *ends])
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
        rotor_weight = wecc_gains.filter_weight(wecc_gains.ROTOR_CUTOFF, self.robot.period)
        self._scalars = np.array([*scalars, rotor_weight, self.robot.mass * GRAVITY])

    def reset(self) -> None:
        super().reset()
        self._program.reset()
        self.guard.reset()
        self._resonance = self.settings.resonance
        self._choose_gains()
        self._effort = np.full(4, np.nan)
        self._memory = np.zeros(
            (4, 4)
        )  # the filtered inertial torque, the error, it filtered, the filtered acceleration

    def step(self, state: State, phase: GaitPhase) -> Command:
        command = super().step(state, phase)
        raised = min(self.guard.level, self.settings.gain_level) > 0
        frequency = self.guard.step(self._effort, state.velocity)
        elastic = raised and SLOWEST_RINGING < frequency < _FASTEST_RINGING / self.robot.period
        if elastic and self._resonance is None:
            self._resonance = frequency / _RINGING_OVER_RESONANCE
            self._choose_gains()
            self.guard.reset(level=1.0)
        if self.guard.level < 0:
            command.warning = f"{LEG_JOINTS[self.guard.ringing]} {FEEDBACK_REMOVED}"
        elif self.guard.ringing >= 0:
            command.warning = f"{LEG_JOINTS[self.guard.ringing]} oscillated, so WECC lowered its gains"
        elif self._resonance != self.settings.resonance:
            command.warning = (
                f"a drive oscillated, so WECC took its gains for elastic drives; "
                f"wecc.resonance={self._resonance:.0f} would start with them"
            )
        return command

    def _choose_gains(self) -> None:
        full = wecc_gains.RIGID if self._resonance is None else wecc_gains.elastic(self._resonance)
        self.gains = np.array([wecc_gains.per_cycle(gains, self.robot.period) for gains in (wecc_gains.CAUTIOUS, full)])
        self.gains[:, :INERTIA] /= self.settings.virtual_mass_scale
        self.gains[:, INERTIA:CUTOFF] *= self.settings.inertia_scale

    def leg_effort(self, state: State, phase: GaitPhase, desired: Array) -> Array:
        effort = np.empty(4)
        within_limits = _unconstrained(
            effort, self._links, self.legs, self._joints, self.gains, self._scalars, self._memory, self._problem,
            self._effort, min(self.guard.level, self.settings.gain_level), desired, state.base_pitch,
            state.base_pitch_rate, state.base_acceleration, state.position, state.velocity, state.acceleration,
            state.link_torque, state.interaction_torque, state.base_interaction_torque, state.left_load_share,
            state.left_foot_wrench.item(2), state.right_foot_wrench.item(2),
        )  # fmt: skip
        if not within_limits:
            coupling, gradient, offset = self._problem[:3]
            hessian = np.eye(4) + self.settings.backpack_weight * np.outer(coupling, coupling)
            bounds = self._problem[3:5], self._problem[5:]
            effort = self._program.solve(hessian, gradient, np.diag(self._joints[0]), offset, *bounds)
        self._effort = effort.copy()
        return effort


@kernel
def _unconstrained(
    effort: Array,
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
    left_force: float,
    right_force: float,
) -> bool:
    """Fills in the QP's `problem`, and `effort` by its optimum's closed form: the answer, if it keeps every limit."""
    friction_share, friction_speed, speed_share, backpack_weight, rotor_weight, weight = scalars
    coupling, gradient, offset, least, most, lowest, highest = problem
    # A robot that hangs has no wearer to damp it, so it keeps cautious gains and half its friction.
    support = ground_support(left_force, right_force, weight)
    level, friction_share = min(level, support), friction_share * (1 + support) / 2
    shares, gains = (support * share, support * (1 - share)), gains[0] + max(level, 0.0) * (gains[1] - gains[0])

    motion = np.empty((3, 5))
    motion[0, 0], motion[1, 0], motion[2, 0] = pitch, pitch_rate, gains[BASE, PITCH_SHARE] * base_acceleration[4]
    for j, joint in enumerate(legs):
        motion[0, 1 + j], motion[1, 1 + j], motion[2, 1 + j] = position[joint], velocity[joint], acceleration[joint]
    # The accelerometer tells how the hip moves, which the joints cannot while a heel lifts or strikes.
    hip = gains[BASE, HIP_SHARE] * complex(base_acceleration[0], base_acceleration[2])
    needed = inverse_dynamics(links, motion, hip + 1j * GRAVITY, shares, 0j)
    motion[1:] = 0.0
    motion[2, 0] = 1.0
    backpack_row = blended_dynamics(links, motion, share, 0.0, 0.0)
    sag = np.zeros(5)
    if gains[BASE, COMPLIANCE]:  # the encoders are on the motors, and gravity acts on the links behind the springs
        motion[2, 0] = 0.0
        sag -= inverse_dynamics(links, motion, 1j * GRAVITY, shares, 0j)
        for j, joint in enumerate(legs):
            motion[0, 1 + j] -= gains[BASE, COMPLIANCE] / joints[0, j] * link_torque[joint]
        sag += inverse_dynamics(links, motion, 1j * GRAVITY, shares, 0j)

    along = size = 0.0
    for j, joint in enumerate(legs):
        rotor, coulomb, viscous, max_effort, max_power, max_speed, largest_step, lower, upper = joints[:, j]
        error, neglected = interaction[joint] - desired[j], needed[1 + j] - link_torque[joint] - interaction[joint]
        stance, both = min(shares[j // 2] / STANCE_LOAD, 1.0), 4 * shares[0] * shares[1]
        memory[3, j] += rotor_weight * (acceleration[joint] - memory[3, j])
        torque = _rotor_torque(gains, memory, j, stance, both, error + sag[1 + j], neglected, rotor)
        wanted = (torque + max(-level, 0.0) * (error - torque)) / rotor  # the error alone cancels the link torque
        coupling[j] = -backpack_row[1 + j] / backpack_row[0]  # the backpack's acceleration for this joint's
        gradient[j] = -wanted - backpack_weight * coupling[j] * base_interaction / BACKPACK_MASS
        along, size = along + coupling[j] * gradient[j], size + coupling[j] ** 2

        speed = velocity[joint]
        friction = quiet_friction(speed, coulomb, viscous, friction_speed)
        offset[j] = link_torque[joint] + friction_share * friction
        most[j] = limit = LIMIT_SHARE * effort_limit(max_effort, max_power, speed)
        least[j] = -limit
        if not np.isnan(previous[j]):
            least[j] = min(max(previous[j] - largest_step, -limit), limit)
            most[j] = min(max(previous[j] + largest_step, -limit), limit)
        # Speed and position keep their limits; from beyond one, the joint is eased back.
        slowest = max(APPROACH_RATE * (lower + STOP_MARGIN - position[joint]), -speed_share * max_speed)
        fastest = min(APPROACH_RATE * (upper - STOP_MARGIN - position[joint]), speed_share * max_speed)
        lowest[j] = (min(slowest, RETURN_SPEED) - speed) / BOUND_HORIZON
        highest[j] = (max(fastest, -RETURN_SPEED) - speed) / BOUND_HORIZON

    within_limits = True
    for j in range(4):
        best = coupling[j] * backpack_weight * along / (1 + backpack_weight * size) - gradient[j]
        effort[j] = offset[j] + joints[0, j] * best
        within_limits &= lowest[j] <= best <= highest[j] and least[j] <= effort[j] <= most[j]
    return within_limits


@kernel
def _rotor_torque(
    gains: Array, memory: Array, j: int, stance: float, both: float, error: float, neglected: float, rotor: float
) -> float:
    """Rotor inertia × desired acceleration. `stance` is 0 in swing, and `both` is 1 with the load on both feet."""

    def gain(row: int) -> float:
        return stance * gains[row, j % 2] + (1 - stance) * gains[row, 2 + j % 2]

    memory[0, j] += gain(INERTIA_CUTOFF) * (neglected - memory[0, j])
    error += (gain(INERTIA) + both * gain(INERTIA_BOTH)) * memory[0, j]
    change, memory[1, j] = error - memory[1, j], error
    memory[2, j] += gain(CUTOFF) * ((gain(FILTERED) + both * gain(FILTERED_BOTH)) * error - memory[2, j])
    return gain(DIRECT) * error + gain(LEAD) * change + memory[2, j] + gain(ROTOR) * rotor * memory[3, j]
