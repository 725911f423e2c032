"""Between the speed along the swing path and the time to its end (Brunet 2023, eq. 11).

Speeds are factors of the nominal speed at the same place, so 1 throughout gives the nominal gait.
"""

from pydantic import Field

from exo_core.settings import Settings
from exo_planner.rehabilitation.gait_settings import LANDING, LIFTING


class SwingSpeedSettings(Settings):
    """The range of swing speeds that a patient is granted, as factors of the nominal speed."""

    slowest: float = Field(0.04, ge=0.02, le=1, description="Eq. 11 needs a positive speed: a frozen patient creeps")
    slowest_near_ground: float = Field(0.5, ge=0.2, le=1, description="While lifting or landing, lest the foot drag")
    fastest: float = Field(2.0, ge=1, le=3, description="The most that the patient is granted")
    most_change: float = Field(10.0, ge=2, le=100, description="Of the speed factor, 1/s")


class SwingTiming:
    """`time` is the leg's place on the path, as seconds since lift-off at nominal speed."""

    def __init__(self, duration: float, settings: SwingSpeedSettings) -> None:
        self._duration, self._settings = duration, settings
        self._clear = LIFTING * duration, LANDING * duration

    def time_left(self, time: float, speed: float) -> float:
        """s, if the patient keeps this speed."""
        high, low = self._parts(time)
        speed = min(max(speed, self._settings.slowest), self._settings.fastest)
        return high / speed + low / max(speed, self._settings.slowest_near_ground)

    def speed(self, time: float, time_left: float) -> float:
        """The inverse: the speed now that ends the path in `time_left` s."""
        (high, low), floor = self._parts(time), self._settings.slowest_near_ground
        if high == 0 or high + low >= floor * time_left:
            return (high + low) / time_left
        return floor if time < self._clear[0] else high / (time_left - low / floor)

    def _parts(self, time: float) -> tuple[float, float]:
        """What is left of the path with the foot clear of the ground, and near it."""
        high = max(self._clear[1] - max(time, self._clear[0]), 0.0)
        return high, max(self._duration - time, 0.0) - high
