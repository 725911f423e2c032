"""`exo init` keeps the limits that a description states beside `<limit>`, and does not count a dummy as robot."""

import math
from xml.etree.ElementTree import SubElement, fromstring

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from exo_bringup.cli import main
from exo_dynamics.description.robot_loader import load_robot

KNEE = "left_knee_flexion"
ROBOT_MASS = 6 + 2 * (2.5 + 1.5 + 0.7)


def init(made, folder, *options):
    assert main(["init", str(made.save(folder / "lab.urdf")), "--out", str(folder / "out"), *options]) == 0
    return load_robot(folder / "out/lab.yaml")


def joint_of(made, role):
    return made.robot.find(f"joint[@name='{made.truth[role][0]}']")


def control(made, role, interface, extra="", **ends):
    values = "".join(f'<param name="{end}">{value}</param>' for end, value in ends.items())
    command = f'<command_interface name="{interface}">{values}</command_interface>'
    state = f'<state_interface name="{interface}"><param name="max">0.01</param></state_interface>'
    joint = f'<joint name="{made.truth[role][0]}">{extra}{command}{state}</joint>'
    made.robot.append(fromstring(f'<ros2_control name="drives" type="system">{joint}</ros2_control>'))


def in_urdf(made, role, degrees):
    _, sign, zero = made.truth[role]
    return sorted(math.radians(zero + sign * angle) for angle in degrees)


ranges = st.tuples(st.integers(-40, 10), st.integers(15, 130))


@settings(max_examples=15)
@given(seed=st.integers(0, 10**6), soft=ranges, commanded=ranges, effort=st.integers(5, 90), speed=st.integers(1, 6))
def test_the_narrowest_limit_is_kept_in_exos_signs(disguise, tmp_path_factory, seed, soft, commanded, effort, speed):
    made = disguise(seed)
    for role in made.truth:
        lower, upper = in_urdf(made, role, soft)
        SubElement(joint_of(made, role), "safety_controller", soft_lower_limit=str(lower), soft_upper_limit=str(upper))
        lower, upper = in_urdf(made, role, commanded)
        control(made, role, "position", min=lower, max=upper)
        control(made, role, "effort", min=-effort, max=70)
        control(made, role, "velocity", max=speed)
    robot = init(made, tmp_path_factory.mktemp("init"))
    for role, stops in zip(made.truth, made.RANGES * 2, strict=True):
        joint, stated = robot.file.joints[role], np.array([stops, soft, commanded])
        assert joint.range_deg == pytest.approx((stated[:, 0].max(), stated[:, 1].min()), abs=0.6)
        assert (joint.drive.max_effort, joint.drive.max_speed) == (min(effort, 60), min(speed, 4))


def test_the_terminal_names_what_is_kept_and_what_cannot_be(disguise, tmp_path, capsys):
    made = disguise(1, bent=False)
    end = "soft_upper_limit" if made.truth[KNEE][1] > 0 else "soft_lower_limit"
    SubElement(joint_of(made, KNEE), "safety_controller", {end: str(1.5 * made.truth[KNEE][1])})
    SubElement(joint_of(made, "left_hip_flexion"), "safety_controller", soft_lower_limit="0", soft_upper_limit="0")
    control(made, KNEE, "effort", '<limits enable="false"/>', min=-15, max=15)
    control(made, "right_knee_flexion", "effort", min=0, max=20)
    control(made, KNEE, "acceleration", max=30)
    joints = init(made, tmp_path).file.joints
    assert (joints[KNEE].range_deg, joints["left_hip_flexion"].range_deg) == ((0, 85.94), (-25, 110))
    assert (joints[KNEE].drive.max_effort, joints["right_knee_flexion"].drive.max_effort) == (15, 20)
    said = capsys.readouterr().out
    assert f"{KNEE} keeps 0.0° to 85.9°, from <safety_controller>" in said
    assert f"{KNEE} keeps 15 Nm, from ros2_control" in said
    assert all(text in said for text in ("both 0", "switched off", "both directions", "acceleration", "stop_deg"))


def test_continuous_joints_get_range_and_facing_from_ros2_control(disguise, tmp_path):
    made = disguise(5, ankle=None, bent=False)
    for role in made.truth:
        joint_of(made, role).set("type", "continuous")
        joint_of(made, role).remove(joint_of(made, role).find("limit"))
        lower, upper = in_urdf(made, role, (-3, 125))
        control(made, role, "position", min=lower, max=upper)
        control(made, role, "effort", min=-100, max=100)
    for role, joint in init(made, tmp_path).file.joints.items():
        assert (joint.urdf_joint, joint.range_deg, joint.drive.max_effort) == (made.truth[role][0], (-3, 125), 100)


def test_limits_that_forbid_standing_are_not_widened(disguise, tmp_path):
    made = disguise(2)
    lower, upper = in_urdf(made, KNEE, (30, 70))
    control(made, KNEE, "position", min=lower, max=upper)
    assert init(made, tmp_path).file.joints[KNEE].range_deg == pytest.approx((30, 70), abs=0.6)


