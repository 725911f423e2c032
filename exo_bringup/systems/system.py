"""A published system: which stages run, what surrounds the robot in simulation, and how a run is judged."""

import importlib
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Generic, TypeVar

from exo_bringup.scenario.keys import Scenario
from exo_core.errors import InputError, choices_hint
from exo_core.files.format_version import refuse_newer
from exo_core.files.yaml_file import read_yaml
from exo_core.settings import validate
from exo_core.stage import Stage
from exo_dynamics.anthropometry import Wearer
from exo_dynamics.description.robot_loader import load_robot
from exo_dynamics.models.passive_wearer import wearer_loads
from exo_dynamics.robot import Robot
from exo_hardware.calibration import overlay
from exo_hardware.calibration.overlay import Calibration
from exo_recording.mirrors.props import Prop

if TYPE_CHECKING:
    from exo_analysis.reports.page import Results
    from exo_recording.recording import Recording
    from exo_sim.scenes.scene import Scene

# Each is a module in `exo_bringup.systems` whose `SYSTEM` is the class.
SYSTEMS = ("walking", "sit_to_stand", "rehabilitation", "stones", "identification", "joints")

ScenarioT = TypeVar("ScenarioT", bound=Scenario)


class System(ABC, Generic[ScenarioT]):
    """Every node's process makes one and asks it for its own part, so import heavy libraries inside the methods."""

    scenario_type: ClassVar[type[Scenario]]
    phase_type: ClassVar[type]
    plan_type: ClassVar[type | None] = None  # with no planner
    controllers: ClassVar[tuple[str, ...]]
    torqueless: ClassVar[tuple[str, ...]] = ()  # the controllers under which the bridge sends no torque at all
    # By controller (or estimator, fsm, planner): the scenario's sections that its `tune` takes when a gain changes.
    tuned_by: ClassVar[Mapping[str, tuple[str, ...]]] = {}
    # The planner may take many periods over one step. It then skips to the newest inputs, always has a process of
    # its own in real time, and is not watched for lateness: its last plan must stay safe to follow.
    planner_off_cycle: ClassVar[bool] = False
    # For a sequence that runs by itself: the button that the bridge holds down while no controller drives the robot.
    stopped_button: ClassVar[int | None] = None

    def __init__(self, scenario: ScenarioT) -> None:
        self.scenario = scenario

    @cached_property
    def stored_calibration(self) -> Calibration:
        """The whole of the file `robot.calibration`; empty without one."""
        if not (path := self.scenario.robot.calibration):
            return Calibration()
        data = read_yaml(path)
        refuse_newer(data, overlay.VERSION, path)
        return validate(Calibration, data, path)

    @cached_property
    def calibration(self) -> Calibration:
        """The part of it that holds for this backend: a simulated robot does not have a real one's sensors."""
        stored = self.stored_calibration
        if stored.measured_on == "simulation" and not self.scenario.simulated:
            raise InputError(
                f"{self.scenario.robot.calibration} was measured on a simulation, and says nothing of this robot's "
                "sensors. Remove robot.calibration, and run `exo calibrate` on the robot."
            )
        return stored.drives_only() if stored.measured_on == "robot" and self.scenario.simulated else stored

    @cached_property
    def robot(self) -> Robot:
        """As the stages know it."""
        if not self.scenario.robot.calibration:
            return self.plant_robot
        return self.robot_with(self.calibration.robot_overlay())

    @cached_property
    def wearer(self) -> Wearer:
        """As the stages know them: with the mass that the calibration found, if it weighed this wearer."""
        wearer, weighed = self.scenario.wearer, self._weighed()
        return wearer.model_copy(update={"mass": weighed.mass}) if weighed else wearer

    def carrying_wearer(self) -> Robot:
        """The robot with a passive wearer fixed to it, as the stages know both."""
        weighed = self._weighed()
        return self.robot.carrying(wearer_loads(self.robot, self.wearer, weighed.com_offset if weighed else (0, 0)))

    def plant_wearer(self) -> tuple[Wearer, tuple[float, float]]:
        """The simulated wearer as they truly are, with the offset of their centre of mass (m forward and left)."""
        return self.scenario.wearer, (0.0, 0.0)

    def calibration_cautions(self) -> list[str]:
        """What of the calibration is left unused, though the user might expect otherwise."""
        if not self.calibration.wearer or self._weighed():
            return []
        other = self.calibration.wearer.declared
        return [
            f"the calibration weighed another wearer ({other.mass:g} kg, {other.height:g} m), so wearer.mass is used "
            "as given. `exo calibrate --only standing` weighs this one"
        ]

    @cached_property
    def plant_robot(self) -> Robot:
        """What the plant is built from: calibrating the controller's model does not change the machine."""
        return self.robot_with()

    def prepare(self) -> None:
        """Once before any node starts: refuse bad input, and fill the caches that the stages will read."""

    @abstractmethod
    def estimator(self) -> Stage: ...

    @abstractmethod
    def fsm(self) -> Stage: ...

    def planner(self) -> Stage:
        raise NotImplementedError("a system with a plan_type makes a planner")

    @abstractmethod
    def controller(self, name: str) -> Stage:
        """One of `controllers`."""

    @abstractmethod
    def scene(self) -> "Scene": ...

    def props(self) -> Sequence[Prop]:
        """What rviz, the console and the report draw of the scene."""
        return ()

    @abstractmethod
    def analyse(self, recording: "Recording") -> "Results":
        """Must cope with a run that ended early, and with hardware, where there is no truth."""

    def robot_with(self, *overlays: Mapping[str, Any]) -> Robot:
        """The scenario's robot, with these keys of its file replaced in place of the calibration's."""
        choice = self.scenario.robot
        return load_robot(choice.file, self.scenario.wearer.height, choice.links, [choice.overrides, *overlays])

    def _weighed(self) -> overlay.WeighedWearer | None:
        weighed, wearer = self.calibration.wearer, self.scenario.wearer
        is_same = weighed and (weighed.declared.mass, weighed.declared.height) == (wearer.mass, wearer.height)
        return weighed if is_same else None


def in_effort_mode(robot: Robot) -> dict[str, Any]:
    """The overlay that makes every drive follow a torque."""
    return {"joints": {name: {"drive": {"mode": "effort"}} for name in robot.names}}


def system_class(name: str, source: object) -> type[System[Any]]:
    if name not in SYSTEMS:
        raise InputError(f"{source}: system '{name}' is unknown. {choices_hint(name, SYSTEMS)}")
    return importlib.import_module(f"exo_bringup.systems.{name}").SYSTEM
