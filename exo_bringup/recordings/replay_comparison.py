"""How replayed commands differ from the recorded ones."""

import csv
from typing import Any, TextIO

import numpy as np

from exo_analysis.reports.page import Results, Section, figure, new_figure, table
from exo_bringup.recordings.replay import Replayed
from exo_core.arrays import Array
from exo_dynamics.robot import Robot

_UNITS = {"effort": "Nm", "position": "rad", "velocity": "rad/s"}
_PLOTTED = 10.0  # s


class CommandComparison:
    """Every field is compared bit for bit. The figures are for the field that each joint's drive follows."""

    def __init__(self, robot: Robot, rows: TextIO | None) -> None:
        self._robot, self._modes = robot, [drive.mode for drive in robot.drives.values()]
        self.compared = self.differing = self.first_cycle = self._last_cycle = 0
        self._first_difference = ""
        self._squares, self._largest = np.zeros((3, len(self._modes))), np.zeros(len(self._modes))
        self._plotted: list[tuple[float, Array, Array]] = []
        self._writer = csv.writer(rows) if rows else None
        if self._writer:
            columns = [f"{mode}.{name}" for mode, name in zip(self._modes, robot.names, strict=True)]
            titles = [f"{kind}.{column}" for kind in ("recorded", "replayed") for column in columns]
            self._writer.writerow(["time", "cycle", *titles])

    def add(self, replayed: Replayed) -> None:
        (stamp, recorded, _), command = replayed
        self.first_cycle = self.first_cycle if self.compared else stamp.cycle
        self.compared, self._last_cycle = self.compared + 1, stamp.cycle
        then, now = (
            {field: np.asarray(getattr(each, field), float) for field in _UNITS} for each in (recorded, command)
        )
        changed = [field for field in _UNITS if then[field].tobytes() != now[field].tobytes()]
        if changed or recorded.fault != command.fault:
            self.differing += 1
            field = (changed or ["fault"])[0]
            self._first_difference = self._first_difference or f"{field} in cycle {stamp.cycle}"
        before, after = self._followed(then), self._followed(now)
        self._squares += np.array([before, after, after - before]) ** 2
        self._largest = np.maximum(self._largest, np.abs(after - before))
        if len(self._plotted) * self._robot.period < _PLOTTED:
            self._plotted.append((stamp.nanoseconds / 1e9, before, after))
        if self._writer:
            self._writer.writerow([stamp.nanoseconds / 1e9, stamp.cycle, *before.tolist(), *after.tolist()])

    def summary(self) -> list[str]:
        if not self.differing:
            return [f"All {self.compared} commands are identical."]
        lines = [f"{self.differing} of {self.compared} commands differ. The first: {self._first_difference}."]
        if self.first_cycle:
            lines.append(
                f"The recording starts at cycle {self.first_cycle}, so the stages lack what they saw before it."
            )
        if gaps := self._last_cycle + 1 - self.first_cycle - self.compared:
            lines.append(f"{gaps} cycles are missing from the recording.")
        return lines

    def table(self) -> tuple[list[Any], list[list[Any]]]:
        rms = np.sqrt(self._squares / self.compared)
        rows = zip(self._robot.names, self._modes, *rms.tolist(), self._largest.tolist(), strict=True)
        header = ["Joint", "RMS recorded", "RMS replayed", "RMS difference", "Largest difference"]
        return header, [[f"{name}, {_UNITS[mode]}", *figures] for name, mode, *figures in rows]

    def results(self, changes: list[str]) -> Results:
        times, before, after = map(np.array, zip(*self._plotted, strict=True))
        names = self._robot.names
        drawing, grid = new_figure(-(-len(names) // 2), 2, height=2.0, sharex=True)
        for joint, axes in enumerate(grid.T.flat[: len(names)]):
            axes.plot(times, before[:, joint], lw=0.8, label="recorded")
            axes.plot(times, after[:, joint], lw=0.8, label="replayed")
            axes.set(title=names[joint], xlabel="time, s", ylabel=_UNITS[self._modes[joint]])
        grid[0, 0].legend(ncols=2)
        header, rows = self.table()
        text = (
            f"Changed: {', '.join(changes) or 'nothing'}. The sensors are the recorded ones: the robot does not answer "
            f"the new commands, so this says nothing of stability. The plots show up to {_PLOTTED:.0f} s."
        )
        joints = {
            name: dict(
                zip(("rms_recorded", "rms_replayed", "rms_difference", "largest_difference"), row[1:], strict=True)
            )
            for name, row in zip(names, rows, strict=True)
        }
        metrics = {"compared": self.compared, "differing": self.differing, "joints": joints}
        sections = [
            Section("", "\n".join(self.summary())),
            Section("Commands", text, [table(header, rows), figure(drawing)]),
        ]
        return Results(metrics, self.summary(), sections)

    def _followed(self, fields: dict[str, Array]) -> Array:
        return np.array(
            [fields[mode][joint] if joint < fields[mode].size else 0 for joint, mode in enumerate(self._modes)]
        )
