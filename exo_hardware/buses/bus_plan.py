"""A robot's bus map, checked against the robot and the drives' descriptions before anything is opened."""

import math
from dataclasses import dataclass, field
from pathlib import Path

from exo_core.errors import InputError, choices_hint
from exo_core.files.resources import find_config, share_directory
from exo_core.files.yaml_file import read_yaml
from exo_core.settings import validate
from exo_dynamics.robot import Robot
from exo_hardware.buses.bus_map import BusMap, Device
from exo_hardware.buses.bus_settings import BusSettings
from exo_hardware.buses.derived_map import derive_map
from exo_hardware.buses.description_files import read_descriptions
from exo_hardware.cia402 import objects as od
from exo_hardware.cia402.axis import Axis
from exo_hardware.cia402.description import FIT_A_BRAKE, Description
from exo_hardware.cia402.nodes import Node, SensorNode
from exo_hardware.signal_names import needed_signals, signal_names


@dataclass(frozen=True)
class BusPlan:
    """The devices of one bus. They hold live values, so a plan serves one backend."""

    bus: str  # "canopen" or "ethercat"
    robot: Robot
    settings: BusSettings
    source: str  # the map's path, for messages
    map: BusMap
    axes: list[Axis]  # in the order of `Robot.names`
    sensors: list[SensorNode]
    warnings: list[str] = field(default_factory=list)  # about the map and the descriptions

    @property
    def nodes(self) -> list[Node]:
        """Every device: the drives, then the sensors."""
        return [*self.axes, *self.sensors]

    @property
    def unmeasured(self) -> list[str]:
        """The signals that a controller needs and no device of this bus sends."""
        sent = {name for sensor in self.sensors for name in sensor.fields}
        sent |= {f"{axis.name}/link_torque" for axis in self.axes if axis.entry.link_torque == "motor"}
        return [name for name in needed_signals(self.robot) if name not in sent]

    @property
    def chain_length(self) -> int:
        """EtherCAT: how many slaves there must be, couplers included."""
        return max(self.map.slaves or 0, *(node.address for node in self.nodes))


def plan_bus(bus: str, robot: Robot, settings: BusSettings, emulated: bool) -> BusPlan:
    """Only an emulated bus can do without a map: a real drive's units cannot be guessed."""
    shipped = share_directory() / "config" / "buses" / robot.path.name
    is_shipped_robot = robot.path.resolve().parent == (share_directory() / "config" / "robots").resolve()
    has_map = is_shipped_robot and shipped.is_file()
    if has_map and emulated:  # robot.overrides may have taken drives away
        has_map = set(read_yaml(shipped)["drives"]) == set(robot.names)
    if settings.map or has_map:
        path = find_config("buses", settings.map or shipped)
        source, folder, data = str(path), path.parent, read_yaml(path)
    elif emulated:
        source = f"the bus map derived from {robot.path}"
        folder = Path()
        data = derive_map(robot, compact=bus == "canopen")
    else:
        raise InputError(
            f"bus.map: a real bus needs a map of {robot.name}'s devices and their units. Write one, starting from "
            "`exo check SCENARIO --print-map`, and set bus.map to its path."
        )
    if settings.watchdog < 4 * robot.period:
        raise InputError(f"bus.watchdog is {settings.watchdog} s. Give at least four cycles, {4 * robot.period:g} s.")
    bus_map = validate(BusMap, data, source)
    _check_joints(bus_map, robot, source)
    addresses = _addresses(bus, bus_map, source)
    place = "node" if bus == "canopen" else "slave"
    labels = {name: f"{name} ({place} {address})" for name, address in addresses.items()}
    axes = []
    warnings = []
    for name in robot.names:
        entry = bus_map.drives[name]
        axes.append(axis := Axis(name, addresses[name], labels[name], entry, robot))
        _check_units(axis, source)
        if settings.description_file:
            axis.adopt(_describe(axis, Path(settings.description_file).expanduser(), bus, bus_map.bitrate))
        elif entry.description:
            axis.adopt(_describe(axis, folder / entry.description, bus, bus_map.bitrate))
        warnings += _check_homing(axis, source, emulated)
    sensors = [SensorNode(name, addresses[name], labels[name], entry) for name, entry in bus_map.sensors.items()]
    _check_signals(bus_map, robot, source)
    return BusPlan(bus, robot, settings, source, bus_map, axes, sensors, warnings)


def _check_joints(bus_map: BusMap, robot: Robot, source: str) -> None:
    for name in bus_map.drives:
        if name not in robot.names:
            raise InputError(f"{source}: drives: {robot.name} has no drive '{name}'. {choices_hint(name, robot.names)}")
    for name in robot.names:
        if name not in bus_map.drives:
            raise InputError(f"{source}: drives: '{name}' is missing. Every driven joint needs an entry.")
    for name in bus_map.sensors.keys() & bus_map.drives.keys():
        raise InputError(f"{source}: sensors: '{name}' is a drive's name. Rename the sensor.")


