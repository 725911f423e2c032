"""The standard ROS messages that mirror exo's signals, for tools that know nothing of exo."""

from collections.abc import Container, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from exo_core.arrays import Array
from exo_core.signals import BridgeStatus, Sensors, Truth
from exo_dynamics.robot import Robot
from exo_recording.mirrors.display import Display
from exo_recording.mirrors.props import Prop
from exo_recording.topics import BRIDGE, DESCRIPTION, MARKERS, PLAN, RECORDED_JOY_FRAME, SENSORS, STATE, TF, TRUTH
from exo_recording.wire.blocks import Block, columns_of
from exo_recording.wire.message_types import message_type, serialise
from exo_recording.wire.stencil import Messages, Stencil, header, single

_JOINT_STATE, _POSE = "sensor_msgs/msg/JointState", "geometry_msgs/msg/PoseStamped"
_POSES = {"sim/base": "base_pose", "sim/left_foot": "left_foot_pose", "sim/right_foot": "right_foot_pose"}
_FROM_SENSORS = {
    "joint_states": _JOINT_STATE,
    "imu/data": "sensor_msgs/msg/Imu",
    "clock": "rosgraph_msgs/msg/Clock",
    "joy": "sensor_msgs/msg/Joy",
}
_FROM_TRUTH = {"sim/interaction_torque": _JOINT_STATE, **dict.fromkeys(_POSES, _POSE)}
_OTHERS = {
    "exo/applied": _JOINT_STATE,
    "diagnostics": "diagnostic_msgs/msg/DiagnosticArray",
    DESCRIPTION: "std_msgs/msg/String",
    TF: "tf2_msgs/msg/TFMessage",
    MARKERS: "visualization_msgs/msg/MarkerArray",
}
SOURCES = {  # the signals that each is made from
    **dict.fromkeys(_FROM_SENSORS, (SENSORS,)),
    **dict.fromkeys(_FROM_TRUTH, (TRUTH,)),
    **dict.fromkeys(("exo/applied", "diagnostics"), (BRIDGE,)),
    TF: (STATE, TRUTH),
    MARKERS: (STATE, TRUTH, PLAN),
}
_OK, _WARN, _ERROR = 0, 1, 2
_CRUTCH_BUTTONS = 4


