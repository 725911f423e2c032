"""Fits a movement to the robot and a stool, and works out the torques with which the wearer sets out to follow it."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import gaussian_filter1d

from exo_core.arrays import Array
from exo_core.errors import InputError
from exo_dynamics.anthropometry import GRAVITY
from exo_dynamics.models.sagittal_leg import WEARER_JOINTS, pitch_moment
from exo_dynamics.robot import Robot
from exo_fsm.sit_to_stand.sittings import Posture, Sitting, find_sittings
from exo_sim.scenes.sit_to_stand.wearer import BendingWearer
from exo_sim.wearer.skeleton import CUFFS

# All assumed.
SEATED_SHARE = 0.75  # of the wearer's weight, at which the seat and soft tissue give by `SEAT_GIVE`
SEAT_GIVE = 0.025  # m
SEAT_RELAXATION = 0.02  # s: their damping over their stiffness
_UNLOADING_SHARE = 0.35  # of the lean's time: 0.3 s at an everyday pace (Vantilt 2019)
_PRESSURE_MARGIN = 0.04  # m inside heel and toe
_RANGE_MARGIN = 0.05  # rad inside the hard stops
_EASE = 0.4  # s in which the movement comes up to speed, and stops
_REST = 0.4  # s before and after it


@dataclass(frozen=True)
class Choreography:
    """Columns are the wearer's coordinates: hip x and z, pelvis pitch, `WEARER_JOINTS` and lumbar flexion."""

    interval: float  # s
    pose: Array  # m and rad
    effort: Array  # the handrail's force (N), and joint torques (Nm)
    seat_height: float  # m of the hips, at first touch
    sittings: list[Sitting]
    notes: list[str]

    def first_rise(self) -> "Choreography | None":
        """With a moment before and after it."""
        for sitting in self.sittings:
            if sitting.standing and sitting.lean is not None:
                first = max(sitting.lean - round(0.3 / self.interval), 0)
                rows = slice(first, sitting.standing + round(0.6 / self.interval))
                return replace(self, pose=self.pose[rows], effort=self.effort[rows], sittings=[])
        return None


def choreograph(robot: Robot, wearer: BendingWearer, recorded: Posture, source: str) -> Choreography:
    """The movement as this wearer makes it in this robot. `source` names the recording in errors."""
    notes = list(recorded.notes)
    posture = _within_range(_from_rest(recorded), robot, source, notes)
    sittings = find_sittings(posture)
    if not sittings:
        raise InputError(
            f"{source}: nobody sits in it: knee and thigh never both bend past 55° (the knee reaches "
            f"{np.degrees(posture.knee.max()):.0f}°). Give a sit-to-stand recording, or check motion.sign and .unit."
        )
    seat_force = _seat_load(posture, sittings) * _relaxed_seat_force(wearer, posture)
    posture, seat_height = _on_the_seat(wearer, posture, sittings, seat_force)
    joints, demands = wearer.joints(posture), wearer.demands(posture)
    handrail, rocking, _ = _balance(wearer, posture, seat_force)
    torques = [
        sign * (demands[joint][1] - pitch_moment(joints["hip"] - joints[joint], handrail + 1j * seat_force)) / 2
        for joint, sign in (("hip", 1), ("knee", -1), ("ankle", 1))
    ]
    ankle = posture.ankle + rocking  # a person bends the ankle to suit
    hip, pelvis = joints["hip"], posture.hip - posture.knee + posture.ankle
    pose = [hip.real, hip.imag, pelvis, *[posture.hip, posture.knee, ankle] * 2, posture.lumbar]
    effort = [handrail, 0 * handrail, 0 * handrail, *torques * 2, demands["lumbar"][1]]
    return Choreography(posture.interval, np.column_stack(pose), np.column_stack(effort), seat_height, sittings, notes)


def _balance(wearer: BendingWearer, posture: Posture, seat_force: Array) -> tuple[Array, Array, Array]:
    """The handrail's force (N), and how far the loaded feet rock back (rad) and the ankles sink (m) in their cuffs.

    The feet balance what they can. A slowed recording lacks the momentum that carried its subject over their feet,
    and the handrail makes up for it.
    """
    hip, (ground, moment) = wearer.joints(posture)["hip"], wearer.demands(posture)["floor"]
    carried = np.maximum(ground.imag - seat_force, 1.0)
    moment = moment - pitch_moment(hip, 1j * seat_force)
    heel, toe = wearer.leg.heel.real + _PRESSURE_MARGIN, wearer.leg.toe.real - _PRESSURE_MARGIN
    pressure = np.clip(-moment / carried, heel, toe)
    _, axial, rotational, *_ = CUFFS["foot"]
    rocking = -carried / 2 * pressure / rotational
    return (moment + pressure * carried) / hip.imag, rocking, carried / 2 / axial


