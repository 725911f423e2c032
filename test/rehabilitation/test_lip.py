import json
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

from exo_core.errors import InputError
from exo_planner.lip import replan


def arguments_of(case):
    start, end = case["x0"], case["xf"]
    return case["omega"], start["c"], start["cdot"], end["c"], end["cdot"], case["cop_min"], case["cop_max"]


def random_step(seed):
    """A state in mid-step and an end state, near enough to real ones that most can be joined."""
    random = np.random.default_rng(seed)
    half = random.uniform([0.04, 0.015], [0.13, 0.06])
    origin = random.uniform(-30, 30, 2)
    com, velocity = random.uniform([-0.1, -0.02], [0.04, 0.08]), random.uniform([-0.05, -0.25], [0.35, 0.1])
    final, final_velocity = random.uniform([0.0, 0.0], [0.12, 0.08]), random.uniform([0.0, -0.05], [0.45, 0.3])
    return (
        random.uniform(2.8, 3.8),
        origin + com,
        velocity,
        origin + final,
        final_velocity,
        origin - half,
        origin + half,
    )


def held_cop_model(omega, duration, count):
    """The end state (c, ċ) is free @ start + forced @ CoPs, for a CoP that is held over each of `count` steps."""
    cosh, sinh = math.cosh(omega * duration / count), math.sinh(omega * duration / count)
    step = np.array([[cosh, sinh / omega], [omega * sinh, cosh]])
    columns = [np.array([1 - cosh, -omega * sinh])]
    for _ in range(count - 1):
        columns.append(step @ columns[-1])
    return np.linalg.matrix_power(step, count), np.array(columns[::-1]).T


def lp_is_feasible(omega, com, velocity, final, final_velocity, low, high, duration):
    free, forced = held_cop_model(omega, duration, 150)
    for axis in range(2):
        gap = [final[axis] - low[axis], final_velocity[axis]] - free @ [com[axis] - low[axis], velocity[axis]]
        if linprog(np.zeros(150), A_eq=forced, b_eq=gap, bounds=(0, high[axis] - low[axis])).status != 0:
            return False
    return True


def driven_end(omega, com, velocity, plan, count=4000):
    free, forced = held_cop_model(omega, plan.duration, count)
    cops = plan.cop((np.arange(count) + 0.5) * plan.duration / count)
    return free @ np.array([com, velocity]) + forced @ cops


def test_every_reference_case(shared):
    vectors = json.loads((shared / "vectors" / "lip.json").read_text())
    allowed = vectors["tolerances"]
    for case in vectors["cases"]:
        plan, label = replan(*arguments_of(case), case["T_target"], vectors["T_window"]), f"case {case['id']}"
        assert len(plan.intervals) == len(case["intervals"]), label
        assert np.allclose(plan.intervals, case["intervals"], rtol=0, atol=allowed["T_abs"]), label
        assert plan.feasible == (case["T_opt"] is not None), label
        if not plan.feasible:
            continue
        assert plan.duration == pytest.approx(case["T_opt"], abs=allowed["T_abs"]), label
        assert plan.cost == pytest.approx(case["cost"], rel=allowed["cost_rel"], abs=allowed["cost_abs"]), label
        for axis, expected in enumerate(case["axes"]):
            if expected["kind"] == "clipped":
                times, cops = np.array([0, 0.5, 1]) * plan.duration, expected["u_at_0_half_T"]
            else:
                times = expected["t_switch"] + np.array([-1, 1]) * allowed["t_switch_abs"]
                cops = [expected["u_first"], case["cop_min"][axis] + case["cop_max"][axis] - expected["u_first"]]
            assert plan.cop(times)[:, axis] == pytest.approx(cops, abs=allowed["u_abs"]), label


@given(st.integers(0, 2**32), st.floats(0.1, 1.5))
def test_feasible_durations_are_those_of_a_brute_force_lp(seed, target):
    step = random_step(seed)
    plan = replan(*step, target, (0.05, 1.5))
    edges = np.ravel(plan.intervals)
    for duration in [target, *(edges - 0.01), *(edges + 0.01)]:
        if 0.05 <= duration <= 1.5 and np.all(np.abs(edges - duration) > 0.005):  # the LP's grid blurs the edges
            inside = any(start <= duration <= end for start, end in plan.intervals)
            assert lp_is_feasible(*step, duration) == inside
    if plan.feasible:
        assert abs(plan.duration - target) == min(abs(np.clip(target, *each) - target) for each in plan.intervals)


