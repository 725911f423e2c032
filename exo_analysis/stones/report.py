"""The metrics and report of the stones task."""

import numpy as np

from exo_analysis.reports.page import COLOURS, Results, Section, alert, figure, new_figure, plot_band, table
from exo_analysis.stones.footfalls import ALLOWED_ERROR, Footfalls
from exo_analysis.stones.walk import ERRORS, SWING_PERCENT, Walk
from exo_core.arrays import Array
from exo_dynamics.anthropometry import GRAVITY
from exo_dynamics.models.crutches import Crutches
from exo_dynamics.robot import Robot
from exo_fsm.stones.step_signals import CLOSING

_LEGS = ("standing", "swinging")
_UNITS = {"joint": ("°", 180 / np.pi), "torque": ("Nm", 1.0), "saturation": ("Nm", 1.0)}


class StonesReport:
    """Judges a walk against its course of stones."""

    def __init__(self, robot: Robot, crutches: Crutches, stones: Array, walk: Walk) -> None:
        """`robot` carries the pilot, and `stones` are the centres (m)."""
        self._robot, self._crutches, self._stones, self._walk = robot, crutches, stones, walk
        self._roles = [name.removeprefix("left_") for name in robot.names if name.startswith("left_")]

    def results(self) -> Results:
        """The walk's metrics, summary and figures."""
        walk, results = self._walk, Results()
        walked = sum(step.step_type != CLOSING for step in walk.steps)
        closings = [step.landed for step in walk.steps if step.step_type == CLOSING]
        completed = walked >= len(self._stones) and walk.steps[-1].step_type == CLOSING
        results.metrics = {
            "stones": self._stones,
            "steps": len(walk.steps),
            "completed": completed,
            "course_time": closings[-1] if completed else None,
            "transition_times": [step.landed - step.ready for step in walk.steps],
            "refusals": list(walk.refusals),
        }
        ending = f"closed after {closings[-1]:.1f} s" if completed else "not completed"
        results.summary = [f"Steps onto {min(walked, len(self._stones))} of {len(self._stones)} stones, {ending}"]
        if walk.refusals:
            refusals = [f"Refused at {time:.1f} s: {text}" for text, time in walk.refusals.items()]
            results.summary += refusals[:3]
            results.sections.append(Section("Refusals", parts=[alert(text) for text in refusals[:100]]))
        footfalls = Footfalls(walk, self._stones)
        if walk.first_soles:
            results.sections.append(footfalls.from_above(self._robot.file.foot))
        if footfalls.steps:
            self._add_footfalls(footfalls, results)
        if walk.steps:
            results.per_stride["transition time, s"] = results.metrics["transition_times"]
            results.sections.append(self._times(footfalls))
            self._add_tracking(results)
        if walk.first_soles:
            self._add_support(results)
        return results

    def _add_footfalls(self, footfalls: Footfalls, results: Results) -> None:
        metrics = footfalls.metrics()
        length, width = ("{mean:+.3f} ± {std:.3f} m".format(**metrics[f"{key}_error"]) for key in ("length", "width"))
        results.metrics |= metrics
        results.per_stride |= dict(zip(("length error, m", "width error, m"), footfalls.errors.T.tolist(), strict=True))
        results.summary.append(f"Footfall error: length {length}, width {width}, worst {metrics['worst_error']:.3f} m")
        if missed := metrics["missed_stones"]:
            results.summary.append(f"{missed} of them are over {ALLOWED_ERROR} m from their stone's centre")
        results.sections.append(footfalls.scatter())

    def _times(self, footfalls: Footfalls) -> Section:
        errors = {id(step): 100 * error for step, error in zip(footfalls.steps, footfalls.errors, strict=True)}
        rows = [
            [f"{number}\xa0{step.step_type},\xa0{step.leg}", "×".join(f"{value:.3f}" for value in step.requested)]
            + [f"{error:+.1f}" for error in errors.get(id(step), ())]
            + [None] * 2 * (id(step) not in errors)
            + [f"{time:.2f}" for time in np.diff([step.ready, step.shifted, step.lifted, step.landed])]
            + [f"{step.landed - step.ready:.2f}"]
            for number, step in enumerate(self._walk.steps[:500], start=1)
        ]
        header = ["Step", "Requested, m", "Length error, cm", "Width error, cm"]
        header += ["Choosing, s", "Shift, s", "Swing, s", "Transition, s"]
        text = "A request is length × width × height. The swing includes setting the foot down, and homing."
        return Section("Steps and times", text, [table(header, rows)])

    def _add_tracking(self, results: Results) -> None:
        walk, count = self._walk, len(self._roles)
        curves = np.array([step.errors for step in walk.steps])
        rms = np.sqrt(np.mean(curves**2, axis=(0, 2)))
        peaks = np.max([step.peaks for step in walk.steps], axis=0)
        names = [f"{leg}_{role}" for leg in _LEGS for role in self._roles]
        drawing, grid = new_figure(len(ERRORS), count, height=2.0, sharex=True, sharey="row")
        for kind, error in enumerate(ERRORS):
            unit, scale = _UNITS[error]
            results.metrics[f"{error}_error"] = {
                name: {"rms": rms[kind, joint], "peak": peaks[kind, joint]} for joint, name in enumerate(names)
            }
            for joint in range(len(names)):
                axes, values = grid[kind, joint % count], scale * curves[:, kind, :, joint]
                mean, spread, colour = values.mean(axis=0), values.std(axis=0), COLOURS[joint // count]
                plot_band(axes, SWING_PERCENT, mean, spread, colour, _LEGS[joint // count])
            grid[kind, 0].set(ylabel=f"{error}, {unit}")
        for column, role in enumerate(self._roles):
            grid[0, column].set(title=role.replace("_", " "))
            grid[-1, column].set(xlabel="swing, %")
        grid[0, 0].legend()
        results.metrics["motor_saturation_share"] = share = walk.saturated_cycles / walk.cycles
        scales = [scale for _, scale in _UNITS.values()]
        rows = [
            [name.replace("_", " "), *(f"{a:.2f} ({b:.1f})" for a, b in zip(each * scales, peak * scales, strict=True))]
            for name, each, peak in zip(names, rms.T, peaks.T, strict=True)
        ]
        header = ["RMS (peak)", *(f"{error.capitalize()}, {unit}" for error, (unit, _) in _UNITS.items())]
        text = (
            "Measured less planned angle, measured less desired torque, and limited less desired torque: mean and "
            "standard deviation over the steps. The swinging leg leaves the plan on purpose: it bends to keep its foot "
            f"up while the trunk sags onto the crutches. Some motor was at its limit in {share:.1%} of the cycles."
        )
        results.sections.append(Section("Tracking and saturation", text, [figure(drawing), table(header, rows)]))

    def _add_support(self, results: Results) -> None:
        walk, weight = self._walk, self._robot.mass * GRAVITY
        mean, peak, bound = walk.support.total / walk.cycles, walk.support.highest, self._crutches.max_share
        results.metrics["crutch_support"] = {
            name: {"mean": mean[index], "peak": peak[index]}
            for index, name in enumerate(("lift", "horizontal_force", "moment"))
        } | {"weight": weight, "max_share": bound}
        text = (
            f"Crutches: mean lift {mean[0]:.0f} N ({mean[0] / weight:.0%} of pilot and robot), peak {peak[0]:.0f} N, "
            f"bounded at {bound:.0%}"
        )
        results.summary.append(text)
        trace = np.concatenate(walk.traces)
        drawing, grid = new_figure()
        for column, label in enumerate(("lift, N", "horizontal force, N", "moment about the hips, Nm"), start=1):
            grid[0, 0].plot(trace[:, 0], trace[:, column], lw=0.8, label=label)
        grid[0, 0].set(xlabel="time, s")
        drawing.legend(loc="outside upper center", ncols=3)
        text += ". They answer only the trunk's tilt, and know nothing of the stones."
        results.sections.append(Section("Crutch support", text, [figure(drawing)]))
