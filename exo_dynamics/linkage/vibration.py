"""Equilibrium, and small vibrations about it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from exo_core.arrays import Array
from exo_core.errors import InputError

_LONGEST_STEP = 0.2  # rad; short enough not to leap into the next valley


@dataclass(frozen=True)
class Modes:
    """Mode i is the one that moves coordinate i most."""

    equilibrium: Array  # q
    periods: Array  # s; infinite where nothing restores the motion
    shapes: Array  # (modes, coordinates), scaled so that shapes[i, i] is 1


def settle(statics: Callable[[Array], tuple[float, Array, Array]], q: Array, units: Array, source: str) -> Array:
    """Go downhill to a minimum of the potential. `statics(q)` gives it, its gradient and its Hessian."""
    potential, gradient, hessian = statics(q)
    obstacle = "It keeps falling."
    for _ in range(200):
        curvature, directions = np.linalg.eigh(hessian * np.outer(units, units))
        slope = directions.T @ (gradient * units)
        flat = 1e-9 * max(np.abs(curvature).max(), 1e-3)
        move = -slope / np.maximum(np.abs(curvature), flat)
        move[(np.abs(curvature) <= flat) & (np.abs(slope) <= flat)] = 0
        # On a summit the slope is zero too, but it is no place to rest.
        move[curvature < -flat] = np.copysign(_LONGEST_STEP, move[curvature < -flat])
        longest = np.abs(move).max()
        if longest < 1e-11:
            return q
        step = units * (directions @ move) * min(1, _LONGEST_STEP / longest)
        for share in 0.5 ** np.arange(12):
            try:
                trial = statics(q + share * step)
            except InputError as error:
                obstacle = f"On its way down, {str(error).removeprefix(f'{source}: ')}"
                continue
            if trial[0] <= potential + 1e-13 * (1 + abs(potential)):
                q = q + share * step
                potential, gradient, hessian = trial
                break
        else:
            break
    raise InputError(f"{source}: the unpowered linkage has no equilibrium; a spring could hold it. {obstacle}")


def natural_modes(equilibrium: Array, mass: Array, stiffness: Array) -> Modes:
    """The small undamped oscillations about `equilibrium`. Each coordinate gets the mode that moves it most."""
    from scipy.linalg import eigh
    from scipy.optimize import linear_sum_assignment

    squared_frequency, shapes = eigh((stiffness + stiffness.T) / 2, mass)
    _, order = linear_sum_assignment(shapes**2 * np.diag(mass)[:, None] / (np.diag(mass) @ shapes**2), maximize=True)
    squared_frequency, shapes = squared_frequency[order], shapes[:, order]
    restored = squared_frequency > 1e-9
    periods = np.full(len(equilibrium), np.inf)
    periods[restored] = 2 * np.pi / np.sqrt(squared_frequency[restored])
    return Modes(equilibrium, periods, (shapes / np.diag(shapes)).T)
