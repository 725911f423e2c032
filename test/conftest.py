import os
import shutil
import subprocess
import sys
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
def pip_install(tmp_path_factory):
    """Installs a package into a folder of its own, and returns that."""

    def pip_install(source):
        folder = tmp_path_factory.mktemp("package")
        shutil.copytree(source, folder / "source")
        offline = ["--no-index", "--no-deps", "--no-build-isolation", "--disable-pip-version-check"]
        command = [sys.executable, "-m", "pip", "install", *offline, "--target", folder / "site", folder / "source"]
        subprocess.run(command, check=True, capture_output=True)
        return folder / "site"

    return pip_install


@pytest.fixture(scope="session")
def my_lab(pip_install):
    return pip_install(Path(__file__).parents[1] / "examples" / "my_lab")


@pytest.fixture(scope="session")
def shared():
    """The folder that holds the reference `data/` and `vectors/`."""
    folder = os.environ.get("EXO_TEST_DATA")
    if not folder:
        pytest.skip("EXO_TEST_DATA is not set: it names the folder with the measured data and reference vectors")
    return Path(folder).resolve()
