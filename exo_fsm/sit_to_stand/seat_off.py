"""Predicts seat-off, and the start of assistance, from the hips' motion. `exo train` fits both models."""

import math
from collections import deque
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import Field

from exo_core.files.resources import find_config
from exo_core.files.yaml_file import read_yaml
from exo_core.settings import Settings, validate

HORIZON = 0.4  # s; a seat-off that is further away reads as this
START_SPEED = math.radians(14.3)  # rad/s of hip flexion (table 3)
ASSISTANCE_LEAD = 0.11  # s before seat-off (table 3)
_SLOPE_TIME = 0.06  # s
_Number = Annotated[float, Field(ge=-1e6, le=1e6)]


class Lean(NamedTuple):
    """A forward lean so far. All is relative to its top speed, so that one model serves deep and shallow leans."""

    speed: float  # of hip flexion
    slope: float  # of that speed, 1/s
    travel: float  # hip flexion since the start, s

    def terms(self) -> tuple[float, ...]:
        """The regressors of the time to seat-off."""
        speed, slope, travel = self
        return 1.0, speed, slope, travel, speed * speed, speed * slope, slope * slope


class LeanTracker:
    """Feed it every sample, so that it knows the moments before a lean."""

    def __init__(self, period: float) -> None:
        self._period, self._lag = period, max(round(_SLOPE_TIME / period), 1)
        self._speeds: deque[float] = deque([0.0], maxlen=self._lag + 1)
        self.begin()

    def begin(self) -> None:
        """A lean starts now."""
        self._top, self._travel = START_SPEED, 0.0

    def add(self, hip_speed: float) -> None:
        """One period's speed of hip flexion, rad/s."""
        self._speeds.append(hip_speed)
        self._top = max(self._top, hip_speed)
        self._travel += hip_speed * self._period

    @property
    def lean(self) -> Lean:
        """The lean since `begin`, within the range of real rises."""
        speed, top = self._speeds[-1], self._top
        slope = (speed - self._speeds[0]) / (self._lag * self._period * top)
        # A regression must not be asked about what no rise looks like.
        return Lean(speed / top, min(max(slope, -8.0), 2.0), min(self._travel / top, 1.0))


class StartNetwork(Settings):
    """One hidden layer of tanh units on a `Lean`. A positive output starts the assistance."""

    hidden: list[tuple[_Number, _Number, _Number, _Number, _Number]] = Field(
        min_length=1, max_length=64, description="By unit: three input weights, the bias, and the output weight"
    )
    bias: _Number

    def output(self, lean: Lean) -> float:
        """The network's value for this lean."""
        speed, slope, travel = lean
        return self.bias + sum(w * math.tanh(a * speed + b * slope + c * travel + d) for a, b, c, d, w in self.hidden)


class SeatOffModel(Settings):
    """The model file that `exo train` writes."""

    version: Literal[1] = Field(description="Of this format")
    seat_off: list[_Number] = Field(min_length=7, max_length=7, description="Coefficients of `Lean.terms`, giving s")
    assistance_start: StartNetwork
    training: dict[str, Any] = Field({}, description="What it was fitted to, and its held-out errors; for the reader")

    def time_to_seat_off(self, lean: Lean) -> float:
        """The regression's prediction, from 0 to `HORIZON` s."""
        return min(max(sum(c * term for c, term in zip(self.seat_off, lean.terms(), strict=True)), 0.0), HORIZON)


def load_model(name: str | Path) -> SeatOffModel:
    """A shipped model, a model file, or the folder that `exo train` wrote."""
    path = find_config("models", Path(name) / "model.yaml" if Path(name).is_dir() else name)
    return validate(SeatOffModel, read_yaml(path), path)


def gravity_gain(time_to_seat_off: float, ramp: float) -> float:
    """β_g. It is 0 until `ramp` (s) before seat-off; the paper prints that condition the wrong way round."""
    return min(max(1 - time_to_seat_off / ramp, 0.0), 1.0)
