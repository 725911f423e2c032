"""However a table was saved, it reads as the clean file does."""

import json

import numpy as np
import openpyxl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from exo_bringup.cli import main
from exo_core.errors import InputError
from exo_recording.motion import MotionOptions, read_motion

reusing_folder = settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=120)


@reusing_folder
@given(
    separator=st.sampled_from([",", ";", "\t", "|", "  ", ", "]),
    comma=st.booleans(),
    quoted=st.booleans(),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
    case=st.sampled_from([str, str.upper, str.title]),
    above=st.sampled_from(["", "Essai n° 3, genou gauche\n\n", "Subject: 7\nRate: 100 Hz\n79.4 1.83\n", "# a, b\n"]),
    degrees=st.booleans(),
    milliseconds=st.booleans(),
    unit_row=st.booleans(),
    empty_row=st.integers(1, 60),
    trailing=st.booleans(),
    order=st.permutations(range(7)),
)
def test_any_mix_of_forms(
    gait,
    separator,
    comma,
    quoted,
    encoding,
    end,
    case,
    above,
    degrees,
    milliseconds,
    unit_row,
    empty_row,
    trailing,
    order,
):
    rows = gait.rows(np.arange(61) / 20, factor=180 / np.pi if degrees else 1)
    rows = gait.change(rows, 0, lambda time: time * 1000 if milliseconds else time)
    rows[0] = [case(name) for name in rows[0]]
    if unit_row:
        rows.insert(1, ["ms" if milliseconds else "s"] + ["[°]" if degrees else "(rad)"] * 6)
    rows = [[row[index] for index in order] for row in rows]
    if comma and (quoted or "," not in separator):
        rows = [[cell.replace(".", ",") for cell in row] for row in rows]
    rows = [[f'"{cell}"' if quoted else cell for cell in row] + [""] * trailing for row in rows]
    rows.insert(empty_row, [""] * 7)
    gait.check(read_motion(gait.save(rows, separator, encoding, above, end)))


@reusing_folder
@given(place=st.integers(0, 2000), length=st.integers(0, 30), damage=st.binary(max_size=6))
def test_damage_gives_a_motion_or_a_message(gait, place, length, damage):
    path = gait.save(gait.rows(np.arange(25) / 20))
    content = path.read_bytes()
    path.write_bytes(content[:place] + damage + content[place + length :])
    try:
        motion = read_motion(path)
    except InputError as error:
        assert str(path) in str(error)
    else:
        assert motion.time[0] == 0 and (np.diff(motion.time) > 0).all()
        assert all(np.isfinite(angle).all() and len(angle) == len(motion.time) for angle in motion.angles.values())


@pytest.mark.parametrize(
    "pattern",
    [
        "{Side}{Joint}{Direction}Angle",
        "{joint}_angle_{s}",
        "/jointset/{joint}_{s}/{joint}_angle_{s}/value",
        "{S}{Joint}Angles",
        "{Side} {Joint} {Direction}/Extension (rad)",
        "{side}_{joint}_revolute_joint",
        "Subject01:{S}_{Joint}_{Direction}",
    ],
)
def test_usual_names(gait, pattern):
    rows = gait.rows()
    for index, name in enumerate(rows[0][1:], 1):
        words = dict(zip(("side", "joint", "direction"), name.split("_"), strict=True), s=name[0])
        rows[0][index] = pattern.format(**words, **{key.title(): word.title() for key, word in words.items()})
    decoys = ["LeftKneeFlexionMoment", "knee_angle_r_beta", "knee_angle_l_u", "r_knee_x", "right_hip_flexion (deg/s)"]
    gait.check(gait.read([rows[0] + decoys] + [row + ["0.5"] * 5 for row in rows[1:]]))


def test_sides_in_a_row_of_merged_cells(gait):
    rows = [["Time", "Hip", "Knee", "Ankle", "Hip", "Knee", "Ankle"], *gait.rows()[1:]]
    gait.check(gait.read(rows, above=",Left,,,Right,,\n"))


