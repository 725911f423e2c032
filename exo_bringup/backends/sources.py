"""The shipped kinds of sensor outside the drive bus. ROS and python-can are imported only when one is used."""

from typing import Any

from exo_bringup.extras import require
from exo_dynamics.robot import Robot
from exo_hardware.sources.settings import CanDevice, ChannelsTopic, ImuTopic, JointStateTopic, WrenchTopic
from exo_hardware.sources.source import Source


def imu(robot: Robot, name: str, settings: ImuTopic, ros: Any) -> Source:
    """The trunk's IMU, from a ROS topic."""
    from exo_bringup.ros.topic_sources import ImuSource

    return ImuSource(name, settings, ros)


def wrench(robot: Robot, name: str, settings: WrenchTopic, ros: Any) -> Source:
    """A foot's wrench, from a ROS topic."""
    from exo_bringup.ros.topic_sources import WrenchSource

    return WrenchSource(name, settings, ros)


def joint_state(robot: Robot, name: str, settings: JointStateTopic, ros: Any) -> Source:
    """Torque sensors or link encoders, from a ROS topic."""
    from exo_bringup.ros.topic_sources import JointStateSource

    return JointStateSource(name, settings, ros)


def channels(robot: Robot, name: str, settings: ChannelsTopic, ros: Any) -> Source:
    """Any numbers, such as EMG, from a ROS topic."""
    from exo_bringup.ros.topic_sources import ChannelsSource

    return ChannelsSource(name, settings, ros)


def can(robot: Robot, name: str, settings: CanDevice) -> Source:
    """Sensors on a second CAN interface."""
    require("can", "canopen")
    from exo_hardware.sources.can_source import CanSource

    return CanSource(name, settings)
