"""Puts the readings of a robot's sources into its sensor frame, and watches their age."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from exo_core.errors import ExoError
from exo_core.signals import Sensors
from exo_dynamics.robot import Robot
from exo_hardware.signal_names import sensor_places
from exo_hardware.sources.source import Source

_FIRST_READING_PATIENCE = 5.0  # s; DDS takes a moment to find a publisher
_POLL_INTERVAL = 0.005  # s
_JOINT_FIELDS = ("position", "velocity", "link_torque")


class OutsideSensors:
    """A source that is `required` is a latched fault once it is stale; otherwise it is a warning while it is."""

    def __init__(
        self, robot: Robot, sources: Sequence[Source], required: bool, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._sources, self._required, self._clock = sources, required, clock
        self._places = sensor_places(robot)
        self._fields = {
            self._places[signal][0] for source in sources for signal in source.values if signal in self._places
        }
        self._failed: dict[Source, str] = {}  # to open
        self._stale: dict[Source, str] = {}
        self._latched: dict[Source, str] = {}

    @property
    def faults(self) -> Sequence[str]:
        return tuple(self._latched.values())

    @property
    def warnings(self) -> Sequence[str]:
        return () if self._required else tuple((self._stale | self._failed).values())

    def open(self) -> None:
        """Required sources get some time for their first reading. Raises an ExoError if one cannot be opened."""
        for source in self._sources:
            try:
                source.open()
            except ExoError as error:
                if self._required:
                    raise
                self._failed[source] = str(error)
        give_up = self._clock() + _FIRST_READING_PATIENCE
        while self._required and self._poll() and self._clock() < give_up:
            time.sleep(_POLL_INTERVAL)
        self._stale = {}

    def close(self) -> None:
        for source in self._sources:
            source.close()

    def reset_faults(self) -> None:
        """A source that is still stale stays a fault."""
        for source in self._latched:
            source.restart()
        self._latched = {source: self._stale[source] for source in self._latched if source in self._stale}

    def add_to(self, sensors: Sensors) -> Sensors:
        """A new frame with the newest readings. Call it once a cycle."""
        if not self._sources:
            return sensors
        stale_before, self._stale = self._stale, self._poll()
        arrays = {field: np.array(getattr(sensors, field), dtype=float) for field in self._fields}
        for source in self._sources:
            # The safe state acts on the joints' signals, so it must learn that they are gone: a cycle after the
            # fault that names the source, so that this comes first.
            gone = self._required and source in stale_before and source in self._stale
            for signal, value in source.values.items():
                if signal in self._places:
                    field, index = self._places[signal]
                    arrays[field][index] = math.nan if gone and field in _JOINT_FIELDS else value
        if self._required and self._stale:
            self._latched = self._latched | {key: text for key, text in self._stale.items() if key not in self._latched}
        return replace(sensors, **arrays)  # type: ignore[arg-type]

    def channel_values(self) -> tuple[float, ...]:
        """The sources' readings that have no place in the frame, as of the last `add_to`."""
        readings = (reading for source in self._sources for reading in source.values.items())
        return tuple(value for name, value in readings if name not in self._places)

    def _poll(self) -> dict[Source, str]:
        """What is wrong with each source that is stale."""
        now = self._clock()
        for source in self._sources:
            source.poll(now)
        return {source: problem for source in self._sources if (problem := source.problem(now))}
