"""The walk that a simulated wearer follows, checked against what the robot can do."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import distance_transform_edt

from exo_core.arrays import Array
from exo_core.errors import InputError
from exo_dynamics.models.sagittal_leg import WEARER_JOINTS, SagittalLeg, joint_angles
from exo_dynamics.motion import Motion
from exo_dynamics.robot import Robot
from exo_sim.wearer.gait import recorded
from exo_sim.wearer.gait.ground_fit import fit_to_ground
from exo_sim.wearer.gait.parametric import SAMPLES, parametric_stride
from exo_sim.wearer.gait.settings import GaitParameters

_REPEATS = 5  # of one stride that are fitted, so that the middle one is periodic
_RANGE_MARGIN = math.radians(3)  # kept from the hard stops
_KNEE_OFFSET = math.radians(10)  # by which a recorded straight knee may read hyperextended


@dataclass(frozen=True)
class Walk:
    """A gait that these legs can walk on level ground, with a row for each sample."""

    interval: float  # s between samples
    hip: Array  # m: x and z
    trunk_pitch: Array  # rad
    angles: Array  # rad, a column for each of WEARER_JOINTS
    left_share: Array  # of the body's weight
    stride_length: float | None  # m; if set, the samples are one stride that repeats
    notes: tuple[str, ...] = ()

    def held_at(self, share: float, samples: int) -> "Walk":
        """Standing still, in the pose that it has at this share of its length."""
        rows, parts = [int(share * len(self.angles))] * samples, ("hip", "trunk_pitch", "angles", "left_share")
        return replace(self, stride_length=None, **{part: getattr(self, part)[rows] for part in parts})


def parametric_walk(robot: Robot, gait: GaitParameters, time_stretch: float) -> Walk:
    """One repeating stride at the gait's speed and cadence, slowed by `time_stretch`."""
    leg, duration, upright = SagittalLeg.of(robot), 120 / gait.cadence, np.zeros(SAMPLES)
    asked = wanted = gait.speed * duration
    for _ in range(3):  # the fit changes the stride's length a little
        pitches, down = parametric_stride(leg, asked, gait.asymmetry)
        samples = recorded.Samples(duration / SAMPLES, upright, joint_angles(upright, pitches), periodic=True)
        _check(robot, samples, time_stretch, "gait", "Lower gait.speed or gait.cadence, or set")
        samples, down = _repeated(samples), np.tile(down, (_REPEATS, 1))
        walk = _fit(robot, samples, recorded.without_offsets(leg, samples, down, True, False), down, time_stretch)
        shortfall = wanted - (walk.stride_length or 0.0)
        if abs(shortfall) < 0.01 * wanted:
            break
        asked += shortfall
    return walk


def recorded_walk(robot: Robot, motion: Motion, time_stretch: float, equalise_legs: bool) -> Walk:
    """A recording, fitted to the robot's legs and slowed by `time_stretch`. A short one repeats as one stride.

    `equalise_legs` gives both legs the same mean angles. Raises InputError if the robot cannot follow it.
    """
    leg, samples, notes = SagittalLeg.of(robot), recorded.resample(motion), list(motion.notes)
    _check(robot, samples, time_stretch, motion.source, "Set")
    steps = [len(spans) for spans in recorded.swings(leg, samples)]
    if min(steps) > 0 and max(steps) <= 3 and (stride := recorded.as_one_stride(samples)):
        notes.append(
            f"The recording is short, so {len(stride.angles) * stride.interval:.2f} s of it repeat as one stride."
        )
        samples = _repeated(stride)
    down = recorded.feet_down(leg, samples, motion.source)
    has_ankles = all(name in motion.angles for name in WEARER_JOINTS)
    pitches = recorded.without_offsets(leg, samples, down, has_ankles, equalise_legs)
    walk = _fit(robot, samples, pitches, down, time_stretch)

    span = slice(2 * len(walk.angles), 3 * len(walk.angles)) if samples.periodic else slice(None)
    change = np.degrees(walk.angles - samples.angles[span])[:, [0, 1, 3, 4]]
    notes.append(
        f"To walk on level ground, hips and knees lost offsets of up to {np.abs(change.mean(axis=0)).max():.1f}° and "
        f"changed by up to {change.std(axis=0).max():.1f}° RMS."
    )
    return replace(walk, notes=(*notes, *([] if has_ankles else ["The ankles are not recorded; they are made up."])))


