"""WECC in a sturdier form: the measured link torque stands in for the link dynamics.

    motor torque = measured link torque + rotor inertia × desired acceleration + friction

The published form multiplies the desired acceleration by the stance leg's whole inertia, a loop gain that a few
milliseconds of delay make unstable. Here it only has to accelerate the rotor, whatever hangs on the link.
"""

import numpy as np
from pydantic import Field

from exo_control.drive_table import drive_table
from exo_control.oscillation_guard import FEEDBACK_REMOVED, SLOWEST_RINGING, OscillationGuard
from exo_control.walking import wecc_gains
from exo_control.walking import wecc_law as law
from exo_control.walking.desired_torque import DesiredTorqueSettings
from exo_control.walking.leg_controller import LegController, LegSettings
from exo_control.walking.torque_program import ProgramSettings, TorqueProgram
from exo_core.arrays import Array
from exo_core.filters import cutoff_weight
from exo_core.gains import Gain
from exo_core.signals import Command, State
from exo_dynamics.anthropometry import GRAVITY
from exo_dynamics.models.sagittal_chain import LEG_JOINTS, chain_links
from exo_dynamics.robot import Robot
from exo_fsm.gait import GaitPhase

STOP_MARGIN = 0.01  # rad inside the hard stops
_LEAST_ROTOR = 0.2  # kg·m², so that a light drive can still be braked at its limits
_FASTEST_RINGING = 0.4  # of the control rate; a torque that flips every cycle shows delay, not an elastic drive
_RINGING_OVER_RESONANCE = 1.15  # the feedback stiffens the drive


class WeccSettings(LegSettings, ProgramSettings):
    """The scenario's `wecc` keys."""

    gain_level: Gain = Field(1.0, ge=0, le=1, description="The most that the guard allows; 0 is cautious")
    resonance: float | None = Field(None, gt=0, description="Of elastic drives, Hz; found when they ring, if not given")
    inertia_scale: Gain = Field(1.0, ge=0, le=1.5, description="Times the share of link inertia that is compensated")
    backpack_weight: float = Field(0.01, ge=0, le=1, description="Of its acceleration error in the QP; a joint's is 1")


class Wecc(LegController):
    """Renders the desired interaction torque at hips and knees, by the law in `wecc_law`."""

    def __init__(self, robot: Robot, settings: WeccSettings, desired: DesiredTorqueSettings) -> None:
        super().__init__(robot, desired)
        self._chain = chain_links(robot)
        self._body = np.zeros(1, law.BODY)
        self._body["weight"] = robot.mass * GRAVITY
        self._body["rotor_weight"] = cutoff_weight(wecc_gains.ROTOR_CUTOFF, robot.period)
        drives = drive_table(robot, law.LIMIT_SHARE, STOP_MARGIN)[self.legs]
        drives["rotor_inertia"] = np.maximum(drives["rotor_inertia"], _LEAST_ROTOR)
        self._joints = np.zeros(len(LEG_JOINTS), law.JOINT)
        self._joints["drive"] = drives
        self._inertia = np.diag(drives["rotor_inertia"])
        self._program = TorqueProgram(len(LEG_JOINTS), settings.solver)
        self.guard = OscillationGuard(len(LEG_JOINTS), robot.period)
        self.use_gains(wecc_gains.CAUTIOUS, law.CAUTIOUS)
        self.tune(settings, desired)
        self.reset()

    def tune(self, settings: WeccSettings, desired: DesiredTorqueSettings) -> None:
        """Take new values of the live gains."""
        self.desired.tune(desired)
        self.settings = settings
        self._body["settings"] = tuple(getattr(settings, name) for name in law.SETTINGS)

    def use_gains(self, gains: wecc_gains.GainSet, which: int = law.FULL) -> None:
        """Replace the full gain set until the next reset, or the cautious one."""
        per_cycle = gains.per_cycle(self.robot.period)
        for name in wecc_gains.BASE_GAINS:
            self._body["gains"][name][:, which] = getattr(per_cycle, name)
        for name in wecc_gains.JOINT_GAINS:
            hip_and_knee = np.array(getattr(per_cycle, name)).reshape(2, 2).T
            self._joints["gains"][name][:, which] = (*hip_and_knee, *hip_and_knee)

    def reset(self) -> None:
        super().reset()
        self._program.reset()
        self.guard.reset()
        self._expect_resonance(self.settings.resonance)
        self._joints["memory"] = 0.0
        self._joints["effort"] = np.nan

    def step(self, state: State, phase: GaitPhase) -> Command:
        """The motor torques. The guard then looks at them, and may change the next cycle's gains."""
        command = super().step(state, phase)
        raised = min(self.guard.level, self.settings.gain_level) > 0
        frequency = self.guard.step(self._effort, state.velocity)
        elastic = raised and SLOWEST_RINGING < frequency < _FASTEST_RINGING / self.robot.period
        if elastic and self._resonance is None:
            self._expect_resonance(frequency / _RINGING_OVER_RESONANCE)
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

    def leg_effort(self, state: State, phase: GaitPhase, desired: Array) -> Array:
        law.read_body(
            self._body,
            state.base_pitch,
            state.base_pitch_rate,
            state.base_acceleration,
            state.base_interaction_torque,
            state.left_load_share,
            state.left_foot_wrench.item(2),
            state.right_foot_wrench.item(2),
        )
        law.read_joints(
            self._joints,
            self.legs,
            desired,
            state.position,
            state.velocity,
            state.acceleration,
            state.link_torque,
            state.interaction_torque,
        )
        level = min(self.guard.level, self.settings.gain_level)
        self._effort = np.empty(len(LEG_JOINTS))
        if not law.control(self._body, self._joints, self._chain, level, self._effort):
            self._joints["effort"] = self._effort = self._bounded_optimum()
        return self._effort

    def _bounded_optimum(self) -> Array:
        joints = self._joints
        hessian = np.eye(len(joints)) + self.settings.backpack_weight * np.outer(joints["coupling"], joints["coupling"])
        bounds = joints["efforts"].T, joints["accelerations"].T
        return self._program.solve(hessian, joints["gradient"], self._inertia, joints["offset"], *bounds)

    def _expect_resonance(self, resonance: float | None) -> None:
        self._resonance = resonance
        self.use_gains(wecc_gains.RIGID if resonance is None else wecc_gains.elastic(resonance))
