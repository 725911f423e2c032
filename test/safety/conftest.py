"""The bridge in front of an empty robot that hangs by its base."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from exo_bringup.backends import buses
from exo_core.errors import InputError
from exo_core.signals import Command
from exo_dynamics.description.robot_loader import load_robot
from exo_hardware.bridge.bridge import Bridge
from exo_hardware.buses.bus_settings import BusSettings
from exo_hardware.safety.settings import SafetySettings
from exo_sim.emulated.namespace import Namespace
from exo_sim.plant.backend import SimBackend
from exo_sim.plant.plant import Plant
from exo_sim.plant.settings import PlantSettings
from exo_sim.scenes.scene import Scene

JOINTS = ("left_hip_flexion", "left_knee_flexion", "right_hip_flexion", "right_knee_flexion")
_robots = {}


def x2_with(mode="effort", holds=False, elastic=False):
    if (mode, holds, elastic) not in _robots:
        drive = {"mode": mode, "velocity_gain": 100, "position_gain": 2000, "velocity_integral_gain": 1000}
        drive |= {"spring": {"stiffness": 600, "damping": 2}} if elastic else {}
        overlay = {"joints": {name: {"drive": drive} for name in JOINTS}}
        overlay |= {"safe_state": {"kind": "hold", "stiffness": 1500, "damping": 80}} if holds else {}
        _robots[mode, holds, elastic] = load_robot("x2", overlays=[overlay])
    return _robots[mode, holds, elastic]


class Hung(Scene):
    """`hand` is a torque on each driven link (Nm), or a function of the plant that gives it."""

    def __init__(self, pose):
        super().__init__()
        self.pose, self.hand = pose, 0.0

    def start(self, plant):
        robot = plant.robot
        pose = (robot.lower + robot.upper) / 2 if self.pose is None else np.broadcast_to(self.pose, len(robot.names))
        plant.place(dict(zip(robot.names, pose.tolist(), strict=True)))
        self.bodies = [plant.model.body(name).id for name in robot.names]
        self.parents = [plant.model.body_parentid[body] for body in self.bodies]
        self.axes = np.array([robot.segments[name].axis for name in robot.names])
        self.applied = plant.data.xfrc_applied

    def apply_forces(self, plant):
        torque = self.hand(plant) if callable(self.hand) else self.hand
        if np.any(torque) or self.applied.any():
            self.applied[:] = 0
            couples = np.reshape(torque, (-1, 1)) * self.axes
            self.applied[self.bodies, 3:] += couples
            np.subtract.at(self.applied[:, 3:], self.parents, couples)


class Rig:
    """`spoil(sensors)` changes each frame on its way from the backend."""

    def __init__(self, robot, backend="sim", pose=None, plant=None, **safety):
        self.robot, self.scene = robot, Hung(pose)
        self.plant = Plant(robot, self.scene, PlantSettings(**plant or {}))
        if backend == "sim":
            self.backend = SimBackend(self.plant)
        else:
            self.backend = getattr(buses, backend)(robot, BusSettings(), self.plant, False)
        self.spoil, read = None, self.backend.read

        def spoilt():
            sensors = read()
            if self.spoil:
                arrays = {key: getattr(sensors, key) for key in sensors.__slots__}
                sensors = replace(sensors, **{k: v.copy() for k, v in arrays.items() if isinstance(v, np.ndarray)})
                self.spoil(sensors)
            return sensors

        self.backend.read = spoilt
        self.bridge = Bridge(self.backend, robot, SafetySettings(**safety))
        self.bridge.configure()
        self.ones = np.ones(len(robot.names))

    def start(self):
        self.bridge.read()
        assert self.bridge.activate() == ""
        return self

    def command(self, effort=0.0, **targets):
        return Command(effort=effort * self.ones, **{key: value * self.ones for key, value in targets.items()})

    def run(self, seconds, controller=None, name="test"):
        """`controller` is a command, or a function of the sensors that gives one. Returns a row for each cycle."""
        rows = []
        for _ in range(max(round(seconds / self.robot.period), 1)):
            self.sensors = sensors = self.bridge.read()
            sensors.time = self.plant.time
            status = self.bridge.write(controller(sensors) if callable(controller) else controller, name)
            truth = self.plant.truth
            speed = sensors.motor_velocity if sensors.motor_velocity.size else sensors.velocity
            rows.append((truth.position, speed, truth.motor_effort, status.effort, status.limited, status.active))
        keys = ("position", "speed", "motor_effort", "effort", "limited", "active")
        return SimpleNamespace(**dict(zip(keys, map(np.array, zip(*rows, strict=True)), strict=True)))


@pytest.fixture
def rig():
    """Makes rigs. The robot is a `Robot`, a shipped name, or the keywords of `x2_with`."""
    made = []

    def make(robot="x2", backend="sim", **options):
        if backend == "ethercat_emulated":
            try:
                Namespace().close()
            except InputError as error:
                pytest.skip(str(error))
        if isinstance(robot, str) and robot not in _robots:
            _robots[robot] = load_robot(robot)
        if isinstance(robot, str | dict):
            robot = _robots[robot] if isinstance(robot, str) else x2_with(**robot)
        made.append(Rig(robot, backend, **options))
        return made[-1]

    yield make
    for each in made:
        each.bridge.shutdown()


@pytest.fixture(params=["sim", "canopen_emulated", "ethercat_emulated"])
def backend(request):
    return request.param
