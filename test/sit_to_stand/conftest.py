from functools import cache

import pytest

from exo_bringup.runtime.simulation import record_simulation
from exo_bringup.scenario.loading import load_system
from exo_dynamics.description.robot_loader import load_robot


@pytest.fixture(scope="session")
def mirad():
    return load_robot("mirad")


@pytest.fixture(scope="session")
def opencap(shared):
    return shared / "data/sit_to_stand_opencap/STS1_manual_scaling_ik.mot"


@pytest.fixture(scope="session")
def system():
    return lambda *changes: load_system("mirad_sit_to_stand", changes)


@pytest.fixture(scope="session")
def trial(system):
    @cache
    def run(*changes):
        window = record_simulation(system("parametric.pause=0.3", *changes))[0].recording.beginning()
        assert not window.bridge.fault[-1]
        return window

    return run
