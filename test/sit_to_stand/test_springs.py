import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from exo_bringup.cli import main
from exo_core.errors import InputError
from exo_core.settings import validate
from exo_dynamics.actuators.springs import Maccepa, Spring, SpringSet

MACCEPA = Maccepa(lever=0.04, anchor=0.07, spring_rate=7e4, pretension=0.005)
steps = st.lists(st.tuples(st.floats(0.5, 10), st.floats(0.1, 20)), min_size=2, max_size=8)


def test_maccepa_torque_is_the_slope_of_the_energy_in_its_spring():
    def energy(angle):
        cable = abs(0.07 - 0.04 * np.exp(1j * angle))
        return 7e4 * (0.005 + cable - 0.03) ** 2 / 2

    angles = np.linspace(-0.6, 0.6, 25)
    assert MACCEPA.torque(angles) == pytest.approx((energy(angles + 1e-6) - energy(angles - 1e-6)) / 2e-6, abs=1e-6)


def test_maccepa_stiffens_with_load_and_with_pretension():
    angles = np.linspace(0, 0.35, 8)
    assert (np.diff(MACCEPA.torque(angles), 2) > 0).all()
    assert (MACCEPA.model_copy(update={"pretension": 0.01}).torque(angles) > MACCEPA.torque(angles))[1:].all()


@given(steps, st.floats(0, 0.05), st.floats(-80, 80))
def test_the_inverse_gives_the_torque_back(rows, backlash, torque):
    table = np.cumsum(rows, axis=0).tolist()
    kinds = ({"table_deg": table}, {"maccepa": MACCEPA}, {"stiffness": 1500})
    springs, wanted = SpringSet([Spring(backlash=backlash, **kind) for kind in kinds]), np.full(3, round(torque, 3))
    if abs(torque) < 5:  # every table reaches this far
        assert springs.torque(springs.deflection(wanted)) == pytest.approx(wanted, abs=1e-6)
    assert (np.sign(springs.deflection(wanted).round(9)) == np.sign(wanted)).all()


def test_a_table_is_mirrored_and_has_play():
    springs = SpringSet([Spring(table_deg=[(0, 0), (10, 5), (20, 15)], backlash=np.radians(2))])
    deflections = np.radians([[0.9], [11], [-16], [31]])
    assert springs.torque(deflections).ravel() == pytest.approx([0, 5, -10, 25])


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"table_deg": [[0, 0], [5, 3], [10, 2.5]]}, "not monotonic: row 3"),
        ({"table_deg": [[0, 0], [5, 3], [5, 4]]}, "not monotonic: row 3"),
        ({"table_deg": [[1, -1], [5, 3]]}, "not monotonic once mirrored"),
        ({"table_deg": [[-5, 1], [5, 3]]}, "through zero"),
        ({"table_deg": [[5, 3]]}, "two rows"),
        ({"table_deg": [[5, 3], [500, 4]]}, "180°"),
        ({"maccepa": MACCEPA.model_dump() | {"anchor": 0.03}}, "beyond the lever"),
        ({"maccepa": MACCEPA.model_dump() | {"anchor": 0.041, "pretension": 1}}, "not monotonic"),
        ({"stiffness": 50, "maccepa": MACCEPA.model_dump()}, "give one of"),
        ({}, "give one of"),
    ],
)
def test_an_unusable_spring_is_refused(keys, words):
    with pytest.raises(InputError, match=words):
        validate(Spring, keys, "robot.yaml")


def test_a_run_with_a_falling_table_exits_with_2_and_writes_nothing(tmp_path, capsys):
    change = "robot.overrides.joints.left_knee_flexion.drive.spring={maccepa: null, table_deg: [[5, 3], [9, 2]]}"
    assert main(["run", "mirad_sit_to_stand", "--graph", "inline", "--set", change, "--out", str(tmp_path / "o")]) == 2
    message = capsys.readouterr().err
    assert "left_knee_flexion" in message and "not monotonic" in message
    assert not (tmp_path / "o").exists()
