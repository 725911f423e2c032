"""`import exo`, against the commands that it mirrors."""

import gc
import html
import json
import subprocess
import sys
from pathlib import Path

import nbformat
import numpy as np
import pandas as pd
import pytest
from nbclient import NotebookClient

import exo
from exo_bringup.cli import main

ROOT = Path(__file__).parents[2]


class Damper:
    def __init__(self, robot=None, damping=3.0):
        self.damping = damping

    def reset(self):
        pass

    def step(self, state):
        return exo.Command(effort=-self.damping * state.velocity)


@pytest.fixture(scope="module")
def by_command(tmp_path_factory):
    folder = tmp_path_factory.mktemp("command") / "run"
    words = ["--set", "wearer.mass=80", "--duration", "1.5", "--seed", "4", "--out", str(folder)]
    assert main(["run", "x2_transparent", "--graph", "inline", *words]) == 0
    return folder


def test_a_simulation_is_the_run_that_the_command_makes(by_command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run = exo.simulate("x2_transparent", {"wearer.mass": np.int64(80)}, duration=1.5, seed=4)
    assert run.metrics == exo.load(by_command).metrics == json.loads((by_command / "metrics.json").read_text())
    pd.testing.assert_frame_equal(run.table("exo/command"), exo.load(str(by_command)).table("/exo/command"))
    assert not list(tmp_path.iterdir())
    assert exo.simulate("x2_transparent", duration=1.5, seed=4).metrics != run.metrics


@pytest.mark.parametrize("topic", ["exo/sensors", "exo/state", "exo/phase", "exo/bridge", "sim/truth"])
def test_a_table_is_the_export(by_command, tmp_path, topic):
    assert main(["export", str(by_command), "--topic", topic, "--out", str(tmp_path)]) == 0
    exported = pd.read_csv(next(tmp_path.iterdir()), index_col="time")
    table = exo.load(by_command).table(topic)
    assert list(table.columns) == list(exported.columns) and table.index.name == "time"
    numbers = table.select_dtypes("number")
    assert len(numbers.columns) > 6 and table.index[100] == 0.3
    np.testing.assert_allclose(numbers, exported[numbers.columns], rtol=1e-12, atol=1e-15)


def test_a_controller_is_an_object_a_class_or_a_factory(tmp_path, capsys):
    runs = [
        exo.simulate("x2_transparent", duration=1, controller=Damper(), out=tmp_path / "run"),
        exo.simulate("x2_transparent", duration=1, controller=Damper),
        exo.simulate("x2_transparent", duration=1, controller=lambda robot: Damper()),
        exo.simulate("x2_transparent", {"controller_settings.damping": 6}, duration=1, controller=Damper),
    ]
    efforts = [run.table("exo/command")["effort.left_hip_flexion"] for run in runs]
    assert efforts[0].equals(efforts[1]) and efforts[0].equals(efforts[2])
    np.testing.assert_array_equal(efforts[3], -6 * runs[3].table("exo/state")["velocity.left_hip_flexion"])
    assert efforts[3].abs().max() > 1

    assert exo.load(tmp_path / "run").metrics["controller"] == "Damper"
    assert main(["report", str(tmp_path / "run"), "--out", str(tmp_path / "again")]) == 0
    assert main(["replay", str(tmp_path / "run")]) == 2
    assert "entry point group exo.controllers" in capsys.readouterr().err


def test_a_safety_stop_is_returned_with_a_warning(capsys):
    class Failing(Damper):
        def step(self, state):
            return exo.Command(effort=np.zeros(4) + 1 // int(state.time < 0.1))

    with pytest.warns(exo.SafetyStopWarning, match="ZeroDivisionError"):
        run = exo.simulate("x2_transparent", duration=1, controller=Failing())
    assert (run.metrics["ending"], run.metrics["trusted"]) == ("fault", False)
    assert "in step" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"changes": {"wearer.mas": 80}}, "Did you mean 'mass'"),
        ({"changes": ["wearer.mass=80"]}, "Give a dictionary"),
        ({"changes": {"backend": "canopen", "bus.interface": "never_opened"}}, "is a real robot"),
        ({"controller": 3}, "an object with reset"),
        ({"controller": lambda robot: 3}, r"has no reset\(\)"),
        ({"controller": lambda: Damper()}, "is made with the robot"),
        ({"controller": "wec"}, "Did you mean 'wecc'"),
        ({"motion": "nowhere.mot"}, "nowhere.mot"),
        ({"duration": -1}, "duration is -1"),
    ],
)
def test_bad_input_is_refused_and_leaves_no_folder(tmp_path, arguments, message):
    with pytest.raises(exo.InputError, match=message):
        exo.simulate("x2_transparent", out=tmp_path / "run", **arguments)
    assert not (tmp_path / "run").exists()


def test_nothing_is_overwritten_and_what_is_no_run_is_refused(by_command, tmp_path):
    with pytest.raises(exo.InputError, match="never overwritten"):
        exo.simulate("x2_transparent", duration=0.1, out=by_command)
    with pytest.raises(exo.InputError, match="no recording here"):
        exo.load(tmp_path)
    with pytest.raises(exo.InputError, match="Did you mean 'exo/state'"):
        exo.load(by_command).table("exo/stat")
    assert exo.load(by_command / "bag").metrics == exo.load(by_command).metrics


def test_a_run_without_a_folder_lasts_as_long_as_it_is_used():
    run = exo.simulate("x2_transparent", duration=0.2)
    folder, recording = run.folder, run.recording
    assert "Motor torque" in html.unescape(run._repr_html_())
    del run
    gc.collect()
    assert len(recording.beginning().time) > 60
    del recording
    gc.collect()
    assert not folder.exists()


def test_it_needs_no_ros_and_the_import_is_light():
    script = (
        "import sys; sys.modules.update(rclpy=None, exo_interfaces=None); import exo\n"
        "assert not {'mujoco', 'matplotlib', 'pandas', 'casadi'} & set(sys.modules)\n"
        "assert all(hasattr(exo, name) for name in exo.__all__)\n"
        "print(len(exo.simulate('x2_transparent', duration=0.3).table('exo/state')))"
    )
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert result.stdout.strip() == "111", result.stderr


def test_the_version_is_that_of_the_manifest(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    assert capsys.readouterr().out == f"exo {exo.__version__}\n"
    assert f"<version>{exo.__version__}</version>" in (ROOT / "package.xml").read_text()


def test_the_example_notebook_shows_a_report_and_a_plot_in_ten_lines(tmp_path):
    notebook = nbformat.read(ROOT / "examples" / "first_run.ipynb", as_version=4)
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert sum(len(cell.source.splitlines()) for cell in cells) <= 10
    NotebookClient(notebook, timeout=900, startup_timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    shown = [{kind for output in cell.outputs for kind in output.get("data", ())} for cell in cells]
    assert "text/html" in shown[0] and "image/png" in shown[1]