@pytest.mark.parametrize("flexion_axis", [0, 2])
def test_angles_by_axis_with_frame_numbers(gait, flexion_axis):
    rows = gait.rows(factor=180 / np.pi)
    groups = ["", ""] + [
        cell for side in "LR" for joint in ("Hip", "Knee", "Ankle") for cell in (f"Al:{side}{joint}Angles", "", "")
    ]
    body = [
        [str(frame), "0"]
        + [value if axis == flexion_axis else str(float(value) / 5) for value in row[1:] for axis in range(3)]
        for frame, row in enumerate(rows[1:], 41)
    ]
    table = [["Model Outputs"], ["100"], groups, ["Frame", "Sub Frame", *"XYZ" * 6], ["", ""] + ["deg"] * 18, *body]
    with pytest.raises(InputError, match=r"counts frames.*motion\.rate"):
        gait.read(table)
    gait.check(gait.read(table, rate=100))


def test_old_opensim_file_with_repeated_names(gait):
    rows = gait.change(gait.change(gait.rows(factor=180 / np.pi), 2, np.negative), 5, np.negative)
    rows[0][1:] = [f"{name}_{side}" for side in "lr" for name in ("hip_flexion", "knee_angle", "ankle_angle")]
    rows = [[*row, row[1], *(["ground_force_vx"] * 2 if row is rows[0] else "12")] for row in rows]
    for header in ("", "inDegrees=yes\n", "Angles are in degrees.\n", "inDegrees=no\n"):
        motion = gait.read(rows, "\t", above=f"name walk\ndatarows 301\nrange 0 3\n{header}endheader\n")
        gait.check(motion)
        assert any("negative when bent" in note for note in motion.notes)
        assert any("set aside" in note for note in motion.notes) == (header == "inDegrees=no\n")


@pytest.mark.parametrize(
    "write",
    [
        lambda time: f"{1.7e18 + time * 1e9:.0f}",
        lambda time: f"{time * 1e6:.0f}",
        lambda time: f"2024-05-01T10:59:{10 + time:06.3f}Z",
        lambda time: f'"{5000 + time * 1000:,.0f}"',
    ],
)
def test_clocks(gait, write):
    rows = gait.rows()
    gait.check(gait.read([rows[0]] + [[write(float(row[0])), *row[1:]] for row in rows[1:]]), tolerance=1e-5)


def test_uneven_time_is_kept(gait):
    time = np.concatenate([[0], np.sort(np.random.default_rng(1).uniform(0, 3, 300)), [3]]).round(9)
    motion = gait.read(gait.rows(time))
    np.testing.assert_allclose(motion.time, time)
    gait.check(motion)


@pytest.mark.parametrize("name", ["% gait cycle", "percent", "GaitCycle", "time"])
def test_one_cycle_in_percent(gait, name):
    rows = gait.change(gait.rows(np.linspace(0, 1.2, 51)), 0, lambda time: round(time / 1.2 * 100))
    rows[0][0] = name
    assumed = gait.read(rows)
    assert assumed.duration == pytest.approx(1.1) and any("motion.cycle_duration" in note for note in assumed.notes)
    gait.check(gait.read(rows, cycle_duration=1.2), duration=1.2)


@pytest.mark.parametrize("last", [99, 100])
@pytest.mark.parametrize("legs", [[4, 5, 6], [4, 5, 6, 4, 5, 6]])
def test_a_gait_reports_cycle_gives_legs_that_alternate(gait, legs, last):
    rows = gait.rows(np.arange(last + 1) * 0.012)
    names = ["percent", *rows[0][4:], *rows[0][1:4]][: len(legs) + 1]
    rows = [names] + [[str(percent), *(row[index] for index in legs)] for percent, row in enumerate(rows[1:])]
    gait.check(gait.read(rows, cycle_duration=1.2), duration=last * 0.012, tolerance=0.02)


@pytest.mark.parametrize("duration", [1.2, 1.35, 6.0])
@pytest.mark.parametrize("kept", [(0, 1, 2, 3), (0, 4, 5, 6)])
def test_the_other_leg_walks_half_a_stride_later(gait, duration, kept):
    rows = [[row[index] for index in kept] for row in gait.rows(np.arange(round(100 * duration) + 1) / 100)]
    gait.check(gait.read(rows), duration, tolerance=0.02)


def test_the_other_leg_rises_with_the_first(gait):
    time = np.arange(400) / 100
    knee = 0.8 + 0.75 * np.cos(2 * time)
    motion = gait.read([["t", "hip", "knee"], *np.column_stack([time, knee - 0.1, knee]).astype(str).tolist()])
    np.testing.assert_allclose([motion.angles["left_knee_flexion"], motion.angles["right_knee_flexion"]], [knee, knee])


