import json

import numpy as np
import pytest

from exo_bringup.cli import main
from exo_bringup.scenario.loading import load_system
from exo_core.errors import InputError
from exo_planner.stones.generator import Step
from exo_planner.stones.library_file import write_library


@pytest.fixture
def library_file(stones, tmp_path):
    library = stones.libraries["fixed"]
    assert all(isinstance(library.get(transition), Step) for transition in library.transitions)
    write_library(tmp_path / "library.json", library, stones.scenario.wearer)
    return tmp_path / "library.json"


def loaded(path, *changes):
    return load_system("symbitron_stones", ["library=fixed", f"library_file={path}", *changes]).libraries["fixed"]


def test_transitions_of_each_kind_reach_their_targets_with_either_leg(stones, sole_to_sole):
    """bench/stones.py builds all 44."""
    library = stones.libraries["adjustable"]
    for transition in library.transitions[::7]:
        step = library.get(transition)
        assert isinstance(step, Step), f"{transition}: {step}"
        size = (*stones.scenario.sizes.adjustable[transition.size - 1], 0) if transition.size else (0, 0.47, 0)
        for leg in ("left", "right"):
            assert sole_to_sole(step.trajectory.knots[6, 0], leg) == pytest.approx(size, abs=1e-3)


def test_the_command_builds_what_a_run_then_finds(stones, library_file, tmp_path, capsys):
    assert main(["library", "fixed", "--out", str(tmp_path / "out")]) == 0
    printed = capsys.readouterr()
    assert "5 transitions, all verified" in printed.out
    assert "5/5" in printed.err
    assert (tmp_path / "out/library.json").read_bytes() == library_file.read_bytes()
    assert (tmp_path / "out/report.html").read_text().count("<svg") == 2
    cached = load_system("symbitron_stones", ["library=fixed"]).libraries["fixed"].steps
    for transition, step in stones.libraries["fixed"].steps.items():
        assert np.array_equal(cached[transition].trajectory.knots, step.trajectory.knots)
    assert not load_system("symbitron_stones", ["library=fixed", "wearer.mass=70"]).libraries["fixed"].steps

    (stored,) = (tmp_path / "cache/exo").iterdir()
    stored.write_text("{")
    assert not load_system("symbitron_stones", ["library=fixed"]).libraries["fixed"].steps  # to be built again
    assert main(["library", "fixed", "--out", str(tmp_path / "out")]) == 2


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("wearer.height=1.7", "another pilot: its pilot.height is 1.8, and the scenario's is 1.7"),
        ("wearer.mass=81", "another pilot"),
        ("robot.links.thigh_length=0.44", "another robot"),
        ("robot.overrides.joints.left_knee_flexion.drive.max_effort=90", "another robot"),
        ("steps.clearance=0.1", "other settings: its steps.clearance is 0.13"),
        ("library=adjustable", "another library"),
    ],
)
def test_a_library_for_something_else_is_refused(library_file, change, words):
    with pytest.raises(InputError, match=f"library.json: this library was made for {words}"):
        loaded(library_file, change)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda data: data.update(version=2), "newer"),
        (lambda data: data.pop("made_for"), "no step library"),
        (lambda data: data["transitions"].pop(), "the 5 transitions"),
        (lambda data: data["transitions"][1]["knot_velocity"][2].pop(), "needs 7 knots of 9 joints"),
        (lambda data: data["transitions"][1]["knot_time"].reverse(), "must rise"),
        (lambda data: data["transitions"][1]["knot_time"].append(float("nan")), "finite"),
        (lambda data: data["transitions"][2]["knot_position"][6].reverse(), "after intermediate 1' fails verification"),
    ],
)
def test_a_spoilt_library_is_refused(library_file, spoil, words):
    data = json.loads(library_file.read_text())
    spoil(data)
    library_file.write_text(json.dumps(data))
    with pytest.raises(InputError, match=words):
        loaded(library_file)


def test_a_library_saved_by_a_windows_editor_still_loads(library_file):
    library_file.write_text(library_file.read_text().replace("\n", "\r\n"), encoding="utf-16")
    assert len(loaded(library_file).steps) == 5


def test_a_size_out_of_reach_stops_the_build(tmp_path, capsys):
    assert main(["library", "fixed", "--set", "sizes.fixed=[0.9, 0.47]", "--out", str(tmp_path / "out")]) == 2
    assert "nearest reachable step" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
