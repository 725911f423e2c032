"""`replan` against the paper's way: bisection on the duration, with a QP that says whether one is feasible."""

from itertools import groupby
from typing import NamedTuple

import numpy as np
import osqp
from scipy.sparse import csc_matrix, identity, vstack

from exo_bringup.benchmarks.measuring import Comparison, in_turns, require_agreement
from exo_bringup.runtime.simulation import simulate
from exo_core.arrays import Array
from exo_fsm.gait import Support
from exo_planner.lip import replan
from exo_planner.rehabilitation.cop_area import CopArea
from exo_recording.topics import PLAN

_KNOTS = 40  # at which the QP holds the CoP
_RESOLUTION = 1e-3  # s, one control period
_WALK = {"steps": 4, "patient.schedule": [[0, 1], [0.2, 0.3], [0.5, 2], [1.4, 0.5], [1.8, 1], [2.2, 2], [2.7, 0.3]]}


class Problem(NamedTuple):
    """One cycle's replanning, as recorded."""

    states: tuple[float, Array, Array, Array, Array, Array, Array]  # `replan`'s first arguments
    target: float  # s
    feasible: float  # s, a duration that is known to be: the last plan's


class Bisection:
    """One solver for each axis, set up once and warm-started."""

    def __init__(self) -> None:
        rows, bounds = vstack([csc_matrix(np.ones((2, _KNOTS))), identity(_KNOTS)], format="csc"), np.ones(_KNOTS + 2)
        self._solvers, self._ones = [osqp.OSQP(), osqp.OSQP()], np.ones(_KNOTS)
        for solver in self._solvers:
            cost = csc_matrix(identity(_KNOTS))
            solver.setup(cost, np.zeros(_KNOTS), rows, -bounds, bounds, verbose=False, eps_abs=1e-4, eps_rel=1e-4)

    def __call__(self, problem: Problem) -> float:
        _, target, feasible = problem
        if self._is_feasible(problem, target):
            return target
        while abs(target - feasible) > _RESOLUTION:
            middle = (target + feasible) / 2
            target, feasible = (target, middle) if self._is_feasible(problem, middle) else (middle, feasible)
        return feasible

    def _is_feasible(self, problem: Problem, duration: float) -> bool:
        omega, com, velocity, final, final_velocity, low, high = problem.states
        edges = np.exp(-omega * np.linspace(0, duration, _KNOTS + 1))
        weights, centre, half, decay = -np.diff(edges), (low + high) / 2, (high - low) / 2, edges[-1]
        rows = np.column_stack((weights, weights[::-1], self._ones)).ravel()
        xi = (com + velocity / omega - centre - (final + final_velocity / omega - centre) * decay) / half
        zeta = (final - final_velocity / omega - centre - (com - velocity / omega - centre) * decay) / half
        for solver, ends in zip(self._solvers, zip(xi, zeta, strict=True), strict=True):
            solver.update(Ax=rows, l=np.concatenate((ends, -self._ones)), u=np.concatenate((ends, self._ones)))
            if solver.solve(raise_error=False).info.status != "solved":
                return False
        return True


def recorded_problems(every: int) -> list[Problem]:
    """From the swings of a walk whose patient keeps changing pace."""
    walk = simulate("atalante_rehab", _WALK)
    system, problems = walk.system, []
    online, omega = system.scenario.online, system.walk.gait.omega  # type: ignore[attr-defined]
    box = CopArea.of(system.loaded_robot).less(online.cop_margin)  # type: ignore[attr-defined]
    for support, swing in groupby(walk.signals(PLAN), lambda plan: plan.support):
        plans = [plan for plan in swing if support != Support.DOUBLE_STANCE and plan.time_left > 0]
        for plan in plans[::every]:
            if plan.time_left > online.freeze_time:
                foot = plan.left_foot_pose if support == Support.LEFT_STANCE else plan.right_foot_pose
                centre, last = foot[:2] + box.centre, plans[-1]
                ends = plan.com[:2], plan.com_velocity[:2], last.com[:2], last.com_velocity[:2]
                states = (omega, *ends, centre - box.half_size, centre + box.half_size)
                target = plan.time_left * plan.granted_speed / plan.target_speed
                problems.append(Problem(states, target, plan.time_left - last.time_left))
    return problems


def measure(share: float) -> Comparison:
    """The time of one replanning in each way, on this share of the recorded problems."""

    def exact(problem: Problem) -> float:
        return replan(*problem.states, problem.target).duration

    # Bisection needs a feasible start, and finds only that start's own interval.
    problems = []
    for problem in recorded_problems(round(2 / share)):
        intervals = replan(*problem.states, problem.target).intervals
        if len(intervals) == 1:
            problems.append(problem._replace(feasible=min(max(problem.feasible, intervals[0][0]), intervals[0][1])))
    (ours, durations), (baseline, bisected) = in_turns(problems, exact, Bisection())
    difference = float(np.percentile(np.abs(np.subtract(durations, bisected)), 90))
    require_agreement("lip_replan", difference, 0.01, "s")
    overridden = np.array([duration != problem.target for duration, problem in zip(durations, problems, strict=True)])
    granted = np.median(baseline[~overridden]) / np.median(ours[~overridden])
    note = (
        f"the {overridden.sum()} cycles that overrode the patient; 90% of the durations agree within "
        f"{1e3 * difference:.1f} ms. In the {(~overridden).sum()} others, which need no bisection: {granted:.0f} times"
    )
    return Comparison(ours[overridden], baseline[overridden], note)
