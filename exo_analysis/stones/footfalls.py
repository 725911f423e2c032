"""Where the feet landed against where the stones are (the Symbitron thesis, eqs. 25 to 28 and figure 17)."""

from typing import Any

import numpy as np

from exo_analysis.reports.page import COLOURS, Section, figure, new_figure, table
from exo_analysis.stones.walk import Walk
from exo_core.arrays import Array
from exo_dynamics.description.robot_file import Foot
from exo_fsm.stones.step_signals import CLOSING, OUTWARD
from exo_sim.scenes.stones.course import STONE_DIAMETER

ALLOWED_ERROR = 0.05  # m from a stone's centre
_SIDE_COLOURS = {"left": COLOURS[0], "right": COLOURS[1]}


def statistics(errors: Array) -> dict[str, float]:
    """The thesis calls eq. 28 a standard deviation, but it is the RMS error. Both are given."""
    return {"mean": float(errors.mean()), "std": float(errors.std()), "rms": float(np.sqrt(np.mean(errors**2)))}


class Footfalls:
    """Each opening or intermediate step is meant for the next stone. Errors are positive ahead and outward."""

    def __init__(self, walk: Walk, stones: Array) -> None:
        self._walk, self._stones = walk, stones
        self.steps = [step for step in walk.steps if step.step_type != CLOSING and step.soles][: len(stones)]
        self.places = np.array([step.soles[step.leg] for step in self.steps]).reshape(-1, 3)
        outward = np.array([(1, OUTWARD[step.leg]) for step in self.steps]).reshape(-1, 2)
        self.errors = (self.places - stones[: len(self.steps)])[:, :2] * outward
        self.distances = np.hypot(*self.errors.T)

    def metrics(self) -> dict[str, Any]:
        """m."""
        return {
            "footfalls": self.places,
            "length_error": statistics(self.errors[:, 0]),
            "width_error": statistics(self.errors[:, 1]),
            "worst_error": self.distances.max(),
            "missed_stones": int((self.distances > ALLOWED_ERROR).sum()),
        }

    def from_above(self, foot: Foot) -> Section:
        """A figure of the stones, with the soles where they landed."""
        from matplotlib.patches import Circle, Rectangle

        drawing, grid = new_figure(height=3.0)
        axes, walk, size = grid[0, 0], self._walk, np.array([foot.heel + foot.toe, foot.width])
        for number, (x, y, _) in enumerate(self._stones, start=1):
            axes.add_patch(Circle((x, y), STONE_DIAMETER / 2, color="#d9dde2"))
            axes.add_patch(Circle((x, y), ALLOWED_ERROR, color="#aab2bb"))
            axes.annotate(str(number), (x, y + np.sign(y) * 0.17), ha="center", va="center")
        trace = np.concatenate(walk.traces)
        for column, (side, colour) in zip((4, 6), _SIDE_COLOURS.items(), strict=True):
            places = np.array([walk.first_soles[side], *(step.soles[side] for step in walk.steps if step.leg == side)])
            axes.plot(*trace[:, column : column + 2].T, color=colour, lw=0.6)
            axes.plot(*places.T[:2], "+", color=colour, label=side)
            for place in places:
                axes.add_patch(Rectangle(tuple(place[:2] - size / 2), *size, fill=False, color=colour))
        axes.set(xlabel="x, m", ylabel="y, m", aspect="equal")
        axes.margins(0.03, 0.15)
        axes.legend(loc="center left", bbox_to_anchor=(1, 0.5))
        text = f"Stones, with {100 * ALLOWED_ERROR:.0f} cm around each centre; the soles and their midpoints' ways."
        return Section("Footfalls from above", text, [figure(drawing)])

    def scatter(self) -> Section:
        """A figure of how far each sole landed from its stone's centre."""
        from matplotlib.patches import Circle

        drawing, grid = new_figure(1, 3, height=3.4)
        errors, allowed = 100 * self.errors, 100 * ALLOWED_ERROR
        edge = 1.2 * max(allowed, np.abs(errors).max())
        axes, span, rows = grid[0, 0], np.linspace(-edge, edge, 400), []
        for side, colour in _SIDE_COLOURS.items():
            axes.plot(*errors[[step.leg == side for step in self.steps]].T, "o", color=colour, ms=4, label=side)
        axes.plot(0, 0, "rx")
        axes.add_patch(Circle((0, 0), allowed, fill=False, color="r"))
        axes.set(xlim=(-edge, edge), ylim=(-edge, edge), aspect="equal")
        axes.set(xlabel="length error, cm", ylabel="width error, cm")
        axes.legend(loc="upper right")
        for axes, name, values in zip(grid[0, 1:], ("length", "width"), errors.T, strict=True):
            mean, deviation, rms = statistics(values).values()
            axes.fill_between(span, np.exp(-(((span - mean) / max(deviation, 0.02)) ** 2) / 2), alpha=0.4)
            axes.plot(values, np.full(len(values), 0.04), "k|")
            for line in (-allowed, 0, allowed):
                axes.axvline(line, color="r" if line else "k", lw=0.8)
            axes.set(xlabel=f"{name} error, cm", yticks=[], ylim=(0, 1.1))
            rows.append([name, f"{mean:.2f}", f"{deviation:.2f}", f"{rms:.2f}"])
        text = "The sole's midpoint from its stone's centre, positive ahead and outward, with fitted normal curves."
        header = ["Error", "Mean, cm", "Standard deviation, cm", "RMS, cm"]
        return Section("Footfall errors", text, [figure(drawing), table(header, rows)])
