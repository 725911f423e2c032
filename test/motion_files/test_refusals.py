"""What is ambiguous or broken is refused by its cause, and the option that the message names settles it."""

import os
import zipfile

import numpy as np
import pytest

from exo_core.errors import InputError
from exo_recording.motion import read_motion, table


def renamed(rows, **names):
    rows[0] = [names.get(name, name) for name in rows[0]]
    return rows


AMBIGUOUS = {
    "unknown names": (
        lambda gait: [["time", *"abcdef"], *gait.rows()[1:]],
        r"no hip, knee or ankle.*motion\.columns",
        {"columns": {"left_hip_flexion": "a", "left_knee_flexion": "B", "left_ankle_dorsiflexion": 4}},
    ),
    "no header": (
        lambda gait: gait.rows()[1:],
        r"no names.*motion\.columns",
        {"columns": {"time": 1, "left_hip_flexion": 2, "left_knee_flexion": 3, "left_ankle_dorsiflexion": 4}},
    ),
    "one name for two columns": (
        lambda gait: renamed(gait.rows(), right_knee_flexion="left_knee_flexion"),
        r"column 3 .* and column 6 .* differ.*motion\.columns",
        {"columns": {"left_knee_flexion": 3, "right_knee_flexion": 6}},
    ),
    "encoder counts": (lambda gait: gait.rows(factor=4096), r"line \d+.*motion\.scale", {"scale": 1 / 4096}),
    "radians called degrees": (
        lambda gait: [["inDegrees=yes"], *gait.rows()],
        r"says degrees.*motion\.unit",
        {"unit": "rad"},
    ),
    "mixed units": (
        lambda gait: gait.change(gait.rows(factor=180 / np.pi), 1, np.radians),
        r"motion\.unit\.left_hip_flexion=rad",
        {"unit": {"left_hip_flexion": "rad"}},
    ),
    "a mirrored hip": (
        lambda gait: renamed(gait.change(gait.rows(), 4, np.negative), right_hip_flexion="r_hip_joint"),
        r"motion\.sign\.right_hip_flexion",
        {"sign": {"right_hip_flexion": -1}},
    ),
    "the knee's inner angle": (
        lambda gait: gait.change(gait.rows(), 2, lambda angle: np.pi - angle),
        r"motion\.offset_deg\.left_knee_flexion",
        {"sign": {"left_knee_flexion": -1}, "offset_deg": {"left_knee_flexion": 180}},
    ),
    "the ankle's inner angle": (
        lambda gait: renamed(
            gait.change(gait.rows(), 3, lambda angle: np.pi / 2 - angle), left_ankle_dorsiflexion="LAnkle"
        ),
        r"neutral near 90°.*motion\.sign",
        {"sign": {"left_ankle_dorsiflexion": -1}},
    ),
    "frames called time": (lambda gait: gait.change(gait.rows(), 0, lambda t: 100 * t), r"motion\.rate", {"rate": 100}),
    "no time": (lambda gait: [row[1:] for row in gait.rows()], r"motion\.rate", {"rate": 100}),
    "rounded time": (lambda gait: gait.change(gait.rows(), 0, lambda t: round(t, 1)), "more digits", {"rate": 100}),
    "a long gap": (
        lambda gait: gait.rows()[:100] + gait.rows()[150:],
        r"line 100: .*gap of 0.51 s.*motion\.max_gap",
        {"max_gap": 0.6},
    ),
}


@pytest.mark.parametrize(("make", "message", "options"), AMBIGUOUS.values(), ids=AMBIGUOUS)
def test_the_named_option_settles_it(gait, make, message, options):
    with pytest.raises(InputError, match=message):
        gait.read(make(gait))
    gait.check(gait.read(make(gait), **options), tolerance=0.002)


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ("0.49,0,inf,0,0,0,0", "line 51, column 3.*infinity"),
        ("0.49,0,about 1,0,0,0,0", "line 51, column 3.*'about 1' is not a number"),
        ("0.49,0,1_0,0,0,0,0", "'1_0' is not a number"),
        ("0.49,0,-999,0,0,0,0", "line 51, column 3.*outside"),
        ("0.49,0,0,5,0,0,0,0", "line 51: 8 cells under 7 names.*decimal commas"),
        ("0.49,0,0,0,0,0", "line 51: 6 cells under 7 names"),
        ("0.1,0,0,0,0,0,0", "line 51: the time goes back"),
    ],
)
def test_a_bad_row_is_named(gait, cells, message):
    rows = gait.rows()
    rows[50] = [cells]
    with pytest.raises(InputError, match=message):
        gait.read(rows)


def test_what_is_left_out_is_said(gait):
    rows = gait.rows()
    rows[40][0], rows[-1] = "", rows[-1][:3]
    rows.insert(80, rows[80])
    motion = gait.read(rows, above="nRows=400\nendheader\n")
    gait.check(motion, duration=2.99)
    for said in ("no time were left out: 1", "repeat a time were left out: 1", "incomplete", "announces 400 rows"):
        assert any(said in note for note in motion.notes), said


def test_opensims_speeds_are_not_taken_for_angles(gait):
    with pytest.raises(InputError, match="holds Speeds"):
        gait.read(gait.rows(), above="Speeds\nendheader\n")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b"time,knee\n", "no rows of numbers"),
        (b"time,knee\n0,1\n", "two samples"),
        (b"\x02\x50\x00\x00", "binary"),
        (b"PK\x03\x04 cut", "xlsx"),
        (b"1," * 1_100_000, "line is longer than the limit"),
    ],
    ids=range(6),
)
def test_files_that_are_no_motion(tmp_path, content, message):
    (tmp_path / "walk.csv").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_motion(tmp_path / "walk.csv")


def test_limits(gait, tmp_path, monkeypatch):
    with (tmp_path / "huge.csv").open("wb") as sparse:
        sparse.truncate(table.MAX_FILE_BYTES + 1)
    os.mkfifo(tmp_path / "pipe.csv")
    with zipfile.ZipFile(tmp_path / "packed.xlsx", "w") as archive:
        archive.writestr("xl/sharedStrings.xml", "")
        archive.filelist[0].file_size = 10**9
    monkeypatch.setattr(table, "MAX_SAMPLES", 200)
    gait.save(gait.rows())
    for name, message in [
        ("huge.csv", "over the limit"),
        ("pipe.csv", "a pipe"),
        ("packed.xlsx", "unpacks to"),
        ("walk.csv", "limit of 200"),
        ("absent.csv", "No such file"),
    ]:
        with pytest.raises(InputError, match=message):
            read_motion(tmp_path / name)
