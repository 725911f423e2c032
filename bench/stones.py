"""Planning speed and footfall accuracy on the stones: `python bench/stones.py`. Exits with 1 on a missed target."""

import argparse
import math
import sys
import time

import numpy as np

from exo_bringup.runtime.simulation import record_simulation
from exo_bringup.scenario.loading import load_system
from exo_fsm.stones.step_signals import OTHER_LEG
from exo_fsm.stones.step_sizes import CYBATHLON_SIZES
from exo_planner.stones.generator import Refusal, Step

SCENARIO = "symbitron_stones"
STEPS = 40
PARTS = ("planning", "library", "course", "reach")


def planning(changes: list[str]) -> bool:
    """Each step starts where the last one ended. Every other one is a Cybathlon size, and the rest lie between."""
    generator, random = load_system(SCENARIO, changes).generator, np.random.default_rng(0)
    pose, leg, times, miss, _ = generator.neutral, "right", [], 0.0, generator.program
    for index in range(STEPS):
        size = random.uniform(CYBATHLON_SIZES[0], CYBATHLON_SIZES[3]) if index % 2 else random.choice(CYBATHLON_SIZES)
        start = np.array([time.perf_counter(), time.process_time()])
        step = generator.step(pose, np.append(size, 0), leg)
        times.append(np.array([time.perf_counter(), time.process_time()]) - start)
        if isinstance(step, Refusal):
            print(step)
            return False
        miss = max(miss, np.abs(generator.verifier.trace(step.trajectory.knots[-1:, 0], leg).sole - step.size).max())
        pose, leg = generator.pose_after(step), OTHER_LEG[leg]
    (median, _), (p95, busy) = np.percentile(times, [50, 95], axis=0)
    print(f"{STEPS} continuous steps: median {median:.2f} s, p95 {p95:.2f} s (target 0.5 s; {busy:.2f} s of CPU)")
    print(f"  the worst misses its target by {1e3 * miss:.4f} mm (target 1 mm)")
    return bool(p95 < 0.5 and miss < 1e-3)


def library(changes: list[str]) -> bool:
    start, busy = time.perf_counter(), time.process_time()
    steps = load_system(SCENARIO, changes).libraries["adjustable"]
    verified = sum(isinstance(steps.get(transition), Step) for transition in steps.transitions)
    seconds, busy = time.perf_counter() - start, time.process_time() - busy
    print(f"{verified} of 44 transitions verified in {seconds:.1f} s (target 60 s; {busy:.1f} s of CPU)")
    return verified == 44 and seconds < 60


def course(changes: list[str]) -> bool:
    system = load_system(SCENARIO, changes)
    run, status = record_simulation(system)
    results, fault = system.analyse(run.recording), status.fault
    print(f"{' '.join(changes)} (targets: 0.02 m for mean and deviation, 0.05 m at worst, 60 s)")
    print(*(f"  {line}" for line in (*results.summary, fault) if line), sep="\n")
    metrics = results.metrics
    if not metrics["completed"]:
        return False
    errors = [abs(metrics[f"{key}_error"][kind]) for key in ("length", "width") for kind in ("mean", "std")]
    return max(errors) < 0.02 and metrics["worst_error"] <= 0.05 and metrics["course_time"] < 60


def reach(changes: list[str]) -> bool:
    """How far an opening step goes each way, and the shortest pilot for the Cybathlon's largest step."""
    generator = load_system(SCENARIO, changes).generator
    for size in ((1, 0.47, 0), (0.35, 1, 0), (0.35, 0.1, 0), (0.35, 0.47, 0.4), (0.35, 0.47, -0.4)):
        print(generator.step(generator.neutral, np.array(size), "right"))
    largest, short, tall, limit = np.array([*CYBATHLON_SIZES[3], 0]), 143, 181, "the robot's shortest links"
    while tall - short > 1:  # cm
        height = math.ceil((short + tall) / 2)
        generator = load_system(SCENARIO, [*changes, f"wearer.height={height / 100}"]).generator
        step = generator.step(generator.neutral, largest, "right")
        if isinstance(step, Step):
            step = generator.step(generator.pose_after(step), largest, "left")
        short, tall, limit = (short, height, limit) if isinstance(step, Step) else (height, tall, step.limit)
    print(f"Two steps of 0.525 m by 0.525 m need a pilot of {tall / 100} m (target 1.80 m). Below it: {limit}")
    return tall <= 180


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=PARTS[:3], help=f"of {', '.join(PARTS)}; default: all but reach")
    parser.add_argument("--set", action="append", default=[], dest="changes", metavar="KEY=VALUE")
    parser.add_argument("--seeds", type=int, nargs="+", default=[0], help="one random course for each")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"no such part: {', '.join(unknown)}")
    met = [part(arguments.changes) for part in (planning, library, reach) if part.__name__ in arguments.parts]
    if "course" in arguments.parts:
        met += [course([*arguments.changes, f"seed={seed}"]) for seed in arguments.seeds]
    sys.exit(0 if all(met) else 1)
