"""From the devices' raw inputs to one `Sensors` frame."""

import numpy as np

from exo_core.arrays import Array
from exo_core.signals import Sensors
from exo_hardware.buses.bus_plan import BusPlan
from exo_hardware.signal_names import end_to_end, signal_names

_Source = tuple[int, float, float, float]  # slot in the image, zero, scale, and the span at which it wraps, or 0


class FrameBuilder:
    """Every signal is (raw − zero) × scale, in one vector of which `Sensors` holds slices. One not sent is zero."""

    def __init__(self, plan: BusPlan, image: list[float]) -> None:
        """The devices' inputs must have their places in the `image`."""
        self._image = image
        self._period = plan.robot.period
        arrays = signal_names(plan.robot)
        sources: dict[str, _Source] = {}
        for axis in plan.axes:
            slots = axis.inputs.slots
            for prefix in ("", "motor_"):
                sources[f"{axis.name}/{prefix}position"] = (slots["position"], axis.zero, axis.position_scale, 2**32)
                sources[f"{axis.name}/{prefix}velocity"] = (slots["velocity"], 0, axis.velocity_scale, 0)
            if axis.entry.link_torque == "motor":
                sources[f"{axis.name}/link_torque"] = (slots["torque"], 0, axis.torque_scale, 0)
        sensed = {
            name: (sensor.inputs.slots[name], field.zero, field.scale, 2**field.field.bits * field.wraps)
            for sensor in plan.sensors
            for name, field in sensor.fields.items()
        }
        elastic = [name for name, drive in plan.robot.drives.items() if drive.spring]
        for part in ("position", "velocity") if elastic else ():
            arrays[f"motor_{part}"] = [f"{name}/motor_{part}" for name in plan.robot.names]

        names, self._slices = end_to_end(arrays)
        self._stop = self._slices.pop("emergency_stop").start
        absent = (plan.axes[0].inputs.slots["statusword"], 0, 0, 0)
        slots_, self._zeros, self._scales, spans = np.array(
            [(sources | sensed).get(name, absent) for name in names]
        ).T.copy()
        self._slots = slots_.astype(np.intp)
        self._wrapping = np.flatnonzero(spans)
        self._spans = spans[self._wrapping]
        # A link encoder that sends no speed: the motor's would not be the link's.
        self._differences = [
            (names.index(f"{name}/position"), names.index(f"{name}/velocity"))
            for name in elastic
            if f"{name}/velocity" not in sensed
        ]
        self._previous: Array | None = None

    def build(self) -> Sensors:
        """The frame for the image as it is now, in SI units and exo's signs."""
        vector = np.array(self._image, dtype=float)[self._slots]
        vector -= self._zeros
        counters = vector[self._wrapping]
        vector[self._wrapping] = counters - self._spans * np.rint(counters / self._spans)
        vector *= self._scales
        for position, velocity in self._differences:
            before = vector if self._previous is None else self._previous
            vector[velocity] = (vector[position] - before[position]) / self._period
        self._previous = vector
        arrays = {array: vector[part] for array, part in self._slices.items()}
        # Written so that a NaN counts as pressed.
        return Sensors(emergency_stop=not abs(vector.item(self._stop)) < 0.5, **arrays)  # type: ignore[arg-type]
