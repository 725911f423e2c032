"""A drive against its duty, checked with closed forms and by brute force."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from exo_analysis.sizing.drive_fit import Duty, Workload, fit, motor_load
from exo_analysis.sizing.report import sizing_results
from exo_analysis.sizing.sampling import rates, resampled
from exo_core.errors import InputError
from exo_dynamics.description.robot_file import Drive
from exo_dynamics.motion import Motion

TIME = np.arange(401) / 100
RATE = 2 * np.pi
ANGLE = 0.5 * np.sin(RATE * TIME)


def swinging(own_inertia, wearer_inertia=0.0, name="wearer"):
    return Duty(name, TIME, ANGLE, -own_inertia * RATE**2 * ANGLE, -wearer_inertia * RATE**2 * ANGLE)


def test_the_needs_of_a_swinging_inertia_count_the_rotor():
    drive = Drive(max_effort=50, max_speed=5, rotor_inertia=0.7)
    duties = [swinging(0.2, 1.0, "light"), swinging(0.2, 2.0, "heavy")]
    needs = sizing_results(Workload({"knee": duties}, {"knee": drive}, []), assist=0.5).metrics["joints"]["knee"]
    torque, speed = (0.2 + 0.5 * 2.0 + 0.7) * 0.5 * RATE**2, 0.5 * RATE
    expected = {
        "peak_torque": torque,
        "rms_torque": torque / 2**0.5,
        "peak_speed": speed,
        "rms_speed": speed / 2**0.5,
        "peak_power": torque * speed / 2,
        "rms_power": torque * speed / 8**0.5,
        "peak_rotor_torque": 0.7 * 0.5 * RATE**2,
    }
    assert {key: needs[key] for key in expected} == pytest.approx(expected, rel=5e-3)
    assert needs["drive"]["max_assist"] == pytest.approx((50 / (0.5 * RATE**2) - 0.9) / 2.0, rel=5e-3)


@pytest.mark.parametrize("motor_torque", [0.5, 0.397])
def test_the_ratios_for_a_pure_inertia_are_the_roots_of_a_quadratic(motor_torque):
    # The motor gives (J_load / N + J_motor·N)·acceleration, least where the two inertias match.
    drive = Drive(max_effort=50 * motor_torque, max_speed=1e3, gear_ratio=50, rotor_inertia=50**2 * 1e-4)
    outcome = fit([swinging(1.0)], drive, 1.0)
    largest = np.abs(rates(ANGLE, 0.01)[1]).max()
    roots = sorted(np.roots([1e-4 * largest, -motor_torque, 0.5 * RATE**2]))
    assert outcome.serving_ratios == [pytest.approx(roots, rel=1e-6)]
    assert outcome.best_ratio == pytest.approx(100, rel=1e-3)
    assert outcome.serves == (roots[0] <= 50)


@settings(max_examples=15)
@given(weight=st.floats(0, 60), inertia=st.floats(0.05, 1), rotor=st.floats(1e-6, 1e-4), friction=st.floats(0, 0.02))
def test_the_ranges_agree_with_a_search_on_the_motors_side(weight, inertia, rotor, friction):
    speed, acceleration = 0.5 * RATE * np.cos(RATE * TIME), -(RATE**2) * ANGLE
    link = inertia * acceleration + weight * np.cos(ANGLE)
    at_100 = {"max_effort": 90, "nominal_effort": 35, "max_speed": 7, "rotor_inertia": 1e4 * rotor}
    drive = Drive(gear_ratio=100, max_power=180, coulomb_friction=100 * friction, viscous_friction=1.0, **at_100)
    ranges = fit([Duty("wearer", TIME, ANGLE, link, 0 * TIME)], drive, 1.0).serving_ratios
    for ratio in np.geomspace(2, 1000, 200):
        torque = link / ratio + rotor * ratio * acceleration + friction * np.tanh(speed / 0.02) + 1e-4 * ratio * speed
        worst = max(
            np.abs(torque).max() / 0.9,
            np.sqrt(np.mean(torque**2)) / 0.35,
            np.abs(ratio * speed).max() / 700,
            np.abs(torque * ratio * speed).max() / 180,
        )
        if abs(worst - 1) > 2e-3:
            assert any(low <= ratio <= high for low, high in ranges) == (worst < 1)


def test_a_series_spring_at_resonance_lets_the_motor_stand_still():
    drive = Drive(max_effort=50, max_speed=5, rotor_inertia=1.0, spring={"stiffness": 0.3 * RATE**2})
    load = motor_load(swinging(0.3), drive, 1.0)
    assert np.abs(load.speed).max() < 0.01
    assert load.torque == pytest.approx(load.link_torque, abs=0.1)


@pytest.mark.parametrize("rate", [30, 100, 1000])
def test_noise_and_uneven_sampling_do_not_become_acceleration(rate):
    random = np.random.default_rng(0)
    time = np.append(0, np.cumsum(random.uniform(0.8, 1.2, 4 * rate))) / rate
    angle = 0.5 * np.sin(RATE * time) + random.normal(0, 1e-3, len(time))
    motion = resampled(Motion(time, {"knee": angle}), time_stretch=2)
    acceleration = rates(motion.angles["knee"], motion.time[1])[1]
    assert motion.duration == pytest.approx(2 * time[-1], abs=0.02)
    assert np.abs(acceleration).max() == pytest.approx(0.5 * RATE**2 / 4, rel=0.1)


def test_a_moment_is_too_short_to_size_for():
    with pytest.raises(InputError, match=r"walk\.csv: it lasts 0\.02 s"):
        resampled(Motion(TIME[:3], {"knee": ANGLE[:3]}, source="walk.csv"))
