"""Waits for the cycle's messages. The only file that uses rclpy's private API.

The stock executor rebuilds its wait set and schedules a task for each message, which costs most of a millisecond.
"""

from collections.abc import Callable, Mapping
from typing import Any

from rclpy.callback_groups import CallbackGroup
from rclpy.context import Context
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos import QoSProfile

Callback = Callable[[bytes], None]
_MAX_SUBSCRIPTIONS = 64
_MAX_BURST = 5000  # messages from one topic at a time, so that a flood cannot hold the loop


class _NotForExecutors(CallbackGroup):
    """Lets a stock executor serve the same node's services without taking the cycle's messages."""

    def can_execute(self, entity: Any) -> bool:
        return False

    def beginning_execution(self, entity: Any) -> bool:
        return False

    def ending_execution(self, entity: Any) -> None:
        pass


class LeanLoop:
    """One reused wait set; messages are taken as bytes."""

    def __init__(self, context: Context) -> None:
        from rclpy.impl.implementation_singleton import rclpy_implementation

        handle: Any = context.handle
        self._wait_set = rclpy_implementation.WaitSet(_MAX_SUBSCRIPTIONS, 0, 0, 0, 0, 0, handle)
        self._group = _NotForExecutors()
        self._entries: list[tuple[Any, type, Callback]] = []
        self.info: Mapping[str, Any] = {}  # rclpy's, of the message that is being handled

    def subscribe(self, node: Node, message: type, topic: str, qos: QoSProfile, callback: Callback) -> None:
        subscription = node.create_subscription(message, topic, callback, qos, callback_group=self._group, raw=True)
        self._entries.append((subscription.handle, message, callback))

    def spin_once(self, timeout: float) -> None:
        """Wait up to `timeout` (s) for messages, and handle all that have come."""
        wait_set = self._wait_set
        wait_set.clear_entities()
        for entry in self._entries:
            wait_set.add_subscription(entry[0])
        wait_set.wait(max(int(timeout * 1e9), 0))
        ready = wait_set.get_ready_entities("subscription")
        for handle, message, callback in self._entries:
            for _ in range(_MAX_BURST if handle.pointer in ready else 0):
                taken = handle.take_message(message, True)
                if taken is None:
                    break
                data, self.info = taken
                callback(data)


class ExecutorLoop:
    """The same on the stock executor. Its subscriptions live on a node of their own, which no other executor has."""

    def __init__(self, context: Context) -> None:
        self._executor = SingleThreadedExecutor(context=context)
        self._twins: dict[Node, Node] = {}
        self.info: Mapping[str, Any] = {}

    def subscribe(self, node: Node, message: type, topic: str, qos: QoSProfile, callback: Callback) -> None:
        if node not in self._twins:
            self._twins[node] = Node(
                f"_{node.get_name()}_cycle",
                namespace=node.get_namespace(),
                context=node.context,
                use_global_arguments=False,
                start_parameter_services=False,
            )
            self._executor.add_node(self._twins[node])

        def receive(data: bytes, info: Mapping[str, Any]) -> None:
            self.info = info
            callback(data)

        self._twins[node].create_subscription(message, node.resolve_topic_name(topic), receive, qos, raw=True)

    def spin_once(self, timeout: float) -> None:
        self._executor.spin_once(max(timeout, 0))


Loop = LeanLoop | ExecutorLoop


def make_loop(context: Context) -> Loop:
    """The lean loop, unless this rclpy's private API differs."""
    try:
        loop = LeanLoop(context)
        for method in ("clear_entities", "add_subscription", "wait", "get_ready_entities"):
            getattr(loop._wait_set, method)
    except (ImportError, AttributeError, TypeError):
        return ExecutorLoop(context)
    return loop
