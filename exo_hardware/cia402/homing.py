"""Homing against a hard stop. The master finds the stop; the drive's homing mode then names that place."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Protocol

from exo_core.errors import HardwareError, InputError
from exo_hardware.buses.bus_map import Homing
from exo_hardware.buses.bus_plan import BusPlan
from exo_hardware.cia402 import objects as od
from exo_hardware.cia402 import states
from exo_hardware.cia402.axis import Axis
from exo_hardware.cia402.homing_travel import longest_travel, wrong_stop
from exo_hardware.cia402.sdo_channel import SdoChannel
from exo_hardware.cia402.setup import choose_mode, request_mode
from exo_hardware.cia402.transport import Transport

_DONE = states.HOMING_ATTAINED | states.HOMING_ERROR
_TOLERANCE = math.radians(1)
_HOME_HERE_TIMEOUT = 1.0  # s


class Master(Protocol):
    """What homing needs of the backend that runs it."""

    plan: BusPlan
    transport: Transport

    def enable(self, axes: Sequence[Axis], mode: od.Mode | None = None) -> None:
        """Switch these drives on, in `mode` if one is given."""

    def deactivate(self) -> None:
        """Stop the drives, as the backend does at the end of a run."""

    def repeat(self, axes: Sequence[Axis], done: Callable[[Axis], bool], timeout: float, /) -> object:
        """Run bus cycles until every drive is `done`, for at most `timeout` s."""


def check_homed(channel: SdoChannel, axis: Axis) -> None:
    """A drive forgets the home offset with its position when it loses power, so the offset shows a homing since."""
    if axis.entry.homing:
        offset = channel.read_if_present(axis, od.HOME_OFFSET)
        if offset is None:
            raise HardwareError(
                f"{axis.label} has no {od.HOME_OFFSET}, so it cannot be homed. If its encoder is absolute, or you "
                "home it with its maker's tool, remove its `homing` from the bus map."
            )
        if abs(offset) != abs(axis.home_offset):
            cause = "since it was switched on"
            if offset:
                cause = f"at the bus map's stop: {od.HOME_OFFSET} is {offset}, not ±{abs(axis.home_offset)}"
            raise HardwareError(
                f"{axis.label} has not been homed {cause}, so its angle is unknown. "
                "Run `exo home SCENARIO` with nobody in the robot."
            )


def home_axis(backend: Master, axis: Axis) -> float:
    """Returns the distance to the stop, rad. The joint then goes back; its drive always ends in the safe state."""
    homing = axis.entry.homing
    if homing is None:
        raise InputError(f"{backend.plan.source}: drives.{axis.name} has no `homing` section. Add one.")
    if homing.torque >= axis.drive.max_effort:
        raise InputError(
            f"{backend.plan.source}: drives.{axis.name}.homing.torque must be below the joint's "
            f"{axis.drive.max_effort:g} Nm. Lower it."
        )
    if axis.description and (reasons := axis.description.lacks_for_homing()):
        raise InputError(f"{axis.label} cannot be homed by exo: {'; '.join(reasons)}. Use its maker's tool.")
    transport, mode = backend.transport, axis.mode
    transport.write(axis, od.HOME_OFFSET, 0)  # not homed, until this succeeds
    try:
        moving = choose_mode(transport, axis, "velocity")
        _set_acceleration(transport, axis, homing)
        _set_speed(transport, axis, 0)  # a speed that went by SDO outlives the program that sent it
        backend.enable([axis], moving)
        start = axis.position
        _find_stop(backend, axis, homing)
        distance = axis.position - start
        if problem := wrong_stop(axis, homing, distance):
            _go_back(backend, axis, homing, distance)
            raise HardwareError(problem)
        _name_this_place(backend, axis, homing)
        backend.enable([axis], moving)
        _go_back(backend, axis, homing, distance)
    except BaseException:
        with suppress(HardwareError):
            backend.deactivate()
            transport.ensure(axis, od.HOME_OFFSET, 0)
        raise
    finally:
        axis.mode = mode
    backend.deactivate()
    return distance


def _set_acceleration(channel: SdoChannel, axis: Axis, homing: Homing) -> None:
    """In profile velocity mode the drive ramps its speed by these."""
    for ramp in (od.PROFILE_ACCELERATION, od.PROFILE_DECELERATION):
        if homing.acceleration and not channel.ensure_if_present(axis, ramp, homing.acceleration):
            raise HardwareError(
                f"{axis.label} does not take {homing.acceleration} for {ramp}. Change homing.acceleration."
            )


def _set_speed(channel: SdoChannel, axis: Axis, speed: int) -> None:
    """In the drive's units. Fixed PDOs may have no room for it."""
    axis.outputs["target_velocity"] = speed
    if not axis.speed_is_cyclic:
        channel.write(axis, od.TARGET_VELOCITY, speed)


