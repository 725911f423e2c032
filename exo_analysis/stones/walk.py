"""A recording of the stones task, cut into steps."""

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from exo_analysis.running_statistics import RunningStatistics
from exo_core.arrays import Array
from exo_dynamics.robot import Robot
from exo_fsm.stones.step_signals import STANDING, STEP, WEIGHT_SHIFT
from exo_recording.recording import Recording, Window

SWING_PERCENT = np.linspace(0, 100, 51)
ERRORS = ("joint", "torque", "saturation")
_TRACED, _TRACE_EVERY = 120.0, 20  # s of the run that are kept for plots, and one in how many cycles


@dataclass(frozen=True)
class TakenStep:
    """One step: what was asked for, and when each part of it happened."""

    step_type: str
    leg: str
    requested: Array  # length, width and height, m
    ready: float  # s: when the step before was over, or the run began
    shifted: float  # s: when the weight shift began
    lifted: float  # s: when the swing began
    landed: float  # s: when the foot had taken its load
    soles: dict[str, Array]  # by side: the true midpoints then, m; empty on hardware
    errors: Array  # [kind of ERRORS, SWING_PERCENT, joint], the standing leg's joints first; rad or Nm
    peaks: Array  # [kind of ERRORS, joint], likewise


@dataclass
class Walk:
    """All the steps of a recording, with totals over its cycles."""

    steps: list[TakenStep] = field(default_factory=list)
    refusals: dict[str, float] = field(default_factory=dict)  # each with the time of its first showing, s
    first_soles: dict[str, Array] = field(default_factory=dict)
    cycles: int = 0
    saturated_cycles: int = 0  # in which some motor was at its limit
    support: RunningStatistics = field(default_factory=RunningStatistics)  # lift and horizontal force, N; moment, Nm
    traces: list[Array] = field(default_factory=list)  # rows of time, the support's three, and both soles' x and y


def read_walk(robot: Robot, recording: Recording) -> Walk:
    """Cut a recording into steps, one window at a time."""
    reader = _Reader(robot)
    for window in recording.windows(("sensors", "phase", "command", "truth")):
        if window.sensors and window.phase and window.command:
            reader.add(window)
    return reader.walk


def tracking_errors(window: Window, max_effort: Array) -> Array:
    """Eqs. 29 to 31: [cycle, kind of ERRORS, joint]. Zero where the controller gives no reference."""
    sensors, command = window.sensors, window.command
    position = _reference(command.position, sensors.position)
    desired = _reference(command.desired_link_torque, sensors.link_torque)
    limited = np.clip(desired, -max_effort, max_effort)
    return np.stack([sensors.position - position, sensors.link_torque - desired, limited - desired], axis=1)


def _reference(given: Array, measured: Array) -> Array:
    return np.where(np.isnan(given), measured, given) if given.shape == measured.shape else measured


class _Reader:
    def __init__(self, robot: Robot) -> None:
        self.walk, self._max_effort = Walk(), robot.per_drive("max_effort")
        self._state, self._ready, self._began = 0, 0.0, dict.fromkeys((WEIGHT_SHIFT, STEP), 0.0)
        self._step: tuple[str, str, Array] = "", "", np.zeros(3)
        self._swing: list[Array] = []
        self._finished = 0

    def add(self, window: Window) -> None:
        walk, phase, errors = self.walk, window.phase, tracking_errors(window, self._max_effort)
        if window.truth:
            self._add_truth(window)
        walk.cycles += len(window.time)
        walk.saturated_cycles += int((np.abs(window.bridge.effort) >= 0.999 * self._max_effort).any(axis=1).sum())
        for row in np.flatnonzero(np.append(True, phase.refusal[1:] != phase.refusal[:-1])):
            if phase.refusal[row]:
                walk.refusals.setdefault(phase.refusal[row], float(window.time[row]))
        edges = [0, *(np.flatnonzero(np.diff(phase.state.astype(int))) + 1).tolist(), len(window.time)]
        for first, last in pairwise(edges):
            state = int(phase.state[first])
            if state != self._state:
                # A step that a stop has cut short is not counted by the state machine.
                if self._state == STEP and state in STANDING and phase.steps[first] > self._finished:
                    self._land(window, first)
                self._state, self._began[state], self._swing = state, float(window.time[first]), []
            if state == STEP:
                size = np.array([phase.length[first], phase.width[first], phase.height[first]])
                self._step, self._finished = (phase.step_type[first], phase.leg[first], size), phase.steps[first]
                self._swing.append(errors[first:last])

    def _land(self, window: Window, row: int) -> None:
        errors, now = np.concatenate(self._swing), float(window.time[row])
        if self._step[1] == "left":
            errors = np.roll(errors, errors.shape[2] // 2, axis=2)
        curves = errors[np.rint(SWING_PERCENT / 100 * (len(errors) - 1)).astype(int)].swapaxes(0, 1)
        times = self._ready, self._began[WEIGHT_SHIFT], self._began[STEP], now
        self.walk.steps.append(TakenStep(*self._step, *times, _soles(window, row), curves, np.abs(errors).max(axis=0)))
        self._ready = now

    def _add_truth(self, window: Window) -> None:
        walk, truth = self.walk, window.truth
        walk.first_soles = walk.first_soles or _soles(window, 0)
        wrench = truth.support_wrench
        support = np.column_stack([wrench[:, 2], np.hypot(*wrench.T[:2]), np.linalg.norm(wrench[:, 3:], axis=1)])
        walk.support.add(support)
        rows = np.column_stack([window.time, support, truth.left_foot_pose[:, :2], truth.right_foot_pose[:, :2]])
        walk.traces.append(rows[window.time <= _TRACED][::_TRACE_EVERY].copy())


def _soles(window: Window, row: int) -> dict[str, Array]:
    if not window.truth:
        return {}
    return {"left": window.truth.left_foot_pose[row, :3].copy(), "right": window.truth.right_foot_pose[row, :3].copy()}
