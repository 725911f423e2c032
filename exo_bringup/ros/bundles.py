"""A composed run's messages, several cycles at a time, for its recorder.

A reader on each of seven topics would cost a 1 kHz cycle a fifth of its period.
"""

import struct
from collections.abc import Callable, Iterator, Sequence

BUNDLE, BUNDLE_TYPE = "exo/bundle", "std_msgs/msg/UInt8MultiArray"
_START = struct.Struct("<4s8xI")  # CDR's encapsulation, an empty layout and the data's length
_PART = struct.Struct("<BI")  # the topic's number and the message's length
_ENOUGH = 24_000  # bytes; the next cycle's still fit into one datagram


class Bundler:
    """Both ends number the same `topics`."""

    def __init__(self, topics: Sequence[str], send: Callable[[bytes], None]) -> None:
        self._numbers, self._send = {topic: number for number, topic in enumerate(topics)}, send
        self._parts = bytearray()

    def add(self, topic: str, data: bytes) -> None:
        self._parts += _PART.pack(self._numbers[topic], len(data))
        self._parts += data

    def send(self, at_once: bool) -> None:
        if len(self._parts) > (0 if at_once else _ENOUGH):
            self._send(_START.pack(b"\0\1\0\0", len(self._parts)) + self._parts)
            self._parts.clear()


def unbundle(topics: Sequence[str], bundle: bytes) -> Iterator[tuple[str, bytes]]:
    """Each message with its topic. It stops at anything that a `Bundler` did not write."""
    at = _START.size
    while at + _PART.size <= len(bundle):
        number, length = _PART.unpack_from(bundle, at)
        at += _PART.size + length
        if number >= len(topics) or at > len(bundle):
            return
        yield topics[number], bundle[at - length : at]
