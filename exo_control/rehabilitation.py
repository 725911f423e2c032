"""Balance by admittance, with the swing leg on a virtual guide (Brunet 2023, fig. 2)."""

import math

import numpy as np
from numba import njit
from pydantic import Field

from exo_control.dcm_feedback import DcmFeedback, DcmFeedbackSettings
from exo_control.task_stacks import Loading, StackSolution, TaskStacks, swing_leg
from exo_dynamics.arrays import Array
from exo_dynamics.robot import Robot
from exo_dynamics.rotations import from_quaternion, to_rpy
from exo_dynamics.settings import Settings
from exo_dynamics.signals import Command, State
from exo_planner.rehabilitation.balance_plan import NO_PLAN, BalancePlan
from exo_planner.rehabilitation.cop_area import CopArea, share_cop
from exo_planner.rehabilitation.footholds import Footholds
from exo_planner.rehabilitation.joint_gains import JointGains

_FRICTION_SPEED = 0.05  # rad/s over which the friction feed-forward changes sign
_STOP_MARGIN = 0.025  # rad that joint targets keep from the hard stops


class BalanceSettings(Settings):
    dcm: DcmFeedbackSettings = DcmFeedbackSettings()
    admittance: float = Field(10.0, ge=0, description="CoM acceleration for each m of CoP error, 1/s²")
    admittance_damping: float = Field(8.0, ge=0, description="Draws the target's CoM speed to the measured one, 1/s")
    cop_filter_time: float = Field(0.02, gt=0, description="Of the measured CoP's error, s")
    cop_speed: float = Field(4.0, gt=0, description="The fastest that the desired CoP moves, m/s")
    support_gains: JointGains = JointGains()
    guide_gains: JointGains = JointGains()
    assistance: float = Field(
        0.0,
        ge=0,
        le=1,
        description="Share of the leg's inertial torque along the path that a pushing patient is spared",
    )


class BalanceController:
    """`robot` carries the patient. With `patient_drives`, the effort along the swing path is left to them."""

    def __init__(self, robot: Robot, omega: float, settings: BalanceSettings, patient_drives: bool) -> None:
        self._robot, self._omega, self._settings = robot, omega, settings
        self._left_to_patient = 1 - settings.assistance if patient_drives else 0.0
        self._area, self._stacks = CopArea.of(robot), TaskStacks(robot)
        self._feedback = DcmFeedback(omega, robot.period, settings.dcm)
        self._gains = np.array([settings.support_gains.arrays(robot.names), settings.guide_gains.arrays(robot.names)])
        keys = ("rotor_inertia", "coulomb_friction", "viscous_friction", "max_effort")
        self._drives = np.array([*map(robot.per_drive, keys), robot.lower + _STOP_MARGIN, robot.upper - _STOP_MARGIN])
        self.reset()

    def reset(self) -> None:
        self._feedback.reset()
        self._cop: Array | None = None
        self._cop_error: Array = np.zeros(2)

    def step(self, state: State, plan: BalancePlan) -> Command:
        settings, stacks, period = self._settings, self._stacks, self._robot.period
        if self._cop is None:
            stacks.start(state.base_pose, state.position)
            self._cop = state.com[:2].copy()
        if plan.phase_count == NO_PLAN:
            plan = self._stand_still(state)
        linear, angular = stacks.update()
        self._cop_error += min(period / settings.cop_filter_time, 1) * (state.cop[:2] - self._cop - self._cop_error)
        # The limbs' angular momentum comes back to the CoM when they slow down, so it counts as CoM velocity.
        spin = np.array([angular[1], -angular[0]]) / (self._robot.mass * (plan.com[2] - plan.cop[2]))
        dcm = state.com[:2] + (state.com_velocity[:2] + spin) / self._omega
        wanted = self._feedback.step(plan.dcm[:2] - dcm, plan.cop[:2], plan.cop[:2] - self._cop - self._cop_error)
        leg = swing_leg(plan.support)
        feet = (plan.left_foot_pose, plan.right_foot_pose)
        loading = Loading(
            *_load_feet(
                wanted, self._cop, settings.cop_speed * period, *feet, leg, self._area.centre, self._area.half_size
            )
        )
        admittance = settings.admittance * self._cop_error
        admittance += settings.admittance_damping * (state.com_velocity[:2] - linear[:2] / self._robot.mass)
        return self._joint_command(state, plan, stacks.advance(plan, loading, admittance), leg)

    def _joint_command(self, state: State, plan: BalancePlan, solution: StackSolution, leg: int) -> Command:
        position, velocity = self._stacks.configuration[7:].copy(), self._stacks.velocity[6:].copy()
        torque = solution.torque
        if leg >= 0:
            joints = slice(6 * leg, 6 * leg + 6)
            position[joints], velocity[joints] = plan.swing_position, plan.swing_velocity
            if self._left_to_patient:
                tangent = plan.swing_tangent
                inertial = solution.mass_matrix[6:, 6:][joints, joints] @ solution.acceleration[joints]
                along = tangent @ (inertial + self._drives[0, joints] * solution.acceleration[joints])
                torque[joints] -= self._left_to_patient * along / (tangent @ tangent) * tangent
        effort = _joint_pd(
            self._drives,
            self._gains,
            leg,
            torque,
            solution.acceleration,
            position,
            velocity,
            state.position,
            state.velocity,
        )
        return Command(effort=effort, position=position, velocity=velocity)

    def _stand_still(self, state: State) -> BalancePlan:
        """For the cycles before the first plan."""
        left, right = Footholds(self._stacks.soles(), 0, self._robot.file.foot).poses
        roll, pitch, _ = to_rpy(from_quaternion(state.base_pose[3:]))
        return BalancePlan(
            com=state.com,
            dcm=state.com,
            cop=np.array([*state.com[:2], left[2]]),
            left_foot_pose=left,
            right_foot_pose=right,
            pelvis_pitch=float(pitch),
            pelvis_roll=float(roll),
            posture=state.position,
        )


