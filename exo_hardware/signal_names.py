"""The names by which bus maps, calibrations and scenarios address single values of a sensor frame."""

from collections.abc import Mapping, Sequence
from itertools import accumulate, pairwise
from typing import TypeVar

from exo_dynamics.description.robot_file import SIDES
from exo_dynamics.robot import Robot

Item = TypeVar("Item")

WRENCH_PARTS = [f"{kind}_{axis}" for kind in ("force", "torque") for axis in "xyz"]
GYRO = tuple(f"imu/angular_velocity_{axis}" for axis in "xyz")
ACCELEROMETER = tuple(f"imu/linear_acceleration_{axis}" for axis in "xyz")


def signal_names(robot: Robot) -> dict[str, list[str]]:
    """For each field of `Sensors` that a sensor device can feed, the name of each of its elements."""
    return {
        "position": [f"{joint}/position" for joint in robot.names],
        "velocity": [f"{joint}/velocity" for joint in robot.names],
        "link_torque": [f"{joint}/link_torque" for joint in robot.names],
        "passive_position": [f"{joint}/position" for joint in robot.measured_passive_names],
        "angular_velocity": list(GYRO),
        "linear_acceleration": list(ACCELEROMETER),
        **{f"{side}_foot_wrench": [f"{side}_foot/{part}" for part in WRENCH_PARTS] for side in SIDES},
        "emergency_stop": ["emergency_stop"],
    }


def signal_places(robot: Robot) -> dict[str, tuple[str, int]]:
    """The field and index in `Sensors` of each of `signal_names`."""
    return {name: (field, index) for field, names in signal_names(robot).items() for index, name in enumerate(names)}


def end_to_end(fields: Mapping[str, Sequence[Item]]) -> tuple[list[Item], dict[str, slice]]:
    """The elements of all the fields in one list, and each field's slice of it."""
    ends = accumulate(map(len, fields.values()), initial=0)
    slices = {field: slice(start, end) for field, (start, end) in zip(fields, pairwise(ends), strict=True)}
    return [item for items in fields.values() for item in items], slices


def absent_signals(robot: Robot) -> set[str]:
    """Those of `signal_names` that the robot cannot have, and that always read zero.

    A foot with no sensor of its own is not among them: it may stand on a lab's force plate.
    """
    return {
        *(f"{name}/link_torque" for name in robot.names if name not in robot.sensed_torques),
        *(() if "imu" in robot.sensors else (*GYRO, *ACCELEROMETER)),
        *(f"{side}_foot/{part}" for side in SIDES if side not in robot.soles for part in WRENCH_PARTS),
    }


def sensor_places(robot: Robot) -> dict[str, tuple[str, int]]:
    """The field and index in `Sensors` of each signal that a sensor measures, as opposed to a drive."""
    rigid = [name for name, drive in robot.drives.items() if not drive.spring]
    others = {"emergency_stop", *(f"{name}/{part}" for name in rigid for part in ("position", "velocity"))}
    others |= absent_signals(robot)
    return {name: place for name, place in signal_places(robot).items() if name not in others}


def needed_signals(robot: Robot) -> list[str]:
    """What must be measured, beside the drives' own encoders, before a controller may move the robot."""
    names = signal_names(robot)
    needed = [
        *names["link_torque"],
        *(f"{name}/position" for name, drive in robot.drives.items() if drive.spring),
        *names["passive_position"],
        *GYRO,
        *ACCELEROMETER,
        *(f"{side}_foot/force_z" for side in robot.sensed_feet),
    ]
    absent = absent_signals(robot)
    return [signal for signal in needed if signal not in absent]
