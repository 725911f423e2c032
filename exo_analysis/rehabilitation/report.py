"""Metrics of a rehabilitation walk: whether it kept its balance, and how far the patient had their way."""

from collections import Counter
from typing import Any

import numpy as np

from exo_analysis.rehabilitation.figures import walk_sections
from exo_analysis.reports.page import Results, Section, table
from exo_control.rehabilitation.controller import LOST_REACH
from exo_core.arrays import Array
from exo_dynamics.robot import Robot
from exo_fsm.gait import Support
from exo_planner.rehabilitation.footholds import distance_from_feet, flat
from exo_planner.rehabilitation.gait_settings import LANDING, LIFTING
from exo_planner.rehabilitation.swing_timing import SwingSpeedSettings
from exo_recording.recording import Recording, Window
from exo_sim.scenes.fall import TOPPLING_REACH

GRANTED_WITHIN = 0.05  # of the nominal speed
_PLOTTED = 40.0  # s
_ON_TIME = 0.005  # s
_PARTS = ("state", "phase", "plan", "truth")
_REASONS = {
    "balance": "the speed was not feasible",
    "near_ground": "the foot was lifting or landing",
    "transition": "the leg was changing speed, or the speed lay between two feasible ranges",
}


def is_granted(target: Any, granted: Any) -> Any:
    """For speed factors, or arrays of them. Pushing backwards is a wish to stop."""
    return np.abs(np.maximum(target, 0) - granted) <= GRANTED_WITHIN


