"""Checks a step before it is stored or played: densely in time, and on Pinocchio rather than the optimiser's model."""

from collections.abc import Iterator
from dataclasses import dataclass

import casadi as ca
import numpy as np
import pinocchio as pin

from exo_core.arrays import Array
from exo_core.trajectories.quintics import Quintics
from exo_dynamics.anthropometry import GRAVITY
from exo_dynamics.models.rigid_body import build_model
from exo_fsm.stones.step_signals import LIFT_OFF, OTHER_LEG, OUTWARD, TOUCHDOWN
from exo_planner.stones.chain import INVERSION, POSE_SIZE, Compiled, joint_name
from exo_planner.stones.limits import FOOT_GAP, StepLimits
from exo_planner.stones.loads import shared_loads

TARGET_TOLERANCE = 1e-3  # m
STONE_MARGIN = 0.03  # m by which a raised stone may be longer than the sole, at each end
_INTERVAL = 0.01  # s between samples
_FOOT_TOLERANCE = 0.005  # m
_LEVEL = 0.015  # m between two footholds that count as one floor
_COM_TOLERANCE = 0.015  # m
_TILT_TOLERANCE = 0.02  # rad


@dataclass(frozen=True)
class Trace:
    """A motion in space: one row a sample, from the standing sole's midpoint, with y towards the swinging leg."""

    toe: Array  # m, of the swinging foot
    heel: Array
    com: Array
    tilt: Array  # rad: the trunk's lean and roll
    inversion: Array  # rad that the swinging ankle needs for its sole to be level

    @property
    def sole(self) -> Array:
        """The swinging sole's midpoint, m."""
        return (self.toe + self.heel) / 2