@pytest.mark.parametrize(
    ("interface", "ends", "message"),
    [
        ("effort", {"max": "15,5"}, "'15,5', which is no number"),
        ("effort", {"min": 15, "max": -15}, "Give the lower one first"),
        ("position", {"min": 5, "max": 85}, "that they are in radians"),
    ],
)
def test_a_limit_that_cannot_be_read_is_refused(disguise, tmp_path, capsys, interface, ends, message):
    made = disguise(2)
    control(made, KNEE, interface, **ends)
    assert main(["init", str(made.save(tmp_path / "lab.urdf")), "--out", str(tmp_path / "out")]) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def add(made, parent, name, mass, place=(0, 0, 1.3), hinge=False):
    made._add(parent, name, "revolute" if hinge else "fixed", place, [0, 1, 0], limits=(-1, 2) if hinge else None)
    made._inertial(name, mass, np.subtract(place, [0, 0, 0.2 * hinge]))
    return name


def add_legs(made, parent, prefix):
    """Between the robot's, a little longer, and with the names that a leg's joints usually have."""
    for side, y in (("left", 0.09), ("right", -0.09)):
        link = parent
        for part, mass, height in (("hip", 8, 1), ("knee", 3.5, 0.56), ("ankle", 1, 0.12)):
            link = add(made, link, f"{prefix}{side}_{part}", mass, [0, y, height], hinge=True)


def torso(made):
    add(made, add(made, "pelvis", "HumanTorso", 55), "head", 5)


def with_own_legs(made):
    add_legs(made, add(made, "pelvis", "mannequin", 45), "")


def with_parts_on_the_robots_legs(made):
    for role, (joint, _, _) in made.truth.items():
        add(made, joint.removeprefix("to_"), f"dummy_{role.replace('hip', 'thigh').replace('knee', 'shank')}", 4)


def that_carries_the_robot(made):
    add_legs(made, add(made, "world", "human_pelvis", 45, [0, 0, 1]), "human_")
    mount = made.robot.find("joint[@name='to_pelvis']")
    mount.find("parent").set("link", "human_pelvis")
    mount.remove(mount.find("origin"))
    made._origin(mount, "human_pelvis", *made.frames["pelvis"][:2])


def called_dummy(made):
    add(made, "pelvis", "dummy_link", 70)


@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize(
    "dummy", [torso, with_own_legs, with_parts_on_the_robots_legs, that_carries_the_robot, called_dummy]
)
def test_a_dummy_is_left_out_and_named(disguise, tmp_path, capsys, dummy, seed):
    made = disguise(seed)
    dummy(made)
    robot = init(made, tmp_path)
    assert robot.mass == pytest.approx(ROBOT_MASS)
    assert {role: joint.urdf_joint for role, joint in robot.file.joints.items()} == {
        role: name for role, (name, _, _) in made.truth.items()
    }
    assert "taken for a dummy and left out" in capsys.readouterr().out


def test_the_robots_own_parts_stay_whatever_they_are_called(disguise, tmp_path, capsys):
    made = disguise(0)
    add(made, add(made, "pelvis", "human_torso", 60), "battery", 3)
    add(made, "pelvis", "human_interface", 2)
    add(made, "pelvis", "humanoid_spine", 6)
    assert init(made, tmp_path).mass == pytest.approx(ROBOT_MASS + 11)
    assert "human_torso (60.0 kg) is taken for a dummy" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("change", "mass", "doubt", "option"),
    [
        (lambda made: add(made, "pelvis", "load", 60), 60, "60.0 kg of them in link load", ["load"]),
        (lambda made: add(made, "pelvis", "dummy_inertia", 8), 8, "named like a dummy", ["dummy_inertia"]),
        (lambda made: add_legs(made, "pelvis", ""), 25, "second pair of limbs", ["left_hip", "right_hip"]),
    ],
)
def test_a_doubtful_link_is_flagged_and_the_user_decides(
    disguise, tmp_path_factory, capsys, change, mass, doubt, option
):
    change(made := disguise(0))
    assert init(made, tmp_path_factory.mktemp("flagged")).mass == pytest.approx(ROBOT_MASS + mass)
    assert doubt in capsys.readouterr().out
    options = [f"--leave-out={link}" for link in option]
    assert init(made, tmp_path_factory.mktemp("left_out"), *options).mass == pytest.approx(ROBOT_MASS)


def test_keep_overrules_a_name_and_a_plain_robot_raises_no_doubt(disguise, tmp_path_factory, capsys):
    made = disguise(0, extras=True)
    add(made, "pelvis", "dummy_frame", 0.001)
    plain = init(made, tmp_path_factory.mktemp("plain"))
    add(made, "pelvis", "pilot", 30)
    assert init(made, tmp_path_factory.mktemp("kept"), "--keep", "pilot").mass == pytest.approx(plain.mass + 30)
    assert "dummy" not in capsys.readouterr().out
    assert main(["init", str(made.save(tmp_path_factory.mktemp("slip") / "r.urdf")), "--keep", "pilott"]) == 2
    assert "Did you mean 'pilot'" in capsys.readouterr().err
