"""Publishes the standard topics, off the cycle."""

from collections import defaultdict
from typing import Any

from exo_bringup.operator.names import JOY
from exo_bringup.recordings.run_description import latched_messages, standard_topics
from exo_bringup.ros.context import LATCHED, message_class
from exo_bringup.ros.nodes.observer_node import ObserverNode
from exo_bringup.ros.session import Session
from exo_recording.mirrors.standard_topics import SOURCES
from exo_recording.topics import LATCHED_TOPICS, RUN, RUN_TYPE
from exo_recording.wire.blocks import to_blocks

_DEPTH = 1000  # messages


class BroadcasterNode(ObserverNode):
    """It makes only what somebody subscribes to. `joy` is the pilot's to publish."""

    def __init__(self, session: Session) -> None:
        super().__init__(session, "broadcaster", {source for each in SOURCES.values() for source in each})
        self._standard = standard_topics(session.system)
        self._publishers: dict[str, Any] = {
            topic: self.node.create_publisher(
                message_class(kind), topic, LATCHED if topic in LATCHED_TOPICS else _DEPTH
            )
            for topic, kind in {RUN: RUN_TYPE, **self._standard.types}.items()
            if topic != JOY
        }
        for topic, data in latched_messages(session.system, session.options).items():
            self._publishers[topic].publish(data)
        self._pending: dict[str, list[bytes]] = defaultdict(list)

    def observe(self, topic: str, data: bytes) -> None:
        self._pending[topic].append(data)

    def end_batch(self) -> None:
        signals = {topic: to_blocks(messages) for topic, messages in self._pending.items()}
        self._pending.clear()
        wanted = {topic for topic, publisher in self._publishers.items() if publisher.get_subscription_count()}
        self.listen_only_to({source for topic in wanted for source in SOURCES.get(topic, ())})
        for topic, _, block in self._standard.mirror(signals, wanted):
            for row in block if topic in wanted else ():
                self._publishers[topic].publish(row.tobytes())
