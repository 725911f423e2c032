"""The bridge's oscillation guard: `python bench/oscillation.py shaking|false-trips`. Exit 1 if a target is missed.

`shaking` times how soon a shaking controller is stopped. `false-trips` runs every shipped scenario and controller, also
on the measured motions in $EXO_TEST_DATA. The guard's rules were chosen on seeds under 100.
"""

import argparse
import os
import sys
from pathlib import Path

import numpy as np
from safety import ROBOTS, Centred, started

from exo_bringup.runtime.run_options import RunOptions
from exo_bringup.runtime.runner import Run
from exo_bringup.scenario.loading import load_system, system_from
from exo_bringup.systems.identification import experiment_for
from exo_core.filters import zero_phase
from exo_core.signals import Command
from exo_dynamics.description.robot_loader import load_robot
from exo_dynamics.robot import Robot
from exo_recording.topics import BRIDGE, TRUTH
from exo_recording.wire.signal_codec import Stamped
from exo_sim.plant.backend import SimBackend
from exo_sim.plant.plant import Plant

DATA = Path(os.environ.get("EXO_TEST_DATA", ".")) / "data"
WALKS = {
    "Moore": ("walking_moore/UnpertPre_data.csv", 2.4, 40),  # the file, its stretch, and s
    "OpenCap": ("walking_opencap/walking1_manual_scaling_ik.mot", 2.2, 12),
    "Rajagopal": ("walking_rajagopal/coordinates.sto", 2.5, 12),
}
RISES = [f"motion.file={DATA}/sit_to_stand_opencap/STS1_manual_scaling_ik.mot", "motion.time_stretch=2.2"]
SCENARIOS = ("x2_transparent", "x2_spring", "mirad_sit_to_stand", "atalante_rehab", "symbitron_stones")
ONE_SWEEP = ["chirp={sweep_time: 10, shares: [1]}"]  # at the full amplitude
ONSET = 15.0  # Nm of true motor torque above 6 Hz
SHAKE = 0.25  # of max_effort, or of max_speed in velocity mode


class Torques:
    """A tape that keeps the true motor torques while the controller is active."""

    problem = ""

    def __init__(self) -> None:
        self.rows: list[np.ndarray] = []
        self.active_cycles = 0

    def record(self, topic: str, stamped: Stamped) -> None:
        if topic == TRUTH:
            self.rows.append(stamped.signal.motor_effort)
        elif topic == BRIDGE:
            self.active_cycles += stamped.signal.active


def delay_to_stop(seed: int) -> float:
    """s from the onset to the stop, for wecc_published with four cycles of delay."""
    changes = ["controller=wecc_published", "plant.sensor_delay=4", "duration=5", f"seed={seed}"]
    system, tape = load_system("x2_transparent", changes), Torques()
    if "oscillates" not in Run(system, RunOptions("inline")).simulate(tape).fault:
        return np.inf
    period = system.robot.period
    ripple = zero_phase(np.array(tape.rows), 6, 1 / period, order=4, kind="highpass")
    return (tape.active_cycles - (np.abs(ripple) > ONSET).any(axis=1).argmax()) * period


def time_to_stop(robot: Robot, random: np.random.Generator) -> float:
    """s until a sine of a random frequency, at a random joint of the empty robot, is stopped and named."""
    plant, joint = Plant(robot, Centred(), seed=random.integers(2**31)), random.integers(len(robot.names))
    plant.model.opt.gravity[:] = 0
    bridge, drive = started(SimBackend(plant), robot), robot.drives[robot.names[joint]]
    frequency = np.exp(random.uniform(np.log(3), np.log(0.5 / robot.period)))
    by_effort = drive.mode == "effort"
    while plant.time < 3 and not bridge.fault:
        bridge.read()
        wave = SHAKE * np.cos(2 * np.pi * frequency * plant.time) * np.eye(len(robot.names))[joint]
        bridge.write(Command(effort=by_effort * drive.max_effort * wave, velocity=drive.max_speed * wave))
    return plant.time if bridge.fault.startswith(f"{robot.names[joint]} oscillates") else np.inf


def shaking(seeds: range) -> bool:
    cases = {"wecc_published, plant.sensor_delay=4": [delay_to_stop(seed) for seed in seeds]}
    for robot in map(load_robot, ROBOTS):
        cases[f"a sine on {robot.name}"] = [time_to_stop(robot, np.random.default_rng(seed)) for seed in seeds]
    for name, times in cases.items():
        print(f"{name:40}stopped after {min(times):.2f} to {max(times):.2f} s")
    return all(max(times) <= 1 for times in cases.values())


def harmless_cases() -> dict[str, tuple[str, list[str]]]:
    """By name: the scenario, and its changes."""
    cases: dict[str, tuple[str, list[str]]] = {name: (name, []) for name in SCENARIOS}
    for controller in ("wecc", "wecc_published", "simplified"):
        chosen = [f"controller={controller}"]
        if controller != "wecc":
            cases[controller] = ("x2_transparent", [*chosen, "duration=12"])
        for name, (file, stretch, duration) in WALKS.items():
            motion = [f"motion.file={DATA / file}", f"motion.time_stretch={stretch}", f"duration={duration}"]
            cases[f"{controller}, {name}"] = ("x2_transparent", chosen + motion)
    for stiffness in ("3e3", "3e4", "1e5"):
        cases[f"wecc, {stiffness} Nm/rad"] = ("x2_transparent", [f"plant.drive_stiffness={stiffness}", "duration=8"])
    for controller in ("transparent", "assist", "passive"):
        cases[f"{controller}, measured rises"] = ("mirad_sit_to_stand", [f"controller={controller}", *RISES])
    return cases | {f"chirp, {name}": (name, ONE_SWEEP) for name in SCENARIOS if name != "x2_spring"}


def false_trips(seeds: range) -> bool:
    clean = True
    for name, (scenario, changes) in harmless_cases().items():
        seconds, faults = 0.0, []
        for seed in seeds:
            if name.startswith("chirp"):
                system = system_from(experiment_for(load_system(scenario)), [*changes, f"seed={seed}"], name)
            else:
                system = load_system(scenario, [*changes, f"seed={seed}"])
            run = Run(system, RunOptions("inline"))
            if fault := run.simulate().fault:
                faults.append(f"  seed {seed}, {run.cycle.time:.1f} s: {fault}")
            seconds += run.cycle.time
        print(f"{name:32}{len(faults)} of {len(seeds)} stopped, in {seconds:.0f} s", *faults, sep="\n", flush=True)
        clean &= not faults
    return clean


if __name__ == "__main__":
    parts = {"shaking": shaking, "false-trips": false_trips}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--first-seed", type=int, default=100)
    parser.add_argument("--seeds", type=int, default=20, help="how many")
    arguments = parser.parse_args()
    sys.exit(not parts[arguments.part](range(arguments.first_seed, arguments.first_seed + arguments.seeds)))
