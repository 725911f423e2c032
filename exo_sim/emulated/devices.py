"""The emulated devices that a bus map describes."""

from exo_hardware.buses.bus_plan import BusPlan
from exo_hardware.cia402.axis import Axis
from exo_hardware.cia402.description import Description, Pdo
from exo_hardware.cia402.layout import Layout
from exo_hardware.cia402.nodes import SensorNode
from exo_sim.emulated.dictionary import Dictionary, generic_device, generic_drive
from exo_sim.emulated.drive import Drive
from exo_sim.emulated.rack import Sensor

_MEASURING_DEVICE = 404  # the CiA profile


def build_drive(plan: BusPlan, axis: Axis) -> Drive:
    """With the dictionary of its description file, if it has one. It starts homed."""
    extra = [write.target for write in axis.setup]
    description = axis.description or generic_drive(plan.bus, axis.address, extra, axis.entry.node_guarding)
    home_offset = axis.home_offset if axis.entry.homing else 0
    return Drive(Dictionary(description), plan.robot.period, axis.entry.brake, home_offset)


def build_sensor(plan: BusPlan, sensor: SensorNode) -> Sensor:
    """It sends on SYNC, or as often as its `period` says."""
    period = plan.robot.period
    every = max(1, round((sensor.period or period) / period))
    return Sensor(Dictionary(_describe_sensor(plan, sensor)), every)


def sensor_frames(plan: BusPlan, sensor: SensorNode) -> list[Layout]:
    """Its PDOs on CANopen. On EtherCAT they are one block."""
    if plan.bus == "canopen":
        return sensor.frames
    return [Layout(field for frame in sensor.frames for field in frame.fields)]


def _describe_sensor(plan: BusPlan, sensor: SensorNode) -> Description:
    extra = [write.target for write in sensor.setup]
    device = generic_device("exo emulated sensor", plan.bus, _MEASURING_DEVICE, extra)
    size = sensor_frames(plan, sensor)[0].size
    mapping = tuple(0x6000 << 16 | number << 8 | 8 for number in range(1, size + 1))
    device.pdos = (Pdo(0x1A00, mapping, assigned=True, fixed=True),)
    return device
