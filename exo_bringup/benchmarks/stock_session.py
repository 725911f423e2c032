"""The cycle's nodes as rclpy's tutorials would have them: the stock executor, and generated message objects."""

from array import array
from collections.abc import Callable, Iterator
from operator import attrgetter
from typing import Any

import numpy as np
from rclpy.node import Node

from exo_bringup.ros.context import message_class
from exo_bringup.ros.loop import Loop
from exo_bringup.ros.session import Session
from exo_recording.wire.signal_codec import SignalCodec, Stamp, Stamped


class Converter:
    """Between a signal and its message. It reuses one message, and knows beforehand where each number goes."""

    def __init__(self, codec: SignalCodec) -> None:
        self._type, self._message = codec.signal_type, message_class(codec.message)()
        if hasattr(self._message, "name"):
            self._message.name = list(codec.joint_names)
        self._plain: list[str] = []
        self._sequences: list[str] = []
        self._nested = []
        for leaf in codec.own_leaves:
            value = getattr(self._message, leaf.path)
            if hasattr(value, "get_fields_and_field_types"):
                paths = list(_number_paths(value, leaf.path))
                places = [
                    (attrgetter(path.rpartition(".")[0])(self._message), path.rpartition(".")[2]) for path in paths
                ]
                self._nested.append((leaf.path, attrgetter(*paths), places))
            else:
                (self._sequences if leaf.kind == "sequence" else self._plain).append(leaf.path)

    def to_message(self, stamped: Stamped) -> Any:
        """The one message, filled anew."""
        message, (stamp, signal, _) = self._message, stamped
        message.header.stamp.sec, message.header.stamp.nanosec = divmod(stamp.nanoseconds, 1_000_000_000)
        for name, value in zip(Stamp._fields[1:], stamp[1:], strict=True):
            setattr(message.stamp, name, value)
        for name in self._plain:
            setattr(message, name, getattr(signal, name))
        for name in self._sequences:
            setattr(message, name, array("d", getattr(signal, name).tobytes()))
        for name, _, places in self._nested:
            for (owner, field), number in zip(places, getattr(signal, name).tolist(), strict=True):
                setattr(owner, field, number)
        return message

    def from_message(self, message: Any) -> Stamped:
        """The signal and its stamp. Its sequences share the message's memory."""
        fields = {name: getattr(message, name) for name in self._plain}
        fields |= {name: np.frombuffer(getattr(message, name)) for name in self._sequences}
        fields |= {name: np.array(numbers(message)) for name, numbers, _ in self._nested}
        time, *parts, names, values = message.header.stamp, *attrgetter(*Stamp._fields[1:])(message.stamp)
        stamp = Stamp._make((time.sec * 1_000_000_000 + time.nanosec, *parts, tuple(names), tuple(values)))
        return Stamped(stamp, self._type(**fields))


def _number_paths(message: Any, prefix: str) -> Iterator[str]:
    for name in message.get_fields_and_field_types():
        part = getattr(message, name)
        yield from [f"{prefix}.{name}"] if isinstance(part, float) else _number_paths(part, f"{prefix}.{name}")


class StockSession(Session):
    """A session that sends and receives message objects, where ours passes bytes."""

    def _sender(self, topic: str, publisher: Any) -> Callable[[Stamped], bytes]:
        convert, encode = Converter(self.codecs[topic]).to_message, self.codecs[topic].encode

        def send(stamped: Stamped) -> bytes:
            publisher.publish(convert(stamped))
            return encode(*stamped)  # for the recorder, as in any run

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
        convert, kind = Converter(self.codecs[topic]).from_message, message_class(self.codecs[topic].message)
        executor: Any = loop

        def receive(message: Any) -> None:
            callback(convert(message), b"") if message.stamp.run_id == self.options.run_id else on_foreign()

        executor.subscribe(node, kind, topic, self.cycle_qos(depth), receive, raw=False)
