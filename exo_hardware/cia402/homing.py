"""Homing against a hard stop. The master finds the stop; the drive's homing mode then names that place."""

import math
from contextlib import suppress
from typing import TYPE_CHECKING

from exo_dynamics.errors import HardwareError, InputError
from exo_hardware.bus_map import Homing
from exo_hardware.cia402 import objects as od
from exo_hardware.cia402 import states
from exo_hardware.cia402.axis import Axis
from exo_hardware.cia402.setup import choose_mode, request_mode
from exo_hardware.cia402.transport import Transport

if TYPE_CHECKING:
    from exo_hardware.cia402.backend import DriveBackend

_DONE = states.HOMING_ATTAINED | states.HOMING_ERROR
_TOLERANCE = math.radians(1)
_HOME_HERE_TIMEOUT = 1.0  # s


def check_homed(transport: Transport, axis: Axis) -> None:
    """A drive forgets the home offset with its position when it loses power, so the offset shows a homing since."""
    if axis.entry.homing:
        offset = transport.read_if_present(axis, od.HOME_OFFSET)
        if offset is None:
            raise HardwareError(
                f"{axis.label} has no {od.HOME_OFFSET}, so it cannot be homed. If its encoder is absolute, or you "
                "home it with its maker's tool, remove its `homing` from the bus map."
            )
        if abs(offset) != abs(_stop_counts(axis, axis.entry.homing)):
            raise HardwareError(
                f"{axis.label} has not been homed since it was switched on, so its angle is unknown. "
                "Run `exo home SCENARIO` with nobody in the robot."
            )


def home_axis(backend: "DriveBackend", axis: Axis) -> float:
    """Returns the distance to the stop, rad. The joint then goes back; its drive always ends in the safe state."""
    homing = axis.entry.homing
    if homing is None:
        raise InputError(f"{backend.plan.source}: drives.{axis.name} has no `homing` section. Add one.")
    if homing.torque >= axis.drive.max_effort:
        raise InputError(
            f"{backend.plan.source}: drives.{axis.name}.homing.torque must be below the joint's "
            f"{axis.drive.max_effort:g} Nm. Lower it."
        )
    transport, mode = backend.transport, axis.mode
    transport.write(axis, od.HOME_OFFSET, 0)  # not homed, until this succeeds
    try:
        moving = choose_mode(transport, axis, "velocity")
        backend.enable([axis], moving)
        start = axis.position
        _find_stop(backend, axis, homing)
        distance = axis.position - start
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


def _stop_counts(axis: Axis, homing: Homing) -> int:
    """Never zero, which is how a drive that was not homed reads; one count is far below the stop's precision."""
    return axis.counts_at(getattr(axis.joint, homing.stop)) or 1


def _approach(axis: Axis, homing: Homing) -> tuple[int, int]:
    """The sign of the way to the stop, and the speed in the drive's units."""
    direction = 1 if homing.stop == "upper" else -1
    return direction, round(direction * math.radians(homing.speed_deg) / axis.velocity_scale)


def _go_back(backend: "DriveBackend", axis: Axis, homing: Homing, distance: float) -> None:
    """Released at its stop, a raised leg would fall."""
    direction, speed = _approach(axis, homing)
    start = axis.position - distance
    axis.outputs["target_velocity"] = -speed
    backend.repeat([axis], lambda _: direction * (axis.position - start) <= 0, homing.timeout)


def _find_stop(backend: "DriveBackend", axis: Axis, homing: Homing) -> None:
    direction, speed = _approach(axis, homing)
    pressed = 0.0  # s

    def step(_: Axis) -> bool:
        nonlocal pressed
        pressed = pressed + backend.plan.robot.period if direction * axis.torque >= homing.torque else 0.0
        axis.outputs["target_velocity"] = 0 if pressed >= homing.hold else speed
        return pressed >= homing.hold

    if backend.repeat([axis], step, homing.timeout):
        raise HardwareError(
            f"{axis.label} met no {homing.torque:g} Nm within {homing.timeout:g} s on the way to its {homing.stop} "
            "stop. Check the encoder's sign, or raise homing.timeout."
        )


def _name_this_place(backend: "DriveBackend", axis: Axis, homing: Homing) -> None:
    transport, counts = backend.transport, _stop_counts(axis, homing)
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
        if abs(axis.position - getattr(axis.joint, homing.stop)) < _TOLERANCE:
            return
    raise HardwareError(f"{axis.label} ignores {od.HOME_OFFSET}: it reads {axis.position:.3f} rad at its stop.")
