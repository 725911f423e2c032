"""Joint impedance about a planned step, over the series elastic torque loop."""

from typing import TYPE_CHECKING

import numpy as np
from pydantic import Field

from exo_control.stones.elastic_torque_loop import ElasticTorqueLoop, TorqueLoopSettings
from exo_control.stones.playback import StepPlayback
from exo_core.arrays import Array
from exo_core.filters import LowPass
from exo_core.settings import Settings
from exo_core.signals import Command, State
from exo_core.trajectories.easing import cosine_ramp
from exo_dynamics.actuators.impedance import impedance
from exo_dynamics.robot import Robot
from exo_fsm.stones.step_signals import StepPhase, StepPlan

if TYPE_CHECKING:
    from exo_control.stones.feedforward import StepFeedforward

_LONGEST_INTERVAL = 5  # periods by which the reference moves on after missed cycles
# The share of the damper's own rate that the torque loop is told. With none, the loop's lag makes the legs ring near
# 15 Hz; with all of it, the motors are noisy.
_LEAD = 0.5
# A jolt must not make the dampers saturate the motors, whose lag would then keep it ringing. Beyond this rate (Nm/s)
# they ease off, at most to this share, and recover with this time constant (s).
_DAMPER_RATE, _LEAST_DAMPING, _RECOVERY = 300.0, 0.2, 0.05
_FULL_DAMPING_MASS = 117.0  # kg
_HANDOVER = 0.3  # s in which the load moves onto a foot that has landed
_AIM_CUTOFF, _RATE_CUTOFF = 10.0, 20.0  # Hz


class _ByRole(Settings):
    """One gain for each role, on both legs."""

    def of(self, robot: Robot) -> Array:
        """The gain of each driven joint."""
        return np.array([getattr(self, name.split("_", 1)[1]) for name in robot.names])


class Stiffness(_ByRole):
    """Of the virtual spring that draws each joint to the planned step."""

    hip_abduction: float = Field(2000.0, gt=0, le=5000, description="Nm/rad")
    hip_flexion: float = Field(2000.0, gt=0, le=5000, description="Nm/rad")
    knee_flexion: float = Field(1800.0, gt=0, le=5000, description="Nm/rad")
    ankle_dorsiflexion: float = Field(1200.0, gt=0, le=5000, description="Nm/rad")


class Damping(_ByRole):
    """For pilot and robot of 117 kg or more, and in proportion for less: a lighter body rings at a higher pitch."""

    hip_abduction: float = Field(100.0, ge=0, le=250, description="Nms/rad")
    hip_flexion: float = Field(58.0, ge=0, le=250, description="Nms/rad")
    knee_flexion: float = Field(18.0, ge=0, le=100, description="Nms/rad")
    ankle_dorsiflexion: float = Field(2.0, ge=0, le=10, description="Nms/rad")


class ImpedanceSettings(Settings):
    """The scenario's `impedance` keys."""

    stiffness: Stiffness = Stiffness()
    damping: Damping = Damping()
    aim: bool = Field(True, description="Correct the swinging leg for the measured errors of the standing one")
    torque_loop: TorqueLoopSettings = TorqueLoopSettings()


class _Handover:
    """Follows a signal, but spreads its jumps over a time."""

    def __init__(self, first: Array, duration: float) -> None:
        self.value = first
        self._duration = duration
        self._left_over = np.zeros_like(first)
        self._since = 0.0

    def step(self, value: Array, time: float, jumped: bool) -> Array:
        """The value to use at `time` (s). The caller says whether the signal has just `jumped`."""
        if jumped:
            self._left_over = self.value - value
            self._since = time
        waited = (time - self._since) / self._duration
        self.value = value if waited >= 1 else value + self._left_over * (1 - cosine_ramp(waited))
        return self.value


class StepImpedance:
    """It holds the pose and the torques that it finds at activation, until the pilot asks for a step."""

    def __init__(self, robot: Robot, model: "StepFeedforward", settings: ImpedanceSettings) -> None:
        """`robot` carries the pilot."""
        self._period = robot.period
        self._model = model
        self._aiming = settings.aim
        self._stiffness = settings.stiffness.of(robot)
        self._damping = settings.damping.of(robot) * min(robot.mass / _FULL_DAMPING_MASS, 1)
        self._loop = ElasticTorqueLoop(robot, settings.torque_loop)
        self._smooth_aim = LowPass(_AIM_CUTOFF, robot.period)
        self._smooth_rates = LowPass(_RATE_CUTOFF, robot.period)
        self.reset()

    def reset(self) -> None:
        for part in (self._loop, self._smooth_aim, self._smooth_rates):
            part.reset()
        self._jolt = np.zeros_like(self._damping)
        self._playback: StepPlayback | None = None

    def step(self, state: State, phase: StepPhase, plan: StepPlan) -> Command:
        """The planned step's torques plus a spring and a damper about it, rendered by the torque loop."""
        if self._playback is None:
            self._playback = StepPlayback(state.position)
            self._time = state.time
            self._leg = ""
            self._handover = _Handover(np.array([state.link_torque, np.zeros_like(state.position)]), _HANDOVER)
        interval = min(state.time - self._time, _LONGEST_INTERVAL * self._period)
        self._time = state.time
        reference = position, velocity, acceleration = self._playback.advance(interval, phase, plan)
        before = self._handover.value
        carrying, aim = now = self._feedforward(self._playback, reference, state)
        carrying_rate, aim_rate = self._smooth_rates.step((now - before) / max(interval, self._period))

        error = position + aim - state.position
        error_rate = velocity + aim_rate - state.velocity
        damping, damper_rate = self._dampers(acceleration - state.acceleration)
        torque = impedance(self._stiffness, damping, error, error_rate, carrying)
        rate = carrying_rate + self._stiffness * error_rate + damper_rate
        effort = self._loop.step(state, torque, rate, velocity, acceleration)
        return Command(effort=effort, position=position, velocity=velocity, desired_link_torque=torque)

    def _dampers(self, error_acceleration: Array) -> tuple[Array, Array]:
        """The damping for this cycle (Nms/rad), and its torque's rate (Nm/s)."""
        rate = _LEAD * self._damping * error_acceleration
        self._jolt = np.maximum(np.abs(rate), self._jolt * (1 - self._period / _RECOVERY))
        share = np.maximum(_DAMPER_RATE / np.maximum(self._jolt, _DAMPER_RATE), _LEAST_DAMPING)
        return share * self._damping, share * rate

    def _feedforward(self, playback: StepPlayback, reference: Array, state: State) -> Array:
        """Rows: the torques that carry the body along the plan (Nm), and the swinging leg's re-aiming (rad)."""
        if not playback.started:
            return self._handover.value
        leg = playback.next_leg
        changed = leg != self._leg
        self._leg = leg
        torque, aim = self._model.at(reference, state, leg, playback.grounded, playback.hover)
        if changed:
            self._smooth_aim.reset()
        aim = self._smooth_aim.step(aim * (self._aiming * playback.aloft))
        return self._handover.step(np.array([torque, aim]), state.time, changed)
