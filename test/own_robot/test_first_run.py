"""From other people's files to a finished run."""

import json

import pytest

from exo_bringup.cli import main

LLEAP = "data/urdf/lleap/lleap_exo.urdf.xacro"


def run(scenario, folder, duration, *options):
    arguments = ["run", str(scenario), "--graph", "inline", "--duration", str(duration), "--out", str(folder)]
    assert main([*arguments, *options]) == 0
    metrics = json.loads((folder / "metrics.json").read_text())
    assert metrics["ending"] == "finished" and metrics["duration"] >= duration
    return metrics


def test_lleap_is_lighter_to_walk_in_under_wecc(shared, tmp_path, capsys):
    assert main(["init", str(shared / LLEAP), "--out", str(tmp_path / "lleap")]) == 0
    printed = capsys.readouterr().out
    # Its knees' limits are -96° to 0, and its thighs' centres of mass were exported in another frame.
    assert "left_knee_revolute_joint, sign -1" in printed and "0.40 m above its joint" in printed
    wecc, no_drive = (
        run(tmp_path / "lleap/scenario.yaml", tmp_path / name, 19, "--set", f"controller={name}")
        for name in ("wecc", "no_drive")
    )
    for joint in ("hip", "knee"):
        assert (
            wecc["interaction_torque_error"]["truth"][joint]
            < 0.7 * no_drive["interaction_torque_error"]["truth"][joint]
        )
        assert wecc["effort_above_6hz"][joint] < 3
    assert not wecc["warnings"]  # the guard had nothing to do


@pytest.mark.parametrize(
    "name", ["walking_opencap/walking1_manual_scaling_ik.mot", "walking_rajagopal/coordinates.sto"]
)
def test_one_measured_stride_is_slowed_and_repeated(shared, disguise, tmp_path, capsys, name):
    urdf = disguise(11, ankle="fixed", extras=True).save(tmp_path / "robot.urdf")
    assert main(["init", str(urdf), "--motion", str(shared / "data" / name), "--out", str(tmp_path / "own")]) == 0
    metrics = run(tmp_path / "own/scenario.yaml", tmp_path / "run", 8)
    assert metrics["strides"] >= 2 and "repeat as one stride" in capsys.readouterr().err


def test_a_range_too_small_for_walking_is_named(disguise, tmp_path, capsys):
    made = disguise(2, bent=False)
    name, sign, _ = made.truth["left_knee_flexion"]
    made.robot.find(f"joint[@name='{name}']/limit").set("upper" if sign > 0 else "lower", str(0.3 * sign))
    assert main(["init", str(made.save(tmp_path / "robot.urdf")), "--out", str(tmp_path / "own")]) == 0
    printed = capsys.readouterr().out
    assert "does not fit yet: gait: left_knee_flexion" in printed and "an axis may be reversed" in printed
