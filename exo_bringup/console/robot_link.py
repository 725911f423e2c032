"""The console's side of ROS. It knows the robot only from its topics, so it also runs on another computer."""

import time
from contextlib import ExitStack
from functools import partial
from threading import Lock
from typing import Any, NamedTuple

import rclpy
import yaml
from rclpy.context import Context
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter, parameter_value_to_python
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import Joy
from std_msgs.msg import String
from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import MarkerArray

from exo_bringup.operator import names
from exo_bringup.ros import orders
from exo_bringup.ros.context import LATCHED, make_node, message_class
from exo_bringup.ros.loop import make_loop
from exo_bringup.ros.run_finder import RunFinder
from exo_interfaces.msg import BridgeStatus, Sensors, State
from exo_recording.topics import BRIDGE, COMMAND, DESCRIPTION, MARKERS, PHASE, PLAN, SENSORS, STATE, TF
from exo_recording.wire.blocks import channel_title

SILENCE = 0.5  # s without a status, after which the page says so and sends nothing but stops
_PRESS, _RELEASE = 0.15, 0.1  # s; longer than any debounce
_TRIES = 4  # presses of a button that must not get lost
_STOPS = (names.STOP, names.EMERGENCY_STOP, names.DEACTIVATE)
_SCENERY = "scenery"
_FRAMES = 25  # of the 3-D view that wait for their other half
_PRESSED = "pressed"
_NO_SIGNAL = "not sent: there is no signal from the robot"
_NO_ANSWER = "no answer from the robot: look at its state before you go on"


class Setting(NamedTuple):
    """A parameter that can be set."""

    name: str
    value: float
    lowest: float | None
    highest: float | None
    hint: str


