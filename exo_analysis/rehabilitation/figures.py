"""Figures 5, 7 and 9 of Brunet 2023, and the walk from above."""

from typing import Any

import numpy as np

from exo_analysis.reports.page import COLOURS, Section, figure, new_figure
from exo_dynamics.robot import Robot
from exo_fsm.gait import Support
from exo_recording.recording import Window

_BLUE, _RED, _GREEN, _PINK, _GREY = (COLOURS[index] for index in (0, 1, 2, 3, 6))
_POINTS = 3000  # of a curve over the whole walk


def walk_sections(robot: Robot, window: Window) -> list[Section]:
    """The report's figures of a walk; none if no step was taken."""
    plan = window.plan
    swinging = (plan.support != Support.DOUBLE_STANCE) & window.bridge.active.astype(bool)
    swings = np.flatnonzero(np.diff(swinging, prepend=False, append=False)).reshape(-1, 2)
    if not len(swings):
        return []
    overridden = np.abs(plan.target_speed - plan.granted_speed)
    step = int(np.argmax([overridden[start:end].sum() for start, end in swings]))
    rows, which = slice(*swings[step]), f"Step {step + 1}, in which the patient was overridden most."
    speeds = "Speeds are along the swing path, as shares of the nominal speed."
    return [
        Section(
            "Speed over the walk",
            f"{speeds} Grey bands are double supports, in which the patient is not asked (Brunet 2023, fig. 9).",
            [_walk_speeds(window, swinging)],
        ),
        Section(
            "Speed over one step",
            f"{which} The feasible speeds narrow as the footfall nears (fig. 7).",
            [_step_speeds(window, rows)],
        ),
        Section(
            "Centre of pressure in the foot",
            "The same step, from the standing sole's midpoint. Black lines are the sole's edges (fig. 5).",
            [_pressure(robot, window, rows)],
        ),
        Section("From above", "Soles as measured at each footfall.", [_from_above(window, swings)]),
    ]


def _draw_speeds(axes: Any, time: Any, plan: Any, rows: slice, shown: Any = True) -> None:
    slowest, fastest, target, granted = (
        np.where(shown, 100 * getattr(plan, f"{name}_speed")[rows], np.nan)
        for name in ("slowest_feasible", "fastest_feasible", "target", "granted")
    )
    if np.any(fastest > 0):
        axes.plot(time, slowest, color="black", lw=0.8, label="feasible")
        axes.plot(time, fastest, color="black", lw=0.8)
    axes.plot(time, target, color=_BLUE, lw=2.5, alpha=0.6, label="target")
    axes.plot(time, granted, color=_GREEN, lw=1.3, label="granted")
    axes.set(ylabel="% of nominal speed", ylim=(-10, 260))
    axes.legend(loc="upper right", ncols=3)


def _walk_speeds(window: Window, swinging: Any) -> str:
    drawing, grid = new_figure(height=3)
    axes, rows = grid[0, 0], slice(0, None, len(window.time) // _POINTS + 1)
    time = window.time[rows]
    axes.fill_between(time, 0, 1, where=~swinging[rows], transform=axes.get_xaxis_transform(), color="0.9", lw=0)
    _draw_speeds(axes, time, window.plan, rows, swinging[rows])
    axes.set(xlabel="time, s", xlim=(time[0], time[-1]))
    return figure(drawing)


def _step_speeds(window: Window, rows: slice) -> str:
    drawing, grid = new_figure(height=3)
    _draw_speeds(grid[0, 0], window.time[rows] - window.time[rows.start], window.plan, rows)
    grid[0, 0].set(xlabel="time since lift-off, s")
    return figure(drawing)


def _pressure(robot: Robot, window: Window, rows: slice) -> str:
    plan, state, foot = window.plan, window.state, robot.file.foot
    poses = plan.left_foot_pose if plan.support[rows.start] == Support.LEFT_STANCE else plan.right_foot_pose
    sole = poses[rows.start]
    heading, time = complex(sole[6], sole[5]) ** 2, window.time[rows] - window.time[rows.start]
    drawing, grid = new_figure(1, 2, height=3.4)
    for points, label, colour, width in (
        (state.cop, "CoP, measured", _PINK, 0.7),
        (plan.cop, "CoP, planned", _GREEN, 1.5),
        (plan.com, "CoM, planned", _BLUE, 1.5),
        (state.com, "CoM, measured", _RED, 1.5),
    ):
        in_sole = 100 * ((points[rows, :2] - sole[:2]) @ [1, 1j]) / heading
        grid[0, 0].plot(time, in_sole.real, color=colour, lw=width, label=label)
        grid[0, 1].plot(time, in_sole.imag, color=colour, lw=width)
    for axes, size, name in zip(grid[0], (foot.heel + foot.toe, foot.width), ("forward", "left"), strict=True):
        for edge in (-50 * size, 50 * size):
            axes.axhline(edge, color="black", lw=1)
        axes.set(xlabel="time since lift-off, s", ylabel=f"{name}, cm")
    drawing.legend(loc="outside upper center", ncols=4)
    return figure(drawing)


def _from_above(window: Window, swings: Any) -> str:
    drawing, grid = new_figure(height=3)
    axes, plan, rows = grid[0, 0], window.plan, slice(0, None, len(window.time) // _POINTS + 1)
    for start, _ in swings:
        axes.fill(*plan.support_polygon[start, :4, :2].T, fill=False, color=_GREY, lw=0.8)
    for points, label, colour in (
        (window.state.cop, "CoP", _PINK),
        (plan.com, "CoM, planned", _BLUE),
        (window.state.com, "CoM", _RED),
    ):
        axes.plot(*points[rows, :2].T, color=colour, lw=1, label=label)
    axes.set(xlabel="forward, m", ylabel="left, m", aspect="equal")
    drawing.legend(loc="outside upper center", ncols=3)
    return figure(drawing)
