from collections import defaultdict

import numpy as np
import pytest

from exo_bringup.runtime.run_options import RunOptions
from exo_bringup.runtime.runner import Run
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
    """A run through bridge, safety and plant, kept in memory: `walk("plan.cop")` has a row for each cycle."""

    problem = ""

    def __init__(self, *changes, adapt_scene=None):
        self.system = system = load_system("atalante_rehab", changes)
        if adapt_scene:
            scene = system.scene()
            adapt_scene(scene)
            system.scene = lambda: scene
        self._signals = defaultdict(list)
        self.status = Run(system, RunOptions("inline")).simulate(self)

    def record(self, topic, stamped):
        self._signals[topic.split("/")[-1]].append(stamped.signal)

    def __call__(self, name, rows=None):
        topic, field = name.split(".")
        signals = self._signals[topic] if rows is None else [self._signals[topic][row] for row in np.flatnonzero(rows)]
        return np.array([getattr(signal, field) for signal in signals])


@pytest.fixture(scope="session")
def walk():
    return Walk
