"""The bus drivers' cost, and a walk over each bus: `python bench/buses.py [MOTION_FILE]`.

Exits with 1 if a target is missed. The EtherCAT part needs the privilege for a network namespace.
"""

import contextlib
import io
import json
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

from exo_bringup.backends import buses
from exo_bringup.cli import main as exo
from exo_core.signals import Command
from exo_dynamics.description.robot_loader import load_robot
from exo_hardware.buses.bus_settings import BusSettings
from exo_sim.plant.plant import Plant
from exo_sim.scenes.scene import Scene

CYCLES = 2000
MOST_SHARE = 0.2  # of the period
MOST_DIFFERENCE = 0.15  # from the interaction torque on `sim`


def driver_cost(name: str, robot_name: str, emulator_calls: tuple[str, ...]) -> bool:
    """CPU time of read and write, system calls and library included, less what the emulator and plant take."""
    robot = load_robot(robot_name)
    backend: Any = getattr(buses, name)(robot, BusSettings(), Plant(robot, Scene()), False)
    excluded = 0.0

    def exclude(call: Any) -> Any:
        def timed() -> None:
            nonlocal excluded
            start = time.thread_time()
            call()
            excluded += time.thread_time() - start

        return timed

    for call in emulator_calls:
        setattr(backend.emulator, call, exclude(getattr(backend.emulator, call)))
    costs = []
    try:
        backend.configure()
        backend.activate()
        pose = backend.read().position
        for cycle in range(CYCLES):
            wave = np.full(len(pose), np.sin(cycle / 50))
            command = Command(effort=5 * wave, velocity=0.1 * wave, position=pose + 0.02 * wave)
            excluded, start = 0.0, time.thread_time()
            backend.write(command)
            backend.read()
            faults = backend.faults()
            costs.append(time.thread_time() - start - excluded)
    finally:
        backend.shutdown()
    mean, high = np.mean(costs), np.percentile(costs, 99)
    print(
        f"{backend.plan.bus}, {len(backend.axes)} drives and {len(backend.plan.sensors)} sensor devices at "
        f"{1 / robot.period:.0f} Hz: {mean * 1e6:.0f} µs a cycle, {mean / robot.period:.1%} of the period "
        f"(target {MOST_SHARE:.0%}); p99 {high / robot.period:.1%}",
        *faults,
    )
    return bool(mean < MOST_SHARE * robot.period) and not faults


def walk(backend: str, motion: list[str]) -> np.ndarray:
    """Mean |interaction torque| at hip and knee, Nm/kg."""
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
        words = ["run", "x2_transparent", "--graph", "inline", "--duration", "8", "--out", f"{folder}/run", *motion]
        if exo([*words, "--set", f"backend={backend}"]):
            return np.full(2, np.nan)
        truth = json.loads(Path(folder, "run/metrics.json").read_text())["interaction_torque_error"]["truth"]
    return np.array([truth["hip"], truth["knee"]])


def compare_walks(motion: list[str]) -> bool:
    reference = walk("sim", motion)
    print(f"x2_transparent on sim: hip {reference[0]:.4f}, knee {reference[1]:.4f} Nm/kg")
    met = True
    for backend in ("canopen_emulated", "ethercat_emulated"):
        hip, knee = difference = walk(backend, motion) / reference - 1
        print(f"  on {backend}: hip {hip:+.1%}, knee {knee:+.1%} (target ±{MOST_DIFFERENCE:.0%})")
        met &= bool((np.abs(difference) < MOST_DIFFERENCE).all())
    return met


if __name__ == "__main__":
    recording = ["--motion", sys.argv[1], "--set", "motion.time_stretch=2.4"] if sys.argv[1:] else []
    results = [
        driver_cost("canopen_emulated", "x2", ("serve",)),
        driver_cost("ethercat_emulated", "atalante", ("announce_cycle", "step_plant")),
        compare_walks(recording),
    ]
    sys.exit(0 if all(results) else 1)
