"""A linkage's three simulations as tables and plots, with its users side by side."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from exo_analysis.linkage.study import Driven, Study, study
from exo_analysis.reports.page import COLOURS, Results, Section, figure, new_figure, table
from exo_dynamics.linkage import Linkage

# By joint type: the position's unit on the page, its factor from SI, and the effort's unit.
_UNITS = {"revolute": ("°", 180 / np.pi, "Nm"), "prismatic": ("mm", 1000.0, "N")}


def linkage_results(linkages: Mapping[str, Linkage]) -> Results:
    """`linkages` holds one mechanism, built for each user."""
    studies = {user: study(linkage) for user, linkage in linkages.items()}
    metrics = {user: each.metrics() for user, each in studies.items()}
    linkage = next(iter(linkages.values()))
    settings = linkage.description.simulations
    units = {name: _UNITS[linkage.description.joints[name].type] for name in linkage.coordinates}

    def shown(user: str, name: str, key: str) -> str:
        value, (length, factor, effort) = metrics[user]["coordinates"][name][key], units[name]
        if value is None:
            return "none"
        if key == "equilibrium":
            return f"{round(value * factor, 2) + 0.0:.2f}{length}"
        return f"{value:.3f} {'s' if key.endswith('period') else effort}"

    def tabled(columns: Mapping[str, str]) -> str:
        header = ["User", *(f"{title} {name}" for title in columns.values() for name in units)]
        return table(
            header, [[user, *(shown(user, name, key) for key in columns for name in units)] for user in studies]
        )

    headings = {
        "peak_effort": "peak",
        "natural_period": "natural period",
        "resonant_peak_effort": "peak at that period",
    }
    summary = [
        f"{user}, {name}: " + ", ".join(f"{title} {shown(user, name, key)}" for key, title in headings.items())
        for user in studies
        for name in units
    ]
    change = max(each["energy_change"] for each in metrics.values())
    summary.append(f"Energy changes by at most {change:.2g} J over {settings.duration:g} s of free motion.")
    sections = [
        Section(
            "Mechanism",
            f"Mobility {linkage.mobility}; the coordinates are {', '.join(units)}. It is drawn as assembled, for "
            f"{next(iter(studies))}: circles are joints, crosses centres of mass, and the ground's pivots are black.",
            [_drawing(linkage)],
        ),
        Section(
            "1. Driven along a sine",
            f"The effort that moves each coordinate about the assembled pose with a period of {settings.period:g} s.",
            [tabled({"peak_effort": "Peak"}), _efforts({user: each.sine for user, each in studies.items()}, units)],
        ),
        Section(
            "2. Released from rest",
            "The natural periods are those of small vibrations; a swing period is twice the mean time between a "
            "curve's turning points, which follows the faster mode where two mix. "
            "Without friction, the change in energy is the integrator's error.",
            [
                tabled({"equilibrium": "Rest", "natural_period": "Natural", "swing_period": "Swing"}),
                _free_motion(studies, units),
            ],
        ),
        Section(
            "3. Driven at the natural periods",
            "Each mode is driven about the equilibrium at its own period, so weight and inertia almost cancel.",
            [
                tabled({"resonant_peak_effort": "Peak"}),
                _efforts({user: each.resonant for user, each in studies.items()}, units),
            ],
        ),
    ]
    return Results({"users": metrics}, summary, sections)


def _efforts(runs: Mapping[str, Driven], units: Mapping[str, tuple[str, float, str]]) -> str:
    drawing, grid = new_figure(1, len(units))
    for index, (axes, name) in enumerate(zip(grid[0], units, strict=True)):
        for user, run in runs.items():
            axes.plot(run.time, run.effort[:, index], label=user)
        axes.set(xlabel="time, s", ylabel=f"{name} effort, {units[name][2]}")
    _legend(drawing, grid[0, 0])
    return figure(drawing)


def _free_motion(studies: Mapping[str, Study], units: Mapping[str, tuple[str, float, str]]) -> str:
    drawing, grid = new_figure(2, len(units), height=2.2, sharex=True)
    energy, energy_grid = new_figure(height=1.8)
    for user, each in studies.items():
        for index, (name, (unit, factor, _)) in enumerate(units.items()):
            grid[0, index].plot(each.free.time, factor * each.free.q[:, index], label=user)
            grid[1, index].plot(each.free.time, factor * each.free.dq[:, index])
            grid[0, index].set(ylabel=f"{name}, {unit}")
            grid[1, index].set(xlabel="time, s", ylabel=f"{name} speed, {unit}/s")
        energy_grid[0, 0].plot(each.free.time, each.energy - each.energy[0])
    energy_grid[0, 0].set(xlabel="time, s", ylabel="energy change, J")
    _legend(drawing, grid[0, 0])
    return figure(drawing) + figure(energy)


def _drawing(linkage: Linkage) -> str:
    """Each body as lines from its joint to its CoM and to what it carries, seen along the ground's axes."""
    description = linkage.description
    ends = [end for loop in description.loops.values() for end in loop.between]
    outlines = {}
    for name, body in description.bodies.items():
        carried = [each.at for each in description.bodies.values() if each.parent == name and each.joint]
        places = [(0, 0, 0), body.com, *carried, *(end.at for end in ends if end.body == name)]
        outlines[name] = np.array([linkage.points(linkage.assembled, name, at) for at in places])
    spread = np.ptp(np.vstack(list(outlines.values())), axis=0)
    up = int(np.abs(description.gravity).argmax()) if any(description.gravity) else 2
    views = [axis for axis in range(3) if axis != up and spread[axis] > 1e-9] or [(up + 1) % 3]
    drawing, grid = new_figure(1, len(views), height=4.0)
    for axes, across in zip(grid[0], views, strict=True):
        for index, (name, points) in enumerate(outlines.items()):
            body, colour, flat = description.bodies[name], COLOURS[index % len(COLOURS)], points[:, [across, up]]
            axes.plot(*np.vstack([[flat[0], point] for point in flat[1:]]).T, color=colour, label=name)
            axes.plot(*flat[1], "x", color=colour)
            axes.plot(*flat[2:].T, "o", color=colour, markerfacecolor="white", markersize=4, zorder=3)
            if body.joint and body.parent not in description.bodies:
                axes.plot(*flat[0], "o", color="black", zorder=4)
        axes.set(xlabel=f"{'xyz'[across]}, m", ylabel=f"{'xyz'[up]}, m")
        axes.set_aspect("equal", adjustable="datalim")
    _legend(drawing, grid[0, 0])
    return figure(drawing)


def _legend(drawing: Any, axes: Any) -> None:
    drawing.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=6, frameon=False)