def _addresses(bus: str, bus_map: BusMap, source: str) -> dict[str, int]:
    key = "node" if bus == "canopen" else "position"
    owners = {bus_map.master_node: "master_node"} if bus == "canopen" else {}
    devices: dict[str, Device] = {**bus_map.drives, **bus_map.sensors}
    addresses = {}
    address = 0
    for name, device in devices.items():
        address = addresses[name] = getattr(device, key) or address + 1
        if bus == "canopen" and address > 127:
            raise InputError(f"{source}: {name} would be node {address}. Give it a node from 1 to 127.")
        if owners.setdefault(address, name) != name:
            raise InputError(f"{source}: {name} and {owners[address]} both have {key} {address}. Change one.")
    return addresses


def _check_units(axis: Axis, source: str) -> None:
    place = f"{source}: drives.{axis.name}"
    if not 10 <= axis.max_torque < 2**15:
        raise InputError(
            f"{place}.torque_unit makes the joint's {axis.drive.max_effort:g} Nm {axis.max_torque} units, outside 10 "
            "to 32767. Give the Nm at the joint for one thousandth of the motor's rated torque."
        )
    if axis.drive.max_speed / abs(axis.velocity_scale) >= 2**31:
        raise InputError(f"{place}.velocity_unit is too small for {axis.drive.max_speed:g} rad/s to fit 32 bits.")


def _check_homing(axis: Axis, source: str, emulated: bool) -> list[str]:
    """Returns warnings. An emulated drive that could not even keep an offset loses its `homing`."""
    homing, description = axis.entry.homing, axis.description
    if homing is None:
        return []
    place = f"{source}: drives.{axis.name}.homing"
    stop = math.degrees(axis.stop_angle)
    lower, upper = math.degrees(axis.joint.lower), math.degrees(axis.joint.upper)
    range_end, inwards = (upper, -1) if homing.stop == "upper" else (lower, 1)
    if abs(stop - range_end) > (upper - lower) / 2 and inwards * (stop - range_end) > 0:
        raise InputError(
            f"{place}.stop_deg is {stop:g}, but the {homing.stop} end of the joint's range is {range_end:g}°. "
            "Give degrees in exo's direction, in which flexion is positive."
        )
    warnings = []
    if description and (reasons := description.lacks_for_homing()):
        consequence = "Home it with its maker's tool, and remove its `homing` from the bus map"
        if emulated:
            consequence = "Its emulation starts homed"
            if od.HOME_OFFSET.address not in description.entries:
                axis.entry = axis.entry.model_copy(update={"homing": None})
                consequence += "; the real drive is refused"
        warnings.append(f"{axis.label}: {'; '.join(reasons)}, so exo cannot home it. {consequence}")
    elif homing.stop_deg is None and not emulated:
        warnings.append(
            f"{axis.name}'s zero rests on a stop that is only assumed to be at {stop:g}°, and stops differ between "
            "robots. Measure it, and set homing.stop_deg in the bus map"
        )
    if inwards * (stop - range_end) > 1:
        warnings.append(
            f"{axis.name} has its stop at {stop:g}°, but its range goes to {range_end:g}°, so the limits do not keep "
            "it off the stop. Set its range_deg in the robot file"
        )
    return warnings


def _describe(axis: Axis, path: Path, bus: str, bitrate: int) -> Description:
    devices = read_descriptions(path, axis.address)
    if devices[0].bus != bus:
        raise InputError(
            f"{path}: it describes a device for {devices[0].bus}, but the bus is {bus}. Give its {bus} file."
        )
    device = min(devices, key=lambda each: (not each.has_coe, len(each.lacks(axis.interface, axis.feedforward))))
    reasons = device.lacks(axis.interface, axis.feedforward)
    mend = "Choose another drive."
    if reasons and not device.lacks(axis.interface):
        mend = "Set `feedforward: false` for it in the bus map, or choose another drive."
    elif not reasons and axis.holds and not axis.entry.brake and (reasons := device.lacks_for_holding()):
        mend = f"It would drop the wearer without the master. {FIT_A_BRAKE}"
    if bus == "canopen" and device.bitrates and bitrate not in device.bitrates:
        reasons.append(f"it does not support {bitrate} bit/s")
    if reasons:
        raise InputError(
            f"{path}: {device.name} cannot serve {axis.name} in {axis.interface} mode: {'; '.join(reasons)}. {mend}"
        )
    if len(devices) > 1:  # a family's file: any of its members may be on the bus
        device.entries.pop(od.PRODUCT_CODE.address, None)
    return device


def _check_signals(bus_map: BusMap, robot: Robot, source: str) -> None:
    known = [name for group in signal_names(robot).values() for name in group]
    given = set()
    for sensor, entry in bus_map.sensors.items():
        for signal in (each.signal for frame in entry.frames for each in frame if each.signal):
            if signal not in known:
                raise InputError(
                    f"{source}: sensors.{sensor}: unknown signal '{signal}'. {choices_hint(signal, known)}"
                )
            if signal in given:
                raise InputError(f"{source}: sensors.{sensor}: '{signal}' is mapped twice. Keep one.")
            given.add(signal)
