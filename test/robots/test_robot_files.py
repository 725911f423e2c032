import numpy as np
import pytest
import yaml

from exo_core.errors import InputError
from exo_core.files.resources import find_config
from exo_dynamics.description.robot_loader import load_robot
from exo_dynamics.description.urdf_export import to_urdf


def test_links_follow_the_wearers_height_unless_given():
    def lengths(robot):
        return -np.diff(robot.leg_points("right")[:, 2])

    np.testing.assert_allclose(lengths(load_robot("x2", 1.74 * 1.1)), [0.429, 0.44])
    np.testing.assert_allclose(lengths(load_robot("x2", 1.74, {"shank_length": 0.36})), [0.39, 0.36])


def test_an_exported_urdf_loads_as_the_same_robot(tmp_path):
    robot = load_robot("x2", 1.85)
    (tmp_path / "copy.urdf").write_text(to_urdf(robot))
    data = yaml.safe_load(find_config("robots", "x2").read_text()) | {"urdf": "copy.urdf", "links": {}}
    (tmp_path / "copy.yaml").write_text(yaml.safe_dump(data))
    copy = load_robot(tmp_path / "copy.yaml")
    for name, segment in robot.segments.items():
        np.testing.assert_allclose(copy.segments[name].offset, segment.offset, atol=1e-12)
        np.testing.assert_allclose(copy.segments[name].inertia.tensor, segment.inertia.tensor, atol=1e-12)


@pytest.mark.parametrize(
    ("overlay", "message"),
    [
        ({"version": 2}, "version 2"),
        ({"joints": {"left_knee_flexion": {"sign": -1}}}, "left_knee_flexion turns about .* Flip its sign"),
        ({"joints": {"left_knee_flexion": {"urdf_joint": "left_knee"}}}, "no revolute joint 'left_knee'.*Did you mean"),
        ({"joints": {"left_nee_flexion": {"passive": {}}}}, "Did you mean 'left_knee_flexion'"),
        ({"joints": {"left_knee_flexion": {"passive": {}}}}, "either 'drive' or 'passive'"),
        ({"joints": {"left_knee_flexion": {"drive": {"max_effort": -1}}}}, "max_effort is -1"),
        ({"joints": {name: {"drive": None, "passive": {}} for name in load_robot("x2").names}}, "no joint has a drive"),
        ({"base": {"link": "pelvis"}}, "no link 'pelvis'"),
        ({"links": {"thigh_length": {"length": 0.6}}}, "thigh_length would be 0.600 m, outside 0.31 to 0.47"),
    ],
)
def test_a_bad_robot_file_names_the_cause(overlay, message):
    with pytest.raises(InputError, match=message):
        load_robot("x2", overlays=[overlay])


@pytest.mark.parametrize("name", ["~no_such_user/robot.yaml", "x" * 300], ids=["unknown user", "too long"])
def test_a_path_that_cannot_exist_is_bad_input(name):
    with pytest.raises(InputError, match="neither a file nor one of the shipped robots"):
        load_robot(name)
