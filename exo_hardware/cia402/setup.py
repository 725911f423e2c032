"""What every drive is told at start-up, on either bus."""

import time

from exo_core.errors import HardwareError
from exo_hardware.cia402 import objects as od
from exo_hardware.cia402.axis import Axis
from exo_hardware.cia402.description import FIT_A_BRAKE, LETS_GO, MAXON
from exo_hardware.cia402.objects import Mode, Object
from exo_hardware.cia402.sdo_channel import SdoChannel

# 0x6007, the reaction to a lost master
_FAULT, _DISABLE_VOLTAGE, _QUICK_STOP = 1, 2, 3
# 0x605A: slow down on the quick stop ramp, then stay in quick stop active, under power
_STOP_AND_STAY = 6
_MODE_POLLS = 20
_FIRST_OBJECT = 0x1000  # lower indices are padding


def set_up_drive(channel: SdoChannel, axis: Axis) -> list[str]:
    """Check what the drive is, and set its mode, limit and safe state. Returns warnings."""
    _check_identity(channel, axis)
    for write in axis.setup:
        channel.write(axis, write.target, write.value)
    axis.mode = choose_mode(channel, axis, axis.interface)
    axis.outputs["mode"] = axis.mode.value
    if axis.feedforward and axis.mode is Mode.PROFILE_VELOCITY:
        raise HardwareError(
            f"{axis.label}: {axis.mode} has no torque feed-forward. Set `feedforward: false` in the map."
        )
    if axis.mode is Mode.PROFILE_TORQUE and not any(write.index == od.TORQUE_SLOPE.index for write in axis.setup):
        slope = min(round(axis.drive.max_effort_rate / axis.entry.torque_unit), 2**31 - 1)
        if not channel.ensure_if_present(axis, od.TORQUE_SLOPE, slope):
            raise HardwareError(
                f"{axis.label} does not take {slope} for {od.TORQUE_SLOPE}. Give it in the map's `setup`."
            )
    _set_period(channel, axis)
    limit = channel.read_if_present(axis, od.MAX_TORQUE)
    too_high = limit is not None and not 0 < limit <= axis.max_torque  # a lower limit, set by the lab, stays
    unbounded = too_high and not channel.ensure(axis, od.MAX_TORQUE, axis.max_torque)
    warnings = _set_safe_state(channel, axis)
    if unbounded and axis.interface != "effort":
        warnings.append(f"{axis.label} does not take {od.MAX_TORQUE}, so its own loop can exceed max_effort")
    usable = min(limit or axis.max_torque, axis.max_torque) * axis.entry.torque_unit
    if usable < axis.drive.max_effort - axis.entry.torque_unit:
        shortfall = f"{axis.label}: the drive limits it to {usable:.1f} of {axis.drive.max_effort:g} Nm"
        if axis.holds:
            raise HardwareError(f"{shortfall}, and it carries the wearer. Raise {od.MAX_TORQUE}, or lower max_effort.")
        warnings.append(shortfall)
    return warnings


def choose_mode(channel: SdoChannel, axis: Axis, interface: str) -> Mode:
    """The preferred mode of operation for `interface` that the drive supports. Raises HardwareError."""
    supported = channel.read_if_present(axis, od.SUPPORTED_MODES)
    modes = od.MODES[interface][:: -1 if axis.entry.profile_modes and supported else 1]
    for mode in modes:
        if not supported or supported & mode.bit:
            return mode
    raise HardwareError(f"{axis.label}: {od.SUPPORTED_MODES} does not list {' or '.join(map(str, modes))}.")


def request_mode(channel: SdoChannel, axis: Axis, mode: Mode) -> None:
    """Ask for a mode. Where the mode travels in the cycle, the caller must wait for its display there."""
    axis.mode = mode
    axis.outputs["mode"] = mode.value
    if axis.mode_is_cyclic:
        return
    channel.ensure(axis, od.MODE, mode.value)
    for _ in range(_MODE_POLLS):
        if (shown := channel.read(axis, od.MODE_DISPLAY)) == mode:
            return
        time.sleep(channel.plan.robot.period)
    raise HardwareError(f"{axis.label} refused {mode}: {od.MODE_DISPLAY} stays {shown}.")


def adopt_outputs(channel: SdoChannel, axis: Axis, outputs: list[Object]) -> None:
    """Note which objects will travel to the drive in the cycle."""
    axis.mode_is_cyclic = od.MODE in outputs
    axis.speed_is_cyclic = od.TARGET_VELOCITY in outputs
    for extra in outputs:
        # A vendor's PDO may carry a torque limit or digital outputs. Sending zeros could slacken the joint.
        if extra.name not in od.OUTPUTS:
            axis.outputs[extra.name] = channel.read(axis, extra) if extra.index >= _FIRST_OBJECT else 0


def _check_identity(channel: SdoChannel, axis: Axis) -> None:
    profile = channel.read(axis, od.DEVICE_TYPE) & 0xFFFF
    if profile not in (0, od.DRIVE_PROFILE):
        raise HardwareError(f"{axis.label} is no drive: {od.DEVICE_TYPE} names profile {profile}. Check the bus map.")
    for identity in (od.VENDOR_ID, od.PRODUCT_CODE):
        expected = axis.description.value(identity) if axis.description else None
        if expected and (found := channel.read_if_present(axis, identity)) not in (None, expected):
            raise HardwareError(
                f"{axis.label}: {identity} is 0x{found:X}, but its description says 0x{expected:X}. Check the bus map."
            )


def _set_period(channel: SdoChannel, axis: Axis) -> None:
    """The cyclic modes interpolate over value × 10^exponent s."""
    for exponent in (-3, -4, -5):
        value = channel.plan.robot.period / 10**exponent
        if abs(value - round(value)) < 1e-6 and value < 256:
            if channel.ensure(axis, od.INTERPOLATION_EXPONENT, exponent):
                channel.ensure(axis, od.INTERPOLATION_PERIOD, round(value))
            return


def _set_safe_state(channel: SdoChannel, axis: Axis) -> list[str]:
    if axis.holds:
        if not axis.entry.brake and channel.read_if_present(axis, od.VENDOR_ID) == MAXON:
            raise HardwareError(f"{axis.label}: {LETS_GO}, so it would drop the wearer. {FIT_A_BRAKE}")
        stays = channel.ensure(axis, od.QUICK_STOP_OPTION, _STOP_AND_STAY)
        stops = channel.ensure(axis, od.ABORT_CONNECTION_OPTION, _QUICK_STOP)
        if not (stays and stops) and not axis.entry.brake:
            option, value = (
                (od.ABORT_CONNECTION_OPTION, _QUICK_STOP) if stays else (od.QUICK_STOP_OPTION, _STOP_AND_STAY)
            )
            raise HardwareError(
                f"{axis.label} does not take {value} for {option}, so it would drop the wearer without the master. "
                + FIT_A_BRAKE
            )
        if stops:
            return []
    # Braking a swinging leg would trip a wearer who carries their own weight, so quick stop comes last.
    if any(channel.ensure(axis, od.ABORT_CONNECTION_OPTION, each) for each in (_DISABLE_VOLTAGE, _FAULT, _QUICK_STOP)):
        return []
    return [f"{axis.label}: {od.ABORT_CONNECTION_OPTION} cannot be set; its maker decides what a lost master does"]
