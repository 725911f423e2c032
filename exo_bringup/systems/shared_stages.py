"""The stages that several systems use."""

from exo_bringup.systems.system import System
from exo_control.walking.simplified import NoDrive
from exo_core.stage import declare
from exo_dynamics.robot import Robot
from exo_estimation.leg_odometry import FloatingBaseEstimator, FloatingBaseSettings
from exo_estimation.unfiltered import Unfiltered
from exo_fsm.no_phase import NoStateMachine

HIPS_AND_KNEES = tuple(f"{side}_{joint}_flexion" for side in ("left", "right") for joint in ("hip", "knee"))
# Groups of the fields of `State`.
MEASURED = ("link_torque", "motor_position", "motor_velocity", "passive_position")
FILTERED = (*MEASURED, "acceleration", "requested_torque")
BASE = ("base_pose", "base_twist", "base_pitch", "base_pitch_rate", "gyro_bias")
FEET = ("left_load_share", "left_foot_wrench", "right_foot_wrench")
BALANCE = ("com", "com_velocity", "dcm", "cop")


@declare(fills=MEASURED)
def unfiltered(robot: Robot) -> Unfiltered:
    """The joints as they were measured."""
    return Unfiltered()


@declare(joints=HIPS_AND_KNEES, sensors=("imu", "feet"), fills=(*FILTERED, *BASE, *FEET, *BALANCE))
def leg_odometry(robot: Robot, estimator: FloatingBaseSettings, system: System) -> FloatingBaseEstimator:
    """Pose and centre of mass in 3-D, of a robot that carries its wearer."""
    return FloatingBaseEstimator(system.carrying_wearer(), estimator)


def no_state_machine(robot: Robot) -> NoStateMachine:
    """For stages that need no phase."""
    return NoStateMachine()


@declare(modes=("effort",), torqueless=True)
def no_drive(robot: Robot) -> NoDrive:
    """No torque."""
    return NoDrive()
