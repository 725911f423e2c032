import numpy as np
import pytest
import yaml

from exo_analysis.sit_to_stand.training import fit, parametric_training_set, rises_in, timing_errors, train
from exo_bringup.cli import main
from exo_core.errors import InputError
from exo_fsm.sit_to_stand.seat_off import load_model
from exo_fsm.sit_to_stand.sittings import find_sittings, posture_of
from exo_recording.motion import read_motion
from exo_sim.scenes.sit_to_stand.parametric import RiseParameters, parametric_rises


def write_rises(path, *script):
    motion = parametric_rises(RiseParameters(script=list(script)))
    columns = np.column_stack([motion.time, *np.degrees(list(motion.angles.values()))])
    np.savetxt(path, columns, delimiter=",", header=",".join(["time", *motion.angles]), comments="", fmt="%.4f")
    return str(path)


def rms_ahead(model, rises):
    return np.sqrt(np.mean([timing_errors(model, rise)[0] ** 2 for rise in rises]))


def test_the_labels_are_where_the_force_plates_take_the_whole_weight(opencap):
    plates = np.genfromtxt(opencap.with_name("STS1_grf.mot"), skip_header=6, names=True)
    force = plates["ground_force_1_vy"] + plates["ground_force_2_vy"]
    posture = posture_of(read_motion(opencap))
    peaks = [sitting.hip_peak * posture.interval for sitting in find_sittings(posture) if sitting.standing]
    assert len(peaks) == 5
    for peak in peaks:
        near = np.abs(plates["time"] - peak) < 0.3
        loaded = plates["time"][near][np.argmax(force[near] > 0.9 * force[near].max())]
        assert loaded == pytest.approx(peak, abs=0.04)


def test_the_shipped_model_is_the_fit_to_the_parametric_rises():
    assert fit(parametric_training_set()).seat_off == pytest.approx(load_model("seat_off").seat_off, abs=1e-4)


def test_the_shipped_model_predicts_unseen_parametric_rises():
    assert rms_ahead(load_model("seat_off"), rises_in(parametric_rises(RiseParameters(seed=7)))) < 0.06


def test_recorded_rises_are_predicted_by_the_shipped_model_and_by_each_other(opencap):
    rises = rises_in(read_motion(opencap), 2.2)
    assert rms_ahead(load_model("seat_off"), rises) < 0.06
    assert max(train(rises, "").training["held_out_rms"].values()) < 0.06


def test_the_reported_error_is_of_rises_left_out():
    paces = [RiseParameters(script=["rise"], duration=seconds) for seconds in (1.3, 2.3, 4.5)]
    rises = [rises_in(parametric_rises(pace))[0] for pace in paces]
    model = train(rises, "")
    assert model.training["held_out_rms"]["seat_off"] > 1.3 * rms_ahead(model, rises)


def test_train_writes_plain_data_that_a_scenario_loads(tmp_path, capsys, system):
    file = write_rises(tmp_path / "rises.csv", "rise", "lean", "rise", "abandon", "rise")
    assert main(["train", file, "--out", str(tmp_path / "fit")]) == 0
    assert "Held-out error over 3 rises" in capsys.readouterr().out
    stored = yaml.safe_load((tmp_path / "fit/model.yaml").read_text())
    assert stored["seat_off"] == load_model(tmp_path / "fit").seat_off != load_model("seat_off").seat_off
    system(f"model_file={tmp_path / 'fit/model.yaml'}").stage("fsm")
    assert main(["train", file, "--out", str(tmp_path / "fit")]) == 2


def test_too_few_rises_are_refused_even_when_given_twice(tmp_path, capsys):
    file = write_rises(tmp_path / "two.csv", "rise", "abandon", "rise")
    assert main(["train", file, file, "--out", str(tmp_path / "fit")]) == 2
    assert "too few rises to train on: found 2" in capsys.readouterr().err
    assert not (tmp_path / "fit").exists()
    assert main(["train"]) == 2


@pytest.mark.parametrize(
    ("change", "words"),
    [({"version": 2}, "Update exo"), ({"seat_off": [1, 2]}, "at least 7"), ({"seat_off": [np.nan] * 7}, "seat_off.0")],
)
def test_a_bad_model_is_refused(tmp_path, change, words):
    path = tmp_path / "model.yaml"
    path.write_text(yaml.safe_dump(load_model("seat_off").model_dump(mode="json") | change))
    with pytest.raises(InputError, match=words):
        load_model(path)
