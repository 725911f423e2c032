"""The model behind the stepping controller: the torques of a planned motion, and where the swinging foot is headed."""

import casadi as ca
import numpy as np

from exo_core.arrays import Array
from exo_core.signals import State
from exo_dynamics.models.crutches import Crutches
from exo_dynamics.robot import Robot
from exo_fsm.stones.step_signals import OTHER_LEG
from exo_planner.stones.chain import (
    ABDUCTION,
    INVERSION,
    KNEE,
    POSE_SIZE,
    SWING,
    Compiled,
    Expression,
    StanceChain,
    pose_order,
)
from exo_planner.stones.loads import shared_loads

_MOST_TURN, _MOST_BEND = 0.06, 0.3  # rad by which the swinging leg is re-aimed at its hip and its knee
_STOP_MARGIN = 0.02  # rad


class StepFeedforward:
    """One compiled function for each swinging leg, on the planner's own model."""

    def __init__(self, robot: Robot, crutches: Crutches) -> None:
        """`robot` carries the pilot."""
        chain = StanceChain(robot)
        measured = robot.measured_passive_names
        motion = ca.SX.sym("motion", POSE_SIZE, 3)
        grounded = ca.SX.sym("grounded")
        hover = ca.SX.sym("hover")
        position = ca.SX.sym("position", INVERSION)
        passive = ca.SX.sym("passive", len(measured))
        torque = shared_loads(chain, crutches, motion, grounded)["torque"]
        self._functions = {}
        self._orders = {}
        for leg in OTHER_LEG:
            order = pose_order(leg)[:INVERSION]
            angles = {name if leg == "right" else _mirrored(name): passive[i] for i, name in enumerate(measured)}
            aim = _aim(chain, motion[:, 0], position[order.tolist()], angles, hover)
            outputs = [torque[order.tolist()], aim[order.tolist()]]
            self._functions[leg] = Compiled([motion, grounded, hover, position, passive], outputs)
            self._orders[leg] = np.append(order, order[ABDUCTION])  # the plan keeps the trunk level

    def at(self, reference: Array, state: State, swinging: str, grounded: float, hover: float) -> tuple[Array, Array]:
        """Link torques (Nm) for the reference's rows, and the angles to add (rad) to keep `hover` m over the way."""
        motion = reference[:, self._orders[swinging]]
        torque, aim = self._functions[swinging](motion, grounded, hover, state.position, state.passive_position)
        return torque.copy(), aim


def _aim(
    chain: StanceChain, planned: Expression, measured: Expression, passive: dict[str, Expression], hover: Expression
) -> Expression:
    """Turns and shortens the swinging leg, by how far the standing leg and the passive joints would misplace the foot.

    It never lengthens the leg, whose knee may be all but straight.
    """
    headed = chain.frames(ca.vertcat(measured[:SWING], planned[SWING:INVERSION], measured[ABDUCTION]), passive)
    leg = headed["right_ankle_dorsiflexion"].origin - headed["right_hip_flexion"].origin
    wanted = leg + chain.frames(planned)["sole"].origin - headed["sole"].origin + ca.vertcat(0, 0, hover)
    forward, outward = (ca.atan2(wanted[i], -wanted[2]) - ca.atan2(leg[i], -leg[2]) for i in (0, 1))
    knee = planned[SWING + KNEE]
    shorter = ca.fmin(ca.norm_2(wanted) / ca.norm_2(leg), 1)
    bend = ca.fmin(2 * ca.acos(shorter * ca.cos(knee / 2)) - knee, _MOST_BEND)
    forward, outward = (ca.fmin(ca.fmax(turn, -_MOST_TURN), _MOST_TURN) for turn in (forward, -outward))
    aimed = planned[SWING:INVERSION] + ca.vertcat(outward, forward + bend / 2, bend, bend / 2 - forward)
    lower = chain.lower[SWING:INVERSION] + _STOP_MARGIN
    upper = chain.upper[SWING:INVERSION] - _STOP_MARGIN
    return ca.vertcat(ca.DM.zeros(SWING), ca.fmin(ca.fmax(aimed, lower), upper) - planned[SWING:INVERSION])


def _mirrored(joint: str) -> str:
    side, role = joint.split("_", 1)
    return f"{OTHER_LEG[side]}_{role}"
