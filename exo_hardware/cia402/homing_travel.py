"""Whether homing has found the right stop. A joint starts near its rest angle, so the distance shows which it met."""

import math

from exo_hardware.buses.bus_map import Homing
from exo_hardware.cia402.axis import Axis

_CLEAR_MARGIN = math.radians(10)  # by which the other stop must fit better, to be believed


def longest_travel(axis: Axis, homing: Homing) -> float:
    """rad beyond which the joint cannot be on its way to the right stop."""
    return _way_to_stops(axis, homing)[0] + math.radians(homing.start_tolerance_deg)


def could_be_mirrored(axis: Axis, homing: Homing, distance: float) -> bool:
    """Whether a joint that counts the other way could have gone as far (rad), to its other stop."""
    return abs(abs(distance) - _way_to_stops(axis, homing)[1]) <= math.radians(homing.start_tolerance_deg)


def wrong_stop(axis: Axis, homing: Homing, distance: float) -> str | None:
    """Why this distance (rad) cannot have led to the stop, with the mend; None if it can."""
    to_stop, to_other_stop = _way_to_stops(axis, homing)
    error = abs(abs(distance) - to_stop)
    error_if_mirrored = abs(abs(distance) - to_other_stop)
    if error <= min(math.radians(homing.start_tolerance_deg), error_if_mirrored + _CLEAR_MARGIN):
        return None
    mend = "Check that nothing is in its way, that this drive moves this joint, and its counts_per_turn."
    if could_be_mirrored(axis, homing, distance):
        mend = (
            "That fits its other stop, so it seems to count the other way: set "
            f"`encoder_sign: {-axis.joint.file.encoder_sign}` for {axis.name} in the robot file."
        )
    return (
        f"{axis.label} is not homed: it moved {abs(math.degrees(distance)):.0f}°, but its {homing.stop} stop is "
        f"{math.degrees(to_stop):.0f}° from where it should rest. {mend} If it did not start near "
        f"{homing.start_deg:g}°, let the leg hang free, or set homing.start_deg in the bus map."
    )


def _way_to_stops(axis: Axis, homing: Homing) -> tuple[float, float]:
    """rad from the rest angle to the homing stop, and to the opposite one."""
    start = math.radians(homing.start_deg)
    other = axis.joint.lower if homing.stop == "upper" else axis.joint.upper
    return abs(axis.stop_angle - start), abs(other - start)
