"""Waits for the cycle's messages. The only file that uses rclpy's private API.

The stock executor rebuilds its wait set and schedules a task for each message, which costs more than the stages do.
"""

from collections.abc import Callable, Mapping
from itertools import count
from typing import Any

from rclpy.callback_groups import CallbackGroup
from rclpy.context import Context
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos import QoSProfile

Callback = Callable[[bytes], None]
_MAX_SUBSCRIPTIONS = 16
_MAX_BURST = 5000  # messages from one topic at a time, so that a flood cannot hold the loop
_twin_numbers = count(1)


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

    def subscribe(
        self, node: Node, message: type, topic: str, qos: QoSProfile, callback: Callback
    ) -> Callable[[], Any]:
        """Returns what ends the subscription."""
        subscription = node.create_subscription(message, topic, callback, qos, callback_group=self._group, raw=True)
        self._entries.append(entry := (subscription.handle, message, callback))

        def end() -> None:
            self._entries.remove(entry)
            node.destroy_subscription(subscription)

        return end

    def sender(self, publisher: Any) -> Callback:
        """It must not be called once the publisher's node is destroyed."""
        return getattr(publisher.handle, "publish_raw", publisher.publish)  # type: ignore[no-any-return]

    def spin_once(self, timeout: float) -> None:
        """Wait up to `timeout` (s) for messages, and handle one from each topic that has any."""
        wait_set, entries = self._wait_set, self._entries
        wait_set.clear_entities()
        for entry in entries:
            wait_set.add_subscription(entry[0])
        wait_set.wait(int(timeout * 1e9))
        for index, (handle, message, callback) in enumerate(entries):
            if (len(entries) == 1 or wait_set.is_ready("subscription", index)) and (
                taken := handle.take_message(message, True)
            ):
                data, self.info = taken
                callback(data)

    def drain(self, most: int = _MAX_BURST) -> None:
        """Handle what has come, up to `most` messages from each topic. It never waits."""
        for handle, message, callback in self._entries:
            left = most
            while left and (taken := handle.take_message(message, True)):
                (data, self.info), left = taken, left - 1
                callback(data)


class ExecutorLoop:
    """The same on the stock executor. Its subscriptions live on a node of their own, which no other executor has."""

    def __init__(self, context: Context) -> None:
        self._executor = SingleThreadedExecutor(context=context)
        self._twins: dict[Node, Node] = {}
        self._handled = False
        self.info: Mapping[str, Any] = {}

    def subscribe(
        self, node: Node, message: type, topic: str, qos: QoSProfile, callback: Callback, raw: bool = True
    ) -> Callable[[], Any]:
        if node not in self._twins:
            self._twins[node] = Node(
                f"_{node.get_name()}_cycle_{next(_twin_numbers)}",
                namespace=node.get_namespace(),
                context=node.context,
                use_global_arguments=False,
                enable_rosout=False,
                start_parameter_services=False,
            )
            self._executor.add_node(self._twins[node])

        def receive(data: bytes, info: Mapping[str, Any]) -> None:
            self.info, self._handled = info, True
            callback(data)

        twin = self._twins[node]
        subscription = twin.create_subscription(message, node.resolve_topic_name(topic), receive, qos, raw=raw)
        return lambda: twin.destroy_subscription(subscription)

    def sender(self, publisher: Any) -> Callback:
        return publisher.publish  # type: ignore[no-any-return]

    def spin_once(self, timeout: float) -> None:
        self._executor.spin_once(timeout)

    def drain(self, most: int = _MAX_BURST) -> None:
        for _ in range(most * _MAX_SUBSCRIPTIONS):
            self._handled = False
            self._executor.spin_once(0)
            if not self._handled:
                return


Loop = LeanLoop | ExecutorLoop


def make_loop(context: Context, stock: bool = False) -> Loop:
    """The lean loop, unless the `stock` executor is asked for or this rclpy's private API differs."""
    try:
        loop = LeanLoop(context)
        for method in ("clear_entities", "add_subscription", "wait", "is_ready"):
            getattr(loop._wait_set, method)
    except (ImportError, AttributeError, TypeError):
        return ExecutorLoop(context)
    return ExecutorLoop(context) if stock else loop
