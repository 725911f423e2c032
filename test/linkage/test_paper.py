"""The hip against reference vectors, and against the equations and figures of Hess-Coelho et al. (2022)."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy import cos, sin
from scipy.integrate import solve_ivp

from exo_dynamics.anthropometry import Wearer
from exo_dynamics.linkage import load_linkage

M1, L1, I1, M2, L2, M3, L3, I3 = 0.18, 0.09, 0.00068, 0.15, 0.2, 0.2, 0.1, 0.00072
LEGS = {"80kg": (13.3, 0.36, 0.819, 0.0062), "60kg": (11.1, 0.36, 0.51, 0.006), "50kg": (9.3, 0.34, 0.38, 0.006)}
RELEASE = np.radians([5, 15])
pairs = st.tuples(st.floats(-1, 1), st.floats(-1, 1)).map(np.array)


def parallelogram(q, dq, ddq, m2, g=9.81):
    """Sections 4.2 (m2 = 0) and 4.3, first part."""
    m4, l4, i4, i4y = LEGS["80kg"]
    (s1, s4), (c1, c4), swing = sin(q), cos(q), m4 * l4**2 + i4
    first = (
        ddq[0] * (2 * M1 * L1**2 + 2 * I1 + swing * c4**2 + i4y * s4**2) + 2 * dq[0] * dq[1] * (i4y - swing) * c4 * s4
    )
    first += g * (2 * (M1 + m2) * L1 * c1 + m4 * l4 * s1 * c4)
    return [first, ddq[1] * swing + dq[0] ** 2 * (swing - i4y) * c4 * s4 + g * m4 * l4 * c1 * s4]


def printed(q, dq, ddq, user, g):
    """Section 4.3, second part, with its errors."""
    m4, l4, i4, i4y = LEGS[user]
    (q1, q4), (dq1, dq4), (ddq1, ddq4) = np.transpose(q), np.transpose(dq), np.transpose(ddq)
    tip = 0.4j + 2 * L1 * np.exp(1j * q1)
    q3 = np.angle(tip) - np.arccos((4 * L3**2 + abs(tip) ** 2 - 4 * L2**2) / (4 * L3 * abs(tip)))
    q2 = np.angle(tip - 2 * L3 * np.exp(1j * q3))
    delta2, delta3 = sin(q1 - q3) / sin(q2 - q3), sin(q2 - q1) / sin(q2 - q3)
    r2, r3, s4, c4 = L1 / L2 * delta2, L1 / L3 * delta3, sin(q4), cos(q4)
    link3, swing = (I3 + M3 * L3**2) * r3**2, m4 * l4**2 + i4
    first = ddq1 * (M1 * L1**2 + I1 + link3 + swing * c4**2 + i4y * s4**2)
    first += dq1**2 * link3 * ((r2 - 1) / np.tan(q2 - q1) + (r3 - r2) / np.tan(q2 - q3))
    first += dq1 * dq4 * (1 + r3) * (i4y - swing) * c4 * s4
    first += g * L1 * (M1 * cos(q1) + M2 * (2 * cos(q3) * delta3 + cos(q2) * delta2) + M3 * delta3 * cos(q3))
    first += g * m4 * l4 * sin(q3) * c4
    second = ddq4 * swing + dq1**2 * (m4 * l4**2 + (i4 - i4y) * r3) * c4 * s4 * r3 + g * m4 * l4 * cos(q3) * s4
    return np.transpose([first, second])


def printed_release(user, g):
    def rates(_, state):
        q, dq = np.tile(state[:2], (3, 1)), np.tile(state[2:], (3, 1))
        bias, *columns = printed(q, dq, [[0, 0], [1, 0], [0, 1]], user, g)
        return np.append(state[2:], np.linalg.solve((columns - bias).T, -bias))

    time = np.linspace(0, 5, 1001)
    states = solve_ivp(rates, (0, 5), [*RELEASE, 0, 0], "DOP853", time, rtol=1e-8, atol=1e-10).y.T
    return time, states[:, :2], states[:, 2:]


def sine(amplitude, periods, centre=(0, 0)):
    rate = 2 * np.pi / np.array(periods)
    phase = np.linspace(0, 5, 1001)[:, None] * rate
    return centre + amplitude * sin(phase), amplitude * rate * cos(phase), -amplitude * rate**2 * sin(phase)


def swing_periods(time, dq):
    return [2 * np.diff(time[1:-1][speed[1:-1] * speed[2:] < 0]).mean() for speed in dq.T]


@pytest.fixture(scope="module")
def cases(shared):
    return json.loads((shared / "vectors" / "hip_linkage.json").read_text())["cases"]


@pytest.mark.parametrize(("stage", "key"), [("full", "tau"), ("unequal_links", "tau_link2_gravity_only")])
def test_reference_torques(shipped, cases, stage, key):
    assert cases
    for case in cases:
        torque = shipped("etmicae_hip", case["user"], stage).inverse_dynamics(case["q"], case["dq"], case["ddq"])
        assert torque == pytest.approx(case[key], rel=0, abs=1e-10)


def test_reference_positions(shipped, cases):
    joints = shipped("etmicae_hip").positions([case["q"] for case in cases])
    ours = np.column_stack([joints["q3"] + joints["q23"], joints["q3"]])
    assert ours == pytest.approx(np.array([case["q2_q3"] for case in cases]), rel=0, abs=1e-11)


@pytest.mark.parametrize(("stage", "m2"), [("parallelogram", 0), ("link2_weight", M2)])
@given(q=pairs, dq=pairs, ddq=pairs)
def test_the_first_two_stages_are_the_papers_equations(shipped, stage, m2, q, dq, ddq):
    torque = shipped("etmicae_hip", "80kg", stage).inverse_dynamics(q, 3 * dq, 9 * ddq)
    assert torque == pytest.approx(parallelogram(q, 3 * dq, 9 * ddq, m2), abs=1e-9)


def test_the_legs_coupling_matrix_is_the_papers(shipped):
    q = [0.3, -0.7]
    (s1, s4), (c1, c4), l4 = sin(q), cos(q), 0.36
    expected = [[c1 * c4 * l4, -s1 * s4 * l4], [s1 * c4 * l4, c1 * s4 * l4], [0, -c4 * l4], [0, 1], [s4, 0], [c4, 0]]
    assert shipped("etmicae_hip", "80kg", "parallelogram").coupling_matrices(q)["leg"] == pytest.approx(
        np.array(expected)
    )


def test_our_transcription_of_the_printed_form_is_faithful(cases):
    for case in cases:
        torque = printed(case["q"], case["dq"], case["ddq"], case["user"], 9.81)
        assert torque == pytest.approx(case["tau_as_printed_wrong"], abs=1e-9)


def test_the_printed_third_stage_leaks_energy_and_ours_does_not(shipped):
    hip = shipped("etmicae_hip", "80kg", "unequal_links")
    swing_energy = hip.energy(RELEASE, [0, 0]) - hip.energy(hip.equilibrium(), [0, 0])
    ours = hip.simulate(RELEASE, [0, 0], 5)
    assert np.ptp(hip.energy(ours.q, ours.dq)) < 1e-8 * swing_energy
    assert np.ptp(hip.energy(*printed_release("80kg", 9.81)[1:])) > 0.02 * swing_energy


@pytest.mark.parametrize(
    ("user", "peaks", "periods"),
    [("80kg", [2.3, 5.8], [1.53, 1.46]), ("60kg", [2.2, 5.3], [1.47, 1.40]), ("50kg", [1.9, 4.4], [1.43, 1.36])],
)
def test_the_papers_figures_come_from_its_printed_form_with_g_of_10(user, peaks, periods):
    time, _, dq = printed_release(user, 10)
    assert np.abs(printed(*sine(RELEASE, [2, 2]), user, 10)).max(axis=0) == pytest.approx(peaks, abs=0.05)
    assert swing_periods(time, dq) == pytest.approx(periods, abs=0.015)


def test_the_corrected_figures(shipped):
    hip = shipped("etmicae_hip", "80kg")
    free = hip.simulate(RELEASE, [0, 0], 5)
    assert np.abs(hip.inverse_dynamics(*sine(RELEASE, [2, 2]))).max(axis=0) == pytest.approx([2.240, 5.552], abs=1e-3)
    assert swing_periods(free.time, free.dq) == pytest.approx([1.472, 1.469], abs=3e-3)


@pytest.mark.parametrize(("mass", "height"), [(25, 1.2), (72, 1.74), (130, 2.05)])
def test_any_user_gets_winters_whole_leg(mass, height):
    # Winter (2009) also tabulates the leg as one segment: 0.161 of the mass, its CoM at 0.447 of hip to ankle.
    # That row and the sum of its parts differ by 3% in CoM and 5% in inertia.
    hip = load_linkage("etmicae_hip", user=Wearer(mass=mass, height=height))
    level = hip.inverse_dynamics([0, np.pi / 2], [0, 0], [0, 0])[1]
    assert level == pytest.approx(0.161 * mass * 9.81 * 0.447 * 0.491 * height, rel=0.05)
    inertia = 0.161 * mass * (0.560 * 0.491 * height) ** 2
    assert hip.mass_matrix([0, 0])[1, 1] == pytest.approx(inertia, rel=0.05)
