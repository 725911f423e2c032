"""The backends that reach drives over a bus, real or emulated."""

from functools import partial
from typing import TYPE_CHECKING, Any, cast

from exo_bringup.backends.choice import make_backend
from exo_bringup.extras import require
from exo_core.errors import InputError
from exo_dynamics.robot import Robot
from exo_hardware.buses.bus_plan import BusPlan, plan_bus
from exo_hardware.buses.bus_settings import BusSettings
from exo_hardware.cia402.backend import DriveBackend

if TYPE_CHECKING:
    from exo_bringup.systems.system import System
    from exo_sim.plant.plant import Plant

BUS_BACKENDS = ("canopen", "canopen_emulated", "ethercat", "ethercat_emulated")


def plan_backend(name: str, robot: Robot, settings: BusSettings) -> BusPlan:
    """Everything that can be checked without opening the bus."""
    bus, _, emulated = name.partition("_")
    require(*(("canopen", "can") if bus == "canopen" else ("pysoem",)))
    if not emulated and not settings.interface:
        example = "can0" if bus == "canopen" else "enp3s0"
        raise InputError(
            f"bus.interface: the backend {name} has no default. Add --set bus.interface={example}, with yours."
        )
    plan = plan_bus(bus, robot, settings, bool(emulated))
    if bus == "canopen":
        from exo_hardware.canopen_bus.schedule import check_schedule

        check_schedule(plan)
    return plan


def empty_robot_backend(system: "System[Any]") -> DriveBackend:
    """The scenario's drives alone, with no other sensors. An emulated robot hangs with nobody in it."""
    from exo_sim.scenes.scene import Scene

    return cast(DriveBackend, make_backend(system, False, Scene())[0])


def canopen(robot: Robot, bus: BusSettings) -> DriveBackend:
    """CiA 402 drives on a CAN bus."""
    plan, interface = plan_backend("canopen", robot, bus), str(bus.interface)
    from exo_hardware.canopen_bus.link import open_bus
    from exo_hardware.canopen_bus.transport import CanopenTransport

    return DriveBackend(CanopenTransport(plan, interface, partial(open_bus, bus.adapter, interface, plan.map.bitrate)))


def ethercat(robot: Robot, bus: BusSettings) -> DriveBackend:
    """CiA 402 drives on EtherCAT."""
    plan, interface = plan_backend("ethercat", robot, bus), str(bus.interface)
    from exo_hardware.ethercat_bus.chain import open_interface
    from exo_hardware.ethercat_bus.transport import EthercatTransport

    return DriveBackend(EthercatTransport(plan, interface, open_interface(interface)))


def canopen_emulated(robot: Robot, bus: BusSettings, plant: "Plant", realtime: bool) -> DriveBackend:
    """The CANopen driver, with emulated drives and the simulated robot behind it. It opens no real interface."""
    plan = plan_backend("canopen_emulated", robot, bus)
    from exo_sim.emulated.backend import EmulatedBackend
    from exo_sim.emulated.can_emulator import CanEmulator
    from exo_sim.emulated.rig import Rig

    return EmulatedBackend(CanEmulator(plan, Rig(plan, plant), realtime), plant)


def ethercat_emulated(robot: Robot, bus: BusSettings, plant: "Plant", realtime: bool) -> DriveBackend:
    """The EtherCAT driver, with emulated drives and the simulated robot behind it. It opens no real interface."""
    plan = plan_backend("ethercat_emulated", robot, bus)
    from exo_sim.emulated.backend import EmulatedBackend
    from exo_sim.emulated.ethercat_emulator import EthercatEmulator
    from exo_sim.emulated.rig import Rig

    return EmulatedBackend(EthercatEmulator(plan, Rig(plan, plant), realtime), plant)
