from operator import attrgetter

import pytest

from exo_bringup.runtime.simulation import record_simulation
from exo_bringup.scenario.loading import load_system


@pytest.fixture(scope="session")
def gait_cache(tmp_path_factory):
    return tmp_path_factory.mktemp("cache")


@pytest.fixture(autouse=True)
def own_cache(gait_cache, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(gait_cache))


@pytest.fixture
def system():
    return load_system("atalante_rehab")


class Walk:
    """A simulated walk: `walk("plan.cop")` has a row for each cycle."""

    def __init__(self, *changes, adapt_scene=None):
        self.system = load_system("atalante_rehab", changes)
        scene = self.system.scene()
        if adapt_scene:
            adapt_scene(scene)
        run, self.status = record_simulation(self.system, scene=scene)
        self._window = run.recording.beginning()

    def __call__(self, name, rows=slice(None)):
        return attrgetter(name)(self._window)[rows]


@pytest.fixture(scope="session")
def walk():
    return Walk
