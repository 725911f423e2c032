"""Records the run, off the cycle."""

from pathlib import Path

from std_msgs.msg import Int64

from exo_bringup.recordings.recorder import Recorder
from exo_bringup.ros.nodes.observer_node import ObserverNode
from exo_bringup.ros.session import RECORDED, Session
from exo_recording.topics import BRIDGE


class RecorderNode(ObserverNode):
    """It tells the bridge how far it has come, so that a lock-step run never outruns it."""

    def __init__(self, session: Session, folder: Path, paces_the_run: bool = True) -> None:
        bundled = session.options.realtime
        super().__init__(session, "recorder" if paces_the_run else "second_recorder", session.codecs, bundled)
        self.recorder = Recorder(session.system, folder, session.options)
        self._progress = self.node.create_publisher(Int64, RECORDED, 1) if paces_the_run else None
        self._told = self.newest[BRIDGE]
        self._status = b""

    @property
    def run_ended(self) -> bool:
        return bool(self._status and self.session.codecs[BRIDGE].decode(self._status).signal.ending)

    def observe(self, topic: str, data: bytes) -> None:
        self.recorder.add(topic, data)
        if topic == BRIDGE:
            self._status = data

    def end_batch(self) -> None:
        self.recorder.flush_if_due()
        if self._progress and self.newest[BRIDGE] != self._told:
            self._told = self.newest[BRIDGE]
            self._progress.publish(Int64(data=self._told))

    def close(self) -> None:
        self.recorder.close()