class WalkAnalysis:
    """Reads a recording once, and counts what each step was granted."""

    def __init__(self, robot: Robot, speeds: SwingSpeedSettings, recording: Recording) -> None:
        self._robot, self._speeds = robot, speeds
        self._cycles: Counter[str] = Counter()
        # Each activation starts a new walk, so a step goes by its activation and its number in that walk.
        self._steps: dict[tuple[int, int], Counter[str]] = {}
        self._footfalls: dict[tuple[int, int], tuple[float, bool]] = {}
        self._peaks = {"dcm": 0.0, "com": 0.0}
        self._first: Window | None = None
        for window in recording.windows(_PARTS, round(_PLOTTED / robot.period)):
            if window.state and window.phase and window.plan:
                self._first, self._last = self._first or window, window
                self._add(window)

    def results(self) -> Results:
        """The walk's metrics, summary and figures."""
        if self._first is None:
            return Results({"steps_taken": 0, "fell": False, "granted_share": None}, ["The walk did not start."])
        swing, last, fell = self._cycles["swing"], self._last, self._fell()
        shares = {key: self._cycles[key] / swing if swing else None for key in ("granted", "infeasible", *_REASONS)}
        delays = np.array([delay for delay, _ in self._footfalls.values()])
        start, end = ((window.truth or window.state).com[row, :2] for window, row in ((self._first, 0), (last, -1)))
        metrics = {
            "steps_taken": len(self._footfalls),
            "fell": fell,
            "granted_share": shares["granted"],
            "overridden_share": {reason: shares[reason] for reason in _REASONS},
            "infeasible_share": shares["infeasible"],
            "distance": float(np.linalg.norm(end - start)),
            "footfalls": {
                "early": int((delays < -_ON_TIME).sum()),
                "late": int((delays > _ON_TIME).sum()),
                "missed": sum(not measured for _, measured in self._footfalls.values()),
            },
            "peak_dcm_error": self._peaks["dcm"],
            "peak_com_estimate_error": self._peaks["com"] if last.truth else None,
        }
        summary = (
            f"Steps: {len(self._footfalls)}, over {metrics['distance']:.2f} m; {'then a FALL' if fell else 'no fall'}."
        )
        if swing:
            summary += f" The patient's speed was granted for {shares['granted']:.0%} of the swing time."
        steps = [sums for step, sums in self._steps.items() if step in self._footfalls]
        per_step = {
            "Swing time, s": [sums["swing"] * self._robot.period for sums in steps],
            "Time granted, %": [100 * sums["granted"] / sums["swing"] for sums in steps],
            "Footfall delay, ms": (1e3 * delays).tolist(),
        }
        sections = [*walk_sections(self._robot, self._first), *self._step_table(shares)]
        return Results(metrics, [summary], sections, per_stride={**per_step})

    def _add(self, window: Window) -> None:
        plan, phase, active = window.plan, window.phase, window.bridge.active.astype(bool)
        swing = active & (plan.support != Support.DOUBLE_STANCE)
        target, speed = np.maximum(plan.target_speed, 0), plan.granted_speed
        granted, floor = is_granted(target, speed), self._speeds.slowest_near_ground
        low = (plan.swing_progress < LIFTING) | (plan.swing_progress > LANDING)
        near_ground = ~granted & low & (target < floor) & (speed <= floor + GRANTED_WITHIN)
        feasible = is_granted(target, np.clip(target, plan.slowest_feasible_speed, plan.fastest_feasible_speed))
        balance = ~granted & ~near_ground & ~feasible & (plan.fastest_feasible_speed > 0)
        kinds = {"swing": swing, "granted": granted, "near_ground": near_ground, "balance": balance}
        kinds |= {"transition": ~(granted | near_ground | balance), "infeasible": ~plan.feasible.astype(bool)}
        self._cycles.update({key: int((swing & rows).sum()) for key, rows in kinds.items()})
        steps = np.column_stack((phase.activation, phase.steps_taken))
        for walk, taken in np.unique(steps[active], axis=0).tolist():
            same = active & (phase.activation == walk) & (phase.steps_taken == taken)
            if (rows := swing & same).any():
                sums = {"swing": rows.sum(), "granted": granted[rows].sum(), "target": target[rows].sum()}
                self._steps.setdefault((walk, taken), Counter()).update(sums | {"speed": speed[rows].sum()})
            if taken:
                row = same.argmax()
                self._footfalls[walk, taken - 1] = float(phase.footfall_delay[row]), bool(phase.footfall_measured[row])
        self._note_peak("dcm", (plan.dcm - window.state.dcm)[active])
        if window.truth:
            self._note_peak("com", window.state.com - window.truth.com)

    def _note_peak(self, name: str, errors: Array) -> None:
        self._peaks[name] = max(self._peaks[name], float(np.hypot(errors[:, 0], errors[:, 1]).max(initial=0)))

    def _fell(self) -> bool:
        """A safety stop can come first, and on hardware no simulator calls the fall."""
        last = self._last
        if truth := last.truth:  # in the world, where the feet are known wherever they are
            dcm = flat(truth.com[-1]) + flat(last.state.dcm[-1] - last.state.com[-1])
            toppling = distance_from_feet(dcm, truth.left_foot_pose[-1], truth.right_foot_pose[-1]) > TOPPLING_REACH
        else:
            feet = last.plan.left_foot_pose[-1], last.plan.right_foot_pose[-1]
            toppling = distance_from_feet(flat(last.state.dcm[-1]), *feet) > LOST_REACH
        return bool(last.bridge.ending[-1] == "fall" or (last.bridge.fault[-1] and toppling))

    def _step_table(self, shares: dict[str, Any]) -> list[Section]:
        if not self._steps:
            return []
        rows = [
            [
                number,
                sums["swing"] * self._robot.period,
                *(f"{sums[key] / sums['swing']:.0%}" for key in ("target", "speed", "granted")),
                f"{self._footfalls[step][0] * 1e3:+.0f}" if step in self._footfalls else None,
            ]
            for number, (step, sums) in enumerate(self._steps.items(), 1)
        ]
        header = ["Step", "Swing, s", "Mean target speed", "Mean granted speed", "Time granted", "Footfall delay, ms"]
        reasons = "; ".join(f"{shares[key]:.0%} because {reason}" for key, reason in _REASONS.items())
        text = (
            f"Granted means within {GRANTED_WITHIN:.0%} of the nominal speed of the patient's target. "
            f"Shares of the swing time that were overridden: {reasons}."
        )
        return [Section("Steps", text, [table(header, rows)])]
