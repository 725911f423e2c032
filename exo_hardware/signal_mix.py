"""Rewrites single signals of a sensor frame: for a calibration, and for a simulated robot's own wiring."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from exo_core.errors import InputError, choices_hint
from exo_core.signals import Sensors
from exo_dynamics.robot import Robot
from exo_hardware.signal_names import end_to_end, sensor_places, signal_names


class Feed(NamedTuple):
    """A signal is (`source` − `zero`) × `scale`."""

    source: str
    zero: float = 0.0
    scale: float = 1.0


class SignalMix:
    """Gives each named signal the value of its `Feed`. The others pass unchanged."""

    def __init__(self, robot: Robot, feeds: Mapping[str, Feed], origin: object) -> None:
        """`feeds` is by signal name. `origin` names their file or key, for errors."""
        places = sensor_places(robot)
        used = [*feeds, *(feed.source for feed in feeds.values())]
        for name in used:
            if name not in places:
                raise InputError(f"{origin}: {robot.name} has no sensor '{name}'. {choices_hint(name, places)}")
        fields = {places[name][0] for name in used}
        names, self._slices = end_to_end({key: each for key, each in signal_names(robot).items() if key in fields})
        rows = [feeds.get(name, Feed(name)) for name in names]
        self._sources = np.array([names.index(row.source) for row in rows], dtype=np.intp)
        self._zeros = np.array([row.zero for row in rows])
        self._scales = np.array([row.scale for row in rows])

    def apply(self, sensors: Sensors) -> Sensors:
        """A new frame; `sensors` stays as it is."""
        if not self._slices:
            return sensors
        values = np.concatenate([getattr(sensors, field) for field in self._slices])
        values = (values[self._sources] - self._zeros) * self._scales
        return replace(sensors, **{field: values[part] for field, part in self._slices.items()})  # type: ignore[arg-type]
