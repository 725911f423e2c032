"""Where the commands write, and what they say when they cannot."""

import json
import re
from types import SimpleNamespace

import numpy as np
import pytest

from exo_analysis.reports.animation import animation_section
from exo_analysis.reports.page import Results
from exo_analysis.reports.result_files import save_results
from exo_bringup.cli import main
from exo_core.errors import InputError
from exo_core.files.output_folder import new_output_folder
from exo_dynamics.description.robot_loader import load_robot
from exo_recording.recording import Window


def test_a_broken_link_named_runs_is_refused(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "runs").symlink_to(tmp_path / "unmounted")
    with pytest.raises(InputError, match="cannot make runs"):
        new_output_folder(None, "walk")


def test_metrics_are_versioned_and_strict_json(tmp_path):
    save_results(Results({"peak": np.array([1.0, np.nan]), "motion": tmp_path}), tmp_path, "a title")
    stored = json.loads((tmp_path / "metrics.json").read_text())
    assert stored == {"version": 1, "peak": [1.0, None], "motion": str(tmp_path)}


def test_a_library_report_that_cannot_be_written_is_explained(tmp_path, monkeypatch, capsys):
    def full_disk(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("exo_bringup.systems.stones.Stones.libraries", {"fixed": SimpleNamespace(name="fixed")})
    monkeypatch.setattr("exo_bringup.systems.stones.Stones.prepare", lambda _: None)
    monkeypatch.setattr("exo_planner.stones.library_file.write_library", lambda *_: None)
    monkeypatch.setattr("exo_analysis.stones.library_report.library_results", lambda _: Results())
    monkeypatch.setattr("exo_analysis.reports.page.write_whole", full_disk)
    assert main(["library", "fixed", "--out", str(tmp_path)]) == 2
    assert "No space left" in capsys.readouterr().err


def test_help_keeps_the_case_of_names(capsys):
    with pytest.raises(SystemExit):
        main(["export", "--help"])
    assert "topics as CSV files" in capsys.readouterr().out


def test_the_animation_draws_an_upright_trunk_upright():
    robot, wrench = load_robot("symbitron"), np.zeros((1, 6))
    state = SimpleNamespace(
        position=np.zeros((1, len(robot.names))),
        passive_position=np.zeros((1, 0)),
        base_pose=np.array([[0, 0, 1.0, 0, 0, 0, 1]]),
        left_foot_wrench=wrench,
        right_foot_wrench=wrench,
    )
    (player,) = animation_section(robot, Window(np.zeros(1), None, state=state), ()).parts
    hip, top = json.loads(re.search(r"frames = (.*?), scenery", player)[1])[0]["robot"][0]
    assert top[0] == hip[0] and top[1] >= hip[1] + 200


def test_the_consoles_apply_waits_for_the_settings():
    pytest.importorskip("rclpy")
    pytest.importorskip("viser")
    from exo_bringup.console.page import Page

    link = SimpleNamespace(settings=lambda: [SimpleNamespace(name="safety.speed_share", value=1.0)])
    assert Page._apply(SimpleNamespace(_inputs={}, _link=link)).startswith("not sent")
