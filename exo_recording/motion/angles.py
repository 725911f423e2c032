"""From a column's numbers to radians under exo's signs and zeros, checked against what a leg can do."""

import math
from collections.abc import Iterator

import numpy as np

from exo_core.arrays import Array
from exo_core.errors import InputError
from exo_recording.motion.names import TRUNK_ANGLES
from exo_recording.motion.options import SAGITTAL, MotionOptions, for_joint, without_side
from exo_recording.motion.table import Column, Table

# Degrees, well beyond anatomy, since marker sets add offsets of their own.
_POSSIBLE = {
    "hip_flexion": (-65, 165),
    "knee_flexion": (-35, 170),
    "ankle_dorsiflexion": (-85, 70),
    "hip_abduction": (-70, 90),
    "hip_rotation": (-95, 95),
    "ankle_inversion": (-95, 95),
}
_MOST_RADIANS = 3.5
_FEWEST_DEGREES = 8.0
_UNIT_NAMES = {"deg": "degrees", "rad": "radians"}


def to_angles(time: Array, table: Table, roles: dict[str, Column], options: MotionOptions) -> dict[str, Array]:
    """Radians by role. The columns' arrays are converted in place."""
    columns = {role: column for role, column in roles.items() if role != "time"}
    for role, column in columns.items():
        column.values *= for_joint(options.scale, role) or 1.0
    for role, unit in _units(table, columns, options).items():
        columns[role].values *= math.pi / 180 if unit == "deg" else 1.0
    inferred: dict[str, list[str]] = {}
    for role in sorted(columns, key=lambda role: "knee" not in role):  # the knee is the witness for the hip
        for finding in _orient(role, time, columns, table, options):
            inferred.setdefault(finding, []).append(role)
        _check_possible(role, time, columns[role], table)
    if max(np.ptp(column.values) for column in columns.values()) < math.radians(5):
        table.notes.append("No joint moves by as much as 5°: check that this is the right file, and motion.unit.")
    table.notes += [f"{', '.join(sorted(joints))}: {finding}." for finding, joints in inferred.items()]
    return {role: column.values for role, column in columns.items()}


def _units(table: Table, columns: dict[str, Column], options: MotionOptions) -> dict[str, str]:
    chosen: dict[str, str | None] = {role: for_joint(options.unit, role) for role in columns}
    legs = [role for role in columns if role not in TRUNK_ANGLES]
    peak = {role: float(np.percentile(np.abs(columns[role].values), 99)) for role in legs}
    file_unit = table.angle_unit
    # Some OpenSim releases wrote inDegrees=no above degrees, and some robots publish degrees.
    if file_unit == "rad" and not any(chosen.values()) and min(sorted(peak.values())[-2:]) > 2 * _FEWEST_DEGREES:
        table.notes.append("The file says radians, but no leg turns that far, so its word was set aside.")
        file_unit = None
    stated = {role: chosen[role] or column.meaning.unit or file_unit for role, column in columns.items()}
    moving = [role for role in legs if without_side(role) in SAGITTAL and np.ptp(columns[role].values) > 0.3]

    in_degrees = [role for role in legs if stated[role] == "deg" and not chosen[role]]
    if set(in_degrees) & set(moving) and max(peak[role] for role in legs if stated[role] == "deg") < _MOST_RADIANS:
        raise InputError(
            f"{table.source}: the file says degrees, but no angle passes {max(peak[role] for role in in_degrees):.2f}, "
            "as if they were radians. Set motion.unit to rad, or to deg if the legs really are that still."
        )
    open_legs = [role for role in legs if stated[role] is None]
    if not open_legs:
        return {role: stated[role] or str(stated[legs[0]]) for role in columns}
    # Small angles off the sagittal plane say nothing, so they follow the joints whose unit is known.
    if not any(without_side(role) in SAGITTAL for role in open_legs) and len(open_legs) < len(legs):
        unit, reason = next(str(stated[role]) for role in legs if stated[role]), "like the others"
    else:
        widest = max(open_legs, key=lambda role: peak[role])
        unit, reason = "deg" if peak[widest] > _MOST_RADIANS else "rad", f"as they reach {peak[widest]:.3g}"
        if _MOST_RADIANS < peak[widest] < _FEWEST_DEGREES:
            raise InputError(
                f"{table.source}: the angles have no unit, and {columns[widest]} reaches {peak[widest]:.3g}: much for "
                "radians, little for degrees. Set motion.unit to deg or rad, and motion.scale if it is neither."
            )
        for role in set(open_legs) & set(moving) if unit == "deg" else ():
            if peak[role] < 2.2:
                raise InputError(
                    f"{table.source}: {columns[widest]} is in degrees, but {columns[role]} stays below "
                    f"{peak[role]:.2f}, as if in radians. Set motion.unit=deg, or motion.unit.{role}=rad."
                )
    table.notes.append(f"Angles with no stated unit are in {_UNIT_NAMES[unit]}, {reason} (motion.unit).")
    return {role: stated[role] or unit for role in columns}


