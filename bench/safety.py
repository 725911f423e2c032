"""What safety costs a cycle, and how far a runaway controller gets: `python bench/safety.py`."""

import math
import time
from typing import Any

import numpy as np

from exo_core.signals import Command, Sensors
from exo_dynamics.description.robot_loader import load_robot
from exo_dynamics.robot import Robot
from exo_hardware.backend import Backend
from exo_hardware.bridge.bridge import Bridge
from exo_hardware.safety.settings import SafetySettings
from exo_sim.plant.backend import SimBackend
from exo_sim.plant.plant import Plant
from exo_sim.scenes.scene import Scene

ROBOTS = ("x2", "mirad", "atalante", "symbitron")
CYCLES = 20_000
MARGIN = 0.2  # of a joint's range, from each hard stop to the soft limit


class Centred(Scene):
    def start(self, plant: Plant) -> None:
        plant.place({name: (lower + upper) / 2 for name, lower, upper in plant.joint_ranges()})


class Played(Backend):
    """Frames that the plant made earlier, so that only the bridge is timed."""

    def __init__(self, frames: list[Sensors]) -> None:
        self._frames, self._count = frames, 0

    def read(self) -> Sensors:
        self._count += 1
        return self._frames[self._count % len(self._frames)]

    def write(self, command: Command) -> None:
        pass


def started(backend: Backend, robot: Robot, **settings: Any) -> Bridge:
    bridge = Bridge(backend, robot, SafetySettings(**settings))
    bridge.configure()
    bridge.activate()
    return bridge


def cost(robot: Robot) -> float:
    """s of CPU time for a cycle's `read` and `write`."""
    plant, zeros, frames = Plant(robot, Centred()), np.zeros(len(robot.names)), []
    command = Command(effort=zeros, velocity=zeros)
    plant.model.opt.gravity[:] = 0  # the frames go round, so the robot must stay still
    for _ in range(20):
        frames.append(plant.sensors())
        plant.step(command)
    bridge = started(Played(frames), robot)
    start = time.process_time()
    for _ in range(CYCLES):
        bridge.read()
        bridge.write(command)
    if bridge.fault:
        raise SystemExit(f"{robot.name}: {bridge.fault}")
    return (time.process_time() - start) / CYCLES


def runaway(robot: Robot) -> tuple[float, float]:
    """The top speed over its limit, and the overshoot of the soft limits (rad), with every joint at full command."""
    margins = MARGIN * (robot.upper - robot.lower)
    lower, upper = robot.lower + margins, robot.upper - margins
    ranges = dict(zip(robot.names, np.degrees([lower, upper]).T.tolist(), strict=True))
    by_effort = np.array([drive.mode == "effort" for drive in robot.drives.values()])
    max_speed, fastest, overshoot = robot.per_drive("max_speed"), 0.0, 0.0
    for direction in (1, -1):
        plant = Plant(robot, Centred())
        bridge = started(SimBackend(plant), robot, range_deg=ranges, blend_time=0.01)
        command = Command(effort=1e4 * direction * by_effort, velocity=100 * direction * ~by_effort)
        for _ in range(round(0.8 / robot.period)):
            sensors = bridge.read()
            bridge.write(command)
            speed = sensors.motor_velocity if sensors.motor_velocity.size else sensors.velocity
            fastest = max(fastest, (np.abs(speed) / max_speed).max())
            overshoot = max(overshoot, (plant.truth.position - upper).max(), (lower - plant.truth.position).max())
    return fastest, overshoot


if __name__ == "__main__":
    print(f"{'robot':12}{'cost, µs':>10}{'of the period':>15}{'top speed / limit':>20}{'overshoot':>12}")
    for robot in map(load_robot, ROBOTS):
        seconds, (fastest, overshoot) = cost(robot), runaway(robot)
        figures = f"{1e6 * seconds:10.1f}{seconds / robot.period:15.1%}{fastest:20.2f}{math.degrees(overshoot):11.1f}°"
        print(f"{robot.name:12}{figures}")
