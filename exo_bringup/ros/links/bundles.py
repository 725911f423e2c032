"""In real time, each process sends the recorder its messages several at a time.

One more reader of every topic would cost the cycle a fifth of a millisecond.
"""

import struct
from collections.abc import Callable, Iterator, Sequence

BUNDLE, BUNDLE_TYPE = "exo/bundle", "std_msgs/msg/UInt8MultiArray"
_START = struct.Struct("<4s8xI")  # CDR's encapsulation, an empty layout and the data's length
_PART = struct.Struct("<BI")  # the topic's number and the message's length
_CYCLES = 8  # in a bundle: what the recording can lose of a process that is killed


class Bundler:
    """Both ends number the same `topics`."""

    def __init__(self, topics: Sequence[str], send: Callable[[bytes], None]) -> None:
        self._numbers, self._send = {topic: number for number, topic in enumerate(topics)}, send
        self._parts, self._first_cycle = bytearray(), 0

    def add(self, topic: str, cycle: int, data: bytes) -> None:
        if not self._parts:
            self._first_cycle = cycle
        self._parts += _PART.pack(self._numbers[topic], len(data))
        self._parts += data

    def send_if_due(self, cycle: int) -> None:
        """Call it where a delay does no harm."""
        if cycle < 0 or cycle - self._first_cycle >= _CYCLES - 1:
            self.send()

    def send(self) -> None:
        if self._parts:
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
