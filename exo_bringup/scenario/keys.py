"""The keys that every scenario has. A system's own scenario class adds to them."""

from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from exo_core.settings import Settings
from exo_dynamics.anthropometry import Wearer
from exo_hardware.buses.bus_settings import BusSettings
from exo_hardware.safety.settings import SafetySettings
from exo_hardware.sources.settings import SourceSettings
from exo_recording.motion import MotionOptions
from exo_sim.plant.settings import PlantSettings

SIMULATED = ("sim", "canopen_emulated", "ethercat_emulated")


class RobotChoice(Settings):
    """`robot: NAME` is short for `robot: {file: NAME}`."""

    file: str = Field(description="A shipped robot's name, or a robot file")
    links: dict[str, float] = Field({}, description="Adjustable links, m; the default follows wearer.height")
    overrides: dict[str, Any] = Field({}, description="Keys of the robot file to change, for controller and plant")
    calibration: Path | None = Field(None, description="An overlay for the stages and the bridge, not for the plant")


class MotionSettings(MotionOptions):
    """What the simulated wearer does."""

    file: Path | None = Field(None, description="A recording; without it the wearer follows a parametric motion")
    time_stretch: float = Field(1.0, gt=0, le=50, description="2 plays the motion at half speed")


class Scenario(Settings):
    version: Literal[1] = Field(description="Of this format")
    system: str = Field(description="Which published system's stages run")
    robot: RobotChoice
    controller: str = Field(description="One of the system's, or an `exo.controllers` entry point")
    controller_settings: dict[str, Any] = Field({}, description="Keyword arguments for a controller of your own")
    backend: str = Field("sim", description="A shipped backend, or an `exo.backends` entry point")
    backend_settings: dict[str, Any] = Field({}, description="Keyword arguments for a backend of your own")
    bus: BusSettings = BusSettings()
    sensors: dict[str, SourceSettings] = Field({}, description="Sensors outside the drive bus, by names of your choice")
    safety: SafetySettings = SafetySettings()
    wearer: Wearer = Wearer()
    plant: PlantSettings = PlantSettings()
    seed: int = Field(0, ge=0, description="Of the simulation's noise")
    duration: float | None = Field(None, gt=0, description="s; the default is the task's own length")

    @property
    def simulated(self) -> bool:
        return self.backend in SIMULATED