def _orient(role: str, time: Array, columns: dict[str, Column], table: Table, options: MotionOptions) -> Iterator[str]:
    """Give a column exo's sign and zero, yielding what was inferred on the way."""
    column, angle = columns[role], without_side(role)
    sign: int | None = for_joint(options.sign, role)
    offset = for_joint(options.offset_deg, role)
    unsigned = sign is None and not column.meaning.sign
    column.values *= sign or column.meaning.sign or 1
    column.values += math.radians(offset or 0.0)
    if sign is None and column.meaning.sign < 0 and angle in SAGITTAL:
        yield "negated, as the column is named for the opposite direction"
    if angle == "ankle_dorsiflexion":
        middle = float(np.median(column.values))
        if offset is None and abs(abs(middle) - math.pi / 2) < 0.5:
            if unsigned:
                raise InputError(
                    f"{table.source}: {column} is neutral near 90°, and its name gives no direction. Set "
                    "motion.sign.ankle_dorsiflexion to 1 if it rises as the toes lift, otherwise to -1."
                )
            column.values -= math.copysign(math.pi / 2, middle)
            yield "neutral near a right angle, so 90° were taken off (motion.offset_deg)"
        elif unsigned:
            yield "the name gives no direction; taken as positive with the toes up, as in OpenSim (motion.sign)"
    elif angle == "knee_flexion" and sign is None and offset is None:
        low, high = np.percentile(column.values, [1, 99])
        if -low > max(2 * high, 0.1 if unsigned else 0.35):
            column.values *= -1
            yield "negated, as it is negative when bent, like the knees of older OpenSim models (motion.sign)"
    elif angle == "hip_flexion" and sign is None:
        knee = columns.get(role.replace("hip", "knee"))
        reversed_hip = knee is not None and _hip_agreement(time, column.values, knee.values) < -0.5
        doubt = "falls when the knee shows that the hip flexes, unless the walk is backwards"
        if reversed_hip and unsigned:
            raise InputError(
                f"{table.source}: {column} {doubt}. Set motion.sign.{role} to -1 if extension is positive, or to 1."
            )
        if reversed_hip:
            yield f"check the sign (motion.sign): it {doubt}"
        elif unsigned:
            yield "the name gives no direction; taken as positive with the thigh forward (motion.sign)"


def correlation(first: Array, second: Array) -> float:
    """Pearson's coefficient, and 0 for a constant."""
    spread = float(np.std(first) * np.std(second))
    return float(np.mean((first - first.mean()) * (second - second.mean()))) / spread if spread > 1e-12 else 0.0


def bend_together(hip: Array, knee: Array) -> bool:
    """Whether hip and knee rise and fall as one, as in a squat or in rising from a chair, and never in gait."""
    return abs(correlation(hip, knee)) > 0.8


def _hip_agreement(time: Array, hip: Array, knee: Array) -> float:
    """From -1 to 1: in gait the hip flexes while the knee is bent, and in a squat they flex together."""
    if min(np.ptp(hip), np.ptp(knee)) < 0.2 or time[-1] < 0.6:
        return 0.0
    grid = np.linspace(0, time[-1], int(min(time[-1] * 25, 1e5)))
    hip, knee = np.interp(grid, time, hip), np.interp(grid, time, knee)
    return correlation(hip, knee) if bend_together(hip, knee) else correlation(np.gradient(hip), knee)


def _check_possible(role: str, time: Array, column: Column, table: Table) -> None:
    if role in TRUNK_ANGLES:
        return
    low, high = _POSSIBLE[without_side(role)]
    degrees = np.degrees(column.values)
    beyond = np.maximum(low - degrees, degrees - high)
    if beyond.max() > 0:
        sample = int(beyond.argmax())
        raise InputError(
            f"{table.place(sample)}, {column}: this makes {role} {degrees[sample]:.4g}°, outside the {low}° to {high}° "
            "that a leg can reach. Correct the value, or say how to read the column with motion.unit, motion.scale, "
            f"motion.sign.{role} or motion.offset_deg.{role}."
        )
    steps = np.abs(np.diff(degrees))
    if (jumps := (steps > 20) & (steps > 2000 * np.diff(time))).any():
        sample = int(jumps.argmax()) + 1
        table.notes.append(
            f"Check {table.place_word} {table.places[sample]}: {role} jumps by {steps[sample - 1]:.0f}° in one sample."
        )


def pitches(angles: dict[str, Array]) -> tuple[Array | None, Array | None]:
    """The forward lean of the pelvis and of the trunk, where the file has them."""
    pelvis, trunk = angles.get("pelvis_pitch"), angles.get("trunk_pitch")
    if pelvis is None and "pelvis_tilt" in angles:
        # OpenSim tilts backwards about the laboratory's z, then lists and turns, so the heading matters.
        tilt, roll, turn = (angles.get(f"pelvis_{name}", 0.0) for name in ("tilt", "list", "rotation"))
        forward_axis_height = np.sin(tilt) * np.cos(turn) + np.cos(tilt) * np.sin(roll) * np.sin(turn)
        pelvis = -np.arctan2(forward_axis_height, np.cos(tilt) * np.cos(roll))
    if trunk is None and pelvis is not None and "lumbar_extension" in angles:
        trunk = pelvis - angles["lumbar_extension"]
    return pelvis, trunk
