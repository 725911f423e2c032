"""Shakes the legs of an empty robot that hangs by its base."""

import math

import numpy as np

from exo_core.arrays import Array
from exo_core.signals import Command, State
from exo_core.trajectories.easing import cosine_ramp
from exo_dynamics.actuators.impedance import impedance
from exo_dynamics.models.hung_model import HungModel
from exo_dynamics.models.leg_inertia import joint_inertias
from exo_dynamics.robot import Robot
from exo_fsm.identification.chirp_schedule import MOVE_TIME, ChirpPhase, ChirpSettings

_AMPLITUDE_SHARE = 15 / 80  # of max_effort: the paper's largest on the X2
_FRICTION_MULTIPLE = 2.5  # the least amplitude, over the robot file's Coulomb friction
_LARGEST_SHARE = 0.5  # of max_effort
_SWUNG_RANGE, _CLEARANCE = 0.3, 0.1  # shares of a joint's range: swung each way, and kept from each stop
_SPEED_SHARE = 0.6  # of max_speed
_DAMPING_RATIO = 0.4
_STABLE_DAMPING = 0.2  # Nms/rad = this × inertia / period


class Chirp:
    """The paper's torque chirp, around a pose that a soft spring and the model's gravity torque keep.

    On its own the chirp would beat a hanging knee against its stop. The fit uses the whole torque, so the spring does
    not bias it. The legs swing in opposite senses, which keeps the base still.
    """

    def __init__(self, robot: Robot, settings: ChirpSettings, lower: Array, upper: Array) -> None:
        self._model = HungModel(robot)
        max_effort = robot.per_drive("max_effort")
        span = upper - lower
        excursion = np.minimum(settings.excursion, _SWUNG_RANGE * span)
        room = excursion + _CLEARANCE * span
        self._centre = np.clip(0.0, lower + room, upper - room)
        least, most = joint_inertias(robot)
        usual = np.maximum(_AMPLITUDE_SHARE * max_effort, _FRICTION_MULTIPLE * robot.per_drive("coulomb_friction"))
        amplitude = np.minimum(settings.amplitude or usual, _LARGEST_SHARE * max_effort)
        # A light joint gets no more than the damping that is stable on it can keep in bounds.
        stable = _STABLE_DAMPING * least / robot.period
        speed = _SPEED_SHARE * robot.per_drive("max_speed")
        amplitude = np.minimum(amplitude, np.minimum(stable * speed, excursion * (stable / 2) ** 2 / least))
        self._stiffness = amplitude / excursion
        needed = np.maximum(2 * _DAMPING_RATIO * np.sqrt(self._stiffness * most), amplitude / speed)
        self._damping = np.clip(needed - 0.5 * robot.per_drive("viscous_friction"), 0, stable)
        self._amplitude = amplitude * [1 if name.startswith("left") else -1 for name in robot.names]
        self.reset()

    def reset(self) -> None:
        self._start: Array | None = None
        self._started = 0.0
        self._finished = math.inf

    def step(self, state: State, phase: ChirpPhase) -> Command:
        """Moves to the centre pose, adds the phase's sine there, and moves back once the sweeps are over."""
        if self._start is None:
            self._start = state.motor_position
            self._started = state.time
        elif phase.finished and state.time - self._started > MOVE_TIME:  # an earlier one is from before the reset
            self._finished = min(self._finished, state.time)
        progress = min(state.time - self._started, MOVE_TIME, max(self._finished + MOVE_TIME - state.time, 0))
        target = self._start + (self._centre - self._start) * cosine_ramp(progress / MOVE_TIME)
        effort = impedance(self._stiffness, self._damping, target - state.motor_position, -state.motor_velocity)
        effort += self._model.gravity(target)
        if progress == MOVE_TIME:
            effort += phase.share * math.sin(phase.angle) * self._amplitude
        return Command(effort=effort)
