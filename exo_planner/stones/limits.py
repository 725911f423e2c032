"""The constraints on a step, each with the words in which a refusal names it."""

import math
from dataclasses import dataclass, replace

import casadi as ca
import numpy as np

from exo_core.trajectories.easing import cosine_ramp
from exo_dynamics.anthropometry import GRAVITY
from exo_dynamics.models.crutches import Crutches
from exo_fsm.stones.step_signals import OTHER_LEG
from exo_planner.stones.chain import ABDUCTION, FLEXION, KNEE, POSE_SIZE, Expression, StanceChain, joint_name
from exo_planner.stones.loads import KNEE_ON_LINE, torque_levers
from exo_planner.stones.settings import StepSettings

FOOT_SLIP = 0.0015  # m by which a foot on the ground may seem to move
FOOT_GAP = 0.06  # m between the soles' inner edges
TRUNK_TILT = 0.005  # rad from the desired lean, and in roll
_STARTING_TILT = 0.15  # rad more where the weight shift begins, since the pilot may stand askew
_OVERSHOOT = 0.02  # m beyond the target from which there must still be a way on
_HEEL_RISE = 0.8  # of the trailing heel at lift-off, over the foot's length
_BETWEEN = np.array([0.42, 0.5])  # of the step's length and width: the most that the CoM has followed the foot
_LEISURELY = 1.6  # s. A quicker step has less time to rise before it moves on, and so keeps lower at its ends
_SURGE = 100.0  # N that speed the body up or slow it down in the swing
_SWING_OUT = 0.03  # m outside the straight way or beyond the target, and twice that behind the start
_SHORTEST = -0.05  # m
_CRUTCH_SHARE = 0.8  # of the crutches' greatest force that a plan counts on
_KNEE_RELIEF = 1.1  # the crutches always take some weight off the standing leg
_BALANCE = "keeping the centre of mass over the standing foot and the crutches"

Body = dict[str, Expression]  # as `StanceChain.outline`


@dataclass(frozen=True)
class Limit:
    """One constraint, lower ≤ value ≤ upper, with the words in which a refusal names it."""

    name: str
    value: Expression
    lower: float
    upper: float
    easing: float = 0.0  # a small but useful relaxation, in the value's unit; 0 for what defines a step
    joint: int | None = None  # its place in a pose
    next_step: bool = False

    def on(self, value: Expression) -> "Limit":
        """The same bounds on another expression."""
        return replace(self, value=value)

    def afterwards(self) -> "Limit":
        """The same limit, as one that the next weight shift must keep."""
        return replace(self, next_step=True)

    def words(self, swinging: str) -> str:
        """Its name for a step of the `swinging` leg, with the joint filled in."""
        joint = joint_name(self.joint or 0, OTHER_LEG[swinging] if self.next_step else swinging)
        return self.name.format(joint) + (" in the next weight shift" if self.next_step else "")


