"""A cached kernel is compiled again exactly when a source that can reach it has changed."""

import ast
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from exo_core.kernel_sources import sources

ROOT = Path(__file__).parents[2]
LAB = {
    "__init__.py": "",
    "constants.py": "GAIN = 2.0\n",
    "unrelated.py": "",
    "inner/__init__.py": "",
    "inner/helper.py": (
        "from exo_core.kernels import in_place_kernel\nfrom .. import constants\n"
        "@in_place_kernel\ndef scaled(x):\n    return constants.GAIN * x\n"
    ),
    "caller.py": (
        "from exo_core.kernels import kernel\nfrom lab.inner.helper import (  # (a comment)\n    scaled,\n)\n"
        "@kernel\ndef control(x):\n    return scaled(x) + 1\n"
    ),
}
CALL = "from lab.caller import control; print(control(10.0), 'cached' if control.stats.cache_hits else 'compiled')"


def python(folder, code, **variables):
    environment = os.environ | {"PYTHONPATH": f"{folder}:{ROOT}", "PYTHONDONTWRITEBYTECODE": "1"}
    environment.pop("NUMBA_CACHE_DIR", None)
    command = [sys.executable, "-c", code]
    return subprocess.check_output(command, cwd=folder, env=environment | variables, text=True).strip()


def edit(path, old, new):
    """Neither the file's size nor its time gives the edit away."""
    before = path.stat()
    assert old in path.read_text() and len(old) == len(new)
    path.write_text(path.read_text().replace(old, new))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


@pytest.fixture
def lab(tmp_path):
    for name, text in LAB.items():
        path = tmp_path / "lab" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
    return tmp_path / "lab"


def test_after_an_edit_to_a_helper_in_another_file_the_new_control_code_runs(tmp_path):
    for package in ("exo_core", "exo_dynamics", "exo_control"):
        shutil.copytree(ROOT / package, tmp_path / package, ignore=shutil.ignore_patterns("__pycache__"))
    (tmp_path / "exo_control/caller.py").write_text(
        "from exo_dynamics.actuators.friction import quiet_friction\nfrom exo_core.kernels import kernel\n"
        "@kernel\ndef control(speed):\n    return quiet_friction(speed, 0.0, 3.0, 0.1)\n"
    )
    call = CALL.replace("lab.", "exo_control.")
    assert python(tmp_path, call) == "30.0 compiled"
    assert python(tmp_path, call) == "30.0 cached"
    edit(tmp_path / "exo_dynamics/actuators/friction.py", "+ viscous * speed", "- viscous * speed")
    assert python(tmp_path, call) == "-30.0 compiled"


def test_a_constant_two_imports_away_counts_and_nothing_else_and_old_files_go(lab):
    assert python(lab.parent, CALL) == "21.0 compiled"
    (lab / "unrelated.py").write_text("GAIN = 5.0\n")
    (lab / "constants.py").touch()
    assert python(lab.parent, CALL) == "21.0 cached"
    edit(lab / "constants.py", "2.0", "3.0")
    assert python(lab.parent, CALL) == "31.0 compiled"
    assert sorted(path.suffix for path in lab.rglob("*.nb?")) == [".nbc", ".nbc", ".nbi", ".nbi"]


def test_an_edit_between_two_imports_does_not_leave_old_code_under_the_new_key(lab):
    late_edit = (
        "import exo_core.kernels, lab.constants, pathlib, time; time.sleep(0.05); "
        "pathlib.Path('lab/constants.py').write_text('GAIN = 3.0'); "
    )
    assert python(lab.parent, late_edit + CALL) == "21.0 compiled"
    assert python(lab.parent, CALL) == "31.0 compiled"


def test_where_the_package_cannot_be_written_the_user_s_cache_serves_or_none(lab, tmp_path):
    for folder in (lab, lab / "inner"):
        (folder / "__pycache__").touch()  # unlike a permission, this stops root too
    assert python(tmp_path, CALL, XDG_CACHE_HOME=str(tmp_path / "cache")) == "21.0 compiled"
    assert python(tmp_path, CALL, XDG_CACHE_HOME=str(tmp_path / "cache")) == "21.0 cached"
    assert python(tmp_path, CALL, XDG_CACHE_HOME=str(lab / "unrelated.py")) == "21.0 compiled"


def test_no_kernel_is_made_past_the_decorators():
    paths = [path for path in ROOT.glob("exo_*/**/*.py") if path != ROOT / "exo_core/kernels.py"]
    assert len(paths) > 100
    assert not [path for path in paths if re.search(r"cache *= *True|\bn?jit\b", path.read_text())]


def test_the_imports_that_are_found_are_those_that_python_s_parser_finds():
    modules = {
        ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
        for path in ROOT.glob("exo_*/**/*.py")
    }
    for module, path in modules.items():
        parsed = set()
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                parsed |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                parsed |= {node.module, *(f"{node.module}.{alias.name}" for alias in node.names)}
        assert parsed & set(modules) <= set(sources(module)), module
    assert "exo_dynamics.actuators.friction" in sources("exo_control.walking.wecc")
    assert not [name for name in sources("exo_control.walking.wecc") if name.startswith("exo_bringup")]
