"""Finds a controller that shakes a joint, from its commands and the joints' speeds.

A swing is the way from one turning point of a signal to the next. Ripples under a rule's amplitude are no turning
points, so a slow trend needs no filter, and every frequency up to half the control rate is seen alike. Walking swings
too: a heel strike rings, and a dragging foot shakes the leg for two or three waves. Each of the `RULES` describes a
row of swings that walking does not make.
"""

import math
from typing import NamedTuple

import numpy as np

from exo_core.arrays import Array
from exo_core.filters import low_pass
from exo_core.kernels import in_place_kernel
from exo_dynamics.robot import Robot
from exo_hardware.safety.limiter import LINK_SPEED, MOTOR_SPEED
from exo_hardware.safety.motor_load import asked_torque
from exo_hardware.safety.settings import SafetySettings


class Rule(NamedTuple):
    """One kind of oscillation that stops the robot."""

    amplitude: float  # times `safety.oscillation_share`
    slowest: float  # Hz, if that is above `safety.oscillation_frequency`
    duration: float  # s for which the swings must follow one another
    off_beat: float = math.inf  # share by which a swing's time may differ from the last one's in its direction
    uneven: float = math.inf  # share by which its time and its size may differ from those of both swings before it
    smoothing: float = 0.0  # s: a low-pass filter's time constant, so that a heel strike's spike breaks no row


RULES = {
    "steady": Rule(amplitude=1.0, slowest=0.0, duration=0.62, uneven=0.12),
    "regular": Rule(amplitude=0.9, slowest=0.0, duration=1.2, off_beat=0.35, smoothing=0.025),
    "fast": Rule(amplitude=1.5, slowest=4.5, duration=0.9),
    "violent": Rule(amplitude=5.0, slowest=7.0, duration=0.4),
}
_LEAST_SWINGS = 4
_AT_LIMIT = 0.99  # share of the drive's limit
_TORQUE, _LINK, _MOTOR = range(3)
_SIGNALS = ("its torque", "its speed", "its motor's speed")

_RULE = np.dtype([(key, np.float64) for key in Rule._fields])
_WATCH = np.dtype(  # of one signal under one rule; values are shares of the drive's limit, and times are in s
    [
        ("direction", np.float64),  # of the swing that is under way: 1, −1, or 0 before the first sample
        ("value", np.float64),  # after smoothing
        ("start", np.float64),  # the swing's first value
        ("furthest", np.float64),
        ("age", np.float64),
        ("times", np.float64, 2),  # of the last swing, and of the one before
        ("sizes", np.float64, 2),
        ("count", np.int64),  # of the swings in a row that fit the rule
        ("duration", np.float64),
    ]
)


class OscillationMonitor:
    """Call `check` in every cycle in which a controller commands the drives."""

    def __init__(self, robot: Robot, settings: SafetySettings) -> None:
        self._robot = robot
        self._max_speed = robot.per_drive("max_speed")
        self._rules = np.zeros(len(RULES), _RULE)
        self.watches = np.zeros((len(robot.names), len(_SIGNALS), len(RULES)), _WATCH)
        self.set_limits(settings)

    def set_limits(self, settings: SafetySettings) -> None:
        """Scale the `RULES` by these settings."""
        self._rules[:] = list(RULES.values())
        self._rules["amplitude"] *= settings.oscillation_share
        self._rules["slowest"] = np.maximum(self._rules["slowest"], settings.oscillation_frequency)

    def reset(self) -> None:
        """Forget the swings so far."""
        self.watches.fill(0)

    def check(self, wanted: Array, joints: Array, limits: np.ndarray) -> str:
        """The fault, or nothing. `wanted` is the command before the limits, and `limits` the limiter's table."""
        found = _inspect(self.watches, self._rules, limits, self._max_speed, wanted, joints, self._robot.period)
        if found < 0:
            return ""
        joint, signal, rule = np.unravel_index(found, self.watches.shape)
        watch = self.watches[joint, signal, rule]
        frequency = watch["count"] / watch["duration"] / 2
        share = watch["sizes"].mean() / 2
        if signal == _TORQUE:
            amplitude = f"{share * limits['max_effort'][joint]:.0f} Nm"
        else:
            amplitude = f"{share * self._max_speed[joint]:.1f} rad/s"
        return (
            f"{self._robot.names[joint]} oscillates at {frequency:.0f} Hz, {_SIGNALS[signal]} by ±{amplitude}: "
            "lower the controller's gains, or the sensors' delay"
        )


