import pytest

from exo_bringup.cli import main
from exo_bringup.scenario.loading import load_system


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["x2_transperent"], ["x2_transperent", "Did you mean 'x2_transparent'"]),
        (["x2_transparent", "--set", "wearer.mas=80"], ["unknown key 'wearer.mas'", "Did you mean 'mass'"]),
        (["x2_transparent", "--set", "wearer.mass=0"], ["wearer.mass is 0", "greater than 0"]),
        (["x2_transparent", "--set", "wearer.mass=.nan"], ["wearer.mass", "finite"]),
        (["x2_transparent", "--set", "wearer.mass"], ["KEY=VALUE"]),
        (["x2_transparent", "--set", "wearer.height=1.2"], ["thigh_length", "wearer.height"]),
        (["x2_transparent", "--set", "controller=wec"], ["'wec' is unknown", "Did you mean 'wecc'"]),
        (["x2_transparent", "--set", "backend=simm"], ["'simm' is unknown", "Did you mean 'sim'"]),
        (["x2_transparent", "--set", "gait.speed=1.5"], ["out of reach", "gait.speed"]),
        (["x2_transparent", "--set", "gait.cadence=110"], ["top speed", "motion.time_stretch"]),
        (["x2_transparent", "--duration", "-1"], ["duration is -1"]),
        (["x2_transparent", "--motion", "absent.csv"], ["absent.csv"]),
        (["x2_transparent", "--namespace", "a b"], ["namespace"]),
    ],
)
def test_bad_input_exits_2_with_cause_and_mend_and_writes_nothing(arguments, words, tmp_path, capsys):
    assert main(["run", *arguments, "--graph", "inline", "--out", str(tmp_path / "run")]) == 2
    message = capsys.readouterr().err
    assert all(word in message for word in words), message
    assert not (tmp_path / "run").exists()


def test_an_earlier_run_is_never_overwritten(tmp_path, capsys):
    (tmp_path / "metrics.json").write_text("mine")
    assert main(["run", "x2_transparent", "--graph", "inline", "--out", str(tmp_path)]) == 2
    assert "never overwritten" in capsys.readouterr().err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_files_in_a_scenario_are_relative_to_it_and_those_in_a_change_to_the_working_folder(tmp_path, monkeypatch):
    (tmp_path / "lab").mkdir()
    (tmp_path / "lab/mine.yaml").write_text("extends: x2_spring\nmotion: {file: walk.csv}\nwearer: {mass: 60}\n")
    monkeypatch.chdir(tmp_path)
    scenario = load_system("lab/mine.yaml").scenario
    assert scenario.motion.file == tmp_path / "lab/walk.csv"
    assert (scenario.wearer.mass, scenario.wearer.height, scenario.desired_torque.kind) == (60, 1.74, "spring")
    assert load_system("lab/mine.yaml", ["motion.file=walk.csv"]).scenario.motion.file == tmp_path / "walk.csv"


def test_the_listed_keys_can_be_set(capsys):
    assert main(["keys", "x2_spring", "desired_torque.hip"]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert lines[:2] == ["desired_torque.hip.stance_stiffness: 50.0", "    Nm/rad; from 0 to 150; may change live"]
    changes = [line.replace(": ", "=", 1) for line in lines if not line.startswith(" ")]
    assert load_system("x2_spring", changes[:1]).scenario == load_system("x2_spring", changes).scenario
    assert main(["keys", "x2_spring", "desierd"]) == 2
