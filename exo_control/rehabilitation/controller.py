"""Balance by admittance, with the swing leg on a virtual guide (Brunet 2023, fig. 2)."""

import math

import numpy as np
from pydantic import Field

from exo_control.rehabilitation.dcm_feedback import DcmFeedback, DcmFeedbackSettings
from exo_control.rehabilitation.task_stacks import Loading, StackSolution, TaskStacks, swing_leg
from exo_core.arrays import Array
from exo_core.gains import Gain
from exo_core.kernels import in_place_kernel, kernel
from exo_core.rotations import from_quaternion, to_rpy
from exo_core.settings import Settings
from exo_core.signals import Command, State
from exo_dynamics.anthropometry import GRAVITY
from exo_dynamics.robot import Robot
from exo_planner.rehabilitation.balance_plan import NO_PLAN, BalancePlan
from exo_planner.rehabilitation.cop_area import CopArea, share_cop
from exo_planner.rehabilitation.footholds import Footholds, distance_from_feet, flat
from exo_planner.rehabilitation.joint_gains import JointGains

_FRICTION_SPEED = 0.05  # rad/s over which the friction feed-forward changes sign
_STOP_MARGIN = 0.025  # rad that joint targets keep from the hard stops
_RATE_SHARE = 0.5  # of the drives' fastest change of torque
LOST_REACH = 0.4  # m from the footholds to the DCM, beyond which the legs would only flail
_STRAYED = 0.35  # rad
_LIFTED = 0.008  # m


class BalanceSettings(Settings):
    dcm: DcmFeedbackSettings = DcmFeedbackSettings()
    admittance: float = Field(10.0, ge=0, description="CoM acceleration for each m of CoP error, 1/s²")
    admittance_damping: float = Field(8.0, ge=0, description="Draws the target's CoM speed to the measured one, 1/s")
    cop_filter_time: float = Field(0.02, gt=0, description="Of the measured CoP's error, s")
    cop_speed: float = Field(4.0, gt=0, description="The fastest that the desired CoP moves, m/s")
    support_gains: JointGains = JointGains()
    guide_gains: JointGains = JointGains()
    assistance: Gain = Field(
        0.0,
        ge=0,
        le=1,
        description="Share of the leg's inertial torque along the path that a pushing patient is spared",
    )


class BalanceController:
    """`robot` carries the patient. With `patient_drives`, the effort along the swing path is left to them."""

    def __init__(self, robot: Robot, omega: float, settings: BalanceSettings, patient_drives: bool) -> None:
        self._robot, self._omega, self._settings = robot, omega, settings
        self._patient_drives, self._height = patient_drives, GRAVITY / omega**2
        self._area, self.stacks = CopArea.of(robot), TaskStacks(robot)
        self._feedback = DcmFeedback(omega, robot.period, settings.dcm)
        self._gains = np.array([settings.support_gains.arrays(robot.names), settings.guide_gains.arrays(robot.names)])
        keys = ("rotor_inertia", "coulomb_friction", "viscous_friction", "max_effort", "max_power")
        slew = _RATE_SHARE * robot.period * robot.per_drive("max_effort_rate")
        stops = robot.lower + _STOP_MARGIN, robot.upper - _STOP_MARGIN
        self._drives = np.array([*map(robot.per_drive, keys), slew, *stops])
        self.reset()

    def tune(self, settings: BalanceSettings) -> None:
        self._settings = settings

    def reset(self) -> None:
        self._feedback.reset()
        self._started, self._fault = False, ""
        self._cop = self._cop_error = 0j

    def step(self, state: State, plan: BalancePlan) -> Command:
        """Places on the ground are x + iy."""
        settings, period, mass = self._settings, self._robot.period, self._robot.mass
        if not self._started:
            self._start(state)
        if plan.phase_count == NO_PLAN:
            plan = self._standing
        if self._fault:
            return Command(effort=self._effort, fault=self._fault)
        self.stacks.update()
        momentum, spin = self.stacks.momentum()
        self._cop_error += min(period / settings.cop_filter_time, 1) * (flat(state.cop) - self._cop - self._cop_error)
        # The limbs' angular momentum comes back to the CoM when they slow down, so it counts as CoM velocity.
        velocity, planned_cop = flat(state.com_velocity), flat(plan.cop)
        dcm_error = flat(plan.dcm) - flat(state.com) - (velocity - 1j * spin / (mass * self._height)) / self._omega
        if distance_from_feet(flat(state.dcm), plan.left_foot_pose, plan.right_foot_pose) > LOST_REACH:
            self._fault = f"balance is lost: the divergent component of motion is over {LOST_REACH} m from the feet"
        wanted = self._feedback.step(dcm_error, planned_cop, planned_cop - self._cop - self._cop_error)
        most = settings.cop_speed * period
        wanted = self._cop + (wanted - self._cop) * most / max(abs(wanted - self._cop), most)
        leg, area = swing_leg(plan.support), self._area
        cop, cops = np.empty(3), np.empty((2, 3))
        share = _load_feet(
            cop, cops, wanted, plan.left_foot_pose, plan.right_foot_pose, leg, area.centre, area.half_size
        )
        loading = Loading(cop, cops, share)
        self._cop = flat(loading.cop)
        admittance = settings.admittance * self._cop_error + settings.admittance_damping * (velocity - momentum / mass)
        return self._joint_command(state, plan, self.stacks.advance(plan, loading, admittance), leg)

    def _start(self, state: State) -> None:
        """Take over without a jump, and stand still until there is a plan."""
        self.stacks.start(state.base_pose, state.position)
        self._started, self._cop, self._effort = True, flat(state.com), state.link_torque
        left, right = Footholds(self.stacks.soles(), 0, self._robot.file.foot).poses
        if abs(left[2] - right[2]) > _LIFTED:
            self._fault = (
                f"one sole is {abs(left[2] - right[2]) * 1e3:.0f} mm above the other: start with both feet down"
            )
        roll, pitch, _ = to_rpy(from_quaternion(state.base_pose[3:])).tolist()
        self._standing = BalancePlan(
            com=state.com,
            dcm=state.com,
            cop=state.com,
            left_foot_pose=left,
            right_foot_pose=right,
            pelvis_pitch=pitch,
            pelvis_roll=roll,
            posture=state.position,
        )

    def _joint_command(self, state: State, plan: BalancePlan, solution: StackSolution, leg: int) -> Command:
        out = np.empty((3, len(state.position)))
        spared = 1 - self._settings.assistance if self._patient_drives else 0.0
        strayed = _joint_targets(
            out, self._drives, leg, spared, self.stacks.configuration, self.stacks.velocity, *solution,
            plan.swing_position, plan.swing_velocity, plan.swing_tangent, state.position,
        )  # fmt: skip
        if strayed >= 0:
            self._fault = f"balance is lost: {self._robot.names[strayed]} is over {_STRAYED} rad from its target"
            return Command(effort=self._effort, fault=self._fault)
        _joint_pd(out, self._drives, self._gains, leg, state.position, state.velocity, self._effort)
        self._effort = out[0]
        return Command(effort=self._effort, position=out[1], velocity=out[2])


