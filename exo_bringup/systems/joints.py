"""Any set of leg joints, with any sensors: the place to start for a robot that no published system fits."""

from types import MappingProxyType
from typing import TYPE_CHECKING

from exo_bringup.scenario.keys import MotionSettings, Scenario
from exo_bringup.systems.system import System
from exo_control.friction_compensation import FrictionCompensation, FrictionCompensationSettings
from exo_control.walking.simplified import NoDrive
from exo_core.errors import InputError
from exo_core.stage import Stage
from exo_estimation.joint_filter import JointFilterSettings
from exo_estimation.joints import JointEstimator
from exo_fsm.gait import GaitPhase, GaitSettings, GaitStateMachine
from exo_sim.wearer.gait.settings import GaitParameters

if TYPE_CHECKING:
    from exo_analysis.reports.page import Results
    from exo_recording.recording import Recording
    from exo_sim.scenes.scene import Scene


class JointsScenario(Scenario):
    """The keys of the system `joints`."""

    motion: MotionSettings = MotionSettings()
    gait: GaitParameters = GaitParameters()
    estimator: JointFilterSettings = JointFilterSettings()
    friction_compensation: FrictionCompensationSettings = FrictionCompensationSettings()


class Joints(System[JointsScenario]):
    """In simulation the base is held, and the wearer's limbs move the joints. `no_drive` leaves the motors in."""

    scenario_type = JointsScenario
    phase_type = GaitPhase
    controllers = ("friction_compensation", "no_drive")
    torqueless = ("no_drive",)
    tuned_by = MappingProxyType({"friction_compensation": ("friction_compensation",)})

    def prepare(self) -> None:
        controller = self.scenario.controller
        for name, drive in self.robot.drives.items():
            if drive.mode != "effort" and controller in Joints.controllers:
                raise InputError(
                    f"{controller} commands a torque, but {name} is in {drive.mode} mode. "
                    f"Set robot.overrides.joints.{name}.drive.mode to effort."
                )

    def estimator(self) -> Stage:
        return JointEstimator(self.robot, self.scenario.estimator)

    def fsm(self) -> Stage:
        return GaitStateMachine(GaitSettings())

    def controller(self, name: str) -> Stage:
        if name == "no_drive":
            return NoDrive()
        return FrictionCompensation(self.robot, self.scenario.friction_compensation)

    def scene(self) -> "Scene":
        from exo_recording.motion import read_motion
        from exo_sim.scenes.limbs import LimbScene

        scenario, settings = self.scenario, self.scenario.motion
        motion = read_motion(settings.file, settings) if settings.file else None
        return LimbScene(self.plant_robot, scenario.wearer, motion, scenario.gait, settings.time_stretch)

    def analyse(self, recording: "Recording") -> "Results":
        from exo_analysis.joints import joint_results

        return joint_results(self.robot, recording)


SYSTEM = Joints
