"""From the devices' raw inputs to one `Sensors` frame."""

import numpy as np

from exo_dynamics.signals import Sensors
from exo_hardware.bus_plan import BusPlan
from exo_hardware.cia402.nodes import signal_names


class FrameBuilder:
    """Every signal has a slot in one vector; `Sensors` holds slices of it. A signal that nothing sends is zero."""

    def __init__(self, plan: BusPlan) -> None:
        self._axes = plan.axes
        self._period = plan.robot.period
        self._elastic = any(drive.spring for drive in plan.robot.drives.values())
        slots: dict[str, int] = {}
        self._slices = {}
        for array, names in signal_names(plan.robot).items():
            self._slices[array] = slice(len(slots), len(slots) + len(names))
            slots |= {name: len(slots) + number for number, name in enumerate(names)}
        self._stop_slot = self._slices.pop("emergency_stop").start
        self._rest = [0.0] * (len(slots) - 2 * len(plan.axes))
        fields = {name: (node, field) for node in plan.sensors for name, field in node.fields.items()}
        self._fields = [
            (slots[name], node.inputs, name, field.zero, field.scale, 2**field.field.bits if field.wraps else 0)
            for name, (node, field) in fields.items()
        ]
        self._motor_torques = [
            (slots[f"{axis.name}/link_torque"], axis) for axis in plan.axes if axis.entry.link_torque == "motor"
        ]
        # A link encoder that sends no speed: the motor's would not be the link's.
        self._differences = [
            (slots[f"{name}/position"], slots[f"{name}/velocity"])
            for name, drive in plan.robot.drives.items()
            if drive.spring and f"{name}/velocity" not in fields
        ]
        self._previous: list[float] = []

    def build(self) -> Sensors:
        motors = [axis.position for axis in self._axes] + [axis.velocity for axis in self._axes]
        values = motors + self._rest
        for slot, axis in self._motor_torques:
            values[slot] = axis.torque
        for slot, inputs, name, zero, scale, span in self._fields:
            counts = inputs[name] - zero
            values[slot] = ((counts + span / 2) % span - span / 2 if span else counts) * scale
        for position, velocity in self._differences:
            values[velocity] = (values[position] - (self._previous or values)[position]) / self._period
        self._previous = values
        vector = np.array(values)
        arrays = {array: vector[part] for array, part in self._slices.items()}
        if self._elastic:
            arrays["motor_position"], arrays["motor_velocity"] = np.array(motors).reshape(2, -1)
        # Written so that a NaN counts as pressed.
        return Sensors(emergency_stop=not abs(values[self._stop_slot]) < 0.5, **arrays)  # type: ignore[arg-type]