def _approach(axis: Axis, homing: Homing) -> tuple[int, int]:
    """The sign of the way to the stop, and the speed in the drive's units."""
    direction = 1 if homing.stop == "upper" else -1
    return direction, round(direction * math.radians(homing.speed_deg) / axis.velocity_scale)


def _go_back(backend: Master, axis: Axis, homing: Homing, distance: float) -> None:
    """Released at its stop, a raised leg would fall."""
    direction, speed = _approach(axis, homing)
    start = axis.position - distance
    _set_speed(backend.transport, axis, -speed)
    backend.repeat([axis], lambda _: direction * (axis.position - start) <= 0, homing.timeout)
    _set_speed(backend.transport, axis, 0)


def _find_stop(backend: Master, axis: Axis, homing: Homing) -> None:
    """It also returns once the joint has gone too far for the right stop."""
    direction, speed = _approach(axis, homing)
    start = axis.position
    pressed = 0.0  # s

    def step(_: Axis) -> bool:
        nonlocal pressed
        pressed = pressed + backend.plan.robot.period if direction * axis.torque >= homing.torque else 0.0
        return pressed >= homing.hold or abs(axis.position - start) > longest_travel(axis, homing)

    _set_speed(backend.transport, axis, speed)
    if backend.repeat([axis], step, homing.timeout):
        raise HardwareError(
            f"{axis.label} met no {homing.torque:g} Nm within {homing.timeout:g} s on the way to its {homing.stop} "
            f"stop, and moved {math.degrees(abs(axis.position - start)):.0f}°. Raise homing.timeout or, if it hardly "
            "moved, set homing.acceleration."
        )
    _set_speed(backend.transport, axis, 0)


def _name_this_place(backend: Master, axis: Axis, homing: Homing) -> None:
    transport, counts = backend.transport, axis.home_offset
    backend.repeat([axis], lambda _: True, _HOME_HERE_TIMEOUT)  # the zero speed goes out first
    axis.enabled = False  # supervised below instead, since the mode changes
    transport.write(axis, od.HOMING_METHOD, homing.method)
    request_mode(transport, axis, od.Mode.HOMING)
    for offset in (counts, -counts):  # makers disagree about the sign of 0x607C
        transport.write(axis, od.HOME_OFFSET, offset)
        axis.outputs["controlword"] = states.ENABLE_OPERATION
        backend.repeat([axis], lambda _: False, 10 * backend.plan.robot.period)
        axis.outputs["controlword"] |= states.START_HOMING
        backend.repeat([axis], lambda _: False, 10 * backend.plan.robot.period)
        backend.repeat([axis], lambda _: bool(int(axis.inputs["statusword"]) & _DONE), _HOME_HERE_TIMEOUT)
        if int(axis.inputs["statusword"]) & _DONE != states.HOMING_ATTAINED:
            raise HardwareError(f"{axis.label} did not complete homing method {homing.method}. Check homing.method.")
        if abs(axis.position - axis.stop_angle) < _TOLERANCE:
            return
    raise HardwareError(f"{axis.label} ignores {od.HOME_OFFSET}: it reads {axis.position:.3f} rad at its stop.")
