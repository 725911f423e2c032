"""The planner stage: answers each of the state machine's requests with a verified step or a refusal."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from exo_core.arrays import Array
from exo_core.rotations import from_quaternion
from exo_core.signals import State
from exo_dynamics.robot import Robot
from exo_fsm.stones.step_signals import CLOSING, LIFT_OFF, OTHER_LEG, OUTWARD, TOUCHDOWN, StepPhase, StepPlan
from exo_planner.stones.chain import ABDUCTION, INVERSION, joint_name, pose_order
from exo_planner.stones.generator import Refusal, Step, StepGenerator
from exo_planner.stones.library import StepLibrary, Transition

_PATH_POINTS = 13
_STANCE_TOLERANCE = 0.05  # m between the trailing foot and where a library's step expects it
_SHORTEST_GAP = 0.3  # s
_GAP_ACCELERATION = 1.0  # rad/s²: the whole body moves with it
_PEAK_ACCELERATION = 10 / math.sqrt(3)  # of a quintic over unit distance and time


class StepPlanner:
    """It works only in the cycle in which a request is new, and the pilot stands meanwhile."""

    def __init__(self, robot: Robot, generator: StepGenerator, libraries: Mapping[str, StepLibrary]) -> None:
        self._robot, self._generator, self._libraries = robot, generator, libraries
        self.reset()

    def reset(self) -> None:
        self._plan = StepPlan()

    def step(self, state: State, phase: StepPhase) -> StepPlan:
        """The answer to the phase's request. It is repeated until the next request."""
        if phase.request != self._plan.request:
            self._plan = self._answer(state, phase) if phase.request else StepPlan()
        return self._plan

    def _answer(self, state: State, phase: StepPhase) -> StepPlan:
        angles = dict(zip(self._robot.names, state.position.tolist(), strict=True))
        angles |= dict(zip(self._robot.measured_passive_names, state.passive_position.tolist(), strict=False))
        pose = np.append(state.position, 0)[pose_order(phase.leg)]
        # With no encoder on it, the standing ankle is taken to keep the trunk level.
        pose[INVERSION] = angles.get(joint_name(INVERSION, phase.leg), pose[ABDUCTION])
        plan = StepPlan(request=phase.request, leg=phase.leg)
        if phase.library == "continuous":
            size = np.array([phase.length, phase.width, phase.height])
            step: Step | Refusal | str = self._generator.step(pose, size, phase.leg, phase.step_type == CLOSING)
        else:
            step = self._from_library(pose, phase)
        if not isinstance(step, Step):
            nearest = step.nearest if isinstance(step, Refusal) and step.nearest is not None else np.zeros(3)
            length, width, height = nearest.tolist()
            return replace(plan, refusal=str(step), length=length, width=width, height=height)

        trajectory = step.trajectory
        knots = trajectory.knots[..., pose_order(phase.leg)[:INVERSION]]
        gap = float(np.abs(knots[0, 0] - state.position).max())
        times = np.linspace(trajectory.times[LIFT_OFF], trajectory.times[TOUCHDOWN], _PATH_POINTS)
        path = self._generator.verifier.trace(trajectory.sample(times)[:, 0], phase.leg).sole
        length, width, height = path[-1].tolist()
        path = self._in_odom(path * [1, OUTWARD[phase.leg], 1], state, angles, OTHER_LEG[phase.leg])
        return replace(
            plan,
            length=length,
            width=width,
            height=height,
            target=path[-1],
            swing_path=path,
            gap_duration=max(round(math.sqrt(_PEAK_ACCELERATION * gap / _GAP_ACCELERATION), 3), _SHORTEST_GAP),
            settle_duration=self._generator.settings.settle_duration,
            knot_time=trajectory.times,
            knot_position=knots[:, 0].ravel(),
            knot_velocity=knots[:, 1].ravel(),
            knot_acceleration=knots[:, 2].ravel(),
        )

    def _from_library(self, pose: Array, phase: StepPhase) -> Step | Refusal | str:
        transition = Transition(phase.previous_type, phase.previous_size, phase.step_type, phase.size)
        step, verifier = self._libraries[phase.library].get(transition), self._generator.verifier
        if isinstance(step, Refusal):
            return step
        standing, expected = verifier.trace(np.array([pose, step.trajectory.knots[0, 0]]), phase.leg).sole
        if (off := math.dist(standing, expected)) > _STANCE_TOLERANCE:
            return f"The {phase.leg} foot is {off:.2f} m from where '{transition}' starts. Use the continuous library."
        objection = verifier.objection(step.trajectory, step.size, phase.leg)
        return f"For the {phase.leg} leg, '{transition}' fails verification on {objection}." if objection else step

    def _in_odom(self, points: Array, state: State, angles: Mapping[str, float], standing: str) -> Array:
        sole = self._robot.soles[standing]
        origin, rotation = self._robot.frames(angles)[sole.segment]
        base = from_quaternion(state.base_pose[3:])
        heading = math.atan2(*(base @ rotation)[1::-1, 0])
        level = from_quaternion(np.array([0, 0, math.sin(heading / 2), math.cos(heading / 2)]))
        return np.asarray(state.base_pose[:3] + base @ (origin + rotation @ sole.offset) + points @ level.T)