class RobotLink:
    """Its subscriptions are best effort and keep only the newest, so it can hold no publisher up."""

    def __init__(self, context: Context, namespace: str, run_id: int | None) -> None:
        self._stack, self._loop = ExitStack(), make_loop(context)
        self._stack.callback(rclpy.try_shutdown, context=context)
        self._node = node = make_node("console", namespace, context)
        self._stack.callback(node.destroy_node)
        self.finder = RunFinder(self._loop, node, run_id)
        self._kinds: dict[str, type] = {_SCENERY: MarkerArray}
        self._newest: dict[str, bytes] = {}
        self._decoded: dict[str, Any] = {}
        self._frames: dict[bytes, dict[str, bytes]] = {}  # by stamp
        self._heard, self._pressing = -float("inf"), Lock()
        self._decoding = Lock()
        self._watches_buttons = False  # only once it must: each reader of the sensor frame costs the cycle time
        self._buttons_seen = 0
        self.scenario: dict[str, Any] = {}  # once the run is found
        self._subscribe(DESCRIPTION, String, LATCHED)
        for topic, kind in ((BRIDGE, BridgeStatus), (STATE, State)):
            self._subscribe(topic, kind, _best_effort(1))
        for topic, kind in ((TF, TFMessage), (MARKERS, MarkerArray)):
            self._subscribe(topic, kind, _best_effort(_FRAMES))
        self._joy = node.create_publisher(Joy, names.JOY, _best_effort(10))
        self._orders = orders.Orders(node)
        self._stack.enter_context(orders.spinning(SingleThreadedExecutor(context=context), node))

    @property
    def silence(self) -> float:
        """s since the bridge was last heard."""
        return time.monotonic() - self._heard

    @property
    def can_end_walk(self) -> bool:
        """Whether a button makes this robot finish its step and stand."""
        return bool(self.scenario and self.finder.run.button_ends_walk)

    def poll(self) -> None:
        """Take the messages that have come. Call this from one thread."""
        self._loop.drain()
        if self.finder.run and PHASE not in self._kinds:
            run = self.finder.run
            messages = {PHASE: run.phase_type, PLAN: run.plan_type, SENSORS: "Sensors", COMMAND: "Command"}
            for topic in messages.keys() & {PHASE, *run.channel_topics}:
                name = messages[topic].rpartition("/")[2]
                self._subscribe(topic, message_class(f"exo_interfaces/msg/{name}"), _best_effort(1))
            self.scenario = yaml.safe_load(run.scenario)
        if self._watches_buttons and SENSORS not in self._kinds:
            self._subscribe(SENSORS, Sensors, _best_effort(1))
        if self._watches_buttons and SENSORS in self._newest:
            self._buttons_seen |= self.newest(SENSORS).buttons

    def newest(self, topic: str) -> Any:
        """Decoded only when asked for: a console with no page open costs next to nothing."""
        with self._decoding:
            if topic in self._newest:
                self._decoded[topic] = deserialize_message(self._newest.pop(topic), self._kinds[topic])
            return self._decoded.get(topic)

    def channels(self) -> dict[str, float]:
        """The newest value of each, by `NAME [UNIT]`."""
        carried = [message.channels for topic in self.finder.run.channel_topics if (message := self.newest(topic))]
        return {
            channel_title(name, unit): value
            for each in carried
            for name, unit, value in zip(each.names, each.units, each.values, strict=False)
        }

    def markers(self) -> list[Any]:
        return [marker for topic in (_SCENERY, MARKERS) if (array := self.newest(topic)) for marker in array.markers]

    def close(self) -> None:
        self._stack.close()

    # The rest may be called from any thread, and returns the robot's answer in words.

    def order(self, service: str, **fields: Any) -> str:
        if self.silence > SILENCE and service not in _STOPS:
            return _NO_SIGNAL
        response = self._call(service, **fields)
        return str(response.message) if response else _NO_ANSWER

    def press(self, button: int) -> str:
        """A click during another press is dropped: no press may wait its turn."""
        if self.silence > SILENCE:
            return _NO_SIGNAL
        if not self._pressing.acquire(blocking=False):
            return "not sent: the last press is not over"
        try:
            buttons = [int(index == button) for index in range(max(button + 1, 4))]
            for held, duration in ((buttons, _PRESS), ([0] * len(buttons), _RELEASE)):
                for _ in range(5):
                    self._joy.publish(Joy(buttons=held))
                    time.sleep(duration / 5)
        finally:
            self._pressing.release()
        return _PRESSED

    def end_walk(self) -> str:
        """Press a button until the robot's sensor frame shows it."""
        status = self.newest(BRIDGE)
        if not (self.can_end_walk and status and status.active):
            return "not sent: the robot is not walking"
        button = 1 if self.scenario["safety"]["stop_button"] == 0 else 0  # that one would hold the robot in mid-step
        self._buttons_seen = 0
        self._watches_buttons = True
        for _ in range(_TRIES):
            if (answer := self.press(button)) != _PRESSED:
                return answer
            if self._buttons_seen >> button & 1:
                return "the robot finishes its step, and stands"
        return _NO_ANSWER

    def change(self, values: dict[str, float]) -> str:
        if self.silence > SILENCE:
            return _NO_SIGNAL
        parameters = [Parameter(name, value=value).to_parameter_msg() for name, value in values.items()]
        response = self._call(orders.SET_PARAMETERS, parameters=parameters)
        return (response.result.reason or f"changed: {', '.join(values)}") if response else _NO_ANSWER

    def settings(self) -> list[Setting] | None:
        """None if the bridge does not answer."""
        if not (listed := self._call(orders.LIST_PARAMETERS)):
            return None
        described = self._call(orders.DESCRIBE_PARAMETERS, names=listed.result.names)
        live = [each for each in described.descriptors if each.additional_constraints] if described else []
        if not live or not (got := self._call(orders.GET_PARAMETERS, names=[each.name for each in live])):
            return None
        settings = []
        for each, value in zip(live, got.values, strict=False):
            ends = [(span.from_value, span.to_value) for span in (*each.floating_point_range, *each.integer_range)]
            lowest, highest = (
                end if abs(end) < float("inf") else None for end in (ends or [(float("inf"), float("inf"))])[0]
            )
            hint = f"{each.description}. {each.additional_constraints}."
            number: Any = parameter_value_to_python(value)
            settings.append(Setting(each.name, number, lowest, highest, hint))
        return settings

    def _call(self, service: str, **fields: Any) -> Any:
        return self._orders.call(service, orders.SERVICES[service].Request(**fields))

    def _subscribe(self, topic: str, kind: type, qos: QoSProfile) -> None:
        self._kinds[topic] = kind
        self._loop.subscribe(self._node, kind, topic, qos, partial(self._receive, topic))

    def _receive(self, topic: str, data: bytes) -> None:
        if topic in (
            BRIDGE,
            STATE,
            PHASE,
            PLAN,
            SENSORS,
            COMMAND,
        ):  # a bag that is being played must not pass for the robot
            run = self.finder.run
            if not run or int.from_bytes(data[20:28], "little") != run.run_id:
                return
        if topic in (TF, MARKERS):
            self._pair(topic, data)
        else:
            self._newest[topic] = data
        if topic == BRIDGE:
            self._heard = time.monotonic()

    def _pair(self, topic: str, data: bytes) -> None:
        """Markers are drawn with the transforms of their own time. Both start with a length, then a stamp."""
        frame = self._frames.setdefault(data[8:16], {})
        frame[topic] = data
        if len(frame) == 2:
            self._newest |= frame
        if topic == MARKERS and b"wearer" in data:
            self._newest[_SCENERY] = data
        if len(self._frames) > 2 * _FRAMES:
            del self._frames[next(iter(self._frames))]


def _best_effort(depth: int) -> QoSProfile:
    return QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)