def _repeated(stride: recorded.Samples) -> recorded.Samples:
    return replace(
        stride, trunk_pitch=np.tile(stride.trunk_pitch, _REPEATS), angles=np.tile(stride.angles, (_REPEATS, 1))
    )


def _check(robot: Robot, samples: recorded.Samples, time_stretch: float, source: str, mend: str) -> None:
    speeds = np.abs(np.gradient(samples.angles, samples.interval, axis=0))
    legs = {name: column for column, name in enumerate(WEARER_JOINTS) if "ankle" not in name}
    for name, column in legs.items():
        segment, angle = robot.segments[name], samples.angles[:, column]
        excess = np.maximum(segment.lower - (_KNEE_OFFSET if "knee" in name else 0) - angle, angle - segment.upper)
        if excess.max() > 0:
            worst = excess.argmax()
            raise InputError(
                f"{source}: {name} is at {angle[worst]:.2f} rad at {worst * samples.interval:.2f} s, outside the "
                f"robot's range of {segment.lower:.2f} to {segment.upper:.2f} rad. Check the unit and the sign "
                "(`exo motion` shows them), or use a smaller motion."
            )
    needed = {name: speeds[:, column].max() / robot.drives[name].max_speed for name, column in legs.items()}
    name = max(needed, key=lambda joint: needed[joint])
    if needed[name] > time_stretch:
        speed = speeds[:, legs[name]]
        raise InputError(
            f"{source}: {name} moves at {speed.max() / time_stretch:.2f} rad/s at "
            f"{speed.argmax() * samples.interval:.2f} s, beyond its top speed of {robot.drives[name].max_speed} rad/s. "
            f"{mend} motion.time_stretch={math.ceil(10.7 * needed[name]) / 10} or more."
        )


def _fit(robot: Robot, samples: recorded.Samples, pitches: Array, down: np.ndarray, time_stretch: float) -> Walk:
    limits, pitches = np.empty((2, 6)), pitches.copy()
    for column, name in enumerate(WEARER_JOINTS):
        if segment := robot.segments.get(name):
            limits[:, column] = segment.lower + _RANGE_MARGIN, segment.upper - _RANGE_MARGIN
        else:  # the sole is rigid with the shank, so the foot rolls over heel and toe
            limits[:, column], pitches[:, column] = 0.0, pitches[:, column - 1]
    strikes = np.flatnonzero(down[1:, 0] & ~down[:-1, 0])
    stride = float(np.median(np.diff(strikes))) if len(strikes) > 1 else 1.2 / samples.interval
    # A foot's load rises from its heel strike and falls to its toe-off, which gives a linear hand-over.
    left, right = (
        np.minimum(distance_transform_edt(feet), stride / 4) if not feet.all() else feet * stride / 4 for feet in down.T
    )
    loads = np.column_stack([left, right]) / (left + right)[:, None]
    fitted = fit_to_ground(SagittalLeg.of(robot), samples.trunk_pitch, pitches, loads, limits, stride)

    span, stride_length = slice(None), None
    if samples.periodic:
        count = len(fitted) // _REPEATS
        span, stride_length = slice(2 * count, 3 * count), float(fitted[3 * count, 0] - fitted[2 * count, 0])
    hip, trunk = fitted[span, :2] - (fitted[span][0, 0], 0), samples.trunk_pitch[span]
    angles = joint_angles(trunk, fitted[span, 2:])
    return Walk(samples.interval * time_stretch, hip, trunk, angles, loads[span, 0], stride_length)
