"""Records the run, off the cycle."""

from pathlib import Path

from std_msgs.msg import Int64

from exo_analysis.signal_codec import Stamped
from exo_analysis.topics import BRIDGE
from exo_bringup.recorder import Recorder
from exo_bringup.ros.observer_node import ObserverNode
from exo_bringup.ros.session import RECORDED, Session

_CYCLES_BETWEEN_PROGRESS = 100


class RecorderNode(ObserverNode):
    """It tells the bridge how far it has come, so that a lock-step run never outruns it."""

    def __init__(self, session: Session, folder: Path) -> None:
        super().__init__(session, "recorder", session.codecs)
        self._recorder = Recorder(session.system, folder)
        self._progress = self.node.create_publisher(Int64, RECORDED, 1)

    def observe(self, topic: str, stamped: Stamped, data: bytes) -> None:
        self._recorder.record(topic, stamped, data)
        if topic == BRIDGE and (stamped.signal.ending or stamped.stamp.cycle % _CYCLES_BETWEEN_PROGRESS == 0):
            self._progress.publish(Int64(data=stamped.stamp.cycle))

    def close(self) -> None:
        self._recorder.close()
