"""What an install asks for. `.ci/installs` tries the installs themselves."""

import ast
import os
import subprocess
import sys
from importlib.metadata import PathDistribution, packages_distributions
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from exo_bringup.extras import EXTRA_OF_MODULE, explain_missing, require
from exo_core.errors import ExoError

ROOT = Path(__file__).resolve().parents[2]


def read_requirements(folder, **variables):
    """The requirements that pip would see in this environment, and none of the caller's ROS settings."""
    environment = {name: value for name, value in os.environ.items() if name not in ("AMENT_PREFIX_PATH", "EXO_ROS")}
    command = [sys.executable, "setup.py", "--quiet", "egg_info", "--egg-base", str(folder)]
    subprocess.run(command, cwd=ROOT, env=environment | variables, check=True, capture_output=True)
    return [Requirement(line) for line in PathDistribution(folder / "exo.egg-info").requires]


def installed_by(requirements, extra):
    return {canonicalize_name(r.name) for r in requirements if not r.marker or r.marker.evaluate({"extra": extra})}


@pytest.fixture(scope="module")
def requirements(tmp_path_factory):
    return read_requirements(tmp_path_factory.mktemp("metadata"))


@pytest.fixture(scope="module")
def providers():
    return {module: set(map(canonicalize_name, names)) for module, names in packages_distributions().items()}


def imported_libraries():
    own_environments = {ROOT / "exo_bringup/benchmarks/other_solvers.py"}
    for path in set(ROOT.glob("exo_*/**/*.py")) - own_environments:
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                yield from (alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                yield node.module.partition(".")[0]


def test_every_imported_library_is_required(requirements, providers):
    declared = installed_by(requirements, "all")
    # Pinocchio lives outside site-packages' top level, and ROS need not come from pip.
    providers = providers | {"pinocchio": {"pin"}}
    libraries = {
        name
        for name in set(imported_libraries()) - sys.stdlib_module_names
        if not name.startswith(("exo_", "rcl")) and not name.endswith(("_msgs", "_srvs", "_interfaces"))
    }
    assert "numpy" in libraries
    assert {name for name in libraries if not providers.get(name, set()) & declared} == set()


@pytest.mark.parametrize(("module", "extra"), EXTRA_OF_MODULE.items())
def test_the_extra_that_is_named_brings_the_missing_module(requirements, providers, module, extra):
    assert f"[{extra}]" in explain_missing(f"{module}.part")
    assert providers[module] & (installed_by(requirements, extra) - installed_by(requirements, ""))


def test_a_missing_part_is_refused_with_its_mend(monkeypatch):
    require("mujoco", "rclpy")
    monkeypatch.setitem(sys.modules, "rclpy", None)
    with pytest.raises(ExoError, match="--graph inline"):
        require("mujoco", "rclpy")
    assert explain_missing("numpy") is None


def test_the_ros_wheels_are_pinned(requirements):
    wheels = [r for r in requirements if r.name.startswith("ros-")]
    if not wheels:
        pytest.skip("there are no ROS wheels for this platform")
    assert "ros-rclpy" in installed_by(wheels, "")
    assert {specifier.operator for r in wheels for specifier in r.specifier} == {"=="}
    assert all(r.specifier for r in wheels)


def test_a_sourced_ros_brings_no_ros_wheel(tmp_path):
    (tmp_path / "ros" / "share" / "rclpy").mkdir(parents=True)
    names = {r.name for r in read_requirements(tmp_path, AMENT_PREFIX_PATH=str(tmp_path / "ros"))}
    assert "pin" in names
    assert not [name for name in names if name.startswith("ros-")]
