"""The motors and transducers between the emulated devices' counts and the plant's SI units."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from exo_core.signals import Command
from exo_hardware.buses.bus_map import SensorField
from exo_hardware.buses.bus_plan import BusPlan
from exo_hardware.cia402.objects import wrap
from exo_hardware.signal_names import signal_names
from exo_sim.emulated.devices import build_drive, build_sensor, sensor_frames
from exo_sim.emulated.drive import Demand, Drive
from exo_sim.emulated.rack import Rack, Sensor
from exo_sim.plant.wiring import WiredPlant

if TYPE_CHECKING:
    from exo_sim.plant.plant import Plant


class Rig:
    """It derives its units from the map and the robot file, not from the driver's, so that errors do not cancel.

    Which way each device counts, and where it is plugged in, is the plant's own: `plant.wiring`.
    """

    def __init__(self, plan: BusPlan, plant: "Plant") -> None:
        self._plan, self._plant = plan, WiredPlant(plant, plan.robot)
        self._names = signal_names(plan.robot)
        sign = np.array([axis.joint.file.encoder_sign for axis in plan.axes])
        count = np.array([math.tau / axis.entry.counts_per_turn for axis in plan.axes])
        torque = np.array([axis.entry.torque_unit for axis in plan.axes])
        velocity = np.array([axis.entry.velocity_unit for axis in plan.axes])
        self._units = sign * np.array([count, count * velocity, torque])  # rad, rad/s and Nm in one count
        self._offset = np.array([axis.joint.file.encoder_offset for axis in plan.axes])
        self._without_integrator = [joint for joint, axis in enumerate(plan.axes) if axis.interface != "velocity"]
        self._targets: dict[int, float] = {}  # rad
        self._frames = [sensor_frames(plan, sensor) for sensor in plan.sensors]
        self._fields = [[(name, field, field.field) for name, field in each.fields.items()] for each in plan.sensors]

    def build_rack(self, realtime: bool) -> Rack:
        """The bus map's devices, holding the plant's first sample."""
        plan = self._plan
        devices: dict[int, Drive | Sensor] = {axis.address: build_drive(plan, axis) for axis in plan.axes}
        devices |= {sensor.address: build_sensor(plan, sensor) for sensor in plan.sensors}
        return Rack(devices, plan.robot.period, realtime, self.sample())

    def advance(self, demands: list[Demand]) -> list[Any]:
        """Step the plant by one period under the drives' demands, and return each device's new sample."""
        kinds, *counts = zip(*demands, strict=True)
        modes = list(kinds)
        position, velocity, effort = np.array(counts[::-1]) * self._units
        position += self._offset
        for joint in self._without_integrator:
            # The plant gives such a joint's speed loop no integral term. A moving position target is that term.
            if modes[joint] == "velocity":
                target = self._targets.get(joint, self._plant.motor_position[joint])
                position[joint] = self._targets[joint] = target + velocity[joint] * self._plan.robot.period
                modes[joint] = "position"
            elif self._targets:
                self._targets.pop(joint, None)
        self._plant.step(Command(effort=effort, position=position, velocity=velocity), modes)
        return self.sample()

    def sample(self) -> list[Any]:
        """Counts of position, velocity and torque for each drive, then the frames of each sensor.

        None for a device whose counts cannot hold what the plant gives, such as NaN.
        """
        sensors = self._plant.sensors()
        position, velocity = sensors.position, sensors.velocity
        if sensors.motor_position.size:
            position, velocity = sensors.motor_position, sensors.motor_velocity
        measured = np.array([position - self._offset, velocity, self._plant.motor_effort]) / self._units
        samples: list[Any] = [
            [round(each) for each in row] if math.isfinite(sum(row)) else None for row in measured.T.tolist()
        ]
        signals = {"emergency_stop": float(sensors.emergency_stop)}
        for array, names in self._names.items():
            if array != "emergency_stop":
                signals.update(zip(names, getattr(sensors, array).tolist(), strict=True))
        for frames, fields in zip(self._frames, self._fields, strict=True):
            try:
                counts = {name: _counts(signals[name], field, *wire[1:]) for name, field, wire in fields} | {"": 0}
                samples.append([frame.pack(counts) for frame in frames])
            except (ValueError, OverflowError):
                samples.append(None)
        return samples


def _counts(value: float, field: SensorField, bits: int, signed: bool, real: bool) -> float:
    counts = value / field.scale + field.zero
    if real:
        return counts
    whole = round(counts)
    if field.wraps:
        return wrap(whole, bits, signed)
    lowest = -(1 << bits - 1) if signed else 0
    return max(lowest, min(lowest + (1 << bits) - 1, whole))  # a converter saturates
