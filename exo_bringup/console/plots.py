"""The last seconds of one joint of both legs, and of one channel."""

from collections import deque
from typing import Any

import numpy as np
from viser import GuiApi

from exo_analysis.reports.page import COLOURS

_SPAN = 10.0  # s
_TITLES = ("angle, °", "interaction torque, Nm", "motor torque, Nm")


class Plots:
    """Angle, interaction torque and motor torque."""

    def __init__(self, gui: GuiApi, joints: list[str], rate: float) -> None:
        self._joints = joints
        self._samples: deque[tuple[float, np.ndarray]] = deque(maxlen=round(_SPAN * rate))
        self._role = gui.add_dropdown("Joint", list(dict.fromkeys(name.split("_", 1)[1] for name in joints)))
        series: Any = (
            {"label": "s"},
            {"label": "left", "stroke": COLOURS[0]},
            {"label": "right", "stroke": COLOURS[1]},
        )
        empty = (np.arange(2.0), np.zeros(2), np.zeros(2))
        self._plots = [
            gui.add_uplot(empty, series, title=title, scales={"x": {"time": False}}, height=170) for title in _TITLES
        ]

    def sample(self, state: Any, status: Any) -> None:
        if self._samples and state.time <= self._samples[-1][0]:
            return
        values = np.full((len(_TITLES), len(self._joints) + 1), np.nan)  # the last column stands for a missing joint
        for row, signal in zip(
            values, (np.degrees(state.position), state.interaction_torque, status.effort), strict=True
        ):
            row[: len(signal)] = signal
        self._samples.append((state.time, values))

    def show(self) -> None:
        if len(self._samples) > 1:
            times, values = map(np.array, zip(*self._samples, strict=True))
            names = [f"{side}_{self._role.value}" for side in ("left", "right")]
            columns = [self._joints.index(name) if name in self._joints else -1 for name in names]
            for row, plot in enumerate(self._plots):
                plot.visible = bool(np.isfinite(values[:, row]).any())  # not every system estimates each
                plot.data = (times, *(np.nan_to_num(values[:, row, column]) for column in columns))


class ChannelPlot:
    """It appears once the run has a channel: a lab's sensor, or a value that a stage logs."""

    def __init__(self, gui: GuiApi, rate: float) -> None:
        self._samples: deque[tuple[float, dict[str, float]]] = deque(maxlen=round(_SPAN * rate))
        self._titles: dict[str, None] = {}
        self._choice = gui.add_dropdown("Channel", [""], visible=False)
        series: Any = ({"label": "s"}, {"label": "value", "stroke": COLOURS[2]})
        empty = (np.arange(2.0), np.zeros(2))
        self._plot = gui.add_uplot(empty, series, scales={"x": {"time": False}}, height=170, visible=False)

    def sample(self, time: float, channels: dict[str, float]) -> None:
        if channels and not (self._samples and time <= self._samples[-1][0]):
            self._samples.append((time, channels))
            self._titles |= dict.fromkeys(channels)

    def show(self) -> None:
        if self._titles and tuple(self._titles) != tuple(self._choice.options):
            self._choice.options = tuple(self._titles)
            self._choice.visible = True
        title = self._choice.value
        points = [(time, values[title]) for time, values in self._samples if np.isfinite(values.get(title, np.nan))]
        self._plot.visible = len(points) > 1
        if len(points) > 1:
            self._plot.data = tuple(np.array(points).T.copy())
