"""The trajectory generator: a verified step from any pose, or a refusal that says what can be reached."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from exo_core.arrays import Array
from exo_core.errors import InputError
from exo_core.trajectories.quintics import Quintics
from exo_dynamics.models.crutches import Crutches
from exo_dynamics.robot import Robot
from exo_fsm.stones.step_signals import TOUCHDOWN
from exo_planner.stones.chain import INVERSION, StanceChain, pose_order
from exo_planner.stones.limits import StepLimits
from exo_planner.stones.program import StepProgram
from exo_planner.stones.settings import StepSettings
from exo_planner.stones.verification import Verifier

_REACHED = 2e-4  # m
_FARTHEST = np.array([1.0, 1.2, 0.5])  # m: a request beyond is brought here before the search
_RETREATS = (0.003, 0.015, 0.04, 0.1)  # m from the edge of reach
_EASY_LENGTH, _LONGEST_PACED, _HIGHEST_PACED = 0.25, 0.7, 0.2  # m
_CLIMBING_SPEED = 0.2  # m/s: what a change of level adds to a step's time
_SLOWER = (1.0, 1.2, 1.6)

Durations = tuple[float, float]  # of the weight shift and of the step, s


@dataclass(frozen=True)
class Step:
    """A verified step, from rest to rest."""

    size: Array  # length, width and height, m
    trajectory: Quintics  # of poses: the weight shift, the step, and homing after a closing step


@dataclass(frozen=True)
class Refusal:
    """A size (m) that is out of reach, and in words the limit that it meets."""

    wanted: Array
    limit: str
    nearest: Array | None  # planned and verified from the same pose

    def __str__(self) -> str:
        nearest = "No step is reachable from this stance"
        if self.nearest is not None:
            nearest = f"The nearest reachable step is {size_text(self.nearest)}"
        return f"A step of {size_text(self.wanted)} is out of reach, limited by {self.limit}. {nearest}."


def size_text(size: Array) -> str:
    """A length, width and height (m) as the pilot is told them."""
    length, width, height = (float(value) for value in np.round(np.clip(size, -1e6, 1e6), 3) + 0.0)
    rise = f", {abs(height):.3f} m {'up' if height > 0 else 'down'}" if height else ""
    return f"{length:.3f} m by {width:.3f} m{rise}"


class StepGenerator:
    """`robot` carries the pilot. Poses are as in `exo_planner.stones.chain`."""

    def __init__(self, robot: Robot, settings: StepSettings | None = None, crutches: Crutches | None = None) -> None:
        self.settings = settings = settings or StepSettings()
        self.chain = StanceChain(robot)
        self.limits = StepLimits(self.chain, settings, crutches or Crutches())
        self.verifier = Verifier(self.limits)
        self.neutral = np.array([0.0, *settings.neutral_leg] * 2 + [0.0])
        for limit, angle in zip(self.limits.joints(0), self.neutral, strict=True):
            if not limit.lower <= angle <= limit.upper:
                raise InputError(
                    f"{robot.path}: parallel stance needs {angle:.2f} rad, outside {limit.words('right')}. "
                    "Widen that range on both legs, or lower steps.joint_margin."
                )
        self.closing_size = np.array([0, self.chain.stance_width, 0])

    @cached_property
    def program(self) -> StepProgram:
        """The optimiser. It is slow to build, so that waits for its first use."""
        return StepProgram(self.limits)

    def shift_duration(self, previous_length: float) -> float:
        """s, after a step of that length (m)."""
        return max(abs(previous_length) / self.settings.virtual_velocity, self.settings.shortest_shift)

    def step(
        self, start: Array, size: Array, swinging: str, closing: bool = False, durations: Durations | None = None
    ) -> Step | Refusal:
        """From a pose at rest to a length, width and height (m). The default durations are a continuous step's."""
        bounded = np.clip(size, -_FARTHEST, _FARTHEST)
        result = self._attempt(start, bounded, swinging, closing, durations)
        if isinstance(result, Step):
            return result
        easy = np.array([_EASY_LENGTH, self.chain.stance_width, 0])
        candidates = [easy]
        if (edge := result.nearest) is not None:
            # First a little further the way it fell short, and only then towards an easy step.
            ways = zip(_RETREATS, (edge - bounded, easy - edge, easy - edge, easy - edge), strict=True)
            candidates[:0] = [edge + by * way / np.linalg.norm(way) for by, way in ways if np.abs(way).max() > _REACHED]
        for nearest in np.round(candidates, 3):
            if isinstance(self._attempt(start, nearest, swinging, False, None), Step):
                return Refusal(size, result.limit, nearest)
        return Refusal(size, result.limit, None)

    def pose_after(self, step: Step) -> Array:
        """Where a step ends, as the pose from which the other leg swings."""
        if len(step.trajectory.times) > TOUCHDOWN + 1:
            return self.neutral
        end = step.trajectory.knots[-1, 0]
        pose = end[pose_order("left")]
        pose[INVERSION] = self.verifier.trace(end[None], "right").inversion[0]
        return pose.round(7)

    def _attempt(
        self, start: Array, size: Array, swinging: str, closing: bool, durations: Durations | None
    ) -> Step | Refusal:
        """A refusal's `nearest` is here only where the optimiser stopped."""
        if durations is None:
            behind = round(float(-self.verifier.trace(start[None], swinging).sole[0, 0]), 3)
            by_length = max(min(size[0], _LONGEST_PACED), behind) / self.settings.virtual_velocity
            swing = max(by_length, self.settings.shortest_step) + min(abs(size[2]), _HIGHEST_PACED) / _CLIMBING_SPEED
            durations = self.shift_duration(behind), float(swing)
        # A step within reach may still fail verification, as for torque with a heavy pilot. It is then tried slower.
        for slower in _SLOWER:
            solution = self.program.solve(start, size, (durations[0], durations[1] * slower))
            if not solution.converged or np.abs(solution.reached - size).max() > _REACHED:
                limit = " and by ".join(each.words(swinging) for each in solution.binding[:2])
                return Refusal(size, limit, solution.reached if solution.converged else None)
            trajectory = solution.trajectory
            if closing:
                homing = Quintics.between(trajectory.knots[-1, 0], self.neutral, self.settings.homing_duration)
                trajectory = trajectory.then(homing)
            if not (objection := self.verifier.objection(trajectory, size, swinging)):
                return Step(size, trajectory)
        return Refusal(size, objection, size)
