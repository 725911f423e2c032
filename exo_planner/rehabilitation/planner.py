"""The planner stage."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from exo_core.arrays import Array
from exo_core.rotations import from_quaternion, to_rpy
from exo_core.signals import State
from exo_core.trajectories.easing import smoothstep
from exo_dynamics.robot import Robot
from exo_fsm.gait import Support
from exo_fsm.rehabilitation.machine import Activity, RehabilitationPhase
from exo_planner.lip import replan
from exo_planner.rehabilitation.balance_plan import NO_PLAN, BalancePlan
from exo_planner.rehabilitation.cop_area import CopArea
from exo_planner.rehabilitation.footholds import Footholds
from exo_planner.rehabilitation.joint_gains import JointGains
from exo_planner.rehabilitation.nominal_gait import COM, COM_VELOCITY, NominalGait, step_kind
from exo_planner.rehabilitation.patient import PatientSettings
from exo_planner.rehabilitation.single_support import (
    PATH_SHARES,
    OnlinePlanning,
    OnlineSettings,
    SingleSupport,
    TimeRescaling,
)
from exo_planner.rehabilitation.swing_timing import SwingSpeedSettings
from exo_planner.rehabilitation.virtual_guide import SwingPath, target_velocity
from exo_planner.rehabilitation.weight_transfer import RescaledTransfer, WeightTransfer

Strategy = Literal["online", "rescale"]
LEGS = slice(0, 6), slice(6, 12)
_STANDING_TIME = 0.6  # s to reach the standing posture, and to come to rest after the walk
_TRANSFER_SPEEDS = (0.75, 1.25)  # how far the last swing's mean speed carries over to the double support


@dataclass(frozen=True)
class Walk:
    """What the planner is to do."""

    gait: NominalGait
    strategy: Strategy
    patient: PatientSettings
    speeds: SwingSpeedSettings
    online: OnlineSettings
    guide_gains: JointGains


class RehabilitationPlanner:
    """Its references are continuous and depend on the sensors only through the footholds and the patient's speed."""

    def __init__(self, robot: Robot, walk: Walk) -> None:
        from exo_dynamics.models.whole_body import WholeBody

        self._robot, self._walk, self._gait, self._omega = robot, walk, walk.gait, walk.gait.omega
        self._body, self._area = WholeBody(robot), CopArea.of(robot)
        self._paths = {kind: SwingPath(step) for kind, step in walk.gait.steps.items()}
        self._gains = walk.guide_gains.arrays(robot.names[LEGS[0]])
        rest = np.zeros(2)
        replan(1.0, rest, rest, rest, rest, rest - 1, rest + 1, 1.0).sample(rest)  # compiled now, not at lift-off
        self.reset()

    def reset(self) -> None:
        self._plan = BalancePlan()
        self._swing: SingleSupport | None = None
        self._step = self._gait.steps["first"]
        self._age = 0.0

    def step(self, state: State, phase: RehabilitationPhase) -> BalancePlan:
        """This cycle's references, in odom. A new phase starts a swing or a weight transfer."""
        self._age += self._robot.period
        if self._plan.phase_count == NO_PLAN:
            self._begin(state)
        if phase.count != self._plan.phase_count or self._stands_on(phase):
            if phase.activity == Activity.SWING:
                self._lift_off(state, phase)
            else:
                self._start_transfer(state, phase)
        self._plan = self._single_support(self._swing, state, phase) if self._swing else self._double_support(phase)
        return self._plan

    def _stands_on(self, phase: RehabilitationPhase) -> bool:
        """Whether standing must be planned again: past its end, a plan of the pendulum diverges."""
        if self._swing or self._plan.time_left > 0:
            return False
        stopped = phase.activity == Activity.STANDING and self._age > 2 * _STANDING_TIME
        return stopped or phase.activity == Activity.FINISHED

    def _begin(self, state: State) -> None:
        """From wherever the robot stands."""
        self._measure_feet(state, 0)
        self._side, self._reference = 0, np.array([state.com, np.zeros(3), state.com])
        roll, pitch, _ = to_rpy(from_quaternion(state.base_pose[3:]))
        self._plan = BalancePlan(com=state.com, pelvis_roll=roll, pelvis_pitch=pitch, posture=state.position)

    def _measure_feet(self, state: State, stance: int) -> None:
        soles = self._body.soles(np.concatenate((state.base_pose, state.position)))
        self._feet = Footholds(soles, stance, self._robot.file.foot)

    def _start_transfer(self, state: State, phase: RehabilitationPhase) -> None:
        gait, centre, before, speed = self._gait, self._area.centre, self._plan, 1.0
        duration = gait.settings.start_time if phase.activity == Activity.TRANSFER else _STANDING_TIME
        if self._swing:
            self._measure_feet(state, self._side)
            duration, speed = gait.settings.double_support_time, self._swing.point.time / self._age
        side = self._side = int(phase.left_swings)  # the foot that takes the weight
        boxes = np.array([centre, self._feet.other_point(side, centre)])
        cop = dcm = boxes.mean(axis=0)
        ground = self._feet.positions[:, 2].mean()
        if phase.activity == Activity.TRANSFER:
            step = gait.steps[step_kind(phase)]
            cop, dcm = centre, step.nodes[0, COM] + step.nodes[0, COM_VELOCITY] / self._omega
            ground = self._feet.positions[side, 2]
        half_size = self._area.less(self._walk.online.cop_margin).half_size
        start = self._feet.from_odom(side, self._reference)
        self._transfer: WeightTransfer | RescaledTransfer
        if isinstance(self._swing, TimeRescaling):
            self._transfer = RescaledTransfer(self._nominal_transfer(phase, dcm, half_size), speed)
        else:
            duration /= min(max(speed, _TRANSFER_SPEEDS[0]), _TRANSFER_SPEEDS[1])
            self._transfer = WeightTransfer(self._omega, start, cop, dcm, boxes, half_size, duration)
        self._height = ground + gait.com_height
        self._stance_before = before.pelvis_roll, before.pelvis_pitch, float(before.com[2])
        self._swing, self._age = None, self._robot.period

    def _nominal_transfer(self, phase: RehabilitationPhase, dcm: Array, half_size: Array) -> WeightTransfer:
        """As if the swing that has just ended had been the nominal one."""
        settings, centre, end = self._gait.settings, self._area.centre, self._step.nodes[-1]
        stopping = phase.activity == Activity.STOPPING
        behind = np.array([0.0 if stopping else -settings.step_length, settings.step_width])
        boxes = np.array([centre, behind + centre])
        start = np.array([behind + end[COM] * [1, -1], end[COM_VELOCITY] * [1, -1], boxes[1]])
        cop, dcm = (boxes.mean(axis=0),) * 2 if stopping else (centre, dcm)
        return WeightTransfer(self._omega, start, cop, dcm, boxes, half_size, settings.double_support_time)

    def _double_support(self, phase: RehabilitationPhase) -> BalancePlan:
        time_left = max(self._transfer.duration - self._age, 0.0)
        left = time_left / self._transfer.duration
        remains, (roll, pitch, height) = smoothstep(left), self._stance_before
        rise = self._height - height
        height, climb = self._height - remains * rise, 6 * left * (1 - left) * rise / self._transfer.duration
        return BalancePlan(
            **self._references(phase, self._transfer.sample(self._age + time_left * PATH_SHARES), height, climb),
            time_left=time_left,
            feasible=self._transfer.feasible,
            support_polygon=self._feet.hull,
            pelvis_pitch=self._gait.pitch + remains * (pitch - self._gait.pitch),
            pelvis_roll=remains * roll,
            posture=self._gait.standing,
        )

    def _lift_off(self, state: State, phase: RehabilitationPhase) -> None:
        walk, kind = self._walk, step_kind(phase)
        path, self._step, self._age = self._paths[kind], walk.gait.steps[kind], 0.0
        gap = state.position[LEGS[1 - self._side]] - path.at(0.0).position
        arguments = (self._omega, path, gap, walk.speeds, self._robot.period)
        if walk.strategy == "rescale":
            self._swing = TimeRescaling(*arguments)
            self._swing.speed = self._transfer.speed
        else:
            reference = self._feet.from_odom(self._side, self._reference)
            self._swing = OnlinePlanning(*arguments).start(reference, self._step, self._area, walk.online)

    def _single_support(self, swing: SingleSupport, state: State, phase: RehabilitationPhase) -> BalancePlan:
        point, leg = swing.advance(), LEGS[1 - self._side]
        if self._walk.patient.kind == "dummy":
            target = self._walk.patient.wished_speed(phase.walking_time)
        else:
            target = target_velocity(point, state.position[leg], state.velocity[leg], *self._gains) / point.speed
        samples = swing.follow(target)
        speed, change, mirror = swing.speed, swing.speed_change, 1 if self._side else -1
        sigma_rate = speed * point.speed
        sigma_acceleration = speed**2 * point.acceleration + change * point.speed
        return BalancePlan(
            **self._references(phase, samples, self._height, 0.0),
            support=Support.RIGHT_STANCE if self._side else Support.LEFT_STANCE,
            time_left=swing.time_left,
            feasible=swing.feasible,
            support_polygon=self._feet.outlines[self._side],
            pelvis_pitch=self._gait.pitch,
            posture=np.concatenate((point.position, point.stance)[::mirror]),
            swing_position=point.position,
            swing_velocity=point.tangent * sigma_rate,
            swing_acceleration=point.tangent * sigma_acceleration + point.curvature * sigma_rate**2,
            swing_tangent=point.tangent,
            swing_progress=point.time / swing.path.duration,
            path_exhausted=swing.sigma >= swing.path.end,
            target_speed=target,
            granted_speed=speed,
            slowest_feasible_speed=swing.speed_range[0],
            fastest_feasible_speed=swing.speed_range[1],
        )

    def _references(self, phase: RehabilitationPhase, samples: Array, height: float, climb: float) -> dict[str, Any]:
        in_odom = self._feet.to_odom(self._side, samples)
        in_odom[:, 0, 2] = height
        com, velocity, cop = self._reference = in_odom[0]
        dcm = com + velocity / self._omega
        velocity[2] = climb
        return {
            "phase_count": phase.count,
            "com": com,
            "com_velocity": velocity,
            "dcm": dcm,
            "cop": cop,
            "planned_path": in_odom[:, 0],
            "left_foot_pose": self._feet.poses[0],
            "right_foot_pose": self._feet.poses[1],
        }
