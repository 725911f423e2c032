"""The scenario's `patient` keys."""

from bisect import bisect_right
from itertools import pairwise
from typing import Literal

from pydantic import Field, field_validator

from exo_core.settings import Settings

_FASTEST = 5.0


class SquareWave(Settings):
    """The paper's test signal. It multiplies the schedule."""

    speed: float = Field(1.0, ge=0, le=_FASTEST, description="The speed factor during each pulse")
    duration: float = Field(0.3, ge=0, description="Of each pulse, s")
    start: float = Field(0.3, ge=0, description="Of the first pulse, s after the first lift-off")
    period: float = Field(
        1.1, gt=0, description="s; other than the step time, so that pulses meet every part of a step"
    )

    def factor(self, time: float) -> float:
        """The speed factor, `time` s after the first lift-off."""
        return self.speed if time >= self.start and (time - self.start) % self.period < self.duration else 1.0


class PatientSettings(Settings):
    """How fast the patient wants to swing their leg, and how the planner learns of it."""

    kind: Literal["dummy", "pushing"] = Field(
        "dummy", description="`dummy`: the schedule is the target speed. `pushing`: eq. 5 reads it from the swing leg"
    )
    schedule: list[tuple[float, float]] = Field(
        [], description="[seconds since the first lift-off, speed factor from then on]; 1 before the first entry"
    )
    square_wave: SquareWave = SquareWave()
    strength: float = Field(40.0, ge=0, le=200, description="The most that a simulated patient pushes with, Nm")
    eagerness: float = Field(60.0, ge=0, le=200, description="Their push for each rad/s of missing speed, Nms/rad")

    @field_validator("schedule")
    @classmethod
    def _usable(cls, schedule: list[tuple[float, float]]) -> list[tuple[float, float]]:
        for time, factor in schedule:
            if time < 0 or not 0 <= factor <= _FASTEST:
                raise ValueError(
                    f"[{time:g}, {factor:g}] needs a time of 0 s or more, and a speed factor from 0 to {_FASTEST:g} "
                    "(1 is the nominal speed)."
                )
        for (before, _), (time, _) in pairwise(schedule):
            if time <= before:
                raise ValueError(
                    f"{time:g} s follows {before:g} s. Each entry gives the time at which its speed starts, not how "
                    "long it lasts, so the times must rise: [[0, 1], [2, 0.5], [2.3, 1]]."
                )
        return schedule

    def wished_speed(self, time: float) -> float:
        """The speed factor, `time` s after the first lift-off."""
        entries = bisect_right(self.schedule, (time, _FASTEST))
        return (self.schedule[entries - 1][1] if entries else 1.0) * self.square_wave.factor(time)
