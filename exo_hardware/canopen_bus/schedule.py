"""Which frames cross the CAN bus in a cycle, and whether they fit."""

import math

from exo_core.errors import InputError
from exo_hardware.buses.bus_plan import BusPlan
from exo_hardware.cia402 import objects as od
from exo_hardware.cia402.axis import Axis, Frames
from exo_hardware.cia402.layout import Layout

NMT, SYNC, EMCY, TPDO, RPDO, SDO_REPLY, SDO_REQUEST, HEARTBEAT = 0x000, 0x080, 0x080, 0x180, 0x200, 0x580, 0x600, 0x700
BOOT_UP = 0x00  # in place of a heartbeat's state
PDO_STEP = 0x100  # between the identifiers of a node's four PDOs
DRIVE_HEARTBEAT = 0.1  # s
BEATS_PER_WATCHDOG = 4


def wanted_frames(axis: Axis) -> tuple[Frames, Frames]:
    """A drive's transmit and receive PDOs as exo maps them, if the drive lets it."""
    if pdos := axis.entry.pdos:
        transmit = [[od.INPUTS[name] for name in frame] for frame in pdos.transmit]
        receive = [[od.OUTPUTS[name] for name in frame] for frame in pdos.receive]
    else:
        transmit = in_pairs([od.STATUSWORD, od.TORQUE, od.POSITION, od.VELOCITY])
        receive = in_pairs(axis.commanded)
    return dict(enumerate(transmit)), dict(enumerate(receive))


def in_pairs(objects: list[od.Object]) -> list[list[od.Object]]:
    """Two objects a frame: older drives map no more into their first PDO."""
    return [objects[start : start + 2] for start in range(0, len(objects), 2)]


def drive_frames(axis: Axis) -> tuple[Frames, Frames]:
    """Its PDOs as they were arranged or, before that, as they are expected. Fixed ones are not known beforehand."""
    if axis.transmit is not None and axis.receive is not None:
        return axis.transmit, axis.receive
    return wanted_frames(axis) if not axis.description or axis.description.can_remap_pdos else ({}, {})


def is_sent(frame: list[od.Object], axis: Axis) -> bool:
    """Whether a receive PDO goes out every cycle in the joint's own mode; the controlword alone goes when needed."""
    return any(each in axis.targets for each in frame)


def frame_bits(size: int, stuffed: bool) -> int:
    """The bit times of a standard frame and the gap after it. Stuffing adds at most one bit in four, up to the CRC."""
    return 47 + 8 * size + ((34 + 8 * size - 1) // 4 if stuffed else 0)


def bus_load(plan: BusPlan) -> tuple[float, float]:
    """The share of a cycle that frames fill: in steady running with no stuffing, and at worst."""
    period = plan.robot.period
    steady: list[tuple[int, float]] = [(0, 1)]  # (bytes, frames a cycle), from SYNC on
    guarded = sum(axis.guarded for axis in plan.axes)
    steady += [(1, 1 / heartbeat_cycles(plan)), (1, (len(plan.axes) - guarded) * period / DRIVE_HEARTBEAT)]
    requests = guarded / heartbeat_cycles(plan)  # they take turns; each has no data, and an answer of one byte
    steady += [(size, requests) for size in (0, 1)]
    occasional = [(size, math.ceil(requests) - requests) for size in (0, 1)]
    for axis in plan.axes:
        transmit, receive = drive_frames(axis)
        steady += [(Layout.of(frame).size, 1) for frame in transmit.values()]
        for frame in receive.values():
            if is_sent(frame, axis):
                steady.append((Layout.of(frame).size, 1))
            elif od.CONTROLWORD in frame or od.MODE in frame:
                occasional.append((Layout.of(frame).size, 1))
    for sensor in plan.sensors:
        steady += [(frame.size, period / (sensor.period or period)) for frame in sensor.frames]
    least = sum(frame_bits(size, stuffed=False) * count for size, count in steady)
    most = sum(frame_bits(size, stuffed=True) * count for size, count in steady + occasional)
    return least / (plan.map.bitrate * period), most / (plan.map.bitrate * period)


def heartbeat_cycles(plan: BusPlan) -> int:
    """Cycles from one of the master's heartbeats to the next, and likewise for each drive's guard requests."""
    return max(1, int(plan.settings.watchdog / BEATS_PER_WATCHDOG / plan.robot.period))


def check_frames(plan: BusPlan) -> None:
    """Refuse a map whose frames lack an object, or are none that CANopen carries."""
    for axis in plan.axes:
        mapped = [each for frames in wanted_frames(axis) for frame in frames.values() for each in frame]
        for needed in (*od.FEEDBACK, *axis.required):
            if needed not in mapped:
                raise InputError(f"{plan.source}: drives.{axis.name}.pdos has no '{needed.name}'. Add it to a frame.")
    for sensor in plan.sensors:
        if len(sensor.frames) > 4 or any(frame.size > 8 for frame in sensor.frames):
            raise InputError(f"{plan.source}: sensors.{sensor.name}: CANopen carries four frames of 8 bytes. Split it.")


def check_schedule(plan: BusPlan) -> None:
    """As `check_frames`, and refuse frames that do not fit the period."""
    check_frames(plan)
    least, most = bus_load(plan)
    if most > 1:
        raise InputError(
            f"{plan.source}: its frames would fill {least:.0%} to {most:.0%} of a {plan.robot.period * 1e3:g} ms cycle "
            f"on CAN at {plan.map.bitrate // 1000} kbit/s. "
            "Map fewer frames, lengthen the robot's period, or use EtherCAT."
        )
