"""The state machine inside standing up, which starts and stops the assistance (Vantilt 2019, fig. 8)."""

from typing import Any, Generic, Protocol, TypeVar

import numpy as np

from exo_core.arrays import Array
from exo_core.filters import cutoff_weight, low_pass
from exo_core.signals import State
from exo_fsm.sit_to_stand.phase import Assisting, Event

_BANDWIDTH = 30.0  # rad/s, of the assistance's build-up and release
_NO_TORQUE = 0.01  # Nm

ValueT = TypeVar("ValueT", float, Array)


class Assistance(Protocol):
    """Where the assisting torque comes from. The controllers' package has the kinds."""

    def torque(self, state: State, elapsed: float) -> Array | None:
        """Nm for the wearer, `elapsed` s after the start; None once there is no more to give in this rise."""

    def tune(self, settings: Any) -> None:
        """Take new values of the live gains."""


class Follower(Generic[ValueT]):
    """Critically damped, so that the feed-forward gets a continuous rate, and a target's range is never left."""

    def __init__(self, start: ValueT, bandwidth: float, period: float) -> None:
        """rad/s and s."""
        self.value: ValueT = start
        self.rate: ValueT = 0 * start
        self._halfway: ValueT = start
        self._weight = float(cutoff_weight(bandwidth / (2 * np.pi), period))
        self._period = period

    def step(self, target: ValueT) -> None:
        """Move `value` and `rate` (per s) on by one period, through two low-pass filters."""
        self._halfway = low_pass(self._halfway, target, self._weight)
        change = self._weight * (self._halfway - self.value)
        self.value, self.rate = self.value + change, change / self._period


class AssistanceMachine:
    """Assists once in each rise. `torque` follows the `Assistance` smoothly, Nm."""

    def __init__(self, assistance: Assistance, period: float) -> None:
        self._assistance, self._period = assistance, period
        self._none = np.zeros(6)
        self.state, self.torque = Assisting.WAITING, Follower(self._none, _BANDWIDTH, period)
        self._elapsed, self._ending = 0.0, False

    def step(self, state: State, rising: bool, due: bool) -> int:
        """Returns its events. Once the wearer is no longer `rising`, the torque fades."""
        events = 0
        if self.state == Assisting.DONE and not rising:
            self.state = Assisting.WAITING
        if self.state == Assisting.WAITING and rising and due:
            self.state, self._elapsed, self._ending, events = Assisting.ASSISTING, 0.0, False, Event.START_ASSISTANCE
        if self.state != Assisting.ASSISTING:
            return events
        wanted = self._assistance.torque(state, self._elapsed) if rising and not self._ending else None
        self._elapsed, self._ending = self._elapsed + self._period, wanted is None
        self.torque.step(self._none if wanted is None else wanted)
        if self._ending and np.abs(self.torque.value).max() < _NO_TORQUE:
            self.state, self.torque = Assisting.DONE, Follower(self._none, _BANDWIDTH, self._period)
            events |= Event.ASSISTANCE_DONE
        return events
