"""Writes a run's signals to its bag, with the standard topics that mirror them."""

import sys
from pathlib import Path
from typing import Any

from exo_analysis.bag_writer import BagWriter
from exo_analysis.signal_codec import Stamped
from exo_analysis.standard_topics import TYPES, StandardTopics
from exo_bringup.scenario_file import scenario_text
from exo_bringup.system import System
from exo_bringup.wiring import make_codecs


class Recorder:
    """A full disk ends the recording, never the control."""

    def __init__(self, system: System[Any], folder: Path) -> None:
        self._codecs = make_codecs(system)
        self._standard = StandardTopics(system.robot)
        self._bag: BagWriter | None = BagWriter(folder / "bag", scenario_text(system.scenario))

    def record(self, topic: str, stamped: Stamped, data: bytes | None = None) -> None:
        """`data` is the message's bytes, where the caller has them already."""
        if self._bag is None:
            return
        codec, time = self._codecs[topic], stamped.stamp.nanoseconds
        try:
            self._bag.write(topic, codec.message, time, data or codec.encode(*stamped))
            for mirror, mirrored in self._standard.mirror(topic, stamped):
                self._bag.write(mirror, TYPES[mirror], time, mirrored)
        except OSError as error:
            self._give_up(error)

    def close(self) -> None:
        try:
            if self._bag:
                self._bag.close()
        except OSError as error:
            self._give_up(error)

    def _give_up(self, error: OSError) -> None:
        self._bag = None
        print(f"exo: the recording stops here: {error.strerror}. Control goes on.", file=sys.stderr)
