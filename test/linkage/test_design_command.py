"""`exo design`, as a user runs it."""

import json

import numpy as np
import pytest

from exo_bringup.cli import main


@pytest.fixture
def design(tmp_path, capsys):
    def run(*words, status=0):
        out = tmp_path / "out"
        assert main(["design", *map(str, words), "--out", str(out)]) == status
        printed = capsys.readouterr()
        if status:
            assert not out.exists()
            return printed.err
        assert str(out / "report.html") in printed.out
        return json.loads((out / "metrics.json").read_text()), (out / "report.html").read_text("utf-8")

    return run


@pytest.fixture
def swing(tmp_path):
    """Writes a motion file in which both hips swing by 0.3 rad once a second; other angles are steady."""

    def write(knee=0.2, abduction=0.0):
        time = np.arange(301) / 100
        columns = {"time": time}
        for side, sign in (("left", 1), ("right", -1)):
            columns[f"{side}_hip_flexion"] = sign * 0.3 * np.sin(2 * np.pi * time)
            columns[f"{side}_knee_flexion"] = knee + 0 * time
            columns[f"{side}_hip_abduction"] = abduction * time
        path = tmp_path / "swing.csv"
        np.savetxt(path, np.column_stack(list(columns.values())), "%.9f", ",", header=",".join(columns), comments="")
        return "--motion", path, "--set", "motion.unit=rad"

    return write


def test_the_papers_three_simulations_for_its_three_users(design):
    metrics, page = design("etmicae_hip")
    assert list(metrics["users"]) == ["80kg", "60kg", "50kg"]
    q1, q4 = metrics["users"]["80kg"]["coordinates"].values()
    assert [q1["peak_effort"], q4["peak_effort"]] == pytest.approx([2.240, 5.552], abs=1e-3)
    assert [q1["swing_period"], q4["swing_period"]] == pytest.approx([1.472, 1.469], abs=3e-3)
    assert q4["natural_period"] == pytest.approx(
        2 * np.pi * np.sqrt((13.3 * 0.36**2 + 0.819) / (13.3 * 9.81 * 0.36)), 1e-3
    )
    assert max(q1["resonant_peak_effort"], q4["resonant_peak_effort"]) < 0.25
    assert metrics["users"]["80kg"]["energy_change"] < 1e-6
    assert page.count("<svg") == 5


def test_the_knee_needs_only_its_file(design):
    metrics, _ = design("four_bar_knee", "--mass", 90, "--set", "wearer.height=1.9")
    hip = metrics["users"]["90 kg, 1.9 m"]["coordinates"]["hip"]
    assert hip["resonant_peak_effort"] < hip["peak_effort"]


def test_sizing_a_linkage_gives_the_pendulums_torque_with_the_rotors(design, swing):
    metrics, page = design("etmicae_hip", "--user", "80kg", "50kg", *swing(), "--set", "motion.time_stretch=0.8")
    flexion, acceleration = metrics["joints"]["q4"], 0.3 * (2 * np.pi / 0.8) ** 2
    link = (13.3 * 0.36**2 + 0.819) * acceleration - 13.3 * 9.81 * 0.36 * np.sin(0.3)
    assert flexion["peak_torque"] == pytest.approx(link + 0.8 * acceleration, rel=2e-3)
    assert flexion["wearers"]["50kg, left"]["peak_torque"] < flexion["peak_torque"]
    assert not flexion["drive"]["serves"]
    assert "Too small for this motion: q4" in page


def test_without_assistance_a_linkage_moves_only_itself(design, swing):
    metrics, _ = design("etmicae_hip", "--user", "80kg", "--assist", 0, *swing())
    assert metrics["joints"]["q4"]["peak_link_torque"] == pytest.approx(0, abs=1e-9)


def test_sizing_a_robot_for_a_range_of_wearers(design, swing):
    stronger = "robot.overrides.joints.left_hip_flexion.drive={max_effort: 900, nominal_effort: 500, max_power: 5000}"
    metrics, page = design("x2", "--mass", 50, 100, "--height", 1.6, 1.9, *swing(), "--set", stronger)
    left, right = metrics["joints"]["left_hip_flexion"], metrics["joints"]["right_hip_flexion"]
    assert len(left["wearers"]) == 4
    assert left["peak_torque"] == left["wearers"]["100 kg, 1.9 m"]["peak_torque"]
    assert left["drive"]["serves"]
    assert not right["drive"]["serves"]
    assert page.count("<svg") == 4


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["etmicae"], "Did you mean 'etmicae_hip'"),
        (["x2"], "Add --motion FILE"),
        (["x2", "--motion", "absent.csv"], "absent.csv"),
        (["x2", "--motion", "a.csv", "--stage", "full"], "are a linkage's"),
        (["x2", "--motion", "a.csv", "--assist", "30"], "from 0 to 1"),
        (["x2", "--motion", "a.csv", "--cutoff", "0"], "0.5 to 20 Hz"),
        (["etmicae_hip", "--assist", "0.5"], "Add --motion FILE"),
        (["etmicae_hip", "--height", "180"], "height is 180"),
        (["etmicae_hip", "--set", "wearer.mass=[]"], "wearer"),
        (["etmicae_hip", "--set", "L1=0.1"], "parameters"),
        (["etmicae_hip", "--set", "parameters.I4x=9"], "bodies.leg: an inertia"),
        (["etmicae_hip", "--set", "parameters.L2=0.02"], "(bodies link1, link3, link2) cannot close"),
    ],
)
def test_refusals(design, words, message):
    assert message in design(*words, status=2)


def test_a_motion_that_opens_the_loop_is_refused_with_its_time(design, swing):
    # The four-bar locks at 1.245 rad of abduction.
    assert "at t = 2.500 s, loop 'four_bar'" in design("etmicae_hip", *swing(abduction=0.5), status=2)


def test_a_simulation_through_a_singular_pose_is_refused_with_its_time(design, written):
    path = written("etmicae_hip", simulations={"amplitude": {"q1": "pi"}})
    message = design(path, "--stage", "parallelogram", status=2)
    assert "at t = 0.170 s" in message
    assert "singular pose" in message


def test_earlier_results_are_kept(tmp_path):
    (tmp_path / "report.html").write_text("earlier")
    assert main(["design", "etmicae_hip", "--user", "50kg", "--out", str(tmp_path)]) == 2
    assert (tmp_path / "report.html").read_text() == "earlier"
