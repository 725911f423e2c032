"""The targets, on the first strides of a measured walk. bench/walking.py judges the whole recording."""

import numpy as np
import pytest

from exo_analysis.bag_reader import BagReader
from exo_analysis.recording import Recording
from exo_analysis.strides import StrideCutter, StrideStatistics

SLOW = "motion.time_stretch=2.4"


def errors(metrics, source):
    return np.array(list(metrics["interaction_torque_error"][source].values()))


def test_wecc_beats_both_baselines_on_a_measured_walk(walk, recording):
    wecc, published, simplified, no_drive = (
        walk(SLOW, f"controller={name}", motion=recording, duration=15)
        for name in ("wecc", "wecc_published", "simplified", "no_drive")
    )
    assert wecc["strides"] >= 4
    assert (errors(published, "estimate") <= [0.076, 0.071]).all()
    assert (errors(wecc, "truth") <= 0.075).all()
    assert (errors(wecc, "truth") <= 0.7 * np.minimum(errors(simplified, "truth"), errors(no_drive, "truth"))).all()
    assert max(wecc["effort_above_6hz"].values()) < 5
    assert np.degrees(wecc["pitch_error_rms"]) < 1

    window = Recording(BagReader(wecc["folder"])).beginning(("state", "truth"))
    drift = np.abs(window.state.base_pose - window.truth.base_pose).max(axis=0)
    assert drift[0] < 0.12 * window.truth.base_pose[-1, 0]
    assert drift[2] < 0.03
    assert np.sqrt(np.mean((window.state.position - window.truth.position) ** 2)) < 0.005


def test_the_spring_is_rendered_on_a_measured_walk(walk, recording):
    metrics = walk(SLOW, scenario="x2_spring", motion=recording, duration=15)
    assert (errors(metrics, "estimate") <= 0.05).all()


def test_assistance_does_work_on_the_wearer_and_resistance_takes_it(walk):
    def power_from_wearer(kind):
        window = Recording(BagReader(walk(f"desired_torque.kind={kind}")["folder"])).beginning(("truth",))
        speed = np.gradient(window.truth.position, window.time, axis=0)
        return (window.truth.interaction_torque * speed)[window.time > 7].sum(axis=1).mean()

    assert power_from_wearer("assist") < -4 < 4 < power_from_wearer("resist")


@pytest.mark.parametrize("window", [97, 1000])
def test_strides_do_not_depend_on_where_the_windows_fall(window):
    time = 0.01 * np.arange(1000)
    signal, down, strides = np.sin(np.pi * time)[:, None], (time + 1e-6) % 2 < 1, StrideStatistics()
    cutter = StrideCutter(strides)
    for start in range(0, 1000, window):
        cutter.add(*(values[start : start + window] for values in (time, signal, down)))
    assert strides.count == 3
    np.testing.assert_allclose(strides.mean_absolute, 2 / np.pi, atol=1e-3)
