"""`exo init` on devices that are less than two whole legs."""

import json
from itertools import pairwise

import pytest

from exo_bringup.cli import main
from exo_dynamics.description.robot_loader import load_robot

ROLES = {"hip": "hip_flexion", "knee": "knee_flexion", "ankle": "ankle_dorsiflexion"}
HEIGHTS = {"hip": 0, "knee": -0.42, "ankle": -0.83}
# About +y, so hip and ankle have the sign -1.
LIMITS = {"hip": (-2, 0.5), "knee": (0, 2), "ankle": (-0.4, 0.7)}
SIGNS = {"hip": -1, "knee": 1, "ankle": -1}


def link(name, mass, x, z):
    inertia = '<inertia ixx=".004" iyy=".004" izz=".001" ixy="0" ixz="0" iyz="0"/>'
    return f'<link name="{name}"><inertial><origin xyz="{x} 0 {z}"/><mass value="{mass}"/>{inertia}</inertial></link>'


def hinge(name, parent, child, xyz, limits, axis="0 1 0"):
    return (
        f'<joint name="{name}" type="revolute"><parent link="{parent}"/><child link="{child}"/><origin xyz="{xyz}"/>'
        f'<axis xyz="{axis}"/><limit lower="{limits[0]}" upper="{limits[1]}" effort="30" velocity="6"/></joint>'
    )


def device(folder, left="", right="", name="{side}_{part}", extra=""):
    """Each side has the joints that are listed for it. Its links' names say nothing."""
    parts, truth = [link("root", 1, 0, 0.1)], {}
    for side, y, joints in (("left", 0.12, left), ("right", -0.12, right)):
        parent = "root"
        for above, part in pairwise([None, *joints.split()]):
            child, joint = f"part{len(parts)}", name.format(side=side, part=part, n=len(parts))
            xyz = f"0 0 {HEIGHTS[part] - HEIGHTS[above]}" if above else f"0 {y} {HEIGHTS[part]}"
            parts.append(link(child, 0.5, *((0.04, -0.05) if part == "ankle" else (0, -0.18))))
            parts.append(hinge(joint, parent, child, xyz, LIMITS[part]))
            parent, truth[f"{side}_{ROLES[part]}"] = child, (joint, SIGNS[part], 0)
    (folder / "device.urdf").write_text(f'<robot name="device">{"".join(parts)}{extra}</robot>')
    return truth


def init(folder, *options):
    return main(["init", str(folder / "device.urdf"), "--out", str(folder / "own"), *options])


def found(folder):
    joints = load_robot(folder / "own/device.yaml").file.joints
    return {name: (joint.urdf_joint, joint.sign, joint.zero_deg) for name, joint in joints.items()}


SETS = ["", "hip", "knee", "ankle", "hip knee", "knee ankle", "hip ankle", "hip knee ankle"]


@pytest.mark.parametrize(("left", "right"), [(left, right) for left in SETS for right in SETS if left or right])
def test_every_set_of_named_joints_is_found(tmp_path, left, right):
    truth = device(tmp_path, left, right)
    assert init(tmp_path) == 0
    assert found(tmp_path) == truth
    whole = "hip knee" in left and "hip knee" in right
    assert f"system: {'walking' if whole else 'joints'}" in (tmp_path / "own/scenario.yaml").read_text()


@pytest.mark.parametrize(("left", "right"), [("hip", "hip"), ("", "knee"), ("ankle", "ankle"), ("hip knee", "ankle")])
def test_what_init_wrote_runs_replays_and_is_reported(tmp_path, left, right):
    truth, run = device(tmp_path, left, right), str(tmp_path / "run")
    assert init(tmp_path) == 0
    assert main(["check", str(tmp_path / "own/scenario.yaml")]) == 0
    assert main(["run", str(tmp_path / "own/scenario.yaml"), "--graph", "inline", "--duration", "4", "--out", run]) == 0
    assert main(["replay", run]) == 0
    assert main(["report", run, "--out", str(tmp_path / "report")]) == 0
    metrics = json.loads((tmp_path / "run/metrics.json").read_text())
    assert metrics["ending"] == "finished" and not metrics["warnings"]
    assert list(metrics["angle_range"]) == list(truth)
    assert all(each["max"] - each["min"] > 0.2 for each in metrics["angle_range"].values())