@kernel
def _load_feet(
    cop: Array, cops: Array, wanted: complex, left: Array, right: Array, swing: int, centre: Array, half_size: Array
) -> float:
    """The `Loading` that comes nearest to the wanted CoP on the feet that stand: it fills two parts and returns one."""
    heading = 1 + 0j
    for side in range(2):
        pose = right if (side == 1 and swing != 1) or swing == 0 else left
        heading = complex(pose[6], pose[5]) * complex(pose[6], pose[5])
        cops[side, 0], cops[side, 1] = pose[0] + heading.real * centre[0], pose[1] + heading.imag * centre[0]
        cops[side, 2] = pose[2]
    first = complex(cops[0, 0], cops[0, 1])
    point, span = (wanted - first) / heading, (complex(cops[1, 0], cops[1, 1]) - first) / heading
    share, x, y = share_cop(point.real, point.imag, span.real, span.imag, half_size)
    offset = complex(x, y) * heading
    for side in range(2):
        cops[side, 0] += offset.real
        cops[side, 1] += offset.imag
    for axis in range(3):
        cop[axis] = cops[0, axis] + share * (cops[1, axis] - cops[0, axis])
    return share if swing < 0 else 1.0 - swing


@in_place_kernel
def _joint_targets(
    out: Array,
    drives: Array,
    swing: int,
    left_to_patient: float,
    q: Array,
    v: Array,
    torque: Array,
    acceleration: Array,
    mass: Array,
    swing_position: Array,
    swing_velocity: Array,
    tangent: Array,
    measured: Array,
) -> int:
    """Into the rows of `out`: the model's motor torque, and the targets of position and speed.

    Returns a joint that has strayed too far from its target, or -1.
    """
    for joint in range(len(measured)):
        out[0, joint] = torque[joint] + drives[0, joint] * acceleration[joint]
        out[1, joint], out[2, joint] = q[7 + joint], v[6 + joint]
    along = length = 0.0
    for index in range(6 if swing >= 0 else 0):
        joint = 6 * swing + index
        out[1, joint], out[2, joint] = swing_position[index], swing_velocity[index]
        along, length = along + tangent[index] * drives[0, joint] * acceleration[joint], length + tangent[index] ** 2
        for other in range(6 * swing, 6 * swing + 6):
            along += tangent[index] * mass[6 + joint, 6 + other] * acceleration[other]
    for index in range(6 if swing >= 0 else 0):
        out[0, 6 * swing + index] -= left_to_patient * along / length * tangent[index]
    for joint in range(len(measured)):
        if not abs(out[1, joint] - measured[joint]) < _STRAYED:
            return joint
    return -1


@in_place_kernel
def _joint_pd(
    out: Array, drives: Array, gains: Array, swing: int, position: Array, speed: Array, before: Array
) -> None:
    """Eq. 3 on the swing leg and eq. 8 on the others, over the model's torque and within what the drives can do."""
    for joint in range(len(before)):
        _, coulomb, viscous, most, power, slew, lowest, highest = drives[:, joint]
        torque, target, target_speed = out[:, joint]
        if not lowest <= target <= highest:
            target, target_speed = out[1, joint], out[2, joint] = min(max(target, lowest), highest), 0.0
        model = torque + coulomb * math.tanh(target_speed / _FRICTION_SPEED) + viscous * target_speed
        stiffness, damping = gains[int(joint // 6 == swing), :, joint]
        wanted = model + stiffness * (target - position[joint]) + damping * (target_speed - speed[joint])
        most = min(most, power / max(abs(speed[joint]), 1e-3))
        out[0, joint] = min(max(min(max(wanted, before[joint] - slew), before[joint] + slew), -most), most)
