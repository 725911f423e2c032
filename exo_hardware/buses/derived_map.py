"""A bus map made from a robot file alone: for emulated buses, and to start a real one from."""

import math
from typing import Any

from exo_dynamics.robot import Robot
from exo_hardware.signal_names import absent_signals, signal_names

_TORQUE_UNITS = 2000  # in the joint's peak torque: twice the rated one, as on many drives
_STEPS = {"angular_velocity": 0.0005, "linear_acceleration": 0.005, "force": 0.2, "torque": 0.02}  # SI, for 16 bits


def derive_map(robot: Robot, compact: bool = False) -> dict[str, Any]:
    """One drive per joint and a device per kind of sensor. `compact` gives sensors 16 bits, to spare a CAN bus."""
    drives, steps = {}, {}
    for name, drive in robot.drives.items():
        file = robot.segments[name].file
        counts = min(2**30, round(math.tau / file.encoder_resolution))
        drives[name] = {
            "counts_per_turn": counts,
            "velocity_unit": float(f"{counts / math.tau * 1e-6:.1g}"),  # about a microradian a second
            "torque_unit": drive.max_effort / _TORQUE_UNITS,
        }
        steps[f"{name}/link_torque"] = max(file.torque_resolution, 4 * drive.max_effort / 2**15)

    def field(signal: str) -> dict[str, Any]:
        step = steps.get(signal) or _STEPS.get(signal.partition("/")[2][:-2])
        return {"signal": signal} | ({"type": "int16", "scale": step} if compact and step else {"type": "float32"})

    names = signal_names(robot)
    elastic = [name for name, drive in robot.drives.items() if drive.spring]
    groups = {
        "torque_sensors": names["link_torque"],
        "link_encoders": [f"{name}/{part}" for name in elastic for part in ("position", "velocity")],
        "passive_encoders": names["passive_position"],
        "imu": names["angular_velocity"] + names["linear_acceleration"],
        "feet": [name for side in robot.sensed_feet for name in names[f"{side}_foot_wrench"]],
    }
    sensors = {}
    absent = absent_signals(robot)
    for group, signals in groups.items():
        fields = [field(signal) for signal in signals if signal not in absent]
        frames = _split(fields, 4 if fields and fields[0]["type"] == "int16" else 2)  # 8 bytes each
        devices = _split(frames, 4)  # a CANopen node has four PDOs
        for number, device in enumerate(devices, 1):
            sensors[f"{group}_{number}" if len(devices) > 1 else group] = {"frames": device}
    return {"version": 1, "drives": drives, "sensors": sensors}


def _split(items: list[Any], size: int) -> list[list[Any]]:
    return [items[start : start + size] for start in range(0, len(items), size)]
