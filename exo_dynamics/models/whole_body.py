"""A robot with every joint driven and its base free, as a Pinocchio model with a frame on each sole."""

from functools import partial

import numpy as np
import pinocchio as pin

from exo_core.arrays import Array
from exo_core.kernels import Record, formula, in_place_kernel, record
from exo_dynamics.models.rigid_body import build_model
from exo_dynamics.models.vectors import ANGULAR, TRANSLATION, Vector, X, Y, Z, cross, placed, plus, store, times, vector
from exo_dynamics.robot import Robot

_IN_WORLD = pin.Convention.WORLD
BASE, LEG, JOINTS = 6, 6, 12  # degrees of freedom
SIZE = BASE + JOINTS

# A motion, and the terms of its equations. Those of the soles are left and right, in world axes.
TERMS = record(
    configuration=(float, SIZE + 1),
    velocity=(float, SIZE),
    mass=(float, (SIZE, SIZE)),  # the mass matrix
    bias=(float, SIZE),  # the forces of gravity and velocity
    com=(float, 3),  # m
    soles=(float, (2, 4, 4)),  # each midpoint's homogeneous placement
    jacobians=(float, (2, 6, SIZE)),  # each midpoint's twist, for a velocity
    drifts=(float, (2, 6)),  # each midpoint's acceleration when the velocity is constant
    offsets=(float, (2, 3)),  # m from each leg's last joint to its sole's midpoint
)


class WholeBody:
    """A configuration is the base's pose, then the joints. A velocity is the base's twist in its own axes, then the
    joints'. Pairs are left, right. `terms` is an array of one `TERMS`, for kernels.
    """

    def __init__(self, robot: Robot) -> None:
        self.model = model = build_model(robot, "free")
        self._frames = [model.getFrameId(f"{side}_sole") for side in robot.soles]
        self._data = data = model.createData()
        self.terms = np.zeros(1, TERMS)
        self.terms["offsets"] = [sole.offset for sole in robot.soles.values()]
        # These stay views of the data, and looking them up costs more than the dynamics do.
        self._ankles = [data.oMi[model.frames[frame].parentJoint] for frame in self._frames]
        # `M.T` is the same matrix, with its rows in one piece.
        self._complete = partial(_complete, self.terms, data.J, data.M.T, data.nle)

    def soles(self, configuration: Array) -> Array:
        """Each midpoint's homogeneous placement in the world."""
        pin.framesForwardKinematics(self.model, self._data, configuration)
        return np.array([self._data.oMf[frame].homogeneous for frame in self._frames])

    def dynamics(self, configuration: Array, velocity: Array) -> np.ndarray:
        """Set `terms` for this configuration and velocity, and return it."""
        pin.nonLinearEffects(self.model, self._data, configuration, velocity)
        pin.crba(self.model, self._data, configuration, _IN_WORLD)
        left, right = self._ankles
        self._complete(configuration, velocity, left.homogeneous, right.homogeneous)
        return self.terms

    def standing_torque(self, configuration: Array, side: int, cop: Array, speed: Array, acceleration: Array) -> Array:
        """Nm that each joint's link needs for this joint motion, on one sole that is pressed at `cop` (m in the world).

        The ground's force leans as it must to give the motion's change of angular momentum from there.
        """
        jacobian = self.dynamics(configuration, np.zeros(SIZE))["jacobians"][0, side].copy()
        velocity = np.concatenate((np.linalg.solve(jacobian[:, :6], -jacobian[:, 6:] @ speed), speed))
        terms = self.dynamics(configuration, velocity)[0]
        base = np.linalg.solve(jacobian[:, :6], -jacobian[:, 6:] @ acceleration - terms["drifts"][side])
        forces = terms["mass"] @ np.concatenate((base, acceleration)) + terms["bias"]
        sole = terms["soles"][side, :3, TRANSLATION]
        force, moment = np.linalg.solve(jacobian[:, :6].T, forces[:6]).reshape(2, 3)
        tipping = moment + np.cross(sole - cop, force)
        force = force + np.array([-tipping[1], tipping[0], 0]) / (terms["com"][Z] - cop[Z])
        moment = np.cross(cop - sole, force) + np.array([0, 0, tipping[2]])
        return forces[6:] - jacobian[:, 6:].T @ np.concatenate((force, moment))


@in_place_kernel
def _complete(bodies: np.ndarray, axes: Array, mass: Array, bias: Array, q: Array, v: Array, *ankles: Array) -> None:
    """Fill in the one `TERMS`. Pinocchio's frame functions would take eight calls for it.

    `axes` has each coordinate's twist in the world. `ankles` are the placements of the legs' last joints.
    """
    body = bodies[0]
    store(body.configuration, q)
    store(body.velocity, v)
    store(body.mass.flat, mass.flat)
    store(body.bias, bias)
    # The base's block of the mass matrix holds the total mass, and its first moment in base axes.
    first_moment = mass[ANGULAR + Z, Y], mass[ANGULAR + X, Z], mass[ANGULAR + Y, X]
    store(body.com, plus(q, times(axes, first_moment), 1 / mass[X, X]))
    for side, ankle in enumerate(ankles):
        midpoint = placed(ankle, body.offsets[side])
        for row in range(4):
            store(body.soles[side, row], ankle[row])
        store(body.soles[side, :, TRANSLATION], midpoint)
        _jacobian_and_drift(body, side, midpoint, axes, v)


@formula
def _jacobian_and_drift(body: Record, side: int, midpoint: Vector, axes: Array, v: Array) -> None:
    speed = spin = acceleration = spin_rate = (0.0, 0.0, 0.0)  # of the link so far, at the sole's midpoint
    for step in range(BASE + LEG):
        index = step if step < BASE else step + LEG * side  # the coordinates that move this sole
        turn = vector(axes[:, index], ANGULAR)
        move = plus(vector(axes[:, index]), cross(turn, midpoint))
        store(body.jacobians[side, :, index], move + turn)
        if index >= BASE:
            acceleration = plus(acceleration, plus(cross(spin, move), cross(speed, turn)), v[index])
            spin_rate = plus(spin_rate, cross(spin, turn), v[index])
        speed = plus(speed, move, v[index])
        spin = plus(spin, turn, v[index])
    store(body.drifts[side], plus(acceleration, cross(spin, speed)) + spin_rate)