class StepLimits:
    """The constraints of a step, for one robot with its pilot and crutches."""

    def __init__(self, chain: StanceChain, settings: StepSettings, crutches: Crutches) -> None:
        self.chain, self.settings, self.crutches = chain, settings, crutches
        self.lower, self.upper = chain.lower + settings.joint_margin, chain.upper - settings.joint_margin
        self.speeds = np.minimum(np.append(0.9 * chain.robot.per_drive("max_speed"), np.inf), settings.max_speed)
        self._heel_rise = _HEEL_RISE * 2 * chain.half_foot
        ankle_lever, self._knee_lever = torque_levers(chain)
        self._pressure = chain.ankle_x + ankle_lever  # the foremost centre of pressure
        share = _CRUTCH_SHARE * crutches.max_share
        leaning = share / (1 - share) / math.sqrt(2)  # ahead and sideways at once
        self.com_ahead = self._pressure + crutches.reach_ahead * leaning  # m from the sole's midpoint
        self.com_beside = crutches.reach_beside * leaning

    def joints(self, order: int) -> list[Limit]:
        """On each joint of a pose: its angle, speed or acceleration, for order 0, 1 or 2."""
        if order == 0:
            return [
                Limit(f"the range of {{}} ({lower:.2f} to {upper:.2f} rad)", None, lower, upper, 0.05, joint)
                for joint, (lower, upper) in enumerate(zip(self.lower, self.upper, strict=True))
            ]
        bounds = self.speeds if order == 1 else np.full(POSE_SIZE, self.settings.max_acceleration)
        words = "the speed of {} (%.1f rad/s)" if order == 1 else "the acceleration of {} (%.0f rad/s²)"
        return [Limit(words % bound, None, -bound, bound, 0.1 * bound, joint) for joint, bound in enumerate(bounds)]

    def shift(self, share: float, body: Body, first: Body) -> list[Limit]:
        """At a share of the weight shift. The trailing toe stays put; its heel may rise as the load leaves it."""
        highest = FOOT_SLIP + self._heel_rise * cosine_ramp((share - 0.35) / 0.65)
        limits = [
            Limit("keeping the trailing foot on its place", body["toe"] - first["toe"], -FOOT_SLIP, FOOT_SLIP),
            Limit("the rise of the trailing heel", body["heel"][2] - first["heel"][2], -FOOT_SLIP, highest, 0.005),
            self._upright(body, _STARTING_TILT * (1 - share)),
        ]
        return limits + (self._balance(body, 0.0, ca.DM.zeros(3)) if share == 1 else [])

    def swing(self, share: float, body: Body, first: Body, step: Expression, duration: Expression) -> list[Limit]:
        """At a share of the step's duration (s), whose length, width and height are `step`."""
        toe, heel = body["toe"], body["heel"]
        off = (toe + heel) / 2 - ca.vertcat(step[0], -step[1], step[2])
        limits = [
            self._upright(body),
            *self._balance(body, cosine_ramp((share - 0.1) / 0.8), step),
            Limit("the gap between the feet", -(toe[1] + heel[1]) / 2, self.chain.foot.width + FOOT_GAP, np.inf, 0.02),
        ]
        if share == 1:
            limits.append(Limit("stepping forwards only", step[0], _SHORTEST, np.inf, 0.05))
            return [*limits, Limit("landing flat on the target", ca.vertcat(off, toe[2] - heel[2]), 0, 0)]
        # The foot is above the higher foothold through the middle, and above the nearer one before and after.
        grounds = [first["toe"][2]] * (share < 0.8) + [step[2] * min(4 * share, 1)] * (share > 0.1)
        height, leisure = self.settings.clearance, ca.fmin(duration / _LEISURELY, 1) ** 2
        corners = height * ca.fmin(0.5, 0.8 * leisure * math.sin(math.pi * share) ** 2)
        points = [(toe, corners), (heel, corners)] + [((toe + heel) / 2, height)] * (share == 0.5)
        above = ca.vertcat(*(point[2] - ground - least for point, least in points for ground in grounds))
        limits.append(Limit("the swinging foot's clearance", above, 0, np.inf, 0.002))
        onward = cosine_ramp(share)
        straight = (1 - onward) * first["toe"][1] - onward * step[1]
        back = first["toe"][0] - self.chain.half_foot - step[0]
        back = (back + ca.sqrt(back**2 + 1e-4)) / 2  # 0, unless a stop has left the foot ahead of its target
        astray = ca.vertcat(straight - toe[1], off[0] - back, first["toe"][0] - toe[0] - back - _SWING_OUT)
        limits.append(Limit("keeping the foot on its way", astray, -np.inf, _SWING_OUT, 0.002))
        # The foot leaves and lands upright, so that a sagging trunk neither drags it nor makes it land short.
        if share < 0.2:
            limits.append(Limit("lifting off upwards", (toe - first["toe"])[:2] * leisure, -0.08 * share, 0.08 * share))
        if share > 0.9:
            limits.append(Limit("landing from above", off[:2] * leisure, -0.004, 0.004))
        return limits

    def loads(self, com: Expression, acceleration: Expression) -> list[Limit]:
        """In the swing, for the body as a point mass (m and m/s²). The verification has the whole dynamics."""
        share, arm = _CRUTCH_SHARE * self.crutches.max_share, com[:2] - [self._pressure, 0]
        lack = (1 - share) * arm - com[2] * acceleration[:2] / GRAVITY
        tip = lack / [self.crutches.reach_ahead, self.crutches.reach_beside]
        # The hip can hold the body up sideways only while a crutch bears part of it.
        inside = com[2] * acceleration[1] / GRAVITY - com[1]
        surge = _SURGE / self.chain.robot.mass
        return [
            Limit("the crutches' force", ca.sumsqr(tip), -np.inf, share**2, 0.1 * share**2),
            Limit(
                "the torque of {}",
                inside,
                0.85 * min(self.settings.com_inside, self.com_beside),
                np.inf,
                0.01,
                ABDUCTION,
            ),
            Limit("the torque of {}", acceleration[0], -surge, surge, 0.1 * surge, FLEXION),
        ]

    def way_on(self, body: Body, step: Expression) -> list[Limit]:
        """A pose from which the other foot could lift off in turn, so that no step leaves the pilot stranded."""
        toe = ca.vertcat(self.chain.half_foot - step[0] - _OVERSHOOT, -step[1], -step[2])
        limits = [
            Limit("keeping the trailing foot on its place", body["toe"] - toe, 0, 0),
            Limit("the rise of the trailing heel", body["heel"][2] - toe[2], 0, 0.95 * self._heel_rise, 0.005),
            self._upright(body),
            *self._balance(body, 0.0, step),
        ]
        return [limit.afterwards() for limit in limits]

    def _upright(self, body: Body, slack: float = 0.0) -> Limit:
        error = body["tilt"] - [math.sin(self.settings.lean), 0]
        return Limit("keeping the trunk upright", error, -TRUNK_TILT - slack, TRUNK_TILT + slack, 0.001)

    def _balance(self, body: Body, leaning: float, step: Expression) -> list[Limit]:
        """From over the sole, at `leaning` 0, to between the feet and as far out as the crutches can bear, at 1."""
        com, knee, half_foot = body["com"], body["knee"], self.chain.half_foot
        ahead = (1 - leaning) * min(half_foot, self.com_ahead) + leaning * self.com_ahead
        inside = (1 - leaning) * min(self.settings.com_inside, self.com_beside)
        between = ca.vertcat(com[0] - self._pressure - 0.03 - (1 - leaning) * half_foot, -com[1] - inside)
        lever = knee[0] - self._pressure - KNEE_ON_LINE * (com[0] - self._pressure)
        return [
            Limit(_BALANCE, com[0], -half_foot, ahead, 0.02),
            Limit(_BALANCE, com[1], -inside - leaning * self.com_beside, 0, 0.02),
            *([Limit(_BALANCE, between - leaning * step[:2] * _BETWEEN, -np.inf, 0, 0.02)] if leaning > 0.5 else []),
            Limit("the torque of {}", lever, -np.inf, _KNEE_RELIEF * self._knee_lever, 0.02, KNEE),
        ]
