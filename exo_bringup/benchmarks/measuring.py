"""What the benchmarks share."""

import gc
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from exo_core.arrays import Array
from exo_core.errors import ExoError

_TURN = 100  # calls


@dataclass(frozen=True)
class Comparison:
    """One benchmark's times, ours and the baseline's."""

    ours: Array  # s, for each input
    baseline: Array
    note: str  # what the baseline is, and how well the answers agree

    def figures(self) -> dict[str, float]:
        """Both medians and our 99th percentile, µs."""
        ours, p99 = np.percentile(self.ours, [50, 99])
        figures = {"ours": ours, "baseline": np.median(self.baseline), "ours_p99": p99}
        return {name: round(1e6 * float(value), 2) for name, value in figures.items()}


def in_turns(inputs: Sequence[Any], *rivals: Callable[[Any], Any]) -> list[tuple[Array, list[Any]]]:
    """Each one's times (s) and answers. They take turns, so that all meet the same moods of the computer."""
    results: list[tuple[Array, list[Any]]] = [(np.empty(len(inputs)), []) for _ in rivals]
    collecting, clock = gc.isenabled(), time.perf_counter
    gc.disable()  # as in a real-time run
    try:
        for first in range(0, len(inputs), _TURN):
            for rival, (times, answers) in zip(rivals, results, strict=True):
                for index, given in enumerate(inputs[first : first + _TURN], first):
                    start = clock()
                    answer = rival(given)
                    times[index] = clock() - start
                    answers.append(answer)
    finally:
        if collecting:
            gc.enable()
    return results


def require_agreement(name: str, difference: float, tolerance: float, unit: str) -> None:
    """Raise unless the two answers differ by at most `tolerance`. NaN does not agree."""
    if not difference <= tolerance:
        raise ExoError(
            f"{name}: ours and the baseline differ by {difference:.3g} {unit}, over {tolerance:g}, so their times "
            "cannot be compared. Reinstall exo; if that does not help, report it."
        )
