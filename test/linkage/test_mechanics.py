"""Branches, effects, energy and vibration, against geometry and textbook results."""

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from scipy.integrate import simpson

from exo_dynamics.linkage import load_linkage

ROD = {"joint": {"name": "pivot", "axis": [0, 1, 0]}, "mass": 2, "com": [0, 0, -0.5], "inertia": 0.1}


def rocker_angle(ground, crank, coupler, rocker, angle, side):
    diagonal = crank * np.exp(1j * angle) - ground
    opening = np.arccos((rocker**2 + abs(diagonal) ** 2 - coupler**2) / (2 * rocker * abs(diagonal)))
    return np.angle(diagonal) - side * opening


@settings(max_examples=20, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(ground=st.floats(0.3, 0.4), coupler=st.floats(0.3, 0.4), slack=st.floats(1e-4, 0.05), scale=st.floats(0.01, 10))
def test_a_crank_keeps_either_branch_through_whole_turns(four_bar, ground, coupler, slack, scale):
    # With little slack the two branches almost touch once a turn.
    lengths = scale * np.array([ground, 0.1, coupler, ground + 0.1 - coupler + slack + 2 * max(coupler - ground, 0)])
    path, angles = four_bar(*lengths.tolist()), np.random.default_rng(0).uniform(-10, 10, 200)
    for side in (1, -1):
        rocker = rocker_angle(*lengths, np.pi / 2, side)
        rod = np.angle(lengths[0] + lengths[3] * np.exp(1j * rocker) - 1j * lengths[1]) - np.pi / 2
        linkage = load_linkage(path, assembly={"rocker": rocker + 0.15, "coupler": rod - 0.15})
        found = linkage.positions(angles[:, None])["rocker"]
        assert np.exp(1j * found) == pytest.approx(np.exp(1j * rocker_angle(*lengths, angles, side)), abs=1e-8)


def test_samples_come_in_any_shape_and_do_not_affect_each_other(shipped):
    hip = shipped("etmicae_hip")
    q, dq, ddq = np.random.default_rng(1).uniform(-1, 1, (3, 4, 5, 2))
    together = hip.inverse_dynamics(q, dq, ddq)
    assert together.shape == (4, 5, 2)
    assert np.array_equal(together[2, 3], hip.inverse_dynamics(list(q[2, 3]), tuple(dq[2, 3]), ddq[2, 3]))
    assert np.array_equal(together[0, ::-2], hip.inverse_dynamics(q[0, ::-2], dq[0, ::-2], ddq[0, ::-2]))
    assert np.array_equal(hip.inverse_dynamics(q, [0, 0], [0, 0]), hip.inverse_dynamics(q, 0 * q, 0 * q))
    assert hip.inverse_dynamics(*np.empty((3, 0, 2))).shape == (0, 2)
    assert sum(hip.effort_shares(q, dq, ddq).values()) == pytest.approx(together)


@pytest.mark.parametrize("name", ["etmicae_hip", "four_bar_knee"])
def test_free_motion_conserves_energy(shipped, name):
    linkage = shipped(name)
    free = linkage.simulate(linkage.assembled + np.radians([15, 20]), [0, 0], 5)
    assert np.ptp(free.q, axis=0).min() > 0.3
    assert np.ptp(linkage.energy(free.q, free.dq)) < 1e-8


def test_springs_store_energy_and_friction_takes_what_is_lost(written):
    ends = [{"body": "ground", "at": [0.1, 0.2, 0.1]}, {"body": "leg", "at": [0, -0.3, 0]}]
    effects = {"spring": {"stiffness": 15, "rest": 1.4}, "friction": {"viscous": 0.3, "coulomb": 0.2, "smoothing": 0.1}}
    springs = {"cable": {"between": ends, "stiffness": 300, "rest_length": 0.45}}
    hip = load_linkage(written("etmicae_hip", bodies={"link2": {"joint": effects}}, springs=springs))
    free = hip.simulate([0.3, 0.4], [0, 0], 1.5, step=1e-3)
    speed = np.gradient(hip.positions(free.q)["q23"], free.time, edge_order=2)
    heat = simpson(0.3 * speed**2 + 0.2 * speed * np.tanh(speed / 0.1), x=free.time)
    energy = hip.energy(free.q, free.dq)
    assert heat > 0.1
    assert energy[0] - energy[-1] == pytest.approx(heat, rel=1e-4)


def test_a_spring_without_rest_length_balances_gravity_in_every_pose(written):
    ends = [{"body": "ground", "at": [0, 0, 0.1]}, {"body": "rod", "at": [0, 0, -0.2]}]
    springs = {"balancer": {"between": ends, "stiffness": "2 * 9.81 * 0.5 / (0.1 * 0.2)"}}
    pendulum = load_linkage(written(bodies={"rod": ROD}, springs=springs, coordinates=["pivot"]))
    assert pendulum.inverse_dynamics(np.linspace(-3, 3, 9)[:, None], [0], [0]) == pytest.approx(0, abs=1e-12)
    assert pendulum.natural_periods() == [np.inf]


@pytest.mark.parametrize(
    ("efforts", "weight", "inertia"), [("full", 1, 1), ("gravity", 1, 0), ("inertia", 0, 1), ("none", 0, 0)]
)
def test_one_more_entry_adds_a_body(written, shipped, efforts, weight, inertia):
    boot = {"parent": "leg", "at": [0, -0.9, 0], "mass": 1.5, "efforts": efforts}
    state = [0, 0.5], [0, 0], [0, 2]
    added = load_linkage(written("etmicae_hip", bodies={"boot": boot})).inverse_dynamics(*state)
    added -= shipped("etmicae_hip").inverse_dynamics(*state)
    assert added[1] == pytest.approx(weight * 1.5 * 9.81 * 0.9 * np.sin(0.5) + inertia * 1.5 * 0.81 * 2, abs=1e-4)


@pytest.mark.parametrize("start", [0.0, 1.0, np.pi / 2, np.pi])
def test_a_pendulum_settles_at_the_bottom_with_the_textbook_period(written, start):
    pendulum = load_linkage(written(bodies={"rod": ROD}, coordinates=["pivot"]))
    assert np.cos(pendulum.equilibrium([start])) == pytest.approx(1)
    assert pendulum.natural_periods([start]) == pytest.approx(2 * np.pi * np.sqrt((0.1 + 2 * 0.25) / (2 * 9.81 * 0.5)))


@pytest.mark.parametrize("name", ["etmicae_hip", "four_bar_knee"])
def test_each_mode_returns_after_its_period(shipped, name):
    linkage = shipped(name)
    modes = linkage.modes()
    assert linkage.inverse_dynamics(modes.equilibrium, [0, 0], [0, 0]) == pytest.approx([0, 0], abs=1e-9)
    for shape, period in zip(modes.shapes, modes.periods, strict=True):
        free = linkage.simulate(modes.equilibrium + 1e-5 * shape, [0, 0], period)
        expected = np.outer(np.cos(2 * np.pi * free.time / period), shape)
        assert (free.q - modes.equilibrium) / 1e-5 == pytest.approx(expected, abs=1e-3)


def test_the_knee_follows_the_wearers_and_stays_near_it(shipped):
    knee, flexion = shipped("four_bar_knee"), np.radians(np.linspace(0, 120, 25))
    q = knee.follow(np.column_stack([np.zeros(25), flexion]))
    top, below = knee.points(q, "lower_leg"), knee.points(q, "lower_leg", [0, 0, -1])
    assert np.arctan2((top - below)[:, 0], (top - below)[:, 2]) == pytest.approx(flexion)
    assert np.linalg.norm(top - [0, 0, -0.245 * 1.74], axis=1).max() < 0.02
