"""A robot with every joint driven and its base free, as a Pinocchio model with a frame on each sole."""

from functools import partial

import numpy as np
import pinocchio as pin

from exo_core.arrays import Array
from exo_core.kernels import in_place_kernel
from exo_dynamics.models.rigid_body import build_model
from exo_dynamics.robot import Robot

_IN_WORLD = pin.Convention.WORLD
Vector = tuple[float, float, float]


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
        results = np.zeros(3), np.zeros((2, 4, 4)), np.zeros((2, 6, model.nv)), np.zeros((2, 6))
        self._terms = (data.M.T, data.nle, *results)  # the same matrix, with its rows in one piece
        chains = [
            [model.joints[joint].idx_v for joint in list(model.supports[each.parentJoint])[2:]] for each in frames
        ]
        offsets = np.array([frame.placement.translation for frame in frames])
        self._complete = partial(_sole_terms, np.array(chains), offsets, data.J, data.M, *results)

    def soles(self, configuration: Array) -> Array:
        """Each midpoint's homogeneous placement in the world."""
        pin.framesForwardKinematics(self.model, self._data, configuration)
        return np.array([self._data.oMf[frame].homogeneous for frame in self._frames])

    def dynamics(self, configuration: Array, velocity: Array) -> tuple[Array, Array, Array, Array, Array, Array]:
        """The mass matrix, gravity and velocity forces, the CoM, and for the soles their placements, Jacobians and
        accelerations at constant velocity, in world axes. The arrays are valid until the next call.
        """
        pin.nonLinearEffects(self.model, self._data, configuration, velocity)
        pin.crba(self.model, self._data, configuration, _IN_WORLD)
        left, right = self._ankles
        self._complete(configuration, velocity, left.homogeneous, right.homogeneous)
        return self._terms

    def standing_torque(self, configuration: Array, side: int, cop: Array, speed: Array, acceleration: Array) -> Array:
        """Nm that each joint's link needs for this joint motion, on one sole that is pressed at `cop` (m in the world).

        The ground's force leans as it must to give the motion's change of angular momentum from there.
        """
        jacobian = self.dynamics(configuration, self._at_rest)[4][side].copy()
        velocity = np.concatenate((np.linalg.solve(jacobian[:, :6], -jacobian[:, 6:] @ speed), speed))
        mass, bias, com, soles, _, drifts = self.dynamics(configuration, velocity)
        base = np.linalg.solve(jacobian[:, :6], -jacobian[:, 6:] @ acceleration - drifts[side])
        forces, sole = mass @ np.concatenate((base, acceleration)) + bias, soles[side, :3, 3]
        force, moment = np.linalg.solve(jacobian[:, :6].T, forces[:6]).reshape(2, 3)
        tipping = moment + np.cross(sole - cop, force)
        force = force + np.array([-tipping[1], tipping[0], 0]) / (com[2] - cop[2])
        moment = np.cross(cop - sole, force) + np.array([0, 0, tipping[2]])
        return forces[6:] - jacobian[:, 6:].T @ np.concatenate((force, moment))


@in_place_kernel
def _sole_terms(
    chains: np.ndarray,
    offsets: Array,
    axes: Array,
    mass: Array,
    com: Array,
    soles: Array,
    jacobians: Array,
    drifts: Array,
    q: Array,
    v: Array,
    left: Array,
    right: Array,
) -> None:
    """What Pinocchio's frame functions would give in eight calls. `axes` has each coordinate's twist in the world."""
    for i in range(3):
        com[i] = q[i] + (axes[i, 0] * mass[5, 1] + axes[i, 1] * mass[3, 2] + axes[i, 2] * mass[4, 0]) / mass[0, 0]
    for side, ankle in enumerate((left, right)):
        sole, jacobian = soles[side], jacobians[side]
        for i in range(4):
            for k in range(4):
                sole[i, k] = ankle[i, k]
            for k in range(3):
                sole[i, 3] += ankle[i, k] * offsets[side, k]
        point = sole[0, 3], sole[1, 3], sole[2, 3]
        speed = spin = acceleration = spin_rate = (0.0, 0.0, 0.0)  # of the link so far, at the sole's midpoint
        for index in range(6 + chains.shape[1]):
            column = index if index < 6 else chains[side, index - 6]
            turn = axes[3, column], axes[4, column], axes[5, column]
            move = _plus((axes[0, column], axes[1, column], axes[2, column]), 1.0, _cross(turn, point))
            for i in range(3):
                jacobian[i, column], jacobian[3 + i, column] = move[i], turn[i]
            if index >= 6:
                acceleration = _plus(acceleration, v[column], _plus(_cross(spin, move), 1.0, _cross(speed, turn)))
                spin_rate = _plus(spin_rate, v[column], _cross(spin, turn))
            speed, spin = _plus(speed, v[column], move), _plus(spin, v[column], turn)
        acceleration = _plus(acceleration, 1.0, _cross(spin, speed))
        for i in range(3):
            drifts[side, i], drifts[side, 3 + i] = acceleration[i], spin_rate[i]


@in_place_kernel
def _cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@in_place_kernel
def _plus(a: Vector, scale: float, b: Vector) -> Vector:
    return a[0] + scale * b[0], a[1] + scale * b[1], a[2] + scale * b[2]
