"""Recordings by others, against NumPy's reading of the same columns."""

import numpy as np
import openpyxl
import pytest

from exo_core.errors import InputError
from exo_recording.motion import read_motion

MOORE = "walking_moore/UnpertPre_data.csv"
OPENSIM = {
    "walking_opencap/walking1_manual_scaling_ik.mot": np.pi / 180,
    "sit_to_stand_opencap/STS1_manual_scaling_ik.mot": np.pi / 180,
    "walking_rajagopal/coordinates.sto": 1.0,
}


def columns_of(path):
    lines = path.read_text().split("endheader\n")[-1].replace(",", " ").splitlines()
    return dict(zip(lines[0].split(), np.loadtxt(lines[1:]).T, strict=True))


def test_moore(shared):
    motion, columns = read_motion(shared / "data" / MOORE), columns_of(shared / "data" / MOORE)
    np.testing.assert_array_equal(motion.time, columns["time"])
    for side in ("Left", "Right"):
        found = [
            motion.angles[f"{side.lower()}_{name}"] for name in ("hip_flexion", "knee_flexion", "ankle_dorsiflexion")
        ]
        hip, knee, ankle = (columns[f"{side}{name}FlexionAngle"] for name in ("Hip", "Knee", "AnklePlantar"))
        np.testing.assert_allclose(found, [hip, knee, -ankle - np.pi / 2], atol=1e-12)


@pytest.mark.parametrize(("name", "factor"), OPENSIM.items())
def test_opensim(shared, name, factor):
    motion = read_motion(shared / "data" / name)
    columns = {
        key.removesuffix("/value").split("/")[-1]: each for key, each in columns_of(shared / "data" / name).items()
    }
    np.testing.assert_allclose(motion.time, columns["time"] - columns["time"][0])
    for side in ("left", "right"):
        for joint, column, sign in [
            ("hip_flexion", "hip_flexion", 1),
            ("hip_abduction", "hip_adduction", -1),
            ("hip_rotation", "hip_rotation", 1),
            ("knee_flexion", "knee_angle", 1),
            ("ankle_dorsiflexion", "ankle_angle", 1),
        ]:
            np.testing.assert_allclose(motion.angles[f"{side}_{joint}"], sign * factor * columns[f"{column}_{side[0]}"])
    np.testing.assert_allclose(motion.pelvis_pitch, -factor * columns["pelvis_tilt"], atol=0.02)


@pytest.mark.parametrize("name", [MOORE, *OPENSIM])
def test_saved_again(shared, tmp_path, name):
    """With no units, in capitals and milliseconds: as European CSV, and as a workbook."""
    clean, columns = read_motion(shared / "data" / name), columns_of(shared / "data" / name)
    columns["time"] = columns["time"] * 1000
    names = [key for key in columns if any(word in key.lower() for word in ("time", "angle", "hip_"))]
    rows = [[key.upper() for key in names], *np.column_stack([columns[key] for key in names]).tolist()]
    text = "".join(";".join(map(str, row)).replace(".", ",") + "\r\n" for row in rows)
    (tmp_path / "again.csv").write_text("Gehversuch\r\n\r\n" + text, encoding="utf-16", newline="")
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    for row in rows:
        sheet.append(row)
    book.save(tmp_path / "again.xlsx")
    for again in map(read_motion, tmp_path.iterdir()):
        np.testing.assert_allclose(again.time, clean.time, atol=1e-9)
        assert list(again.angles) == list(clean.angles)
        np.testing.assert_allclose(list(again.angles.values()), list(clean.angles.values()), atol=1e-9)


@pytest.mark.parametrize("name", [MOORE, *OPENSIM])
def test_the_made_up_leg_moves_like_the_measured_one(shared, tmp_path, name):
    clean = read_motion(shared / "data" / name)
    right = ["right_hip_flexion", "right_knee_flexion"]
    table = np.column_stack([clean.time, *(clean.angles[joint] for joint in right)])
    np.savetxt(tmp_path / "right.txt", table, header=" ".join(["time", *right]))
    made_up = read_motion(tmp_path / "right.txt")
    for joint in ("left_hip_flexion", "left_knee_flexion"):
        assert np.corrcoef(made_up.angles[joint], clean.angles[joint])[0, 1] > 0.95


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("walking_rajagopal/grf_walk.mot", "no hip, knee or ankle"),
        ("walking_moore/UnpertPre__event.csv", "no hip, knee or ankle"),
        ("bags/turtlebot3_walker", "wheel_left_joint"),
        ("bags/rosbag2_talker_mcap", "no sensor_msgs/JointState"),
    ],
)
def test_other_recordings_are_refused(shared, name, message):
    with pytest.raises(InputError, match=message):
        read_motion(shared / "data" / name)
