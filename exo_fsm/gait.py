"""The gait state machine of Küçüktabak 2024, fig. 2, and each leg's place in its stride."""

import math
from dataclasses import dataclass
from enum import IntEnum

from pydantic import Field

from exo_core.settings import Settings
from exo_core.signals import State

UNKNOWN = -1.0
_OVERDUE = 1.5  # strides without a heel strike, after which the wearer has stopped
_LONGEST_STRIDE = 8.0  # s


class Support(IntEnum):
    """Which feet are on the ground."""

    DOUBLE_STANCE = 0
    LEFT_STANCE = 1
    RIGHT_STANCE = 2
    FLIGHT = 3


@dataclass(slots=True, kw_only=True)
class GaitPhase:
    """Mirrors `exo_interfaces/GaitPhase`."""

    support: int = Support.DOUBLE_STANCE
    left_cycle_share: float = UNKNOWN
    right_cycle_share: float = UNKNOWN
    stride_time: float = 0.0


def feet_down(support: int) -> tuple[bool, bool]:
    """Whether the left foot and the right foot are on the ground."""
    left = support in (Support.DOUBLE_STANCE, Support.LEFT_STANCE)
    right = support in (Support.DOUBLE_STANCE, Support.RIGHT_STANCE)
    return left, right


class GaitSettings(Settings):
    """When a foot counts as down."""

    threshold: float = Field(40.0, gt=0, description="The vertical force above which a foot is down, N")
    threshold_ratio: float | None = Field(
        None, gt=0, lt=0.5, description="The same as a share of both feet's force; `threshold` then only detects flight"
    )
    dwell: float = Field(0.15, ge=0, le=1, description="The least time between two changes of state, s")


class GaitStateMachine:
    """Reads the support from the feet's vertical forces, and times strides between heel strikes."""

    def __init__(self, settings: GaitSettings) -> None:
        self._settings = settings
        self.reset()

    def reset(self) -> None:
        self._support = Support.DOUBLE_STANCE
        self._changed = -math.inf
        self._strikes = [-math.inf, -math.inf]  # s
        self._stride_time = 0.0

    def step(self, state: State) -> GaitPhase:
        """The support, and for each leg the share of the last stride's time since its heel strike."""
        support = self._classify(state.left_foot_wrench.item(2), state.right_foot_wrench.item(2))
        if support != self._support and state.time - self._changed >= self._settings.dwell - 1e-9:
            for side, (was, now) in enumerate(zip(feet_down(self._support), feet_down(support), strict=True)):
                if now and not was:
                    stride = state.time - self._strikes[side]
                    self._stride_time = stride if stride < _LONGEST_STRIDE else 0.0
                    self._strikes[side] = state.time
            self._support, self._changed = support, state.time
        left, right = self._cycle_share(state.time - self._strikes[0]), self._cycle_share(state.time - self._strikes[1])
        return GaitPhase(
            support=self._support, left_cycle_share=left, right_cycle_share=right, stride_time=self._stride_time
        )

    def _classify(self, left: float, right: float) -> Support:
        threshold, ratio = self._settings.threshold, self._settings.threshold_ratio
        if ratio is not None and left + right > threshold:
            threshold = ratio * (left + right)
        if left > threshold:
            return Support.DOUBLE_STANCE if right > threshold else Support.LEFT_STANCE
        return Support.RIGHT_STANCE if right > threshold else Support.FLIGHT

    def _cycle_share(self, elapsed: float) -> float:
        return min(elapsed / self._stride_time, 1.0) if elapsed < _OVERDUE * self._stride_time else UNKNOWN
