"""Live gains, and replay with other settings."""

import csv
import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from exo_bringup.cli import main
from exo_bringup.runtime.live_gains import LiveGains, gain_keys
from exo_bringup.scenario.loading import load_system
from exo_core.errors import InputError

KEY = "wecc.virtual_mass_scale"


@pytest.fixture(scope="module")
def system():
    return load_system("x2_transparent")


@pytest.mark.parametrize("scenario", ["x2_transparent", "x2_spring", "mirad_sit_to_stand", "atalante_rehab"])
def test_every_gain_has_a_description_and_a_range(scenario):
    keys = gain_keys(load_system(scenario)).values()
    assert keys
    for key in keys:
        assert key.description
        assert key.lowest <= key.value <= key.highest


@pytest.mark.parametrize(
    ("change", "cause"),
    [({KEY: 99.0}, "less than or equal"), ({KEY: np.nan}, "finite"), ({"wearer.mass": 80.0}, "read-only")],
)
def test_a_change_is_validated_as_a_scenario_file_is(system, change, cause):
    with pytest.raises(InputError, match=cause):
        LiveGains(system).check(change)


@given(st.lists(st.tuples(st.floats(1, 5), st.integers(1, 400)), min_size=1, max_size=4))
def test_a_gain_never_jumps_and_ends_on_its_target(system, changes):
    gains, values = LiveGains(system), [system.scenario.wecc.virtual_mass_scale]
    for target, cycles in changes:
        gains.ramp_to({KEY: target})
        values += [gains.step()[1][0] for _ in range(cycles)]
    values += [gains.step()[1][0] for _ in range(334)]
    assert values[-1] == target
    assert np.abs(np.diff(values)).max() <= 1.5 * 4 * 0.003


def test_a_change_reaches_the_controller_and_the_bag_and_replays_exactly(walk, read, tmp_path, capsys):
    stamps = [each.stamp for each in read(walk, "exo/command")["exo/command"]]
    assert not stamps[99].gain_names
    assert stamps[100].gain_names == [KEY]
    assert stamps[100].gain_values[0] < stamps[266].gain_values[0] < stamps[434].gain_values[0] == 2
    assert main(["replay", str(walk)]) == 0
    initial = load_system("x2_transparent").scenario.wecc.virtual_mass_scale
    assert main(["replay", str(walk), "--set", f"{KEY}={initial}"]) == 1
    assert "The first: effort in cycle 100" in capsys.readouterr().out
    assert main(["report", str(walk), "--out", str(tmp_path)]) == 0
    assert {"time": 0.3, "key": KEY, "value": 2.0} in json.loads((tmp_path / "metrics.json").read_text())["changes"]


def test_replay_shows_what_another_controller_would_have_commanded(walk, read, tmp_path, capsys):
    assert main(["replay", str(walk), "--set", "controller=no_drive", "--out", str(tmp_path)]) == 1
    assert "RMS difference" in capsys.readouterr().out
    with (tmp_path / "commands.csv").open() as file:
        rows = list(csv.DictReader(file))
    recorded = [each.effort[1] for each in read(walk, "exo/command")["exo/command"]]
    assert [float(row["recorded.effort.left_knee_flexion"]) for row in rows] == recorded
    assert {float(row["replayed.effort.left_knee_flexion"]) for row in rows} == {0.0}
    knee = json.loads((tmp_path / "metrics.json").read_text())["joints"]["left_knee_flexion"]
    assert knee["rms_difference"] == pytest.approx(np.sqrt(np.mean(np.square(recorded))))
    assert main(["replay", str(walk), "--set", "controller=wec"]) == 2
    assert "Did you mean 'wecc'" in capsys.readouterr().err
