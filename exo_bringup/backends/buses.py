"""The backends that reach drives over a bus, real or emulated."""

from functools import partial
from typing import TYPE_CHECKING, Any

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
    scenario = system.scenario
    plant = None
    if scenario.backend.endswith("_emulated"):
        require("mujoco")
        from exo_sim.plant.plant import Plant
        from exo_sim.scenes.scene import Scene

        plant = Plant(system.plant_robot, Scene(), scenario.plant, scenario.seed)
    return make_bus_backend(scenario.backend, system.robot, scenario.bus, False, plant)


def make_bus_backend(
    name: str, robot: Robot, settings: BusSettings, realtime: bool, plant: "Plant | None"
) -> DriveBackend:
    """One of `BUS_BACKENDS`, not yet configured. An emulated one needs the `plant`, and opens no real interface."""
    plan = plan_backend(name, robot, settings)
    interface = str(settings.interface)
    if name == "canopen":
        from exo_hardware.canopen_bus.link import open_bus
        from exo_hardware.canopen_bus.transport import CanopenTransport

        return DriveBackend(
            CanopenTransport(plan, interface, partial(open_bus, settings.adapter, interface, plan.map.bitrate))
        )
    if name == "ethercat":
        from exo_hardware.ethercat_bus.chain import open_interface
        from exo_hardware.ethercat_bus.transport import EthercatTransport

        return DriveBackend(EthercatTransport(plan, interface, open_interface(interface)))

    from exo_sim.emulated.backend import EmulatedBackend
    from exo_sim.emulated.rig import Rig

    if plant is None:
        raise ValueError(f"{name} needs a plant")
    if plan.bus == "canopen":
        from exo_sim.emulated.can_emulator import CanEmulator

        return EmulatedBackend(CanEmulator(plan, Rig(plan, plant), realtime), plant)
    from exo_sim.emulated.ethercat_emulator import EthercatEmulator

    return EmulatedBackend(EthercatEmulator(plan, Rig(plan, plant), realtime), plant)
