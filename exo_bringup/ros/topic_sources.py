"""Sensors that come with a ROS driver of their own."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np
import rclpy
from geometry_msgs.msg import WrenchStamped
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import Imu, JointState
from std_msgs.msg import Float64MultiArray

from exo_bringup.ros.context import make_node, open_context
from exo_bringup.ros.loop import make_loop
from exo_bringup.ros.network import choose_domain
from exo_core.rotations import from_rpy
from exo_hardware.sources.settings import JointStateTopic, TopicSettings, WrenchTopic
from exo_hardware.sources.source import Source

# Best effort matches any publisher, and never brings an old reading late.
_NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
_KEEP_NAME = ("-r", "sensors:__node:=sensors")  # a launch file's name for the bridge would hold for this node too
_COUNT_INTERVAL = 0.25  # s between counts of a topic's publishers
_NOT_MEASURED = -1.0  # as the first element of a covariance


class SensorsNode:
    """The one node of all topics. It has a context of its own, so it serves in every graph and in `exo calibrate`."""

    def __init__(self, namespace: str, ros_arguments: Sequence[str]) -> None:
        self._namespace, self._ros_arguments = namespace, ros_arguments
        self._users = 0

    def join(self) -> None:
        if not self._users:
            choose_domain(simulated=False)
            self.context = open_context(arguments=[*_KEEP_NAME, *self._ros_arguments])
            self.node = make_node("sensors", self._namespace, self.context)
        self._users += 1

    def leave(self) -> None:
        self._users -= 1
        if not self._users:
            self.node.destroy_node()
            rclpy.try_shutdown(context=self.context)


class _Unusable(Exception):
    """A message that does not hold what the scenario takes from it."""


class TopicSource(Source):
    """A reading's age counts from its arrival, since the driver's clock may be any."""

    message_type: type

    def __init__(self, name: str, settings: TopicSettings, ros: SensorsNode) -> None:
        super().__init__(name, settings, f"topic {settings.topic}")
        self._topic, self._ros = settings.topic, ros
        self._is_open = False
        self._arrived: bytes | None = None
        self._stamp = (0, 0)
        self._publishers, self._counted = 0, -math.inf

    @abstractmethod
    def _read(self, message: Any) -> Sequence[float]:
        """In the order of `values`. Raises _Unusable."""

    def open(self) -> None:
        self._ros.join()
        self._is_open = True
        self._loop = make_loop(self._ros.context)
        self._loop.subscribe(self._ros.node, self.message_type, self._topic, _NEWEST, self._receive)
        self._resolved = self._ros.node.resolve_topic_name(self._topic)

    def close(self) -> None:
        if self._is_open:
            self._is_open = False
            self._ros.leave()

    def poll(self, now: float) -> None:
        if not self._is_open:
            return
        if now - self._counted > _COUNT_INTERVAL:
            self._publishers, self._counted = self._ros.node.count_publishers(self._resolved), now
        self._loop.drain(1)
        data, self._arrived = self._arrived, None
        if data is None:
            return
        try:
            self.take(self._unpack(data), now)
        except _Unusable as reason:
            self.complaint = str(reason)

    def _receive(self, data: bytes) -> None:
        self._arrived = data

    def _unpack(self, data: bytes) -> Sequence[float]:
        if self._publishers > 1:
            raise _Unusable(f"has {self._publishers} publishers. Stop the second driver, or the bag that is playing")
        try:
            message: Any = deserialize_message(data, self.message_type)
        except (RuntimeError, ValueError):
            raise _Unusable("sends messages that cannot be read") from None
        header = getattr(message, "header", None)
        stamp = (header.stamp.sec, header.stamp.nanosec) if header else (0, 0)
        if stamp == self._stamp != (0, 0):
            raise _Unusable("is stale: its driver repeats one reading, with the same stamp")
        self._stamp = stamp
        return self._read(message)


class ImuSource(TopicSource):
    """Angular velocity (rad/s) and acceleration (m/s²), in the IMU's axes."""

    message_type = Imu

    def _read(self, message: Any) -> Sequence[float]:
        for field in ("angular_velocity", "linear_acceleration"):
            if getattr(message, f"{field}_covariance")[0] == _NOT_MEASURED:
                raise _Unusable(f"marks its {field} as not measured. Take the driver's topic with raw data")
        return (*_xyz(message.angular_velocity), *_xyz(message.linear_acceleration))


class WrenchSource(TopicSource):
    """A wrench (N, Nm), turned into the sole's frame."""

    message_type = WrenchStamped

    def __init__(self, name: str, settings: WrenchTopic, ros: SensorsNode) -> None:
        super().__init__(name, settings, ros)
        turn = from_rpy(np.radians(settings.rpy_deg)) * (1 if settings.acts_on == "foot" else -1)
        self._to_sole = np.hstack([turn, np.zeros((3, 3))])
        if settings.origin is not None:
            moment_of_force = np.cross(settings.origin, turn, axisb=0, axisc=0)
            self._to_sole = np.vstack([self._to_sole, np.hstack([moment_of_force, turn])])

    def _read(self, message: Any) -> Sequence[float]:
        return (self._to_sole @ (*_xyz(message.wrench.force), *_xyz(message.wrench.torque))).tolist()


class JointStateSource(TopicSource):
    """The chosen joints' values, found by their names in each message."""

    message_type = JointState

    def __init__(self, name: str, settings: JointStateTopic, ros: SensorsNode) -> None:
        super().__init__(name, settings, ros)
        self._joints, self._fields = list(settings.joints.values()), settings.fields

    def _read(self, message: Any) -> Sequence[float]:
        names = list(message.name)
        for joint in self._joints:
            if joint not in names:
                raise _Unusable(f"sends no joint '{joint}'. Check `joints` against its names: {names!s:.200}")
        for field in self._fields:
            if len(getattr(message, field)) != len(names):
                raise _Unusable(f"does not send one {field} for each name")
        return [getattr(message, field)[names.index(joint)] for joint in self._joints for field in self._fields]


class ChannelsSource(TopicSource):
    """The array's numbers, as they come."""

    message_type = Float64MultiArray

    def _read(self, message: Any) -> Sequence[float]:
        return list(message.data)


def _xyz(vector: Any) -> tuple[float, float, float]:
    return vector.x, vector.y, vector.z
