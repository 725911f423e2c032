"""Which of the IMU's channels is which axis: the operator tilts and turns the hung robot."""

import math
from itertools import permutations, product
from typing import NamedTuple

import numpy as np

from exo_core.arrays import Array
from exo_dynamics.anthropometry import GRAVITY
from exo_hardware.calibration.findings import Findings
from exo_hardware.calibration.guide import Act, Request
from exo_hardware.calibration.overlay import Correction
from exo_hardware.calibration.session import Session, Trace
from exo_hardware.signal_names import ACCELEROMETER, GYRO

_ASKED_ANGLE = math.radians(20)
_LEAST_ANGLE = math.radians(5)
_TOLERANCE = math.radians(25)  # between an axis that was asked for, and the one about which hands turn the robot
_SCALE_TOLERANCE = 0.3  # of the gyro; it finds a wrong unit, not a small error
_GRAVITY_TOLERANCE = 0.15
_STILL_RATE = 0.05  # rad/s
_LEAST_HOLD = 0.5  # s
_LARGEST_BIAS = 0.5  # m/s²
# By the base's axis and the sense about it.
_TURNS = {
    (1, 1): "Tilt the whole robot forward, as in a bow",
    (1, -1): "Tilt the whole robot backward",
    (0, 1): "Tilt the whole robot to its right",
    (0, -1): "Tilt the whole robot to its left",
    (2, 1): "Turn the whole robot to its left",
}


class _Turn(NamedTuple):
    """In the IMU's channels, as they are wired."""

    rotation: Array  # rad: the gyro's integral, at the furthest
    gravity: Array  # m/s²: the accelerometer there
    held: bool  # it was still there


def check_imu(session: Session, rest: Trace, findings: Findings) -> None:
    """`rest` is the mean of the robot hanging upright and still."""
    felt = float(np.linalg.norm(rest.linear_acceleration))
    if felt == 0:
        findings.untried("The IMU's axes: nothing is connected.")
        return
    if abs(felt / GRAVITY - 1) > _GRAVITY_TOLERANCE:
        findings.contradictions.append(
            f"The accelerometer reads {felt:.3g} at rest, not 9.81 m/s². Check its unit and channels."
        )
        return
    turns = {key: _watch_turn(session, rest, *key) for key in _TURNS}
    for (axis, sense), turn in turns.items():
        if problem := _implausible(turn, rest.linear_acceleration, tilts=axis != 2):
            findings.contradictions.append(f"On '{_TURNS[axis, sense]}', {problem}")
            return
    # The base's x, y and z, in each instrument's channels. Leaning forward turns gravity's reaction backward.
    gyro_axes = [turns[axis, 1].rotation - (turns[axis, -1].rotation if axis < 2 else 0) for axis in range(3)]
    ahead, leftward = turns[1, -1].gravity - turns[1, 1].gravity, turns[0, 1].gravity - turns[0, -1].gravity
    accelerometer_axes = [ahead, leftward, rest.linear_acceleration]
    stated = session.robot.imu_rotation.T
    _rewire(GYRO, gyro_axes, stated, np.zeros(3), findings)
    _rewire(ACCELEROMETER, accelerometer_axes, stated, _level_bias(turns, findings), findings)
    findings.undetermined.append("The IMU's exact heading on the trunk: tilts by hand are too rough for it.")


def _watch_turn(session: Session, rest: Trace, axis: int, sense: int) -> _Turn:
    text = f"{_TURNS[axis, sense]}, by about 20°. Hold it still for a second, then bring it back."
    trace = session.ask(Request(text, Act.TURN_TRUNK, axis=axis, angle=sense * _ASKED_ANGLE))
    rates = trace.angular_velocity - rest.angular_velocity
    rotations = np.cumsum(rates, axis=0) * session.interval
    angles = np.linalg.norm(rotations, axis=1)
    far = angles >= 0.9 * angles.max()
    still = far & (np.linalg.norm(rates, axis=1) < _STILL_RATE)
    held = still.sum() * session.interval >= _LEAST_HOLD
    rows = still if held else far
    # A median, since the hands are still slowing down in the first of these rows.
    return _Turn(rotations[rows].mean(axis=0), np.median(trace.linear_acceleration[rows], axis=0), bool(held))


def _implausible(turn: _Turn, upright: Array, tilts: bool) -> str:
    by_gyro = float(np.linalg.norm(turn.rotation))
    by_gravity = math.acos(np.clip(_unit(turn.gravity) @ _unit(upright), -1, 1))
    if max(by_gyro, by_gravity) < _LEAST_ANGLE:
        return "the IMU showed no move. Check that it is fixed to the trunk."
    if tilts and abs(by_gyro - by_gravity) > _SCALE_TOLERANCE * by_gravity:
        return (
            f"the gyro turned by {math.degrees(by_gyro):.0f}° and gravity by {math.degrees(by_gravity):.0f}°. "
            "Check that the gyro is in rad/s, and that none of its channels is swapped with the accelerometer's."
        )
    return ""


def _level_bias(turns: dict[tuple[int, int], _Turn], findings: Findings) -> Array:
    """The accelerometer's zero across gravity, m/s², which would otherwise pass for a tilt.

    Gravity is as strong at both ends of a tilt, so the zero lies on the plane midway between the two readings.
    """
    if all(turn.held for (axis, _), turn in turns.items() if axis < 2):
        ends = [(turns[axis, 1].gravity, turns[axis, -1].gravity) for axis in range(2)]
        up = _unit(np.sum(ends, axis=(0, 1)))
        normals = np.array([*(2 * (first - second) for first, second in ends), up])
        distances = np.array([*(first @ first - second @ second for first, second in ends), 0.0])
        bias = np.linalg.pinv(normals) @ distances
        if np.linalg.norm(bias) < _LARGEST_BIAS:
            return bias
    findings.undetermined.append("The accelerometer's zero: the robot was not held still. The IMU's level absorbs it.")
    return np.zeros(3)


def _rewire(signals: tuple[str, ...], found: list[Array], stated: Array, zeros: Array, findings: Findings) -> None:
    """Find the order and signs of the channels that put the base's axes where the robot file has them."""
    axes = np.column_stack([_unit(axis) for axis in found])

    def agreement(wiring: tuple[tuple[int, ...], tuple[int, ...]]) -> float:
        order, signs = wiring
        return float(np.min(np.sum(np.array(signs)[:, None] * axes[list(order)] * stated, axis=0)))

    order, signs = best = max(product(permutations(range(3)), product((1, -1), repeat=3)), key=agreement)
    if agreement(best) < math.cos(_TOLERANCE):
        findings.contradictions.append(
            f"{signals[0][:-2]} has the trunk's x, y and z along {axes.T.round(1).tolist()}, which no order of its "
            "channels mends. Set imu.rpy_deg in the robot file."
        )
        return
    for signal, channel, sign in zip(signals, order, signs, strict=True):
        source = None if signals[channel] == signal else signals[channel]
        correction = Correction(source=source, zero=round(float(zeros[channel]), 4), scale=sign)
        if correction != Correction():
            findings.corrections[signal] = correction
        if source or sign < 0:
            findings.results.append(f"{signal} arrives as {'minus ' * (sign < 0)}{signals[channel]}: corrected.")


def _unit(vector: Array) -> Array:
    return vector / max(float(np.linalg.norm(vector)), 1e-12)
