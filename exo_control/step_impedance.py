"""Joint impedance about a planned step, over the series elastic torque loop."""

from typing import TYPE_CHECKING

import numpy as np
from pydantic import Field

from exo_control.elastic_torque_loop import ElasticTorqueLoop, TorqueLoopSettings
from exo_control.low_pass import LowPass
from exo_control.step_playback import StepPlayback, ease
from exo_dynamics.arrays import Array
from exo_dynamics.robot import Robot
from exo_dynamics.settings import Settings
from exo_dynamics.signals import Command, State
from exo_fsm.step_signals import StepPhase, StepPlan

if TYPE_CHECKING:
    from exo_control.step_feedforward import StepFeedforward

_LONGEST_INTERVAL = 5  # periods by which the reference moves on after missed cycles
# The share of the damper's own rate that the torque loop is told. With none, the loop's lag makes the legs ring near
# 15 Hz; with all of it, the motors are noisy.
_LEAD = 0.45
_AIM_CUTOFF, _RATE_CUTOFF = 5.0, 20.0  # Hz


class JointGains(Settings):
    """One for each role, on both legs."""

    def of(self, robot: Robot) -> Array:
        return np.array([getattr(self, name.split("_", 1)[1]) for name in robot.names])


class Stiffness(JointGains):
    hip_abduction: float = Field(2000.0, gt=0, le=5000, description="Nm/rad")
    hip_flexion: float = Field(2000.0, gt=0, le=5000, description="Nm/rad")
    knee_flexion: float = Field(1800.0, gt=0, le=5000, description="Nm/rad")
    ankle_dorsiflexion: float = Field(1200.0, gt=0, le=5000, description="Nm/rad")


class Damping(JointGains):
    hip_abduction: float = Field(120.0, ge=0, le=250, description="Nms/rad")
    hip_flexion: float = Field(80.0, ge=0, le=250, description="Nms/rad")
    knee_flexion: float = Field(45.0, ge=0, le=100, description="Nms/rad")
    ankle_dorsiflexion: float = Field(3.0, ge=0, le=10, description="Nms/rad")


class ImpedanceSettings(Settings):
    stiffness: Stiffness = Stiffness()
    damping: Damping = Damping()
    aim: bool = Field(True, description="Correct the swinging leg for the measured errors of the standing one")
    torque_loop: TorqueLoopSettings = TorqueLoopSettings()


class StepImpedance:
    """It holds the pose that it finds at activation, until the pilot asks for a step."""

    def __init__(self, robot: Robot, model: "StepFeedforward", settings: ImpedanceSettings, handover: float) -> None:
        """`handover` (s) is the time in which the load moves onto a foot that has landed."""
        self._period, self._model, self._handover, self._aiming = robot.period, model, handover, settings.aim
        self._stiffness, self._damping = settings.stiffness.of(robot), settings.damping.of(robot)
        self._loop = ElasticTorqueLoop(robot, settings.torque_loop)
        self._aim = LowPass(_AIM_CUTOFF, robot.period)
        self._carrying_rate = LowPass(_RATE_CUTOFF, robot.period)
        self.reset()

    def reset(self) -> None:
        self._loop.reset()
        self._carrying_rate.reset()
        self._playback: StepPlayback | None = None
        self._leg, self._time, self._handed_at = "", 0.0, 0.0
        self._carrying = self._left_over = np.zeros_like(self._stiffness)

    def step(self, state: State, phase: StepPhase, plan: StepPlan) -> Command:
        if self._playback is None:
            self._playback, self._time, self._carrying = StepPlayback(state.position), state.time, state.link_torque
        interval, self._time = min(state.time - self._time, _LONGEST_INTERVAL * self._period), state.time
        reference = position, velocity, acceleration = self._playback.advance(interval, phase, plan)
        error_rate = velocity - state.velocity
        impedance = self._stiffness * (position - state.position) + self._damping * error_rate
        before = self._carrying
        torque = self._feedforward(self._playback, reference, state) + impedance
        rate = self._stiffness * error_rate + _LEAD * self._damping * (acceleration - state.acceleration)
        rate += self._carrying_rate.step((self._carrying - before) / max(interval, self._period))
        effort = self._loop.step(state, torque, rate, velocity, acceleration)
        return Command(effort=effort, position=position, velocity=velocity, desired_link_torque=torque)

    def _feedforward(self, playback: StepPlayback, reference: Array, state: State) -> Array:
        """What carries the body along the plan, and re-aims the swinging leg for the standing leg's errors."""
        leg = playback.next_leg
        torque, aim = self._model.at(reference, state, leg, playback.grounded)
        if leg != self._leg:
            self._aim.reset(np.zeros_like(aim))
        torque += self._stiffness * self._aim.step(aim * (self._aiming * ease(4 * playback.swing_share)))
        if leg != self._leg:
            self._leg, self._handed_at, self._left_over = leg, state.time, self._carrying - torque
        self._carrying = torque + self._left_over * (1 - ease((state.time - self._handed_at) / self._handover))
        return self._carrying
