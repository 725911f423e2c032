import os
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import settings

os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
settings.register_profile("exo", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("exo")


@pytest.fixture
def install(monkeypatch):
    """`install(kind, name, factory)` offers a part for one test, as another package's entry point would."""
    from exo_bringup.parts import registry

    offered, installed = [], registry.installed
    monkeypatch.setattr(registry, "installed", lambda kind: [*installed(kind), *(e for k, e in offered if k == kind)])

    def install(kind, name, factory):
        offered.append((kind, SimpleNamespace(name=name, module="lab", value=f"lab:{name}", load=lambda: factory)))

    return install


@pytest.fixture(scope="session")
def shared():
    """The folder that holds the reference `data/` and `vectors/`."""
    folder = os.environ.get("EXO_TEST_DATA")
    if not folder:
        pytest.skip("EXO_TEST_DATA is not set: it names the folder with the measured data and reference vectors")
    return Path(folder).resolve()