@pytest.mark.parametrize(
    ("left", "right", "name"),
    [
        ("hip", "hip knee ankle", "j{n}"),  # three in a row, and one across from the first
        ("hip knee", "", "{side}{n}"),  # no ankle has that range
        ("knee", "knee", "knee{n}"),  # the knees' range shows the front, and so the sides
    ],
)
def test_geometry_tells_what_the_names_do_not(tmp_path, left, right, name):
    truth = device(tmp_path, left, right, name)
    assert init(tmp_path) == 0
    assert found(tmp_path) == truth


@pytest.mark.parametrize(
    ("left", "right", "name", "cause"),
    [
        ("", "knee", "{side}_j", "a hip, a knee or an ankle"),
        ("hip", "hip", "{side}_j", "a hip, a knee or an ankle"),
        ("knee ankle", "", "{side}_j{n}", "a hip, a knee or an ankle"),
        ("", "knee", "{part}", "which side"),
        ("ankle", "ankle", "{part}{n}", "which side"),
    ],
)
def test_what_nothing_tells_is_refused_until_the_user_does(tmp_path, capsys, left, right, name, cause):
    truth = device(tmp_path, left, right, name)
    assert init(tmp_path) == 2
    error = capsys.readouterr().err
    assert cause in error and "--joint" in error and not (tmp_path / "own").exists()
    assert init(tmp_path, *(f"--joint={role}={joint}" for role, (joint, *_) in truth.items())) == 0
    assert found(tmp_path) == truth


@pytest.mark.parametrize(
    ("joints", "cause"),
    [
        (["left_knee"], "expected NAME=VALUE"),
        (["left_knee=left_knee"], "left_knee_flexion"),
        (["left_knee_flexion=left_nee"], "Did you mean 'left_knee'"),
        (["left_knee_flexion=left_hip", "left_hip_flexion=left_knee"], "out of order"),
        (["left_knee_flexion=left_knee", "right_hip_flexion=left_hip"], "out of order"),
        (["left_knee_flexion=left_knee", "right_knee_flexion=left_knee"], "out of order"),
    ],
)
def test_a_wrong_joint_flag_is_named(tmp_path, capsys, joints, cause):
    device(tmp_path, "hip knee")
    assert init(tmp_path, *(f"--joint={each}" for each in joints)) == 2
    assert cause in capsys.readouterr().err


def test_a_rotor_a_cuffs_hinge_and_a_dummy_are_not_taken_for_joints(tmp_path):
    extra = link("rotor", 0.1, 0, 0) + hinge("left_hip_motor", "root", "rotor", "0 0.15 0", (-99, 99))
    extra += link("cuff", 0.1, 0, 0) + hinge("left_hip_abduction", "part1", "cuff", "0 0 -0.05", (-1, 1), "1 0 0")
    for side, y in (("l", 0.08), ("r", -0.08)):
        extra += link(f"human_thigh_{side}", 7, 0, -0.2) + link(f"human_shank_{side}", 4, 0, -0.2)
        extra += hinge(f"human_hip_{side}", "root", f"human_thigh_{side}", f"0 {y} 0", LIMITS["hip"])
        extra += hinge(f"human_knee_{side}", f"human_thigh_{side}", f"human_shank_{side}", "0 0 -0.4", LIMITS["knee"])
    truth = device(tmp_path, "hip", "hip", extra=extra)
    assert init(tmp_path) == 0
    assert found(tmp_path) == truth
    assert load_robot(tmp_path / "own/device.yaml").mass == pytest.approx(2.2)


def test_a_hinged_cuff_half_way_down_the_thigh_is_no_knee(tmp_path):
    extra = "".join(
        link(f"pad{n}", 0.1, 0, 0) + hinge(f"cuff_pivot{n}", f"part{n}", f"pad{n}", "0 0 -0.25", (-0.3, 0.3))
        for n in (1, 3)
    )
    truth = device(tmp_path, "hip", "hip", extra=extra)
    assert init(tmp_path) == 0
    assert found(tmp_path) == truth
