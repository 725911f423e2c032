"""A real backend whose bus has no IMU, as the X2's has none."""

import json
from dataclasses import replace

import numpy as np
import pytest

from exo_bringup.scenario.loading import load_system
from exo_hardware.signal_names import ACCELEROMETER, GYRO
from exo_sim.plant.backend import SimBackend
from exo_sim.plant.plant import Plant
from exo_sim.scenes.scene import Scene


class WithoutImu(SimBackend):
    """It hands each whole frame to `driver`, which stands for the program or device that sends the IMU's readings."""

    def __init__(self, robot, driver):
        super().__init__(Plant(robot, Scene()))
        self._driver = driver

    def unmeasured(self):
        return [*GYRO, *ACCELEROMETER]

    def read(self):
        self._driver(frame := super().read())
        return replace(frame, angular_velocity=np.zeros(3), linear_acceleration=np.zeros(3))


@pytest.fixture
def lab(install):
    """Makes the backend `lab` known, and returns the changes that choose it with these sensors."""

    drivers = []
    install("backend", "lab", lambda robot: WithoutImu(robot, drivers[0]))

    def changes(sensors, driver=lambda frame: None):
        drivers[:] = [driver]
        patient = ["robot.overrides.period=0.01", "safety.watchdog_cycles=100", "safety.frozen_time=5"]
        return ["backend=lab", *patient, f"sensors={json.dumps(sensors)}"]

    return changes


@pytest.fixture
def system_with():
    return lambda sensors, scenario="x2_transparent": load_system(
        scenario, ["backend=lab", f"sensors={json.dumps(sensors)}"]
    )
