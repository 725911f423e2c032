from xml.etree.ElementTree import SubElement, fromstring

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from exo_bringup.cli import main
from exo_core.files.resources import find_config
from exo_dynamics.description.robot_loader import load_robot
from exo_dynamics.description.survey.draft import draft_robot


def drafted(path, **options):
    draft = draft_robot(path, "plain.urdf", **options)
    (path.parent / "plain.urdf").write_text(draft.urdf, encoding="utf-8")
    (path.parent / "robot.yaml").write_text(draft.robot_file, encoding="utf-8")
    return draft, load_robot(path.parent / "robot.yaml")


@settings(max_examples=30)
@given(
    seed=st.integers(0, 10**6),
    ankle=st.sampled_from(["revolute", "revolute", "fixed", None]),
    extras=st.booleans(),
    massless=st.booleans(),
    mount=st.sampled_from(["world", "sliders", None]),
)
def test_roles_signs_and_zeros_come_from_the_geometry(disguise, tmp_path_factory, seed, ankle, extras, massless, mount):
    made = disguise(seed, ankle, extras, massless, mount)
    _, robot = drafted(made.save(tmp_path_factory.mktemp("init") / "r.urdf"))
    assert robot.file.base.link == "pelvis" and set(robot.file.joints) == set(made.truth)
    for role, (name, sign, zero) in made.truth.items():
        joint = robot.file.joints[role]
        assert (joint.urdf_joint, joint.sign) == (name, sign)
        assert joint.zero_deg == pytest.approx(zero, abs=0.6)
    shank = 0.42 if ankle is None else 0.40
    np.testing.assert_allclose(
        robot.leg_points("left"), [[0, 0.2, 0], [0, 0.2, -0.42], [0, 0.2, -0.42 - shank]], atol=0.008
    )
    assert robot.file.joints["right_knee_flexion"].range_deg == pytest.approx((0, 115), abs=0.6)
    if ankle:
        foot = robot.file.foot
        assert (foot.heel, foot.toe, foot.depth) == pytest.approx((0.08, 0.18, 0.08), abs=0.004)
    assert min(robot.segments[f"left_{name}_flexion"].inertia.mass for name in ("hip", "knee")) > 1
    assert robot.base_inertia.mass >= 5


@pytest.mark.parametrize("turn", ["1.5707963 0 0", "0 3.14159265 0.4", "0.3 1.1 -2"])
def test_a_robot_that_is_not_drawn_upright(disguise, tmp_path, turn):
    made = disguise(3, bent=False)
    SubElement(made.robot, "link", name="cad")
    made.robot.append(
        fromstring(
            f'<joint name="j" type="fixed"><parent link="cad"/><child link="world"/><origin rpy="{turn}"/></joint>'
        )
    )
    draft, robot = drafted(made.save(tmp_path / "r.urdf"))
    found = {role: (joint.urdf_joint, joint.sign, joint.zero_deg) for role, joint in robot.file.joints.items()}
    assert found == made.truth and "base.rpy_deg" in draft.assumed_keys


def test_with_no_evidence_of_facing_it_says_so_and_can_be_turned(disguise, tmp_path):
    made = disguise(5, ankle=None, bent=False)
    for joint in made.robot.findall("joint[@type='revolute']"):
        joint.set("type", "continuous")
    draft, robot = drafted(made.save(tmp_path / "r.urdf"))
    assert {"base.rpy_deg", "range_deg"} <= set(draft.assumed_keys)
    _, turned = drafted(tmp_path / "r.urdf", turn_around=True)
    before, after = robot.file.joints["left_hip_flexion"], turned.file.joints["right_hip_flexion"]
    assert (after.urdf_joint, after.sign) == (before.urdf_joint, -before.sign)


def test_figures_are_taken_mended_or_marked(disguise, tmp_path):
    made = disguise(7, extras=True)
    hip, knee = (made.robot.find(f"joint[@name='{made.truth[f'left_{name}_flexion'][0]}']") for name in ("hip", "knee"))
    hip.find("limit").attrib.update(effort="1000", velocity="0")
    SubElement(knee, "dynamics", damping="0.7", friction="2")
    rotor = made.robot.find("joint[@type='continuous']")
    SubElement(rotor, "mimic", joint=knee.get("name"), multiplier="-10")
    made.robot.find(f"link[@name='{hip.find('child').get('link')}']/inertial/inertia").set("ixx", "5")
    made.robot.append(fromstring(f'<ros2_control><joint name="{hip.get("name")}"/></ros2_control>'))
    draft, robot = drafted(made.save(tmp_path / "r.urdf"))
    assert "max_effort: 150.0  # ASSUMED" in draft.robot_file and "max_speed: 3.2  # ASSUMED" in draft.robot_file
    drive = robot.drives["left_knee_flexion"]
    assert (drive.max_effort, drive.max_speed, drive.coulomb_friction, drive.viscous_friction) == (60, 4, 2, 0.7)
    assert (drive.gear_ratio, drive.rotor_inertia) == pytest.approx((10, 100 * 0.0012))
    assert len(robot.file.fixed_deg) == 8 and any("no body has the inertia" in line for line in draft.warnings)
    assert robot.mass == pytest.approx(6 + 2 * (4.7 + 0.3))


def test_the_x2_comes_out_as_it_is_shipped(tmp_path):
    shipped = load_robot("x2")
    urdf = find_config("robots", "x2").with_name(shipped.file.urdf)
    assert (
        main(["init", str(urdf), "--out", str(tmp_path), "--arg", "thigh_length:=0.39", "--arg", "shank_length=0.4"])
        == 0
    )
    found = load_robot(tmp_path / "x2.yaml")
    for name, segment in shipped.segments.items():
        np.testing.assert_allclose(found.segments[name].offset, segment.offset, atol=1e-9)
        np.testing.assert_allclose(found.segments[name].axis, segment.axis, atol=1e-9)
        np.testing.assert_allclose(found.segments[name].inertia.tensor, segment.inertia.tensor, atol=1e-9)


def to_millimetres(made):
    for origin in made.robot.iter("origin"):
        origin.set("xyz", " ".join(str(1000 * float(word)) for word in origin.get("xyz").split()))


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (to_millimetres, "millimetres"),
        (lambda made: made.robot.clear(), "no links"),
        (lambda made: SubElement(made.robot, "link", name="pelvis"), "2 links have the name 'pelvis'"),
        (lambda made: made.robot.find("joint/parent").set("link", "part3"), "form a loop"),
        (lambda made: made.robot.find("joint/parent").set("link", "wrld"), "'wrld', which is no link"),
        (lambda made: made.robot.find("joint/origin").set("xyz", "0 0,5 1"), "0,5"),
    ],
)
def test_a_refusal_names_its_cause_and_writes_nothing(disguise, tmp_path, capsys, spoil, message):
    made = disguise(1)
    spoil(made)
    assert main(["init", str(made.save(tmp_path / "r.urdf")), "--out", str(tmp_path / "out")]) == 2
    assert message in capsys.readouterr().err and not (tmp_path / "out").exists()


def test_earlier_output_is_kept(disguise, tmp_path, capsys):
    assert main(["init", str(disguise(1).save(tmp_path / "r.urdf")), "--out", str(tmp_path)]) == 2
    assert "never overwritten" in capsys.readouterr().err and len(list(tmp_path.iterdir())) == 1
