"""Writes a run's signals to its bag, with the standard topics that mirror them."""

import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from exo_bringup.recordings.run_description import latched_messages, standard_topics
from exo_bringup.runtime.run_options import RunOptions
from exo_bringup.runtime.wiring import make_codecs
from exo_bringup.systems.system import System
from exo_recording.bags.bag_writer import BagWriter
from exo_recording.topics import BRIDGE, RUN, RUN_TYPE, TRUTH
from exo_recording.wire.blocks import stamp_times, to_blocks
from exo_recording.wire.signal_codec import Stamped
from exo_recording.wire.stencil import Messages, single

_FLUSH_INTERVAL = 0.6  # s, recorded or on the wall clock: the most that a killed recorder loses
_GROWTH, _LONGEST_BATCH = 1.1, 2000  # from one batch to the next; cycles


class Recorder:
    """A full disk ends the recording, never the control. Without `options` it reads those of `folder`."""

    def __init__(self, system: System[Any], folder: Path, options: RunOptions | None = None) -> None:
        self._codecs, self._standard = make_codecs(system), standard_topics(system)
        if not system.scenario.simulated:
            del self._codecs[TRUTH]
        options = options or RunOptions.load(folder)
        self._latched = latched_messages(system, options)
        self._pending: dict[str, list[bytes]] = {topic: [] for topic in self._codecs}
        self._batch = round(_FLUSH_INTERVAL / system.robot.period)  # cycles
        # With no ROS to watch it by, a simulation that outruns the clock is written in ever longer batches.
        self._longest_batch = max(_LONGEST_BATCH * (options.graph == "inline"), self._batch)
        self._flushed = time.monotonic()
        self._bag: BagWriter | None = None
        self.problem = ""
        types = {topic: codec.message for topic, codec in self._codecs.items()}
        try:
            self._bag = BagWriter(folder / "bag", {RUN: RUN_TYPE} | types | self._standard.types)
        except OSError as error:
            self._give_up(error)

    def record(self, topic: str, stamped: Stamped) -> None:
        self._pending[topic].append(self._codecs[topic].encode(*stamped))
        if topic == BRIDGE:
            self.flush_if_due()

    def add(self, topic: str, data: bytes) -> None:
        """A signal's message. `exo/bridge` is a cycle's last."""
        self._pending[topic].append(data)
        if topic == BRIDGE:
            self.flush_if_due()

    def flush_if_due(self) -> None:
        if len(self._pending[BRIDGE]) >= self._batch or time.monotonic() - self._flushed >= _FLUSH_INTERVAL:
            self._flush()

    def close(self) -> None:
        self._flush()
        bag, self._bag = self._bag, None
        try:
            if bag:
                bag.close()
        except OSError as error:
            self._give_up(error)

    def _flush(self) -> None:
        pending, self._pending = self._pending, {topic: [] for topic in self._codecs}
        self._flushed, self._batch = time.monotonic(), min(round(self._batch * _GROWTH), self._longest_batch)
        signals = {topic: to_blocks(messages) for topic, messages in pending.items() if messages}
        if not self._bag or not signals:
            return
        messages = [Messages(topic, stamp_times(block), block) for topic, blocks in signals.items() for block in blocks]
        start = min(int(part.nanoseconds[0]) for part in messages) if self._latched else 0
        latched, self._latched = [single(topic, start, data) for topic, data in self._latched.items()], {}
        try:
            self._bag.write([*latched, *messages, *self._standard.mirror(signals, self._standard.types)])
        except OSError as error:
            self._give_up(error)

    def _give_up(self, error: OSError) -> None:
        bag, self._bag = self._bag, None
        self.problem = f"the recording stops here: {error.strerror}"
        with suppress(OSError):  # the terminal's log may be on the same disk
            print(f"exo: {self.problem}. Control goes on.", file=sys.stderr)
        with suppress(OSError):
            if bag:
                bag.close()