@in_place_kernel
def _inspect(
    watches: np.ndarray,
    rules: np.ndarray,
    limits: np.ndarray,
    max_speed: Array,
    wanted: Array,
    joints: Array,
    period: float,
) -> int:
    """The flat index of the watch that has found the largest oscillation, or −1."""
    found, largest = -1, 0.0
    for joint in range(len(limits)):
        torque = asked_torque(limits[joint], wanted, joints, joint) / limits[joint].max_effort
        shares = (torque, joints[LINK_SPEED, joint] / max_speed[joint], joints[MOTOR_SPEED, joint] / max_speed[joint])
        for signal in range(len(shares) if limits[joint].elastic else _MOTOR):
            for rule in range(len(rules)):
                watch = watches[joint, signal, rule]
                if _follow(watch, rules[rule], shares[signal], period) and watch.sizes[0] > largest:
                    found = (joint * len(shares) + signal) * len(rules) + rule
                    largest = watch.sizes[0]
    return found


@in_place_kernel
def _follow(watch: np.record, rule: np.record, sample: float, period: float) -> bool:
    """Take one sample. True if it completes a row of swings that meets the rule."""
    if watch.direction == 0:
        watch.direction = 1.0
        watch.value = watch.start = watch.furthest = sample
        watch.age = math.inf
    watch.value = low_pass(watch.value, sample, period / (period + rule.smoothing))
    value = watch.value
    watch.age += period
    back = watch.direction * (watch.furthest - value)
    if back < 0:
        watch.furthest = value
    if back <= 2 * rule.amplitude:
        return False
    _count_swing(watch, rule, period)
    watch.direction = -watch.direction
    watch.start = watch.furthest
    watch.furthest = value
    watch.age = 0.0
    return watch.count >= _LEAST_SWINGS and watch.duration >= rule.duration


@in_place_kernel
def _count_swing(watch: np.record, rule: np.record, period: float) -> None:
    """Lengthen the row by the swing that has just ended, or start it again."""
    time = watch.age
    size = abs(watch.furthest - watch.start)
    sample = 1.01 * period
    # A wave that is cut off at a limit rests there, so its swings up and down take different times.
    is_cut_off = max(abs(watch.furthest), abs(watch.start)) >= _AT_LIMIT
    as_long = is_cut_off or _alike(time, watch.times[0], rule.uneven, sample)
    like_last = _alike(size, watch.sizes[0], rule.uneven, 0.0) and as_long
    like_before = _alike(size, watch.sizes[1], rule.uneven, 0.0) and _alike(time, watch.times[1], rule.uneven, sample)
    in_step = _alike(time, watch.times[1], rule.off_beat, sample)
    if (min(time, (time + watch.times[0]) / 2) if is_cut_off else time) > 0.5 / rule.slowest:
        watch.count = 0
        watch.duration = 0.0
    elif watch.count == 0 or not like_last:
        watch.count = 1
        watch.duration = time
    elif watch.count == 1 or not (like_before and in_step):
        watch.count = 2
        watch.duration = watch.times[0] + time
    else:
        watch.count += 1
        watch.duration += time
    watch.times[1] = watch.times[0]
    watch.times[0] = time
    watch.sizes[1] = watch.sizes[0]
    watch.sizes[0] = size


@in_place_kernel
def _alike(one: float, other: float, share: float, slack: float) -> bool:
    return share == math.inf or abs(one - other) <= share * min(one, other) + slack
