"""The three simulations of Hess-Coelho et al. (2022), section 5, for any linkage."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from exo_core.arrays import Array
from exo_dynamics.linkage import Linkage
from exo_dynamics.linkage.model import Trajectory
from exo_dynamics.linkage.vibration import Modes

_SAMPLES_PER_PERIOD = 400
_DEFAULT_AMPLITUDE = {"revolute": np.radians(5), "prismatic": 0.01}


@dataclass(frozen=True)
class Driven:
    """The efforts that take a linkage through a given motion."""

    time: Array  # s
    effort: Array  # (samples, coordinates), Nm or N


@dataclass(frozen=True)
class Study:
    """A linkage driven by a sine, left to swing, and vibrating."""

    linkage: Linkage
    sine: Driven
    free: Trajectory
    energy: Array  # J, along `free`
    modes: Modes
    resonant: Driven

    def metrics(self) -> dict[str, Any]:
        """In SI units; None for a period that does not exist."""
        columns = {
            "peak_effort": np.abs(self.sine.effort).max(axis=0),
            "equilibrium": self.modes.equilibrium,
            "natural_period": self.modes.periods,
            "swing_period": _swing_periods(self.free),
            "resonant_peak_effort": np.abs(self.resonant.effort).max(axis=0),
        }
        coordinates = {
            name: {key: float(values[index]) if np.isfinite(values[index]) else None for key, values in columns.items()}
            for index, name in enumerate(self.linkage.coordinates)
        }
        return {"coordinates": coordinates, "energy_change": float(np.ptp(self.energy))}


def study(linkage: Linkage) -> Study:
    """Drive it along a sine, let it swing freely, then drive it at its natural periods."""
    settings, count = linkage.description.simulations, linkage.mobility

    def sizes(given: Mapping[str, float]) -> Array:
        joints = linkage.description.joints
        return np.array([given.get(name, _DEFAULT_AMPLITUDE[joints[name].type]) for name in linkage.coordinates])

    periods = np.full(count, settings.period)
    sine = _drive(linkage, linkage.assembled, np.diag(sizes(settings.amplitude)), periods, settings.period)
    free = linkage.simulate(linkage.assembled + sizes(settings.release), np.zeros(count), settings.duration)
    modes = linkage.modes()
    shapes = sizes(settings.resonant_amplitude)[:, None] * modes.shapes
    resonant = _drive(linkage, modes.equilibrium, shapes, modes.periods, settings.duration)
    return Study(linkage, sine, free, linkage.energy(free.q, free.dq), modes, resonant)


def _drive(linkage: Linkage, centre: Array, shapes: Array, periods: Array, duration: float) -> Driven:
    """Inverse dynamics along a sum of sines, one for each row of `shapes`."""
    count = int(np.clip(_SAMPLES_PER_PERIOD * duration / periods.min(), _SAMPLES_PER_PERIOD, 100_000))
    time, rate = np.linspace(0, duration, count + 1), 2 * np.pi / periods
    sine, cosine = np.sin(np.outer(time, rate)), np.cos(np.outer(time, rate))
    motion = centre + sine @ shapes, (rate * cosine) @ shapes, -(rate**2 * sine) @ shapes
    return Driven(time, linkage.inverse_dynamics(*motion, time))


def _swing_periods(free: Trajectory) -> Array:
    """Twice the mean time between each coordinate's turning points; NaN where it hardly swings."""
    periods = np.full(free.dq.shape[1], np.nan)
    for index, speed in enumerate(free.dq.T):
        turns = np.flatnonzero((speed[:-1] * speed[1:] < 0) & (np.abs(np.diff(speed)) > 1e-6 * np.abs(free.dq).max()))
        times = free.time[turns] + free.time[1] * speed[turns] / (speed[turns] - speed[turns + 1])
        if len(times) >= 3:
            periods[index] = 2 * np.diff(times).mean()
    return periods
