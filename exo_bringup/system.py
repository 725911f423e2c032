"""A published system: which stages run, what surrounds the robot in simulation, and how a run is judged."""

import importlib
from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Generic, TypeVar

from exo_bringup.format_version import refuse_newer
from exo_bringup.scenario import Scenario
from exo_dynamics.errors import InputError, choices_hint
from exo_dynamics.robot import Robot
from exo_dynamics.robot_loader import load_robot
from exo_dynamics.settings import Settings, validate
from exo_dynamics.stage import Stage
from exo_dynamics.yaml_file import read_yaml

if TYPE_CHECKING:
    from exo_analysis.recording import Recording
    from exo_analysis.report import Results
    from exo_sim.scene import Scene

# Each is a module in `exo_bringup.systems` whose `SYSTEM` is the class.
SYSTEMS = ("walking", "sit_to_stand", "rehabilitation", "stones", "identification")

_OVERLAY_VERSION = 1
ScenarioT = TypeVar("ScenarioT", bound=Scenario)


class _FittedDrive(Settings):
    """All that a calibration may change: it reaches the bridge too, and must not widen a limit."""

    coulomb_friction: float | None = None
    viscous_friction: float | None = None
    rotor_inertia: float | None = None


class _FittedJoint(Settings):
    drive: _FittedDrive


class _Calibration(Settings):
    version: int = _OVERLAY_VERSION
    joints: dict[str, _FittedJoint] = {}  # noqa: RUF012


class System(ABC, Generic[ScenarioT]):
    """Every node's process makes one and asks it for its own part, so import heavy libraries inside the methods."""

    scenario_type: ClassVar[type[Scenario]]
    phase_type: ClassVar[type]
    plan_type: ClassVar[type | None] = None  # with no planner
    controllers: ClassVar[tuple[str, ...]]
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
    def robot(self) -> Robot:
        """As the stages know it."""
        if not (path := self.scenario.robot.calibration):
            return self.plant_robot
        overlay = read_yaml(path)
        refuse_newer(overlay, _OVERLAY_VERSION, path)
        joints = validate(_Calibration, overlay, path).joints
        return self._load_robot(
            {"joints": {name: joint.model_dump(exclude_none=True) for name, joint in joints.items()}}
        )

    @cached_property
    def plant_robot(self) -> Robot:
        """What the plant is built from: calibrating the controller's model does not change the machine."""
        return self._load_robot({})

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

    @abstractmethod
    def analyse(self, recording: "Recording") -> "Results":
        """Must cope with a run that ended early, and with hardware, where there is no truth."""

    def _load_robot(self, calibration: dict[str, Any]) -> Robot:
        choice = self.scenario.robot
        return load_robot(choice.file, self.scenario.wearer.height, choice.links, [choice.overrides, calibration])


def system_class(name: str, source: object) -> type[System[Any]]:
    if name not in SYSTEMS:
        raise InputError(f"{source}: system '{name}' is unknown. {choices_hint(name, SYSTEMS)}")
    return importlib.import_module(f"exo_bringup.systems.{name}").SYSTEM
