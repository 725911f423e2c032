"""The shared filters, ramps, friction laws and impedance, against SciPy and their definitions."""

import numpy as np
import pytest
from numba import njit
from scipy.interpolate import BPoly
from scipy.signal import cont2discrete, lfilter

from exo_core.filters import LowPass, cutoff_weight, lag_weight, low_pass, zero_phase
from exo_core.trajectories import easing
from exo_dynamics.actuators.friction import quiet_friction, sliding_friction, smooth_friction
from exo_dynamics.actuators.impedance import impedance


@pytest.mark.parametrize("seed", range(3))
def test_the_low_pass_is_the_sampled_continuous_one(seed):
    rng = np.random.default_rng(seed)
    cutoff, period, values = rng.uniform(0.5, 50), rng.uniform(0.001, 0.01), rng.normal(size=(200, 3))
    (numerator,), denominator, _ = cont2discrete(([1], [1 / (2 * np.pi * cutoff), 1]), period, "zoh")
    running = LowPass(cutoff, period)
    running.reset(np.zeros(3))
    expected = lfilter(numerator[1:], denominator, values, axis=0)
    assert np.array([running.step(value) for value in values]) == pytest.approx(expected)
    assert lag_weight(1000 * period, period) == pytest.approx(cutoff_weight(1 / (2000 * np.pi * period), period), 1e-3)
    assert lag_weight(period / 2, period) == 1


@pytest.mark.parametrize("order", [2, 4])
def test_zero_phase_halves_a_wave_at_its_cutoff_and_does_not_shift_it(order):
    wave = np.sin(2 * np.pi * 6 * np.arange(2000) / 200)
    for kind in ("lowpass", "highpass"):
        assert zero_phase(wave, 6, 200, order=order, kind=kind)[500:1500] == pytest.approx(wave[500:1500] / 2, abs=1e-6)
    assert zero_phase(wave + 3, 0.5, 200, order=order)[900:1100] == pytest.approx(3, abs=0.01)


def test_the_ramps_are_what_their_ends_define_for_numbers_and_arrays():
    shares = np.random.default_rng(0).uniform(-0.5, 1.5, 200)
    inside = np.clip(shares, 0, 1)
    quintic = BPoly.from_derivatives([0, 1], [[0, 0, 0], [1, 0, 0]])
    for ramp, expected in (
        (easing.smoothstep, BPoly.from_derivatives([0, 1], [[0, 0], [1, 0]])(inside)),
        (easing.minimum_jerk, quintic(inside)),
        (easing.cosine_ramp, (1 - np.cos(np.pi * inside)) / 2),
        (easing.cosine_ramp_rate, (easing.cosine_ramp(shares + 1e-6) - easing.cosine_ramp(shares - 1e-6)) / 2e-6),
        (lambda share: easing.minimum_jerk_rates(share)[0], quintic(inside, 1)),
        (lambda share: easing.minimum_jerk_rates(share)[1], quintic(inside, 2)),
    ):
        assert ramp(shares) == pytest.approx(expected, abs=1e-8)
        assert [ramp(share) for share in shares.tolist()] == pytest.approx(expected, abs=1e-8)


def test_the_friction_laws_dissipate_and_differ_only_near_rest():
    speed = np.random.default_rng(0).normal(size=500)
    sliding, fast = sliding_friction(speed, 4.0, 2.0), np.abs(speed) > 0.6
    assert np.abs(sliding) == pytest.approx(4 + 2 * np.abs(speed))
    for law in (smooth_friction, quiet_friction):
        torque = law(speed, 4.0, 2.0, 0.05)
        assert ((torque / sliding > 0) & (torque / sliding <= 1) & (torque * speed > 0)).all()
        assert torque[fast] == pytest.approx(sliding[fast], rel=0.01)
    assert quiet_friction(1e-6, 4.0, 0.0, 0.05) < 1e-8
    assert smooth_friction(1e-6, 4.0, 2.0) == pytest.approx(1e-6 * (4 / 0.05 + 2))


def test_a_kernel_gets_from_a_formula_what_plain_python_does():
    def together(a, b, c):
        filtered = low_pass(a, b, cutoff_weight(c, 0.003)), lag_weight(c, 0.003)
        friction = sliding_friction(a, b, c), smooth_friction(a, b, c), quiet_friction(a, b, c, 0.1)
        return (*filtered, *friction, impedance(a, b, c, a), impedance(a, b, c, a, b))

    compiled = njit(_nrt=False)(together)
    for a, b, c in np.random.default_rng(0).uniform((-1, -1, 0.001), 1, (20, 3)).tolist():
        assert compiled(a, b, c) == pytest.approx(together(a, b, c), rel=1e-12)
    assert impedance(100.0, 10.0, 0.1, -0.5, 2.0) == pytest.approx(2 + 10 - 5)