class StandardTopics:
    """Fed a run's signals, it yields the messages of `types`, each stamped with its signal's time."""

    def __init__(self, robot: Robot, simulated: bool, plan_type: type | None, props: Sequence[Prop]) -> None:
        self.types = _FROM_SENSORS | _OTHERS | (_FROM_TRUTH if simulated else {})
        if "imu" not in robot.sensors:
            del self.types["imu/data"]
        self._robot, self._display = robot, Display(robot, simulated, plan_type, props)
        self._joint_stencils: dict[tuple[int, ...], Stencil] = {}
        self._clock = Stencil(self.types["clock"], [], lambda stamp: {"clock": stamp})
        self._imu = Stencil(_FROM_SENSORS["imu/data"], [(3,), (3,)], _imu)
        self._pose = Stencil(
            _POSE, [(7,)], lambda stamp, pose: {"header": header(stamp, "world"), "pose": (pose[:3], pose[3:])}
        )
        self._buttons = -1
        self._condition: tuple[Any, ...] = ()
        self._details: tuple[str, ...] = ()

    def mirror(self, signals: Mapping[str, Sequence[Block]], wanted: Container[str]) -> Iterator[Messages]:
        """`signals` has what is new, by topic. It may yield more than is `wanted`."""
        if signals.get(SENSORS) and any(topic in wanted for topic in _FROM_SENSORS):
            yield from self._from_sensors(columns_of(message_type(Sensors), signals[SENSORS]))
        if signals.get(BRIDGE) and ("exo/applied" in wanted or "diagnostics" in wanted):
            status = columns_of(message_type(BridgeStatus), signals[BRIDGE])
            yield self._joints("exo/applied", status.nanoseconds, status.position, status.velocity, status.effort)
            yield from self._diagnostics(status)
        if signals.get(TRUTH) and any(topic in wanted for topic in _FROM_TRUTH):
            truth = columns_of(message_type(Truth), signals[TRUTH])
            none = truth.position[:, :0]
            yield self._joints("sim/interaction_torque", truth.nanoseconds, none, none, truth.interaction_torque)
            for topic, field in _POSES.items():
                yield self._pose.fill(topic, truth.nanoseconds, getattr(truth, field))
        if TF in wanted or MARKERS in wanted:
            yield from self._display.show(signals)

    def _from_sensors(self, sensors: Any) -> Iterator[Messages]:
        times = sensors.nanoseconds
        yield self._clock.fill("clock", times)
        yield self._joints("joint_states", times, sensors.position, sensors.velocity, sensors.link_torque)
        if "imu/data" in self.types:
            yield self._imu.fill("imu/data", times, sensors.angular_velocity, sensors.linear_acceleration)
        for row in np.flatnonzero(np.diff(sensors.buttons.astype(int), prepend=self._buttons)).tolist():
            self._buttons, time = int(sensors.buttons[row]), int(times[row])
            buttons = [self._buttons >> bit & 1 for bit in range(max(self._buttons.bit_length(), _CRUTCH_BUTTONS))]
            joy = {"header": header(divmod(time, 1_000_000_000), RECORDED_JOY_FRAME), "buttons": buttons}
            yield single("joy", time, serialise(self.types["joy"], joy))

    def _joints(self, topic: str, times: np.ndarray, *values: Array) -> Messages:
        """`values` are position, velocity and effort; some may be empty."""
        lengths = tuple(each.shape[1] for each in values)
        if lengths not in self._joint_stencils:
            self._joint_stencils[lengths] = Stencil(
                _JOINT_STATE,
                [(length,) for length in lengths],
                lambda stamp, *parts: (
                    {"header": header(stamp), "name": self._robot.names}
                    | dict(zip(("position", "velocity", "effort"), parts, strict=True))
                ),
            )
        return self._joint_stencils[lengths].fill(topic, times, *values)

    def _diagnostics(self, status: Any) -> Iterator[Messages]:
        """Once a second, and whenever the bridge's condition changes."""
        watched = (status.nanoseconds // 1_000_000_000, status.active, status.lifecycle, status.fault, status.warning)
        changed = np.any([column[1:] != column[:-1] for column in (*watched, status.details)], axis=0)
        for row in [0, *(1 + np.flatnonzero(changed)).tolist()]:
            before, self._condition = self._condition, tuple(column[row] for column in watched)
            self._details = status.details[row] or self._details
            if self._condition == before:
                continue
            fault, warning, time = status.fault[row], status.warning[row], int(status.nanoseconds[row])
            keys = ("active", "lifecycle", "controller", "missed_cycles", "rejected_commands", "latency", "warning")
            values = [(key, str(getattr(status, key)[row])) for key in keys]
            entry = {
                "level": _ERROR if fault else _WARN if warning else _OK,
                "name": "exo: bridge",
                "message": fault or warning or ("active" if status.active[row] else "inactive"),
                "hardware_id": self._robot.name,
                "values": values + [detail.partition(": ")[::2] for detail in self._details],
            }
            report = {"header": header(divmod(time, 1_000_000_000)), "status": [entry]}
            yield single("diagnostics", time, serialise(self.types["diagnostics"], report))


def _imu(stamp: tuple[int, int], angular_velocity: Array, linear_acceleration: Array) -> dict[str, Any]:
    return {
        "header": header(stamp, "imu_link"),
        "orientation": (0, 0, 0, 1),
        "orientation_covariance": [-1, *[0] * 8],  # the message's mark for "not measured"
        "angular_velocity": angular_velocity,
        "linear_acceleration": linear_acceleration,
    }
