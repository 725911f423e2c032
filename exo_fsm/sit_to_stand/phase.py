"""The state machine's output. `exo_interfaces/SitToStandPhase` documents the fields."""

from dataclasses import dataclass
from enum import IntEnum

from exo_core.arrays import Array
from exo_core.signals import zeros

NO_PREDICTION = -1.0


class Activity(IntEnum):
    """The states of Vantilt 2019, fig. 8."""

    SIT = 0
    STANDING_UP = 1
    STAND = 2
    SITTING_DOWN = 3
    ERROR = 4


class Assisting(IntEnum):
    """The states inside standing up."""

    WAITING = 0
    ASSISTING = 1
    DONE = 2


class Event(IntEnum):
    """Bits of `events`. The last three are not in the paper's table."""

    START_SIT_TO_STAND = 1
    SEAT_OFF = 2
    START_ASSISTANCE = 4
    ASSISTANCE_DONE = 8
    FINISH_SIT_TO_STAND = 16
    START_STAND_TO_SIT = 32
    SEAT_DOWN = 64
    FINISH_STAND_TO_SIT = 128
    FAULT = 256
    ONLY_LEANED = 512
    RISE_ABANDONED = 1024
    SITTING_ABANDONED = 2048


@dataclass(slots=True, kw_only=True)
class SitToStandPhase:
    """What the wearer is doing, and what the controller is to give."""

    activity: int = Activity.SIT
    assistance: int = Assisting.WAITING
    events: int = 0
    time_to_seat_off: float = NO_PREDICTION
    gravity_gain: float = 0.0
    gravity_gain_rate: float = 0.0
    assistance_torque: Array = zeros(0)
    assistance_torque_rate: Array = zeros(0)
    error: str = ""
