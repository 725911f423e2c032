"""The robot's signals under ros2_control's names: `<joint>/<interface>` and `<sensor>/<interface>`."""

from exo_dynamics.description.robot_file import SIDES
from exo_dynamics.robot import Robot


def sensor_channels(robot: Robot) -> dict[str, list[str]]:
    """By field of `Sensors`, the name of each value. A rigid drive's motor goes by its joint's names."""
    springs = {name: "motor_" * (drive.spring is not None) for name, drive in robot.drives.items()}
    channels = {
        "position": [f"{name}/position" for name in robot.names],
        "velocity": [f"{name}/velocity" for name in robot.names],
        "link_torque": [f"{name}/effort" for name in robot.names],
        "motor_position": [f"{name}/{prefix}position" for name, prefix in springs.items()],
        "motor_velocity": [f"{name}/{prefix}velocity" for name, prefix in springs.items()],
        "passive_position": [f"{name}/position" for name in robot.measured_passive_names],
    }
    for field in ("angular_velocity", "linear_acceleration"):
        channels[field] = [f"imu/{field}.{axis}" for axis in "xyz"]
    for side in SIDES:
        channels[f"{side}_foot_wrench"] = [
            f"{side}_foot/{part}.{axis}" for part in ("force", "torque") for axis in "xyz"
        ]
    return channels


def state_interfaces(robot: Robot) -> list[str]:
    """The name of each value that the robot measures."""
    absent = (
        *(f"{name}/effort" for name in robot.names if name not in robot.sensed_torques),
        *(f"{side}_foot/" for side in SIDES if side not in robot.sensed_feet),
        *(() if "imu" in robot.sensors else ("imu/",)),
    )
    names = (name for names in sensor_channels(robot).values() for name in names)
    return list(dict.fromkeys(name for name in names if not name.startswith(absent)))


def command_interfaces(robot: Robot) -> list[str]:
    """The one value that each drive follows."""
    return [f"{name}/{drive.mode}" for name, drive in robot.drives.items()]
