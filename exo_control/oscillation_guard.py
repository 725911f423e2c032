"""Raises a controller's gains from a cautious set, and backs off when a motor torque starts to ring."""

import math

import numpy as np

from exo_core.arrays import Array
from exo_core.kernels import in_place_kernel

FEEDBACK_REMOVED = "oscillated, so WECC lowered its gains and took torque feedback away"  # follows a joint's name
_RISE_TIME = 2.0  # s of motion from the cautious gains to the full ones
_SETTLING = 0.5  # s after a reset in which the robot takes up its own weight, and may bounce
_MOVING = 0.1  # rad/s; below it, friction holds the gears and would hide an instability
SLOWEST_RINGING = 4.5  # Hz, of a drive; a slower oscillation is a whole limb's
# Each band's lowest frequency (Hz), and the least amplitude that counts (Nm). Gait is slower, but has harmonics.
_BANDS = ((SLOWEST_RINGING, 2.5), (2.0, 6.0))
_HALF_WAVES = 5  # in a row that do not die away, as the ringing after a heel strike does
_DURATION = 0.15  # s at least, since a scuffing foot chatters briefly
_DECAY = 0.8  # from one wave to the next
_UNEVENNESS = 0.25  # of their lengths; the jolts of a hard step come at no steady pace
_FEW_SAMPLES = 5  # a half-wave; sampling then makes the peaks uneven, and only their size counts
_FAST_DURATION = 0.3  # s for half-waves of fewer samples, which is longer than a heel strike rings
_CAUTION = 8.0  # each bout of oscillation slows the way back up by this factor
_BOUT = 0.7  # s between two findings of one bout. A dragging foot shakes the leg whatever the gains, and then stops


class OscillationGuard:
    """`level` runs from −1 (no torque feedback) over 0 (cautious) to 1 (full). Each oscillation takes a step off it,
    and it then recovers ever more slowly.
    """

    def __init__(self, joints: int, period: float) -> None:
        self._period = period
        # By band and joint: the torque's trend; the current half-wave's signed peak and age; the two peaks before it;
        # and how many half-waves in a row have counted, with their duration and their recent length.
        self._waves = np.zeros((len(_BANDS), joints, 8))
        self.reset()

    def reset(self, level: float = 0.0) -> None:
        self._waves[:] = 0.0
        self._waves[:, :, 0] = math.nan
        self.level, self._rise, self._age = level, self._period / _RISE_TIME, 0.0
        self._found = -math.inf  # the age at the last oscillation
        self.ringing = -1  # the joint that rang first, until the gains are whole again

    def step(self, effort: Array, velocity: Array) -> float:
        """The frequency (Hz) of an oscillation that has just been found, or 0."""
        joint, frequency, moving = _watch(self._waves, effort, velocity, self._period)
        self._age += self._period
        if self._age < _SETTLING:
            return 0.0
        if frequency:
            # A limb's oscillation is slow to find, so its gains go at once.
            halved = self.level / 2 if frequency > SLOWEST_RINGING else 0.0
            self.level = halved if self.level > 0.2 else max(self.level - 0.5, -1.0)
            self._rise /= _CAUTION if self._age - self._found > _BOUT else 1.0
            self._found = self._age
            self.ringing = joint if self.ringing < 0 else self.ringing
        elif self.level == 1:
            self.ringing = -1
        elif moving:
            self.level = min(self.level + self._rise, 1.0)
        return float(frequency)


@in_place_kernel
def _watch(waves: Array, effort: Array, velocity: Array, period: float) -> tuple[int, float, bool]:
    for band, (lowest, amplitude) in enumerate(_BANDS):
        weight = 1 - math.exp(-2 * math.pi * lowest * period)
        for joint in range(len(effort)):
            # Noise about a zero crossing would cut a slow half-wave short, so the slow band looks past small ripples.
            wave, margin = waves[band, joint], band * amplitude / 2
            half_period = _follow(wave, effort[joint], weight, 0.5 / lowest, amplitude, margin, period)
            if half_period and (band == 0 or half_period > 0.5 / SLOWEST_RINGING):
                waves[:, :, 5:] = 0.0
                return joint, 0.5 / half_period, True
    moving = False
    for speed in velocity:
        moving |= abs(speed) > _MOVING
    return -1, 0.0, moving


@in_place_kernel
def _follow(
    wave: Array, effort: float, weight: float, longest: float, amplitude: float, margin: float, period: float
) -> float:
    """The half-waves' length (s) once they are an oscillation; else 0."""
    trend, peak, age, previous, before, count, duration, half_period = wave
    trend = effort if math.isnan(trend) else trend + (effort - trend) * weight
    ripple, age = effort - trend, age + period
    if ripple * peak < 0 and abs(ripple) > margin:
        least = amplitude if age < _FEW_SAMPLES * period else max(amplitude, _DECAY * before)
        sustained = abs(peak) > least and age < longest
        regular = abs(age - half_period) < _UNEVENNESS * half_period + 1.01 * period
        if sustained and regular:
            count, duration, half_period = count + 1, duration + age, half_period + (age - half_period) / 4
        else:
            count, duration, half_period = 1.0 * sustained, age * sustained, age
        before, previous, peak, age = previous, abs(peak), 0.0, 0.0
    wave[:] = trend, ripple if abs(ripple) > abs(peak) else peak, age, previous, before, count, duration, half_period
    shortest = _FAST_DURATION if half_period < _FEW_SAMPLES * period else _DURATION
    return half_period if count >= _HALF_WAVES and duration >= shortest else 0.0
