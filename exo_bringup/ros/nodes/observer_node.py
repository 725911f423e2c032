"""The base of nodes that watch the cycle from outside it."""

import struct
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection
from functools import partial

from rclpy.qos import QoSProfile

from exo_bringup.ros.context import message_class
from exo_bringup.ros.links.bundles import BUNDLE, BUNDLE_TYPE, unbundle
from exo_bringup.ros.session import Session
from exo_bringup.runtime.wiring import GREETING
from exo_recording.topics import TRUTH
from exo_recording.wire.blocks import ENVELOPE

_DEPTH = 4000  # messages a topic that may wait while this process is busy
_BATCH_INTERVAL = 0.02  # s; taking messages in batches spares a wake-up for each
_RUN_AND_CYCLE = struct.Struct(f"<{ENVELOPE.itemsize - 16}xQq")


class ObserverNode(ABC):
    """It decodes nothing: subclasses work on many messages at once."""

    def __init__(self, session: Session, name: str, topics: Collection[str], bundled: bool = False) -> None:
        self.session, self._name = session, name
        self.node = session.node(name)
        self.last_heard = 0.0  # `time.monotonic`
        simulated = session.system.scenario.simulated
        self.newest = {topic: GREETING for topic in topics if topic in session.codecs and (simulated or topic != TRUTH)}
        self._unheard = set(self.newest)
        self._subscribed: dict[str, Callable[[], object]] = {}
        if bundled:
            qos = QoSProfile(depth=_DEPTH)
            session.loop.subscribe(self.node, message_class(BUNDLE_TYPE), BUNDLE, qos, self._receive_bundle)
        else:
            self._subscribe(self.newest)

    @abstractmethod
    def observe(self, topic: str, data: bytes) -> None:
        """This run's messages, each topic's in the order of its cycles."""

    @abstractmethod
    def end_batch(self) -> None: ...

    def spin_once(self) -> None:
        time.sleep(_BATCH_INTERVAL)
        self.session.loop.drain()
        self.end_batch()

    def close(self) -> None:  # noqa: B027
        """After the last message."""

    def listen_only_to(self, topics: Collection[str]) -> None:
        """Once the greeting is over. Each reader costs the cycle time, in the process that publishes."""
        if not self._unheard:
            for topic in self._subscribed.keys() - topics:
                self._subscribed.pop(topic)()
            self._subscribe([topic for topic in self.newest if topic in topics and topic not in self._subscribed])

    def _subscribe(self, topics: Collection[str]) -> None:
        for topic in topics:
            kind, receive = message_class(self.session.codecs[topic].message), partial(self._receive, topic)
            qos = QoSProfile(depth=_DEPTH)
            self._subscribed[topic] = self.session.loop.subscribe(self.node, kind, topic, qos, receive)

    def _receive_bundle(self, bundle: bytes) -> None:
        for topic, data in unbundle(list(self.session.codecs), bundle):
            if topic in self.newest:
                self._receive(topic, data)

    def _receive(self, topic: str, data: bytes) -> None:
        run_id, cycle = _RUN_AND_CYCLE.unpack_from(data) if len(data) >= _RUN_AND_CYCLE.size else (None, 0)
        if run_id != self.session.options.run_id:
            return
        if cycle > self.newest[topic]:
            self.newest[topic], self.last_heard = cycle, time.monotonic()
            self.observe(topic, data)
        elif topic in self._unheard:
            self._unheard.remove(topic)
            if not self._unheard:
                self.session.announce_ready(self.node, self._name)
