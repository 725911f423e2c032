"""The sweeps of the identification experiment (Küçüktabak 2024, eq. 12)."""

import math
from dataclasses import dataclass
from typing import Annotated

from pydantic import Field

from exo_core.settings import Settings
from exo_core.signals import State

MOVE_TIME = 3.0  # s to the experiment's pose, and back


class ChirpSettings(Settings):
    """The sweeps' number, length and size."""

    sweep_time: float = Field(60.0, ge=2, le=600, description="Of each sweep, s")
    top_frequency: float = Field(3.0, ge=0.5, le=6, description="At a sweep's end, Hz")
    shares: tuple[Annotated[float, Field(gt=0, le=1)], ...] = Field(
        (0.5, 2 / 3, 5 / 6, 1.0), min_length=1, description="Of the amplitude, one for each sweep"
    )
    amplitude: float | None = Field(None, gt=0, description="Nm; the default follows each drive, 15 Nm on the X2")
    excursion: float = Field(0.5, ge=0.05, le=1, description="rad that a joint may swing each way, if its range allows")

    @property
    def duration(self) -> float:
        """Of the whole experiment, with the moves to its pose and back; s."""
        return len(self.shares) * self.sweep_time + 2 * MOVE_TIME


@dataclass(slots=True, kw_only=True)
class ChirpPhase:
    """Where the experiment is. The torque is `share` × amplitude × sin(`angle`)."""

    elapsed: float = 0.0
    share: float = 0.0
    angle: float = 0.0
    frequency: float = 0.0
    finished: bool = False


class ChirpSchedule:
    """Runs the sweeps one after another, each rising steadily from 0 Hz."""

    def __init__(self, settings: ChirpSettings) -> None:
        self._settings = settings
        self.reset()

    def reset(self) -> None:
        self._start: float | None = None

    def step(self, state: State) -> ChirpPhase:
        """The sweep's sine at the state's time, counted from the first cycle after a reset."""
        settings = self._settings
        self._start = state.time if self._start is None else self._start
        elapsed = state.time - self._start
        sweep, time = divmod(elapsed - MOVE_TIME, settings.sweep_time)
        if not 0 <= sweep < len(settings.shares):
            return ChirpPhase(elapsed=elapsed, finished=sweep > 0)
        frequency = settings.top_frequency * time / settings.sweep_time
        # The paper prints sin(6πt²/T), whose frequency reaches twice the 3 Hz that it states.
        angle = math.pi * frequency * time
        return ChirpPhase(elapsed=elapsed, share=settings.shares[int(sweep)], angle=angle, frequency=frequency)
