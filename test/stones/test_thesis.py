"""The thesis's tables and equations, and where they need correcting."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import BPoly

from exo_analysis.stones.footfalls import statistics
from exo_core.trajectories.quintics import Quintics
from exo_fsm.stones.step_sizes import StepSizes
from exo_planner.stones.library import Transition, transitions
from exo_planner.stones.program import PhaseBasis


def test_the_menus_are_table_3():
    sizes = StepSizes()
    assert sizes.menu("fixed") == ((0.35, 0.47),)
    assert sizes.menu("adjustable") == ((0.35, 0.5), (0.35, 0.45), (0.3, 0.5), (0.3, 0.45))
    assert np.round(sizes.menu("partly_adjustable"), 2).tolist() == [
        [length, 0.47] for length in (0.39, 0.32, 0.35, 0.27)
    ]


def test_four_sizes_give_44_transitions():
    kinds = [(each.previous_type, each.step_type) for each in set(transitions(4))]
    assert {kind: kinds.count(kind) for kind in kinds} == {
        ("", "opening"): 4,
        ("opening", "intermediate"): 16,
        ("intermediate", "intermediate"): 16,
        ("opening", "closing"): 4,
        ("intermediate", "closing"): 4,
    }


def test_a_library_step_is_two_quintics_and_four_and_lasts_as_eq_6_says(stones):
    times = stones.libraries["adjustable"].get(Transition("opening", 1, "intermediate", 3)).trajectory.times
    assert np.diff(times) == pytest.approx([1.2 / 2] * 2 + [0.3 / 0.32 / 4] * 4)


@given(st.integers(0, 10**6), st.integers(1, 7), st.integers(1, 11))
def test_quintics_match_scipy_for_any_count_of_pieces_and_joints(seed, pieces, joints):
    """Eq. 15's n counts the pieces, and that of eqs. 13 and 18 the joints."""
    random = np.random.default_rng(seed)
    times, knots = np.append(0, np.cumsum(random.uniform(0.1, 1, pieces))), random.normal(size=(pieces + 1, 3, joints))
    at, ours, oracle = random.uniform(0, times[-1], 4), Quintics(times, knots), BPoly.from_derivatives(times, knots)
    expected = np.stack([oracle(at, order) for order in range(3)], axis=1)
    assert ours.sample(at) == pytest.approx(expected, abs=1e-7)
    assert ours.at(at[0]) == pytest.approx(expected[0], abs=1e-7)


def test_the_first_term_of_eq_1_is_jerk():
    """Alone it must give the minimum-jerk quintic. With acceleration, as printed, the best motion is another."""
    basis, times = PhaseBasis(4), np.linspace(0, 1, 50)

    def best(order):
        root = basis.integral(order)
        free = np.linalg.lstsq(root[:, 1:-1], -root[:, -1], rcond=None)[0]
        return basis.spline(times) @ [0, *free, 1]

    minimum_jerk = 10 * times**3 - 15 * times**4 + 6 * times**5
    assert best(3) == pytest.approx(minimum_jerk, abs=1e-9)
    assert np.abs(best(2) - minimum_jerk).max() > 0.03


def test_the_optimiser_smooths_by_jerk(stones, generator):
    from exo_planner.stones.generator import StepGenerator

    def jerk(planner):
        trajectory = planner.step(planner.neutral, np.array([0.35, 0.47, 0]), "right").trajectory
        return np.sum(np.diff(trajectory.sample(np.arange(0, trajectory.duration, 0.005))[:, 2], axis=0) ** 2)

    settings = generator.settings
    careless = settings.model_copy(update={"weights": settings.weights.model_copy(update={"jerk": 1e-7})})
    assert jerk(generator) < 0.7 * jerk(StepGenerator(stones.loaded_robot, careless))


def test_a_steady_offset_has_an_rms_error_but_no_standard_deviation():
    assert statistics(np.full(9, 0.03)) == pytest.approx({"mean": 0.03, "std": 0, "rms": 0.03})