@njit(cache=True)
def _load_feet(
    wanted: Array, cop: Array, most_move: float, left: Array, right: Array, swing: int, centre: Array, half_size: Array
) -> tuple[Array, float]:
    """Move `cop` towards `wanted`, within the feet that stand. Returns each foot's CoP and the right one's share."""
    reach = most_move / max(math.hypot(wanted[0] - cop[0], wanted[1] - cop[1]), most_move)
    cops = np.empty((2, 3))
    cos = sin = 0.0
    for side in range(2):
        pose = right if (side == 1 and swing != 1) or swing == 0 else left
        cos, sin = 1 - 2 * pose[5] ** 2, 2 * pose[5] * pose[6]
        cops[side, 0], cops[side, 1], cops[side, 2] = pose[0] + cos * centre[0], pose[1] + sin * centre[0], pose[2]
    x, y = cop[0] + reach * (wanted[0] - cop[0]) - cops[0, 0], cop[1] + reach * (wanted[1] - cop[1]) - cops[0, 1]
    span_x, span_y = cops[1, 0] - cops[0, 0], cops[1, 1] - cops[0, 1]
    share, x, y = share_cop(
        cos * x + sin * y, cos * y - sin * x, cos * span_x + sin * span_y, cos * span_y - sin * span_x, half_size
    )
    for side in range(2):
        cops[side, 0] += cos * x - sin * y
        cops[side, 1] += sin * x + cos * y
    cop[0], cop[1] = cops[0, 0] + share * span_x, cops[0, 1] + share * span_y
    return cops, share if swing < 0 else 1.0 - swing


@njit(cache=True)
def _joint_pd(
    drives: Array,
    gains: Array,
    swing: int,
    torque: Array,
    acceleration: Array,
    target: Array,
    target_speed: Array,
    position: Array,
    velocity: Array,
) -> Array:
    """Eq. 3 on the swing leg and eq. 8 on the others, over the model's torque. Targets are kept off the stops."""
    effort = np.empty(len(torque))
    for joint in range(len(torque)):
        rotor, coulomb, viscous, most, lowest, highest = drives[:, joint]
        model = torque[joint] + rotor * acceleration[joint]
        if not lowest <= target[joint] <= highest:
            target[joint], target_speed[joint] = min(max(target[joint], lowest), highest), 0.0
        model += coulomb * math.tanh(target_speed[joint] / _FRICTION_SPEED) + viscous * target_speed[joint]
        stiffness, damping = gains[int(joint // 6 == swing), :, joint]
        feedback = stiffness * (target[joint] - position[joint]) + damping * (target_speed[joint] - velocity[joint])
        effort[joint] = min(max(model + feedback, -most), most)
    return effort
