"""Each encoder's direction, and that it sits on the joint of its name: the operator moves the joints one by one."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from exo_core.arrays import Array
from exo_dynamics.robot import Robot
from exo_hardware.calibration.findings import Findings
from exo_hardware.calibration.guide import Act, Request
from exo_hardware.calibration.session import Session, Trace

_ASKED_ANGLE = math.radians(30)
_ASKED_SHARE = 0.7  # of the way to the hard stop, where that is nearer
_LEAST_MOVE = math.radians(4)
_OWN_SHARE = 0.5  # of the largest move, that the joint's own encoder must show: a shank swings when a thigh is lifted
_TRIES = 3
_HANGING_TOLERANCE = math.radians(45)  # gear friction can hold a light shank that far from plumb
_BEYOND_STOP = math.radians(8)
# By role: what to do with the limb to make its angle rise, and fall.
_MOVES = {
    "hip_abduction": ("Swing the {} leg outward", "Swing the {} leg inward"),
    "hip_rotation": ("Turn the {} leg so that its toes point inward", "Turn the {} leg so that its toes point outward"),
    "hip_flexion": ("Lift the {} thigh forward", "Pull the {} thigh backward"),
    "knee_flexion": ("Hold the {} thigh still, and bend the knee", "Hold the {} thigh still, and overstretch the knee"),
    "ankle_dorsiflexion": ("Hold the {} shank still, and lift the toes", "Hold the {} shank still, and lower the toes"),
    "ankle_inversion": (
        "Hold the {} shank still, and turn the sole inward",
        "Hold the {} shank still, and turn the sole outward",
    ),
}


class Encoder(NamedTuple):
    """One angle sensor, and where its reading is in a `Trace`."""

    joint: str
    in_drive: bool  # otherwise on the link: behind a spring, or at a passive joint
    field: str  # of a `Trace`
    column: int

    def angles(self, trace: Trace) -> Array:
        """rad."""
        return getattr(trace, self.field)[..., self.column]

    def __str__(self) -> str:
        return f"{self.joint}'s {'drive' if self.in_drive else 'link encoder'}"


def encoders_of(robot: Robot) -> list[Encoder]:
    """Every angle sensor: one at a rigid drive or a measured passive joint, and two at a spring."""
    encoders = []
    for column, (joint, drive) in enumerate(robot.drives.items()):
        encoders.append(Encoder(joint, not drive.spring, "position", column))
        if drive.spring:
            encoders.append(Encoder(joint, True, "motor_position", column))
    passive = enumerate(robot.measured_passive_names)
    return encoders + [Encoder(joint, False, "passive_position", column) for column, joint in passive]


def find_reversed(session: Session, joints: Iterable[str], rest: Trace, findings: Findings) -> list[Encoder]:
    """The encoders of these joints that count the wrong way. One that is on another joint is a contradiction.

    `rest` is the mean of the legs hanging straight.
    """
    encoders, backwards = encoders_of(session.robot), []
    for joint in joints:
        request = _move_request(session.robot, joint)
        moves = _moves(session, request, encoders, rest)
        furthest = max(moves, key=lambda encoder: abs(moves[encoder]))
        for encoder in (each for each in encoders if each.joint == joint):
            if abs(moves[furthest]) < _LEAST_MOVE:
                findings.contradictions.append(f"{encoder} showed no move. Check its cable and its unit.")
            elif abs(moves[encoder]) < _OWN_SHARE * abs(moves[furthest]):
                rivals = (each for each in encoders if each != encoder and each.in_drive == encoder.in_drive)
                rival = max(rivals, key=lambda each: abs(moves[each]), default=furthest)
                findings.contradictions.append(
                    f"When {joint} was moved, {encoder} showed {math.degrees(abs(moves[encoder])):.0f}° and {rival} "
                    f"{math.degrees(abs(moves[rival])):.0f}°. Check whether their cables or addresses are swapped."
                )
            elif moves[encoder] * request.angle < 0:
                backwards.append(encoder)
    return backwards


def check_hanging_angles(robot: Robot, rest: Trace, findings: Findings) -> None:
    """`rest` is the mean of the legs hanging straight. A joint that was homed against the wrong stop shows here."""
    for encoder in encoders_of(robot):
        segment, angle = robot.segments[encoder.joint], float(encoder.angles(rest))
        in_range = segment.lower - _BEYOND_STOP <= angle <= segment.upper + _BEYOND_STOP
        if not in_range or abs(angle - np.clip(0, segment.lower, segment.upper)) > _HANGING_TOLERANCE:
            findings.contradictions.append(
                f"{encoder} reads {math.degrees(angle):.0f}° while the leg hangs straight. Run `exo home` with this "
                "calibration or, for an absolute encoder, mend its offset."
            )


def _move_request(robot: Robot, joint: str) -> Request:
    segment, (side, role) = robot.segments[joint], joint.split("_", 1)
    hanging = float(np.clip(0, segment.lower, segment.upper))
    rises = segment.upper - hanging >= min(hanging - segment.lower, _ASKED_ANGLE)
    room = segment.upper - hanging if rises else hanging - segment.lower
    angle = min(_ASKED_ANGLE, _ASKED_SHARE * room)
    text = (
        f"{_MOVES[role][not rises].format(side)}, by about {math.degrees(angle):.0f}°. Then let the leg hang straight."
    )
    return Request(text, Act.MOVE_JOINT, joint=joint, angle=angle if rises else -angle)


def _moves(session: Session, request: Request, encoders: list[Encoder], rest: Trace) -> dict[Encoder, float]:
    """rad over which each encoder moved, with the sign of its way from `rest`: friction may have left it elsewhere."""
    moves = dict.fromkeys(encoders, 0.0)
    for attempt in range(_TRIES):
        trace = session.ask(replace(request, text=f"No joint moved. {request.text}") if attempt else request)
        for encoder in encoders:
            away = encoder.angles(trace) - encoder.angles(rest)
            moves[encoder] = math.copysign(np.ptp(away), away[np.abs(away).argmax()])
        if max(map(abs, moves.values())) >= _LEAST_MOVE:
            break
    return moves
