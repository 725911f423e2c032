"""The driver's own start-up, played against the drives' dictionaries with no bus, plant or privilege.

`exo check` takes its verdict from here, so that it has no rules of its own to fall out of step with the driver's.
"""

from exo_core.errors import HardwareError
from exo_hardware.buses.bus_plan import BusPlan
from exo_hardware.cia402.homing import check_homed
from exo_hardware.cia402.nodes import Node
from exo_hardware.cia402.objects import Object
from exo_hardware.cia402.sdo_channel import Refused, SdoChannel
from exo_hardware.cia402.setup import request_mode, set_up_drive
from exo_sim.emulated.devices import build_drive
from exo_sim.emulated.dictionary import Abort


def rehearse(plan: BusPlan, activates: bool = True) -> list[str]:
    """Returns the start-up's warnings, or raises what it would. It fills in the plan's PDOs and watchdogs."""
    channel = _Dictionaries(plan)
    warnings = [warning for axis in plan.axes for warning in set_up_drive(channel, axis)]
    if plan.bus == "canopen":
        _rehearse_canopen(channel)
    else:
        _rehearse_ethercat(channel)
    for axis in plan.axes if activates else ():
        check_homed(channel, axis)
        axis.mode_is_cyclic = False  # no cycle runs here
        request_mode(channel, axis, axis.mode)
    return [*plan.warnings, *warnings]


def _rehearse_canopen(channel: "_Dictionaries") -> None:
    from exo_hardware.canopen_bus.pdo_mapping import arrange_pdos
    from exo_hardware.canopen_bus.schedule import check_schedule
    from exo_hardware.canopen_bus.watchdogs import choose_watchdog

    for axis in channel.plan.axes:
        arrange_pdos(channel, axis)
        choose_watchdog(channel, axis)
    check_schedule(channel.plan)


def _rehearse_ethercat(channel: "_Dictionaries") -> None:
    from exo_hardware.ethercat_bus.pdo_assignment import assign_process_data

    for axis in channel.plan.axes:
        assign_process_data(channel, axis)
    has_clock = any(drive.dictionary.description.has_distributed_clock for drive in channel.drives.values())
    if channel.plan.settings.distributed_clocks and not has_clock:
        raise HardwareError("no drive's ESI file lists a distributed clock. Set bus.distributed_clocks to false.")


class _Dictionaries(SdoChannel):
    def __init__(self, plan: BusPlan) -> None:
        super().__init__(plan)
        self.drives = {axis.address: build_drive(plan, axis) for axis in plan.axes}

    def read(self, node: Node, wanted: Object) -> int:
        try:
            return wanted.decode(self.drives[node.address].dictionary.read(*wanted.address))
        except Abort as abort:
            raise Refused(f"{node.label}: reading {wanted} would be refused: {abort}.") from None

    def write(self, node: Node, target: Object, value: int) -> None:
        drive = self.drives[node.address]
        try:
            drive.dictionary.write(*target.address, target.encode(value))
        except Abort as abort:
            raise Refused(f"{node.label}: writing {value} to {target} would be refused: {abort}.") from None
        drive.obey()
