"""Interaction-torque control of a hip-knee exoskeleton (Küçüktabak 2024)."""

from types import MappingProxyType
from typing import TYPE_CHECKING

from pydantic import Field

from exo_bringup.scenario.keys import MotionSettings, Scenario
from exo_bringup.systems.system import System
from exo_control.walking.desired_torque import DesiredTorqueSettings
from exo_control.walking.simplified import NoDrive, Simplified
from exo_control.walking.virtual_mass import VirtualMassSettings
from exo_control.walking.wecc import Wecc, WeccSettings
from exo_control.walking.wecc_published import PublishedWecc, PublishedWeccSettings
from exo_core.stage import Stage
from exo_estimation.walking.estimator import WalkingEstimator, WalkingEstimatorSettings
from exo_fsm.gait import GaitPhase, GaitSettings, GaitStateMachine
from exo_sim.plant.settings import PlantSettings
from exo_sim.wearer.gait.settings import GaitParameters

if TYPE_CHECKING:
    from exo_analysis.reports.page import Results
    from exo_recording.recording import Recording
    from exo_sim.scenes.scene import Scene


class WalkingMotion(MotionSettings):
    equalise_legs: bool = Field(True, description="Give both legs the same mean angles; off keeps a real asymmetry")


class WalkingPlant(PlantSettings):
    cuff_scale: float = Field(1.0, ge=0.1, le=5, description="Times the cuffs' stiffness, at the same damping ratio")


class WalkingScenario(Scenario):
    plant: WalkingPlant = WalkingPlant()
    motion: WalkingMotion = WalkingMotion()
    gait: GaitParameters = GaitParameters()
    estimator: WalkingEstimatorSettings = WalkingEstimatorSettings()
    fsm: GaitSettings = GaitSettings()
    desired_torque: DesiredTorqueSettings = DesiredTorqueSettings()
    wecc: WeccSettings = WeccSettings()
    wecc_published: PublishedWeccSettings = PublishedWeccSettings()
    simplified: VirtualMassSettings = VirtualMassSettings()


class Walking(System[WalkingScenario]):
    scenario_type = WalkingScenario
    phase_type = GaitPhase
    controllers = ("wecc", "wecc_published", "simplified", "no_drive")
    torqueless = ("no_drive",)
    tuned_by = MappingProxyType({name: (name, "desired_torque") for name in controllers[:-1]})

    def estimator(self) -> Stage:
        return WalkingEstimator(self.robot, self.scenario.estimator)

    def fsm(self) -> Stage:
        return GaitStateMachine(self.scenario.fsm)

    def controller(self, name: str) -> Stage:
        scenario = self.scenario
        if name == "wecc":
            return Wecc(self.robot, scenario.wecc, scenario.desired_torque)
        if name == "wecc_published":
            return PublishedWecc(self.robot, scenario.wecc_published, scenario.desired_torque)
        if name == "simplified":
            return Simplified(self.robot, scenario.simplified, scenario.desired_torque)
        return NoDrive()

    def scene(self) -> "Scene":
        from exo_recording.motion import read_motion
        from exo_sim.scenes.walking import WalkingScene
        from exo_sim.wearer.gait.walk import parametric_walk, recorded_walk

        scenario, motion, robot = self.scenario, self.scenario.motion, self.plant_robot
        if motion.file:
            walk = recorded_walk(robot, read_motion(motion.file, motion), motion.time_stretch, motion.equalise_legs)
        else:
            walk = parametric_walk(robot, scenario.gait, motion.time_stretch)
        return WalkingScene(robot, scenario.wearer, walk, scenario.controller == "no_drive", scenario.plant.cuff_scale)

    def analyse(self, recording: "Recording") -> "Results":
        from exo_analysis.walking.following import Following
        from exo_analysis.walking.transparency import Transparency
        from exo_bringup.systems.walking_trial import stretch_advice

        scenario = self.scenario
        following = Following(self.robot, scenario.safety)
        transparency = Transparency(self.robot, scenario.wearer.mass, recording, following.add)
        results = transparency.results()
        if not following.follows:
            simulated = "truth" in transparency.sources
            results.doubts.insert(
                0, following.doubt(stretch_advice(self, following) if simulated else "Walk more slowly.")
            )
        return results


SYSTEM = Walking
