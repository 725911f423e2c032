"""One process's place in a run's ROS graph."""

from collections.abc import Callable
from typing import Any

import rclpy
from rclpy.context import Context
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from std_msgs.msg import String

from exo_bringup.ros.context import LATCHED, make_node, message_class, open_context
from exo_bringup.ros.links.bundles import BUNDLE, BUNDLE_TYPE, Bundler
from exo_bringup.ros.loop import Loop, make_loop
from exo_bringup.runtime.run_options import RunOptions
from exo_bringup.runtime.wiring import make_codecs
from exo_bringup.systems.system import System
from exo_recording.wire.signal_codec import Stamped

READY = "exo/ready"
RECORDED = "exo/recorded"
_RESEND_DEPTH = 1000  # messages that a publisher keeps for a reader that fell behind


class Session:
    """Signals travel as ordinary typed messages; exo's own codec makes and reads their bytes."""

    def __init__(self, system: System[Any], options: RunOptions, context: Context | None = None) -> None:
        self.system, self.options = system, options
        self.context = context or open_context(arguments=options.ros_arguments)
        self.loop = self.new_loop()
        self.codecs = make_codecs(system)
        self._nodes: list[Node] = []
        self._bundles: Any = None
        self.bundler = Bundler(list(self.codecs), lambda bundle: self._bundles.publish(bundle))

    def new_loop(self) -> Loop:
        """For messages that are waited for, or taken, at other times than those of `loop`."""
        return make_loop(self.context, self.options.loop != "lean")

    def node(self, name: str) -> Node:
        self._nodes.append(make_node(name, self.options.namespace, self.context, parameters=name == "bridge"))
        return self._nodes[-1]

    def publisher(self, node: Node, topic: str) -> Callable[[Stamped], bytes]:
        """What it returns publishes a signal, and gives back its bytes."""
        publisher: Any = node.create_publisher(message_class(self.codecs[topic].message), topic, _RESEND_DEPTH)
        send = self._sender(topic, publisher)
        if not (self.options.realtime and self.options.record):
            return send
        self._bundles = self._bundles or node.create_publisher(message_class(BUNDLE_TYPE), BUNDLE, _RESEND_DEPTH)

        def publish(stamped: Stamped) -> bytes:
            self.bundler.add(topic, stamped.stamp.cycle, data := send(stamped))
            return data

        return publish

    def _sender(self, topic: str, publisher: Any) -> Callable[[Stamped], bytes]:
        encode, send_bytes = self.codecs[topic].encode, self.loop.sender(publisher)

        def send(stamped: Stamped) -> bytes:
            send_bytes(data := encode(*stamped))
            return data

        return send

    def subscribe(
        self,
        node: Node,
        topic: str,
        callback: Callable[[Stamped, bytes], None],
        loop: Loop,
        depth: int = 100,
        on_foreign: Callable[[], None] = lambda: None,
    ) -> None:
        """`callback` gets this run's messages only."""

        def receive(data: bytes) -> None:
            if stamped := self.of_this_run(topic, data):
                callback(stamped, data)
            else:
                on_foreign()

        loop.subscribe(node, message_class(self.codecs[topic].message), topic, self.cycle_qos(depth), receive)

    def cycle_qos(self, depth: int) -> QoSProfile:
        """In real time, a message that is sent again comes too late, and keeping track of them costs time."""
        reliability = ReliabilityPolicy.BEST_EFFORT if self.options.realtime else ReliabilityPolicy.RELIABLE
        return QoSProfile(depth=depth, reliability=reliability)

    def of_this_run(self, topic: str, data: bytes) -> Stamped | None:
        """A played bag or another robot has another run id."""
        try:
            stamped = self.codecs[topic].decode(data)
        except ValueError:
            return None
        return stamped if stamped.stamp.run_id == self.options.run_id else None

    def announce_ready(self, node: Node, name: str) -> None:
        node.create_publisher(String, READY, LATCHED).publish(String(data=f"{self.options.run_id} {name}"))

    def close(self) -> None:
        self.bundler.send()
        for node in self._nodes:
            node.destroy_node()
        rclpy.try_shutdown(context=self.context)
