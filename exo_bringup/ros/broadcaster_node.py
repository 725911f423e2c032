"""Publishes the standard topics, off the cycle."""

from exo_analysis.signal_codec import Stamped
from exo_analysis.standard_topics import TYPES, StandardTopics
from exo_bringup.ros.observer_node import ObserverNode
from exo_bringup.ros.session import LATCHED, Session, message_class


class BroadcasterNode(ObserverNode):
    def __init__(self, session: Session) -> None:
        super().__init__(session, "broadcaster", StandardTopics.sources)
        self._standard = StandardTopics(session.system.robot)
        self._publishers = {
            topic: self.node.create_publisher(
                message_class(kind), topic, LATCHED if topic == "robot_description" else 100
            )
            for topic, kind in TYPES.items()
        }

    def observe(self, topic: str, stamped: Stamped, data: bytes) -> None:
        for mirror, mirrored in self._standard.mirror(topic, stamped):
            self._publishers[mirror].publish(mirrored)
