"""One process's place in a run's ROS graph."""

from collections.abc import Callable
from typing import Any

import rclpy
from rclpy.context import Context
from rclpy.node import Node
from rclpy.qos import QoSProfile
from std_msgs.msg import String

from exo_analysis.signal_codec import Stamped
from exo_bringup.ros.context import LATCHED, make_node, message_class, open_context
from exo_bringup.ros.loop import make_loop
from exo_bringup.run_options import RunOptions
from exo_bringup.system import System
from exo_bringup.wiring import make_codecs

READY = "exo/ready"
RECORDED = "exo/recorded"
_RESEND_DEPTH = 1000  # messages that a publisher keeps for a reader that fell behind


class Session:
    """Signals travel as ordinary typed messages; exo's own codec makes and reads their bytes."""

    def __init__(self, system: System[Any], options: RunOptions, context: Context | None = None) -> None:
        self.system, self.options = system, options
        self.context = context or open_context()
        self.loop = make_loop(self.context)
        self.codecs = make_codecs(system)
        self._nodes: list[Node] = []

    def node(self, name: str) -> Node:
        self._nodes.append(make_node(name, self.options.namespace, self.context, parameters=name == "bridge"))
        return self._nodes[-1]

    def publisher(self, node: Node, topic: str) -> Callable[[Stamped], None]:
        codec = self.codecs[topic]
        publish = node.create_publisher(message_class(codec.message), topic, _RESEND_DEPTH).publish
        return lambda stamped: publish(codec.encode(*stamped))

    def subscribe(
        self,
        node: Node,
        topic: str,
        callback: Callable[[Stamped, bytes], None],
        depth: int = 100,
        on_foreign: Callable[[], None] = lambda: None,
    ) -> None:
        """`callback` gets this run's messages only: a played bag or another robot has another run id."""
        codec, run_id = self.codecs[topic], self.options.run_id

        def receive(data: bytes) -> None:
            try:
                stamped = codec.decode(data)
            except ValueError:
                stamped = None
            if stamped and stamped.stamp.run_id == run_id:
                callback(stamped, data)
            else:
                on_foreign()

        self.loop.subscribe(node, message_class(codec.message), topic, QoSProfile(depth=depth), receive)

    def announce_ready(self, node: Node, name: str) -> None:
        node.create_publisher(String, READY, LATCHED).publish(String(data=f"{self.options.run_id} {name}"))

    def close(self) -> None:
        for node in self._nodes:
            node.destroy_node()
        rclpy.try_shutdown(context=self.context)
