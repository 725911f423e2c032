"""The plant's motors: each drive's own servo loop, saturation, and the spring behind it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import mujoco
import numpy as np

from exo_core.arrays import Array
from exo_core.kernels import in_place_kernel
from exo_core.signals import Command
from exo_dynamics.actuators.springs import Spring
from exo_dynamics.robot import Robot

MODES = {"off": 0, "effort": 1, "velocity": 2, "position": 3}
_GEAR_DAMPING_RATIO = 0.05  # assumed for `plant.drive_stiffness`, against a link of 0.3 kg·m²


@dataclass(frozen=True)
class Elasticity:
    deflection: Array  # rad, rising
    torque: Array  # Nm
    damping: float  # Nms/rad
    backlash: float  # rad

    @classmethod
    def of(cls, spring: Spring) -> "Elasticity":
        return cls(*spring.curve(), spring.damping, spring.backlash)

    @property
    def stiffest(self) -> float:
        """Nm/rad."""
        return float(np.max(np.diff(self.torque) / np.diff(self.deflection)))


def elasticities(robot: Robot, gear_stiffness: float | None) -> dict[str, Elasticity]:
    """The robot's springs, and for its rigid drives the elasticity that the plant is asked to add (Nm/rad)."""
    springs = {name: drive.spring for name, drive in robot.drives.items()}
    if gear_stiffness:
        gear = Spring(stiffness=gear_stiffness, damping=2 * _GEAR_DAMPING_RATIO * math.sqrt(0.3 * gear_stiffness))
        springs = {name: spring or gear for name, spring in springs.items()}
    return {name: Elasticity.of(spring) for name, spring in springs.items() if spring}


class Drives:
    def __init__(self, robot: Robot, model: mujoco.MjModel, springs: dict[str, Elasticity]) -> None:
        count = len(robot.names)
        # Per joint: the motor's place in qpos and qvel, then the deflection's (-1 if rigid), then the mode.
        self.addresses = np.full((count, 5), -1, dtype=np.int64)
        self._curves = np.zeros((count, 2, max([2, *(len(spring.torque) for spring in springs.values())])))
        play = np.zeros(count)
        for index, name in enumerate(robot.names):
            self.addresses[index, :2] = model.joint(name).qposadr[0], model.joint(name).dofadr[0]
            if spring := springs.get(name):
                joint = model.joint(f"{name}/deflection")
                self.addresses[index, 2:4] = joint.qposadr[0], joint.dofadr[0]
                padding = self._curves.shape[2] - len(spring.torque)
                self._curves[index] = np.pad([spring.deflection, spring.torque], ((0, 0), (0, padding)), mode="edge")
                play[index] = spring.backlash / 2
        self._own_modes = np.array([MODES[drive.mode] for drive in robot.drives.values()])
        # A drive in effort mode still has loops of its own, for homing and quick stops.
        given = robot.per_drive("velocity_gain")
        velocity_gain = np.where(given > 0, given, np.maximum(60 * robot.per_drive("rotor_inertia"), 5))
        given = robot.per_drive("position_gain")
        position_gain = np.where(given > 0, given, 20 * velocity_gain)
        limits = (robot.per_drive(key) for key in ("velocity_integral_gain", "max_effort", "max_speed"))
        self._constants = np.array([position_gain, velocity_gain, *limits, play])
        self._state = np.zeros((5, count))  # targets of effort, position and velocity; integrator; motor effort
        self.motor_effort = self._state[4]  # Nm at the joint, in the last physics step
        self._timestep = model.opt.timestep
        self.addresses[:, 4] = MODES["off"]
        self._modes: Sequence[str] | None = ()

    def command(self, command: Command, modes: Sequence[str] | None) -> None:
        if modes is not None or self._modes is not None:
            self.addresses[:, 4] = self._own_modes if modes is None else [MODES[mode] for mode in modes]
        state, self._modes = self._state, modes
        state[0] = command.effort
        state[1] = command.position if command.position.size else 0.0
        state[2] = command.velocity if command.velocity.size else 0.0

    def acting_on(self, data: mujoco.MjData) -> Callable[[], None]:
        """Call it before each physics step."""
        own = self.addresses, self._constants, self._curves, self._state, self._timestep
        return partial(_drive_forces, *own, data.qpos, data.qvel, data.qfrc_applied)


@in_place_kernel
def _drive_forces(
    addresses: np.ndarray,
    constants: Array,
    curves: Array,
    state: Array,
    timestep: float,
    qpos: Array,
    qvel: Array,
    qfrc: Array,
) -> None:
    for joint in range(addresses.shape[0]):
        motor_q, motor_v, spring_q, spring_v, mode = addresses[joint]
        position_gain, velocity_gain, integral_gain, max_effort, max_speed, play = constants[:, joint]
        effort = state[0, joint] if mode else 0.0
        speed_error = min(max(state[2, joint], -max_speed), max_speed) - qvel[motor_v]
        if mode == 2:
            effort += velocity_gain * speed_error + state[3, joint]
            if abs(effort) < max_effort or effort * speed_error < 0:  # no wind-up
                state[3, joint] += integral_gain * speed_error * timestep
        else:
            state[3, joint] = 0.0
        if mode == 3:
            effort += position_gain * (state[1, joint] - qpos[motor_q]) + velocity_gain * speed_error
        qfrc[motor_v] = state[4, joint] = min(max(effort, -max_effort), max_effort)
        if spring_q >= 0:
            deflection = qpos[spring_q] - min(max(qpos[spring_q], -play), play)
            qfrc[spring_v] = -_interpolate(curves[joint, 0], curves[joint, 1], deflection)


@in_place_kernel
def _interpolate(xs: Array, ys: Array, x: float) -> float:
    """Linear, and continued along the end segments: a spring does not go slack past its table."""
    low, high = 0, len(xs) - 1
    while xs[high - 1] == xs[high]:  # padding
        high -= 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if xs[middle] <= x else (low, middle)
    return ys[low] + (ys[high] - ys[low]) * (x - xs[low]) / (xs[high] - xs[low])
