"""The two ways to time a swing and move the CoM under it (Brunet 2023, section III).

Both work in the nominal step's frame: the left leg swings, and the origin is the right sole's midpoint.
"""

import math
from abc import ABC, abstractmethod

import numpy as np
from pydantic import Field, PositiveFloat

from exo_core.arrays import Array
from exo_core.settings import Settings
from exo_planner.lip import LipPlan, replan
from exo_planner.rehabilitation.cop_area import CopArea
from exo_planner.rehabilitation.nominal_gait import COM, COM_VELOCITY, NominalStep
from exo_planner.rehabilitation.swing_timing import SwingSpeedSettings, SwingTiming
from exo_planner.rehabilitation.virtual_guide import GuidePoint, SwingPath

PATH_SHARES = np.linspace(0, 1, 6)  # of the time left, at which the planned path is given
_SPEED_LAG = 0.02  # s; without it the encoders' noise would come back as torque
_LAST_INSTANTS = 0.03  # s in which the way left over the time left is too ill-conditioned to follow
_CATCH_UP = 1.25  # times the patient's fastest speed, for the planner's own use
_LONGEST = 60.0  # s


class OnlineSettings(Settings):
    """What the replanning of a swing leaves in reserve."""

    cop_margin: tuple[PositiveFloat, PositiveFloat] = Field(
        (0.035, 0.025), description="m left to feedback: forward, sideways"
    )
    freeze_time: float = Field(0.1, ge=0.03, le=0.3, description="No replanning in the last s of a swing")


class SingleSupport(ABC):
    """`sigma` (rad) is the arc length, `speed` the granted speed factor and `speed_change` its rate (1/s)."""

    def __init__(self, omega: float, path: SwingPath, gap: Array, speeds: SwingSpeedSettings, period: float) -> None:
        self._omega, self._gap, self._speeds, self._period = omega, gap, speeds, period
        self._timing = SwingTiming(path.duration, speeds)
        self.path, self.point = path, path.at(0.0, gap)
        self.sigma, self.speed, self.speed_change = 0.0, 1.0, 0.0
        self.time_left, self.feasible = path.duration, True
        self.speed_range = (0.0, 0.0)

    def advance(self) -> GuidePoint:
        """Move along the path for one period, at the granted speed."""
        self.sigma = min(self.sigma + self.speed * self.point.speed * self._period, self.path.end)
        self.point = self.path.at(self.sigma, self._gap)
        return self.point

    @abstractmethod
    def follow(self, target: float) -> Array:
        """Choose the speed for the patient's. Returns [now and along the plan, (CoM, its velocity, CoP), axis]."""

    def _approach(self, speed: float) -> None:
        most = self._speeds.most_change
        self.speed_change = min(max((speed - self.speed) / max(_SPEED_LAG, self._period), -most), most)
        self.speed += self.speed_change * self._period


class TimeRescaling(SingleSupport):
    """Eqs. 9 and 10: the patient always has their way, and the CoP goes wherever that takes it."""

    def follow(self, target: float) -> Array:
        self._approach(min(max(target, self._speeds.slowest), self._speeds.fastest))
        com, rate, acceleration = self.point.com
        self.time_left = max(self.path.duration - self.point.time, 0.0) / self.speed
        com = com + rate * max(self.point.time - self.path.duration, 0.0)
        cop = com - (acceleration * self.speed**2 + rate * self.speed_change) / self._omega**2
        return np.array([[com, rate * self.speed, cop]])


class OnlinePlanning(SingleSupport):
    """Problem 1, solved every cycle from the reference state. The planned CoP keeps a margin, for the feedback."""

    def start(self, reference: Array, step: NominalStep, area: CopArea, settings: OnlineSettings) -> "OnlinePlanning":
        """`reference` has the rows CoM and its velocity."""
        box = area.less(settings.cop_margin)
        self._goal = (
            step.nodes[-1, COM],
            step.nodes[-1, COM_VELOCITY],
            box.centre - box.half_size,
            box.centre + box.half_size,
        )
        self._freeze_time = settings.freeze_time
        self._plan, self._age = self._replan(reference, self.path.duration), -self._period
        self._reference = reference
        return self

    def follow(self, target: float) -> Array:
        self._age += self._period
        time, time_left = self.point.time, self._plan.duration - self._age
        if time_left < 0:
            return self._wait_for_footfall()
        samples = self._plan.sample(self._age + time_left * PATH_SHARES)
        if time_left > self._freeze_time:
            wanted = self._timing.time_left(time, target)
            plan = self._replan(samples[0], wanted)
            # On a boundary, rounding alone can empty the feasible set; the plan in hand is then still valid.
            closer = abs(plan.duration - wanted) < abs(time_left - wanted) - 1e-6
            if plan.feasible and (closer or not self._plan.feasible):
                self._plan, self._age, time_left = plan, 0.0, plan.duration
                samples = plan.sample(time_left * PATH_SHARES)
            intervals = [*plan.intervals, (time_left, time_left)]
            longest, shortest = max(end for _, end in intervals), min(start for start, _ in intervals)
            self.speed_range = self._timing.speed(time, longest), self._timing.speed(time, shortest)
        else:
            self.speed_range = (self.speed, self.speed)
        following = time_left > _LAST_INSTANTS and time < self.path.duration
        speed = self._timing.speed(time, time_left) if following else self.speed
        self._approach(min(speed, _CATCH_UP * self._speeds.fastest))
        self.time_left, self.feasible, self._reference = time_left, self._plan.feasible, samples[0]
        return samples

    def _replan(self, reference: Array, duration: float) -> LipPlan:
        shortest = max(self._timing.time_left(self.point.time, math.inf), _LAST_INSTANTS)
        return replan(self._omega, reference[0], reference[1], *self._goal, duration, (shortest, _LONGEST))

    def _wait_for_footfall(self) -> Array:
        """The foot is late: it goes on down, while the CoP holds the DCM back as best it can."""
        self._approach(1.0)
        com, velocity = self._reference[:2]
        cop = np.clip(com + velocity / self._omega, *self._goal[2:])
        velocity = velocity + self._omega**2 * (com - cop) * self._period
        self.time_left, self._reference = 0.0, np.array([com + velocity * self._period, velocity, cop])
        return self._reference[None]
