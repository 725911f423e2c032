"""The standard ROS messages that mirror exo's signals, for tools that know nothing of exo."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from exo_analysis.cdr import FlatCodec
from exo_analysis.message_types import typestore
from exo_analysis.signal_codec import Stamped
from exo_analysis.topics import BRIDGE, SENSORS, TRUTH
from exo_dynamics.robot import Robot
from exo_dynamics.signals import BridgeStatus
from exo_dynamics.urdf_export import to_urdf

_JOINT_STATE, _POSE = "sensor_msgs/msg/JointState", "geometry_msgs/msg/PoseStamped"
TYPES = {
    "joint_states": _JOINT_STATE,
    "imu/data": "sensor_msgs/msg/Imu",
    "exo/applied": _JOINT_STATE,
    "sim/interaction_torque": _JOINT_STATE,
    "sim/base": _POSE,
    "sim/left_foot": _POSE,
    "sim/right_foot": _POSE,
    "clock": "rosgraph_msgs/msg/Clock",
    "diagnostics": "diagnostic_msgs/msg/DiagnosticArray",
    "robot_description": "std_msgs/msg/String",
}
_NONE = np.zeros(0)
_IDENTITY = np.array([0.0, 0, 0, 1])
_UNKNOWN_COVARIANCE = np.zeros(9)
_NOT_MEASURED = np.array([-1.0, *[0] * 8])  # sensor_msgs/Imu's mark for a missing orientation
_DIAGNOSTICS_INTERVAL = 1_000_000_000  # ns


class Message(NamedTuple):
    topic: str
    data: bytes


class StandardTopics:
    """Fed every signal of a run, it yields the messages of `TYPES`, all stamped with that signal's time."""

    sources = (SENSORS, BRIDGE, TRUTH)

    def __init__(self, robot: Robot) -> None:
        self._robot = robot
        flat = (topic for topic in TYPES if topic != "diagnostics")
        self._codecs = {topic: FlatCodec(typestore(), TYPES[topic]) for topic in flat}
        self._described = False
        self._next_diagnostics = 0
        self._last_summary = ""

    def mirror(self, topic: str, stamped: Stamped) -> Iterator[Message]:
        stamp, signal = stamped
        time, names = divmod(stamp.nanoseconds, 1_000_000_000), self._robot.names
        if topic == SENSORS:
            if not self._described:
                self._described = True
                yield self._flat("robot_description", to_urdf(self._robot))
            yield self._flat("clock", *time)
            yield self._flat("joint_states", *time, "", names, signal.position, signal.velocity, signal.link_torque)
            rates = (signal.angular_velocity, _UNKNOWN_COVARIANCE, signal.linear_acceleration, _UNKNOWN_COVARIANCE)
            yield self._flat("imu/data", *time, "imu_link", _IDENTITY, _NOT_MEASURED, *rates)
        elif topic == BRIDGE:
            yield self._flat("exo/applied", *time, "", names, signal.position, signal.velocity, signal.effort)
            summary = signal.fault or ("active" if signal.active else "inactive")
            if stamp.nanoseconds >= self._next_diagnostics or summary != self._last_summary:
                self._next_diagnostics, self._last_summary = stamp.nanoseconds + _DIAGNOSTICS_INTERVAL, summary
                yield Message("diagnostics", self._diagnostics(time, summary, signal))
        elif topic == TRUTH:
            yield self._flat("sim/interaction_torque", *time, "", names, _NONE, _NONE, signal.interaction_torque)
            yield self._flat("sim/base", *time, "world", signal.base_pose)
            yield self._flat("sim/left_foot", *time, "world", signal.left_foot_pose)
            yield self._flat("sim/right_foot", *time, "world", signal.right_foot_pose)

    def _flat(self, topic: str, *values: Any) -> Message:
        return Message(topic, self._codecs[topic].encode(values))

    def _diagnostics(self, time: tuple[int, int], summary: str, status: BridgeStatus) -> bytes:
        types: Any = typestore().types
        values = [
            types["diagnostic_msgs/msg/KeyValue"](key, str(getattr(status, key)))
            for key in ("missed_cycles", "rejected_commands")
        ]
        level = 2 if status.fault else 1 if status.rejected_commands else 0
        entry = types["diagnostic_msgs/msg/DiagnosticStatus"](level, "exo: bridge", summary, self._robot.name, values)
        header = types["std_msgs/msg/Header"](types["builtin_interfaces/msg/Time"](*time), "")
        return bytes(typestore().serialize_cdr(types[TYPES["diagnostics"]](header, [entry]), TYPES["diagnostics"]))
