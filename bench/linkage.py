"""Speed and energy of the linkage tool: `python bench/linkage.py`. Exits with 1 if a target is missed."""

import sys
import time
from collections.abc import Callable

import numpy as np

from exo_dynamics.linkage import load_linkage

SAMPLES = 10_000
MOST_SECONDS = 0.1
MOST_ENERGY_CHANGE = 1e-6  # J, and as a share of the swing's energy


def seconds(work: Callable[[], object], clock: Callable[[], float] = time.perf_counter) -> float:
    start = clock()
    work()
    return clock() - start


def measure(name: str) -> bool:
    linkage = load_linkage(name)
    # Unrelated poses are the hard case: none can start from its neighbour's solution.
    offset, dq, ddq = np.random.default_rng(0).uniform(-1, 1, (3, SAMPLES, linkage.mobility))
    q = linkage.assembled + 0.7 * offset
    first, *later = (seconds(lambda: linkage.inverse_dynamics(q, 3 * dq, 10 * ddq)) for _ in range(8))
    together = float(np.median(later))
    busy = np.median([seconds(lambda: linkage.inverse_dynamics(q, dq, ddq), time.process_time) for _ in range(7)])
    singly = 10 * seconds(lambda: [linkage.inverse_dynamics(*each) for each in zip(q[::10], dq, ddq, strict=False)])

    start, rest = linkage.assembled + np.radians([5, 15]), np.zeros(linkage.mobility)
    free = linkage.simulate(start, rest, 5.0)
    change = float(np.ptp(linkage.energy(free.q, free.dq)))
    share = change / float(linkage.energy(start, rest) - linkage.energy(linkage.equilibrium(), rest))

    print(f"{name}: derived in {seconds(lambda: load_linkage(name)):.3f} s")
    print(
        f"  inverse dynamics, {SAMPLES:,} samples: {together:.3f} s, first call {first:.3f} s (target {MOST_SECONDS} s)"
    )
    print(f"  {busy:.3f} s of CPU time; {singly / together:.0f} times as fast as one sample at a time")
    print(f"  energy change in 5 s: {change:.1e} J, {share:.1e} of the swing's (target {MOST_ENERGY_CHANGE:g})")
    return together < MOST_SECONDS and max(change, share) < MOST_ENERGY_CHANGE


if __name__ == "__main__":
    met = [measure(name) for name in ("etmicae_hip", "four_bar_knee")]
    sys.exit(0 if all(met) else 1)