class Verifier:
    """Checks a finished trajectory at close intervals, since the optimiser sees only a few samples."""

    def __init__(self, limits: StepLimits) -> None:
        self._limits, self._chain, self._robot = limits, limits.chain, limits.chain.robot
        self._model = build_model(self._robot, "fixed")
        self._data = self._model.createData()
        motion, grounded = ca.SX.sym("motion", POSE_SIZE, 3), ca.SX.sym("grounded")
        loads = shared_loads(self._chain, limits.crutches, motion, grounded)
        self._loads = Compiled([motion, grounded], [ca.vertcat(loads["torque"], loads["support"][2])])

    def trace(self, poses: Array, swinging: str) -> Trace:
        """Where the feet and the body are at each of the `poses` (rad), by Pinocchio."""
        model, data, soles = self._model, self._data, self._robot.soles
        standing = OTHER_LEG[swinging]
        configurations = np.zeros((len(poses), model.nq))
        configurations[:, [model.idx_qs[model.getJointId(joint_name(i, swinging))] for i in range(POSE_SIZE)]] = poses
        feet = [model.getJointId(soles[side].segment) for side in (standing, swinging)]
        placed, coms = np.empty((len(poses), 2, 4, 4)), np.empty((len(poses), 3))
        for row, configuration in enumerate(configurations):
            coms[row] = pin.centerOfMass(model, data, configuration)
            placed[row] = [data.oMi[foot].homogeneous for foot in feet]
        trunk = self._robot.base_inertia  # a fixed base is left out of Pinocchio's centre of mass
        coms += trunk.mass / self._robot.mass * (trunk.com - coms)
        base = np.linalg.inv(placed[:, 0])
        base[:, :3, 3] -= soles[standing].offset
        foot = base @ placed[:, 1]
        roll = np.arctan2(foot[:, 2, 1], foot[:, 2, 2])
        up = np.sin(roll)[:, None] * foot[:, :3, 1] + np.cos(roll)[:, None] * foot[:, :3, 2]
        ahead, _, above = soles[swinging].offset
        sole, along = foot[:, :3, 3] + ahead * foot[:, :3, 0] + above * up, self._chain.half_foot * foot[:, :3, 0]
        com = np.einsum("tij,tj->ti", base[:, :3, :3], coms) + base[:, :3, 3]
        side = np.array([1, OUTWARD[swinging], 1])
        tilt = np.arcsin(base[:, 2, :2] * [-1, 1])
        return Trace((sole + along) * side, (sole - along) * side, com * side, tilt, roll * OUTWARD[swinging])

    def peak_loads(self, trajectory: Quintics) -> Array:
        """In the swing: each driven joint's link torque (Nm), in a pose's order, then the crutches' lift (N)."""
        times = np.arange(trajectory.times[LIFT_OFF], trajectory.times[TOUCHDOWN], 2 * _INTERVAL)
        return np.asarray(np.max([np.abs(self._loads(motion, 0.0)[0]) for motion in trajectory.sample(times)], axis=0))

    def objection(self, trajectory: Quintics, step: Array, swinging: str) -> str:
        """The first limit that is broken on the way to `step` (length, width and height, m), or nothing."""
        if not np.isfinite(trajectory.knots).all():
            return "finite joint angles"
        times = np.union1d(np.arange(0, trajectory.duration, _INTERVAL), trajectory.times)
        motion = trajectory.sample(times)
        checks = (
            self._joints(trajectory, motion, swinging),
            self._body(trajectory, times, self.trace(motion[:, 0], swinging), step),
            self._strength(trajectory, swinging),
        )
        return next((words for check in checks for words, holds in check if not holds), "")

    def _joints(self, trajectory: Quintics, motion: Array, swinging: str) -> Iterator[tuple[str, bool]]:
        yield "coming to rest", not trajectory.knots[[0, LIFT_OFF, TOUCHDOWN, -1], 1:].any()
        for order in range(3):
            for joint, limit in enumerate(self._limits.joints(order)):
                values = motion[:, order, joint]
                # A joint that starts beyond its margin may move inward.
                lower, upper = min(limit.lower, values[0]) - 1e-4, max(limit.upper, values[0]) + 1e-4
                yield limit.words(swinging), lower <= values.min() and values.max() <= upper

    def _body(self, trajectory: Quintics, times: Array, trace: Trace, step: Array) -> Iterator[tuple[str, bool]]:
        limits, chain = self._limits, self._chain
        lift_off, middle, touchdown = np.searchsorted(times, trajectory.times[[LIFT_OFF, LIFT_OFF + 2, TOUCHDOWN]])
        toe, heel, sole, swing = trace.toe, trace.heel, trace.sole, slice(lift_off, touchdown + 1)
        lowest, start = np.minimum(toe[:, 2], heel[:, 2]), min(toe[0, 2], heel[0, 2])

        yield "the target", np.abs(sole[[touchdown, -1]] - step).max() <= TARGET_TOLERANCE
        yield "landing flat", abs(toe[touchdown, 2] - heel[touchdown, 2]) <= TARGET_TOLERANCE
        moved = np.vstack([toe[:lift_off] - toe[0], sole[touchdown:] - sole[touchdown]])
        yield "keeping both feet on their places", np.abs(moved).max() <= _FOOT_TOLERANCE
        # The higher foothold is a block, which may reach a little beyond the sole that stands on it.
        ground = np.full(len(times), min(start, step[2]))
        margin = min(step[0] - chain.half_foot - toe[0, 0] - 2 * _FOOT_TOLERANCE, STONE_MARGIN)
        if step[2] > start + _LEVEL:
            ground[toe[:, 0] > step[0] - chain.half_foot - margin + _FOOT_TOLERANCE] = step[2]
        elif start > step[2] + _LEVEL:
            ground[heel[:, 0] < toe[0, 0] + margin - _FOOT_TOLERANCE] = start
        ground[:lift_off], ground[touchdown:] = start, step[2]
        clear = sole[middle, 2] >= max(start, step[2]) + limits.settings.clearance - _FOOT_TOLERANCE
        yield "the swinging foot's clearance", clear and (lowest >= ground - _FOOT_TOLERANCE).all()
        yield "the gap between the feet", sole[swing, 1].min() >= chain.foot.width + FOOT_GAP - _FOOT_TOLERANCE
        down = np.concatenate([trace.inversion[:lift_off], trace.inversion[touchdown:]])
        yield "the range of the passive ankle", chain.lower[INVERSION] <= down.min() <= down.max() <= chain.upper[-1]
        leaning = np.abs(trace.tilt[swing] - [limits.settings.lean, 0]).max()
        yield "keeping the trunk upright", leaning <= _TILT_TOLERANCE
        com = trace.com[swing, :2]
        beyond = np.maximum([-chain.half_foot, 0] - com, com - [limits.com_ahead, limits.com_beside])
        yield "keeping the centre of mass over the standing foot and the crutches", beyond.max() <= _COM_TOLERANCE

    def _strength(self, trajectory: Quintics, swinging: str) -> Iterator[tuple[str, bool]]:
        peaks = self.peak_loads(trajectory)
        for joint in range(INVERSION):
            name = joint_name(joint, swinging)
            most = self._robot.drives[name].max_effort
            yield f"the torque of {name} ({most:.0f} Nm)", peaks[joint] <= most
        most = self._limits.crutches.max_share * self._robot.mass * GRAVITY
        yield f"the crutches' force ({most:.0f} N)", peaks[-1] <= most
