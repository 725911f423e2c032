"""The plant's motors: each drive's own servo loop, saturation, and the spring behind it."""

import math
from collections.abc import Callable, Sequence
from functools import partial

import mujoco
import numpy as np

from exo_core.arrays import Array
from exo_core.kernels import Record, in_place_kernel, record
from exo_core.signals import Command
from exo_dynamics.actuators.impedance import impedance
from exo_dynamics.actuators.springs import Spring
from exo_dynamics.robot import Robot

_OFF, _EFFORT, _VELOCITY, _POSITION = range(4)
MODES = {"off": _OFF, "effort": _EFFORT, "velocity": _VELOCITY, "position": _POSITION}
_GEAR_DAMPING_RATIO = 0.05  # assumed for `plant.drive_stiffness`, against a link of 0.3 kg·m²

_HINGE = record(qpos=int, dof=int)  # its places in MuJoCo's positions and velocities
_DRIVE = record(
    motor=_HINGE,
    spring=_HINGE,  # the deflection, if it is elastic
    elastic=bool,
    play=float,  # rad of backlash, each way
    position_gain=float,
    velocity_gain=float,
    velocity_integral_gain=float,
    max_effort=float,
    max_speed=float,
    mode=int,
    target=record(effort=float, position=float, velocity=float),
    integral=float,  # Nm
    effort=float,  # Nm that the motor made in the last physics step, at the joint
)
_CURVE_POINT = record(deflection=float, torque=float)


def stiffest(spring: Spring) -> float:
    """The steepest slope of a spring's torque curve, Nm/rad."""
    deflection, torque = spring.curve()
    return float(np.max(np.diff(torque) / np.diff(deflection)))


def elasticities(robot: Robot, gear_stiffness: float | None) -> dict[str, Spring]:
    """The robot's springs, and for its rigid drives the elasticity that the plant is asked to add (Nm/rad)."""
    springs = {name: drive.spring for name, drive in robot.drives.items()}
    if gear_stiffness:
        gear = Spring(stiffness=gear_stiffness, damping=2 * _GEAR_DAMPING_RATIO * math.sqrt(0.3 * gear_stiffness))
        springs = {name: spring or gear for name, spring in springs.items()}
    return {name: spring for name, spring in springs.items() if spring}


class Drives:
    """`table` has a record for each driven joint. All drives start off."""

    def __init__(self, robot: Robot, model: mujoco.MjModel, springs: dict[str, Spring]) -> None:
        self.table = table = np.zeros(len(robot.names), _DRIVE)
        points = max([2, *(len(spring.curve()[0]) for spring in springs.values())])
        self._curves = np.zeros((len(table), points), _CURVE_POINT)
        for name, drive, curve in zip(robot.names, table, self._curves, strict=True):
            drive["motor"] = _hinge(model, name)
            if spring := springs.get(name):
                drive["spring"] = _hinge(model, f"{name}/deflection")
                drive["elastic"] = True
                drive["play"] = spring.backlash / 2
                for key, values in zip(("deflection", "torque"), spring.curve(), strict=True):
                    curve[key] = np.pad(values, (0, points - len(values)), mode="edge")
        for key in ("velocity_integral_gain", "max_effort", "max_speed"):
            table[key] = robot.per_drive(key)
        # A drive in effort mode still has loops of its own, for homing and quick stops.
        given = robot.per_drive("velocity_gain")
        table["velocity_gain"] = np.where(given > 0, given, np.maximum(60 * robot.per_drive("rotor_inertia"), 5))
        given = robot.per_drive("position_gain")
        table["position_gain"] = np.where(given > 0, given, 20 * table["velocity_gain"])
        self._timestep = model.opt.timestep
        self._own_modes = np.array([MODES[drive.mode] for drive in robot.drives.values()])
        self._modes: Sequence[str] | None = ()
        self._target_effort = table["target"]["effort"]
        self._target_position = table["target"]["position"]
        self._target_velocity = table["target"]["velocity"]

    def command(self, command: Command, modes: Sequence[str] | None) -> None:
        """Set the targets for the next period. With no `modes`, each drive is in that of the robot file."""
        if modes is not None or self._modes is not None:
            self.table["mode"] = self._own_modes if modes is None else [MODES[mode] for mode in modes]
        self._modes = modes
        self._target_effort[...] = command.effort
        self._target_position[...] = command.position if command.position.size else 0.0
        self._target_velocity[...] = command.velocity if command.velocity.size else 0.0

    def acting_on(self, data: mujoco.MjData) -> Callable[[], None]:
        """A function to call before each physics step."""
        return partial(_apply_forces, self.table, self._curves, self._timestep, data.qpos, data.qvel, data.qfrc_applied)


def _hinge(model: mujoco.MjModel, name: str) -> tuple[int, int]:
    return model.joint(name).qposadr[0], model.joint(name).dofadr[0]


@in_place_kernel
def _apply_forces(
    drives: np.ndarray, curves: np.ndarray, timestep: float, qpos: Array, qvel: Array, forces: Array
) -> None:
    for index in range(len(drives)):
        drive = drives[index]
        effort = _servo(drive, qpos[drive.motor.qpos], qvel[drive.motor.dof], timestep)
        drive.effort = _clipped(effort, drive.max_effort)
        forces[drive.motor.dof] = drive.effort
        if drive.elastic:
            deflection = qpos[drive.spring.qpos]
            forces[drive.spring.dof] = -_spring_torque(curves[index], deflection - _clipped(deflection, drive.play))


@in_place_kernel
def _servo(drive: Record, angle: float, speed: float, timestep: float) -> float:
    """Nm that the drive's own loop asks for, before saturation."""
    effort = 0.0 if drive.mode == _OFF else drive.target.effort
    speed_error = _clipped(drive.target.velocity, drive.max_speed) - speed
    if drive.mode == _VELOCITY:
        effort += drive.velocity_gain * speed_error + drive.integral
        if abs(effort) < drive.max_effort or effort * speed_error < 0:  # no wind-up
            drive.integral += drive.velocity_integral_gain * speed_error * timestep
    else:
        drive.integral = 0.0
    if drive.mode == _POSITION:
        effort += impedance(drive.position_gain, drive.velocity_gain, drive.target.position - angle, speed_error)
    return float(effort)


@in_place_kernel
def _clipped(value: float, bound: float) -> float:
    return min(max(value, -bound), bound)


@in_place_kernel
def _spring_torque(curve: np.ndarray, deflection: float) -> float:
    """Linear, and continued along the end segments: a spring does not go slack past its table."""
    low = 0
    high = len(curve) - 1
    while curve[high - 1].deflection == curve[high].deflection:  # padding
        high -= 1
    while high - low > 1:
        middle = (low + high) // 2
        if curve[middle].deflection <= deflection:
            low = middle
        else:
            high = middle
    start = curve[low]
    end = curve[high]
    rise = (end.torque - start.torque) * (deflection - start.deflection)
    return float(start.torque + rise / (end.deflection - start.deflection))
