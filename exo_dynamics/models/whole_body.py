"""A robot with every joint driven and its base free, as a Pinocchio model with a frame on each sole."""

from functools import cache, partial
from typing import NamedTuple

import numpy as np
import pinocchio as pin

from exo_core.arrays import Array
from exo_core.kernels import Record, formula, in_place_kernel, record
from exo_dynamics.models.rigid_body import build_model
from exo_dynamics.models.vectors import (
    ANGULAR,
    LINEAR,
    TRANSLATION,
    ZERO,
    Vector,
    X,
    Y,
    Z,
    column,
    cross,
    plus,
    store,
    times,
    vector,
)
from exo_dynamics.robot import Robot

_IN_WORLD = pin.Convention.WORLD
_BASE_FREEDOMS = 6


class BodyTerms(NamedTuple):
    """The terms of the equations of motion. Those of the soles are left and right, in world axes."""

    mass: Array  # the mass matrix
    bias: Array  # the forces of gravity and velocity
    com: Array  # m
    soles: Array  # each midpoint's homogeneous placement
    jacobians: Array  # each midpoint's twist, for a velocity
    drifts: Array  # each midpoint's acceleration when the velocity is constant


class WholeBody:
    """A configuration is the base's pose, then the joints. A velocity is the base's twist in its own axes, then the
    joints'. Pairs are left, right.
    """

    def __init__(self, robot: Robot) -> None:
        self.model = model = build_model(robot, "free")
        self._frames = []
        for side, sole in robot.soles.items():
            placement = pin.SE3(np.eye(3), sole.offset)
            frame = pin.Frame(f"{side}_underside", model.getJointId(sole.segment), placement, pin.FrameType.OP_FRAME)
            self._frames.append(model.addFrame(frame))
        self._data = model.createData()
        self._at_rest = np.zeros(model.nv)
        data, frames = self._data, [model.frames[frame] for frame in self._frames]
        # These stay views of the data, and looking them up costs more than the dynamics do.
        self._ankles = [data.oMi[frame.parentJoint] for frame in frames]
        legs = [[model.joints[joint].idx_v for joint in list(model.supports[each.parentJoint])[2:]] for each in frames]
        body = np.zeros(1, _body_record(model.nv, len(legs[0])))
        body["columns"] = [[*range(_BASE_FREEDOMS), *leg] for leg in legs]
        body["offsets"] = [frame.placement.translation for frame in frames]
        # `M.T` is the same matrix, with its rows in one piece.
        self._terms = BodyTerms(data.M.T, data.nle, *(body[name][0] for name in BodyTerms._fields[2:]))
        self._complete = partial(_complete, body, data.J, data.M)

    def soles(self, configuration: Array) -> Array:
        """Each midpoint's homogeneous placement in the world."""
        pin.framesForwardKinematics(self.model, self._data, configuration)
        return np.array([self._data.oMf[frame].homogeneous for frame in self._frames])

    def dynamics(self, configuration: Array, velocity: Array) -> BodyTerms:
        """The terms at this configuration and velocity. The arrays are valid until the next call."""
        pin.nonLinearEffects(self.model, self._data, configuration, velocity)
        pin.crba(self.model, self._data, configuration, _IN_WORLD)
        left, right = self._ankles
        self._complete(configuration, velocity, left.homogeneous, right.homogeneous)
        return self._terms

    def standing_torque(self, configuration: Array, side: int, cop: Array, speed: Array, acceleration: Array) -> Array:
        """Nm that each joint's link needs for this joint motion, on one sole that is pressed at `cop` (m in the world).

        The ground's force leans as it must to give the motion's change of angular momentum from there.
        """
        jacobian = self.dynamics(configuration, self._at_rest).jacobians[side].copy()
        velocity = np.concatenate((np.linalg.solve(jacobian[:, :6], -jacobian[:, 6:] @ speed), speed))
        mass, bias, com, soles, _, drifts = self.dynamics(configuration, velocity)
        base = np.linalg.solve(jacobian[:, :6], -jacobian[:, 6:] @ acceleration - drifts[side])
        forces, sole = mass @ np.concatenate((base, acceleration)) + bias, soles[side, :3, 3]
        force, moment = np.linalg.solve(jacobian[:, :6].T, forces[:6]).reshape(2, 3)
        tipping = moment + np.cross(sole - cop, force)
        force = force + np.array([-tipping[1], tipping[0], 0]) / (com[2] - cop[2])
        moment = np.cross(cop - sole, force) + np.array([0, 0, tipping[2]])
        return forces[6:] - jacobian[:, 6:].T @ np.concatenate((force, moment))


@cache  # Numba is quick to accept only the very same record type, not an equal one
def _body_record(freedoms: int, leg_joints: int) -> np.dtype:
    return record(
        columns=(int, (2, _BASE_FREEDOMS + leg_joints)),  # the coordinates that move each sole, from the base on
        offsets=(float, (2, 3)),  # m from each leg's last joint to its sole
        com=(float, 3),
        soles=(float, (2, 4, 4)),
        jacobians=(float, (2, 6, freedoms)),
        drifts=(float, (2, 6)),
    )


@in_place_kernel
def _complete(bodies: np.ndarray, axes: Array, mass: Array, q: Array, v: Array, left: Array, right: Array) -> None:
    """What Pinocchio's frame functions would give in eight calls.

    `axes` has each coordinate's twist in the world. `left` and `right` are the placements of the legs' last joints.
    """
    body = bodies[0]
    # The base's block of the mass matrix holds the total mass, and its first moment in base axes.
    first_moment = mass[ANGULAR + Z, Y], mass[ANGULAR + X, Z], mass[ANGULAR + Y, X]
    store(body.com, plus(q, times(axes, first_moment), 1 / mass[X, X]))
    for side, ankle in enumerate((left, right)):
        midpoint = plus(column(ankle, TRANSLATION), times(ankle, body.offsets[side]))
        for row in range(4):
            store(body.soles[side, row], ankle[row])
        store(body.soles[side, :, TRANSLATION], midpoint)
        _jacobian_and_drift(body, side, midpoint, axes, v)


@formula
def _jacobian_and_drift(body: Record, side: int, midpoint: Vector, axes: Array, v: Array) -> None:
    speed = spin = acceleration = spin_rate = ZERO  # of the link so far, at the sole's midpoint
    for index in body.columns[side]:
        turn = vector(axes[:, index], ANGULAR)
        move = plus(vector(axes[:, index], LINEAR), cross(turn, midpoint))
        store(body.jacobians[side, :, index], move + turn)
        if index >= _BASE_FREEDOMS:
            acceleration = plus(acceleration, plus(cross(spin, move), cross(speed, turn)), v[index])
            spin_rate = plus(spin_rate, cross(spin, turn), v[index])
        speed = plus(speed, move, v[index])
        spin = plus(spin, turn, v[index])
    store(body.drifts[side], plus(acceleration, cross(spin, speed)) + spin_rate)