@pytest.mark.parametrize("mark", ["", "NaN", "n/a", "#N/A", "-"])
def test_short_gaps_are_bridged_over_the_peak(gait, mark):
    rows = gait.rows()
    for row in rows[86:97]:
        row[5] = mark
    motion = gait.read(rows)
    gait.check(motion, tolerance=0.02)  # a straight line would be 0.07 rad off
    assert "Missing values were interpolated: 11." in motion.notes


def test_a_long_file_is_read_in_bulk_around_its_odd_cells(gait):
    rows = gait.rows(np.arange(3001) / 1000)
    rows[500][2], rows[900][3] = "", "n/a"
    gait.check(gait.read(rows), tolerance=1e-5)


def test_rows_of_zeros_are_gaps_unless_the_legs_ease_into_them(gait):
    rows = gait.rows()
    for row in rows[86:91]:
        row[1:] = ["0"] * 6
    gait.check(gait.read(rows), tolerance=0.01)
    time = np.arange(600) / 100
    knee = np.maximum(np.cos(2 * time), 0)  # sits, stands straight, and sits again
    motion = gait.read([["t", "hip", "knee"], *np.column_stack([time, knee, knee]).astype(str).tolist()])
    np.testing.assert_allclose(motion.angles["right_knee_flexion"], knee)


def test_minutes_and_rows_with_an_unnamed_first_cell(gait):
    rows = gait.change(gait.rows(), 0, lambda time: time / 60)
    rows[0][0] = "Time [min]"
    for first in (str, lambda _: ""):
        gait.check(gait.read([rows[0]] + [[first(n), *row] for n, row in enumerate(rows[1:], 1)], "\t"))


def test_a_file_of_many_blocks_keeps_its_line_numbers(gait):
    rows = gait.rows(np.arange(30_001) / 1000)
    rows[20_000][2] = ""
    gait.check(gait.read(rows), 30, tolerance=1e-5)
    rows[25_000][2] = "oops"
    with pytest.raises(InputError, match="line 25001, column 3"):
        gait.read(rows)


def test_workbook(gait):
    book = openpyxl.Workbook()
    book.active.append(["Mass", 70])
    sheet, rows = book.create_sheet("Angles"), gait.rows(factor=180 / np.pi)
    for row in (["Trial 3"], [], rows[0], ["s"] + ["deg"] * 6, *([float(cell) for cell in row] for row in rows[1:])):
        sheet.append([None, *row])
    path = gait.folder / "walk.xlsx"
    book.save(path)
    gait.check(read_motion(path))
    book.copy_worksheet(sheet)
    book.save(path)
    with pytest.raises(InputError, match=r"motion\.sheet"):
        read_motion(path)
    gait.check(read_motion(path, MotionOptions(sheet="Angles")))


def test_leans_follow_opensims_rotation_order(gait):
    from scipy.spatial.transform import Rotation

    for heading in (0, 170):
        rows = gait.rows(factor=180 / np.pi)
        pelvis = Rotation.from_euler("YZ", [heading, -10], degrees=True)  # turned, then leaning 10° forward
        extra = [*map(str, pelvis.as_euler("ZXY", degrees=True)), "-5"]
        rows = [[*rows[0], "pelvis_tilt", "pelvis_list", "pelvis_rotation", "lumbar_extension"]] + [
            row + extra for row in rows[1:]
        ]
        motion = gait.read(rows)
        np.testing.assert_allclose(np.degrees([motion.pelvis_pitch[0], motion.trunk_pitch[0]]), [10, 15])


def test_the_command_prints_the_contract_and_takes_options(gait, capsys):
    path = gait.save(gait.rows())
    assert main(["motion", str(path), "--json", "--set", "motion.offset_deg.left_knee_flexion=1e1"]) == 0
    printed = capsys.readouterr()
    result = json.loads(printed.out)
    assert set(result) == {"duration", "joints"} and result["duration"] == 3
    assert result["joints"]["left_knee_flexion"] == pytest.approx({"min": 0.2545, "max": 1.2545}, abs=1e-4)
    assert "radians" in printed.err
    assert main(["motion", str(path), "--set", "motion.units=deg"]) == 2
    assert "Did you mean 'unit'?" in capsys.readouterr().err
