"""The sequence of a rehabilitation walk. The plan ends a double support; a measured footfall ends a swing."""

from dataclasses import dataclass
from enum import IntEnum
from typing import Literal, Protocol

from pydantic import Field

from exo_core.settings import Settings
from exo_core.signals import Sensors, State

STOPPED_BUTTON = 31  # the bridge holds it down while the robot is not active


class Activity(IntEnum):
    """The parts of a walk. `TRANSFER` is the double support before a swing, `STOPPING` the one after the last."""

    STANDING = 0
    TRANSFER = 1
    SWING = 2
    STOPPING = 3
    FINISHED = 4


@dataclass(slots=True, kw_only=True)
class RehabilitationPhase:
    """Mirrors `exo_interfaces/RehabilitationPhase`."""

    activity: int = Activity.STANDING
    count: int = 0
    steps_taken: int = 0
    left_swings: bool = True
    final_step: bool = False
    walking_time: float = 0.0
    footfall_delay: float = 0.0
    footfall_measured: bool = False


class Progress(Protocol):
    """What the state machine reads of the plan."""

    phase_count: int
    time_left: float
    swing_progress: float
    path_exhausted: bool


class FootfallSettings(Settings):
    """Which leg starts, and when a swing counts as ended."""

    first_swing: Literal["left", "right"] = Field("left", description="The leg that starts the walk")
    force: float = Field(60.0, gt=0, description="The vertical force at which the swing foot has landed, N")
    earliest: float = Field(0.75, ge=0.5, le=1, description="Share of the swing before which contact is only a scuff")


class RehabilitationStateMachine:
    """Any button makes the step after the next footfall the stopping one. A stopped robot stands, and takes none."""

    def __init__(self, steps: int, settings: FootfallSettings) -> None:
        self._steps, self._settings = steps, settings
        self.reset()

    def reset(self) -> None:
        self._activity, self._count, self._steps_taken = Activity.STANDING, 0, 0
        self._first_lift_off: float | None = None
        self._due = self._delay = self._walking_time = 0.0
        self._measured = self._asked_to_stop = self._final = False

    def step(self, sensors: Sensors, state: State, plan: Progress) -> RehabilitationPhase:
        """Moves on only once the plan is for the current phase. Each change raises `count`."""
        if sensors.buttons >> STOPPED_BUTTON & 1:  # the next activation starts a new walk
            self._enter(Activity.FINISHED if self._activity == Activity.FINISHED else Activity.STANDING)
        else:
            self._walk(sensors, state, plan)
        return RehabilitationPhase(
            activity=self._activity,
            count=self._count,
            steps_taken=self._steps_taken,
            left_swings=self._left_swings,
            final_step=self._final,
            walking_time=self._walking_time,
            footfall_delay=self._delay,
            footfall_measured=self._measured,
        )

    @property
    def _left_swings(self) -> bool:
        return (self._steps_taken % 2 == 0) == (self._settings.first_swing == "left")

    def _walk(self, sensors: Sensors, state: State, plan: Progress) -> None:
        self._asked_to_stop |= sensors.buttons != 0
        if plan.phase_count == self._count:
            self._enter(self._next(state, plan))
        if self._activity == Activity.SWING and self._first_lift_off is None:
            self._first_lift_off = state.time
        if self._first_lift_off is not None:
            self._walking_time = state.time - self._first_lift_off

    def _enter(self, activity: Activity) -> None:
        if activity != self._activity:
            self._activity = activity
            self._count += 1

    def _next(self, state: State, plan: Progress) -> Activity:
        if self._activity == Activity.STANDING and self._asked_to_stop and plan.time_left <= 0:
            return Activity.FINISHED
        if self._activity != Activity.SWING:
            waiting = plan.time_left > 0 or self._activity == Activity.FINISHED
            return self._activity if waiting else Activity(self._activity + 1)
        if plan.time_left > 0:
            self._due = state.time + plan.time_left
        wrench = state.left_foot_wrench if self._left_swings else state.right_foot_wrench
        landed = bool(wrench[2] > self._settings.force) and plan.swing_progress >= self._settings.earliest
        # With no ground at the path's end the body is already falling onto this foot, so it must take the weight.
        if not (landed or plan.path_exhausted):
            return Activity.SWING
        self._steps_taken, self._delay, self._measured = self._steps_taken + 1, state.time - self._due, landed
        if self._final:
            return Activity.STOPPING
        self._final = self._asked_to_stop or self._steps_taken + 1 >= self._steps
        return Activity.TRANSFER
