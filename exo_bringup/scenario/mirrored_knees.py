"""The first release's X2 file had `encoder_sign: -1` at the knees. Copies of it still open, and their user is told."""

import math
import multiprocessing

from exo_bringup.operator.say import say
from exo_core.files.yaml_file import read_yaml
from exo_dynamics.description.robot_file import JointFile
from exo_dynamics.robot import Robot

_X2_COUNT = math.radians(90) / 250_880
_X2_GEAR_RATIO = 122.5


def mirrored_knees(robot: Robot) -> list[str]:
    """The knees of an X2 that have that sign from the robot file itself, and not from an override or calibration."""
    knees = (name for name in robot.names if name.endswith("knee_flexion"))
    suspects = [name for name in knees if _is_reversed_x2_joint(robot, robot.segments[name].file)]
    written = read_yaml(robot.path).get("joints", {}) if suspects else {}
    return [name for name in suspects if written.get(name, {}).get("encoder_sign") == -1]


def tell_about_knees(robot: Robot) -> None:
    """Call it once in each command that uses the robot. A sweep's workers stay quiet."""
    if multiprocessing.parent_process() is None and (knees := mirrored_knees(robot)):
        say(
            f"warning: {robot.path} has `encoder_sign: -1` for {' and '.join(knees)}, as exo's first X2 file had by "
            "mistake. A real X2's counts rise as the knee bends, so its knees would be mirrored: a straight knee would "
            "read 120°. Set `encoder_sign: 1` there, and home again. If you copied the bus map too, take the gauges' "
            "scales from the shipped one. If your knees really count the other way, add `encoder_sign_checked: true` "
            "to each."
        )


def _is_reversed_x2_joint(robot: Robot, joint: JointFile) -> bool:
    """Any one mark of an X2 is enough, since a lab may have renamed its copy and changed the others."""
    if joint.drive is None or joint.encoder_sign != -1 or joint.encoder_sign_checked:
        return False
    return (
        math.isclose(joint.encoder_resolution, _X2_COUNT, rel_tol=0.01)
        or joint.drive.gear_ratio == _X2_GEAR_RATIO
        or robot.file.urdf.endswith("x2.urdf.xacro")
    )
