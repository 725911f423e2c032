"""The only node that talks to another computer. It relays between the run's ROS domain and one of its own.

The cycle's processes so never wait for the network, and nobody on it can publish a sensor frame or a command.
"""

import time
from contextlib import ExitStack
from functools import partial
from typing import Any

import rclpy
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.executors import MultiThreadedExecutor, SingleThreadedExecutor
from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import Joy

from exo_bringup.operator.names import JOY
from exo_bringup.recordings.run_description import standard_topics
from exo_bringup.ros.context import LATCHED, make_node, message_class, open_context
from exo_bringup.ros.orders import SERVICES, Orders, spinning
from exo_bringup.ros.session import Session
from exo_bringup.runtime.run_options import RunOptions
from exo_bringup.systems.system import System
from exo_recording.topics import BRIDGE, DESCRIPTION, LATCHED_TOPICS, MARKERS, RUN, RUN_TYPE, TF

_STANDARD = (DESCRIPTION, TF, MARKERS, "diagnostics", "joint_states")
# DDS asks for at most 256 lost messages at a time. With more to send again, a laptop would never catch up after a cut.
_RESENT = 200
_BACKLOG = 4000  # messages of a signal that may wait while this process is busy
_BATCH_INTERVAL = 0.02  # s
_NO_ANSWER = "the bridge did not answer"


class GatewayNode:
    """Relays the run's topics outwards, and the operator's services and `joy` inwards."""

    def __init__(self, system: System[Any], options: RunOptions) -> None:
        self._stack, self.last_heard = ExitStack(), 0.0
        context = open_context(options.peer, options.peer_domain, options.ros_arguments)
        self._stack.callback(rclpy.try_shutdown, context=context)
        outside = make_node("bridge", options.namespace, context)  # so that `ros2 param` finds its parameters there
        self._stack.callback(outside.destroy_node)
        self._session = session = Session(system, options)
        self._stack.callback(session.close)
        inside = session.node("gateway")

        standard = standard_topics(system).types
        types = {topic: codec.message for topic, codec in session.codecs.items()}
        for topic, name in {RUN: RUN_TYPE, **types, **{topic: standard[topic] for topic in _STANDARD}}.items():
            depth = _BACKLOG if topic in types else 50
            kind, qos = message_class(name), LATCHED if topic in LATCHED_TOPICS else QoSProfile(depth=depth)
            relay = partial(
                self._relay, topic, outside.create_publisher(kind, topic, qos if topic not in types else _RESENT)
            )
            session.loop.subscribe(inside, kind, topic, qos, relay)

        once = QoSProfile(depth=10, reliability=ReliabilityPolicy.BEST_EFFORT)  # a press is never sent again later
        outside.create_subscription(Joy, JOY, inside.create_publisher(Joy, JOY, once).publish, once, raw=True)
        self._orders, at_once = Orders(inside), ReentrantCallbackGroup()  # a stop does not wait for an activation
        for service, kind in SERVICES.items():
            outside.create_service(kind, service, partial(self._forward, service), callback_group=at_once)
        self._stack.enter_context(spinning(SingleThreadedExecutor(context=session.context), inside))
        self._stack.enter_context(spinning(MultiThreadedExecutor(num_threads=4, context=context), outside))

    def spin_once(self) -> None:
        time.sleep(_BATCH_INTERVAL)
        self._session.loop.drain()

    def close(self) -> None:
        self._stack.close()

    def _relay(self, topic: str, publisher: Any, data: bytes) -> None:
        publisher.publish(data)
        if topic == BRIDGE:
            self.last_heard = time.monotonic()

    def _forward(self, service: str, request: Any, response: Any) -> Any:
        if hasattr(response, "message"):
            response.message = _NO_ANSWER
        return self._orders.call(service, request) or response
