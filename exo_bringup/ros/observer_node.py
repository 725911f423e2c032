"""The base of nodes that watch the cycle from outside it."""

import time
from abc import ABC, abstractmethod
from collections.abc import Collection
from functools import partial

from exo_analysis.signal_codec import Stamped
from exo_analysis.topics import TRUTH
from exo_bringup.backends import SIMULATED
from exo_bringup.ros.session import Session
from exo_bringup.wiring import GREETING

_DEPTH = 4000  # messages a topic that may wait while this process is busy
_BATCH_INTERVAL = 0.01  # s; taking messages in batches spares a wake-up for each


class ObserverNode(ABC):
    def __init__(self, session: Session, name: str, topics: Collection[str]) -> None:
        self.session, self._name = session, name
        self.node = session.node(name)
        self.last_heard = 0.0  # `time.monotonic`
        simulated = session.system.scenario.backend in SIMULATED
        self._newest = {topic: GREETING for topic in topics if simulated or topic != TRUTH}
        self._unheard = set(self._newest)
        for topic in self._newest:
            session.subscribe(self.node, topic, partial(self._receive, topic), _DEPTH)

    @abstractmethod
    def observe(self, topic: str, stamped: Stamped, data: bytes) -> None: ...

    def spin_once(self) -> None:
        time.sleep(_BATCH_INTERVAL)
        self.session.loop.spin_once(0.05)

    def close(self) -> None:  # noqa: B027
        """After the last message."""

    def _receive(self, topic: str, stamped: Stamped, data: bytes) -> None:
        if stamped.stamp.cycle > self._newest[topic]:
            self._newest[topic], self.last_heard = stamped.stamp.cycle, time.monotonic()
            self.observe(topic, stamped, data)
        elif topic in self._unheard:
            self._unheard.remove(topic)
            if not self._unheard:
                self.session.announce_ready(self.node, self._name)