@given(st.integers(0, 2**32), st.floats(0.1, 1.2))
def test_the_cop_stays_in_the_box_and_drives_the_pendulum_as_planned(seed, target):
    omega, com, velocity, final, final_velocity, low, high = step = random_step(seed)
    plan = replan(*step, target, (0.05, 1.2))
    cops = plan.cop(np.linspace(0, plan.duration, 200))
    assert np.all(cops >= low - 1e-12) and np.all(cops <= high + 1e-12)
    planned = np.array([plan.com(plan.duration), plan.com_velocity(plan.duration)])
    assert driven_end(omega, com, velocity, plan) == pytest.approx(planned, abs=5e-3)
    if plan.feasible:
        assert planned == pytest.approx(np.array([final, final_velocity]), abs=1e-8)


@pytest.mark.parametrize("distance", [0, 1e-13, 1e-11, 1e-9, 1e-7, 1e-5, 1e-3, 10])
def test_both_ends_are_met_however_near_the_boundary(distance):
    checked = 0
    for seed in range(500):
        _, com, velocity, final, final_velocity, *_ = step = random_step(seed)
        for start, end in replan(*step, 1.0, (0.02, 20)).intervals:
            for target in (start + distance, end - distance):
                plan = replan(*step, target, (0.02, 20))
                ends = plan.sample(np.array([0, plan.duration]))[:, :2]
                assert np.abs(ends - [[com, velocity], [final, final_velocity]]).max() < 1e-7, seed
                checked += 1
    assert checked > 200


def test_two_axes_can_leave_three_intervals():
    """The paper allows two."""
    step = 3.3, [0.015, -0.015], [0.2, -0.1], [0.096, -0.041], [0.35, -0.15], [-0.079, -0.053], [0.078, 0.053]
    intervals = replan(*step, 0.5).intervals
    assert len(intervals) == 3
    edges = np.ravel(intervals)[:-1]
    middles = [*((edges[:-1] + edges[1:]) / 2), edges[-1] + 0.2]
    assert [lp_is_feasible(*step, duration) for duration in middles] == [True, False, True, False, True]


def test_the_plan_does_not_depend_on_the_origin():
    """With the paper's ∫u² the CoP would be drawn towards the origin."""
    plan = replan(3.3, [7, -2], [0, 0], [7, -2], [0, 0], [6.9, -2.05], [7.1, -1.95], 1.0)
    assert plan.cop(np.linspace(0, 1, 9)) == pytest.approx(np.tile([7, -2], (9, 1)))


def test_an_empty_set_falls_back_to_the_least_dcm_error():
    checked = 0
    for seed in range(150):
        omega, com, velocity, final, final_velocity, low, high = step = random_step(seed)
        plan = replan(*step, 0.6, (0.05, 1.5))
        if plan.feasible:
            continue
        wanted = final + final_velocity / omega
        growth = np.exp(omega * np.linspace(0.05, 1.5, 3000))[:, None]
        reach = [edge + (com + velocity / omega - edge) * growth for edge in (high, low)]
        least = np.linalg.norm(np.clip(wanted, *reach) - wanted, axis=1).min()
        position, speed = driven_end(omega, com, velocity, plan, 10)
        assert plan.intervals == []
        assert np.linalg.norm(position + speed / omega - wanted) <= least + 1e-9
        checked += 1
    assert checked > 10


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"omega": 0}, "omega"),
        ({"omega": math.nan}, "omega"),
        ({"com": [0, 0, 0.9]}, "com is"),
        ({"com_final": [0, math.inf]}, "com_final"),
        ({"com_velocity": None}, "com_velocity"),
        ({"cop_max": [0.1, -0.05]}, "cop_min"),
        ({"target_duration": math.nan}, "target_duration"),
        ({"window": (1.0, 0.5)}, "window"),
        ({"window": (0.1, 1e4)}, "window"),
    ],
)
def test_bad_arguments_are_named(change, named):
    rest = dict.fromkeys(("com", "com_velocity", "com_final", "com_velocity_final"), (0, 0))
    arguments = {"omega": 3.3, **rest, "cop_min": [-0.1, -0.05], "cop_max": [0.1, 0.05], "target_duration": 1}
    with pytest.raises(InputError, match=named):
        replan(**arguments | change)
