"""Makes the backend that a scenario names."""

from typing import TYPE_CHECKING, Any

from exo_bringup.extras import require
from exo_bringup.scenario.keys import SIMULATED
from exo_bringup.scenario.plugins import make_plugin
from exo_bringup.systems.system import System
from exo_dynamics.robot import Robot
from exo_hardware.backend import Backend

if TYPE_CHECKING:
    from exo_sim.plant.plant import Plant
    from exo_sim.scenes.scene import Scene

SHIPPED = (*SIMULATED, "canopen", "ethercat")


def make_backend(
    system: System[Any], realtime: bool, scene: "Scene | None" = None, robot: Robot | None = None
) -> tuple[Backend, "Plant | None"]:
    """Not yet configured, and with its plant if it is simulated. `scene` and `robot` replace the system's own."""
    scenario, robot = system.scenario, robot or system.robot
    if scenario.backend not in SHIPPED:
        return make_plugin("backend", scenario.backend, SHIPPED, robot, scenario.backend_settings), None
    plant = None
    if scenario.backend in SIMULATED:
        require("mujoco")
        from exo_sim.plant.backend import SimBackend
        from exo_sim.plant.plant import Plant

        plant = Plant(system.plant_robot, scene or system.scene(), scenario.plant, scenario.seed)
        if scenario.backend == "sim":
            return SimBackend(plant, robot), plant
    from exo_bringup.backends.buses import make_bus_backend

    return make_bus_backend(scenario.backend, robot, scenario.bus, realtime, plant), plant