def _from_rest(posture: Posture) -> Posture:
    """A recording may begin or end in mid-movement."""
    length = (len(posture.hip) - 1) * posture.interval
    time = np.arange(-_REST, length + _EASE + _REST, posture.interval)
    pace = np.clip(np.minimum(time, length + _EASE - time) / _EASE, 0, 1)
    samples, places = np.arange(len(posture.hip)), np.cumsum(pace)
    angles = (posture.hip, posture.knee, posture.ankle, posture.lumbar)
    hip, knee, ankle, lumbar = (gaussian_filter1d(np.interp(places, samples, angle), 2) for angle in angles)
    return replace(posture, hip=hip, knee=knee, ankle=ankle, lumbar=lumbar)


def _within_range(posture: Posture, robot: Robot, source: str, notes: list[str]) -> Posture:
    angles = []
    for name, angle in zip(WEARER_JOINTS, (posture.hip, posture.knee, posture.ankle), strict=False):
        segment, role = robot.segments[name], name.removeprefix("left_")
        fitted = np.clip(angle, segment.lower + _RANGE_MARGIN, segment.upper - _RANGE_MARGIN)
        excess = float(np.degrees(np.abs(angle - fitted).max()))
        if excess > 25:
            raise InputError(
                f"{source}: on flat feet, {role} would go {excess:.0f}° beyond the range of {robot.name}. "
                "Check motion.columns, motion.sign and motion.offset_deg."
            )
        if excess > 1:
            notes.append(f"{role} is cut by up to {excess:.0f}° to stay inside the robot's range.")
        speed, fastest = np.abs(np.diff(angle)).max() / posture.interval, robot.drives[name].max_speed
        if speed > 1.1 * fastest:
            notes.append(
                f"{role} reaches {speed:.1f} rad/s and its motor {fastest:.1f}, so the robot will drag. "
                f"Multiply motion.time_stretch by {speed / fastest:.1f} or more."
            )
        angles.append(angle + gaussian_filter1d(fitted - angle, 0.03 / posture.interval))
    return replace(posture, hip=angles[0], knee=angles[1], ankle=angles[2])


def _seat_load(posture: Posture, sittings: list[Sitting]) -> Array:
    """1 while the wearer rests on the seat, falling linearly to 0 at seat-off and at first touch."""
    samples, load = np.arange(len(posture.hip)), np.zeros(len(posture.hip))
    for sitting in sittings:
        ramp, leaving = 0.3 / posture.interval, np.ones(len(load))
        if sitting.seat_off is not None and sitting.lean is not None:
            ramp = float(np.clip(_UNLOADING_SHARE * (sitting.seat_off - sitting.lean), ramp / 3, 2 * ramp))
            leaving = (sitting.seat_off - samples) / ramp
        arriving = (samples - sitting.contact) / ramp if sitting.contact else 1.0
        load += np.clip(np.minimum(arriving, leaving), 0, 1)
    return np.asarray(gaussian_filter1d(load, 0.02 / posture.interval))


def _relaxed_seat_force(wearer: BendingWearer, posture: Posture) -> Array:
    """N that leave the feet pressing straight under the ankles; a deep lean presses on the toes instead."""
    moment, weight = wearer.demands(posture)["floor"][1], wearer.mass * GRAVITY
    force = moment / np.maximum(-wearer.joints(posture)["hip"].real, 0.1)
    return np.asarray(gaussian_filter1d(np.clip(force, 0.55 * weight, 0.8 * weight), 0.05 / posture.interval))


def _on_the_seat(
    wearer: BendingWearer, posture: Posture, sittings: list[Sitting], seat_force: Array
) -> tuple[Posture, float]:
    """Tilts the thighs, by a few degrees, so that the hips sink into one seat by just what gives `seat_force`."""
    joints, count = wearer.joints(posture), len(posture.hip)
    height, seated = joints["hip"].imag, np.zeros(count, bool)
    lag = round(SEAT_RELAXATION / posture.interval)  # of the cushion behind its load
    for sitting in sittings:
        seated[sitting.contact : sitting.seat_off and sitting.seat_off + lag] = True
    sunk = SEAT_GIVE * seat_force / (SEATED_SHARE * wearer.mass * GRAVITY)
    sunk = np.interp(np.arange(count) - lag, np.arange(count), sunk)
    sunk -= gaussian_filter1d(_balance(wearer, posture, seat_force)[2], 0.05 / posture.interval)
    seat_height = float(np.median((height + sunk)[seated]))
    reach = (seat_height - sunk - joints["knee"].imag) / abs(wearer.leg.thigh)
    tilt = np.arccos(np.clip(reach, -1, 1)) - np.arccos((height - joints["knee"].imag) / abs(wearer.leg.thigh))
    tilt = np.interp(np.arange(count), np.flatnonzero(seated), tilt[seated])
    tilt *= np.clip(1 - (height - seat_height - 0.05) / 0.2, 0, 1)  # gone well before standing
    return replace(posture, knee=posture.knee + gaussian_filter1d(tilt, 0.05 / posture.interval)), seat_height
