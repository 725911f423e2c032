"""A robot with every joint driven and its base free, as a Pinocchio model with a frame on each sole."""

import numpy as np
import pinocchio as pin

from exo_dynamics.arrays import Array
from exo_dynamics.rigid_body import build_model
from exo_dynamics.robot import Robot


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
        self._soles, self._jacobians, self._drifts = np.zeros((2, 4, 4)), np.zeros((2, 6, model.nv)), np.zeros((2, 6))

    def soles(self, configuration: Array) -> Array:
        """Each midpoint's homogeneous placement in the world."""
        pin.framesForwardKinematics(self.model, self._data, configuration)
        return np.array([self._data.oMf[frame].homogeneous for frame in self._frames])

    def com(self, configuration: Array) -> Array:
        """m in the world."""
        return np.array(pin.centerOfMass(self.model, self._data, configuration))

    def dynamics(self, configuration: Array, velocity: Array) -> tuple[Array, Array, Array, Array, Array, Array]:
        """The mass matrix, gravity and velocity forces, the CoM, and for the soles their placements, Jacobians and
        accelerations at constant velocity, in world axes. The arrays are valid until the next call.
        """
        model, data, axes = self.model, self._data, pin.LOCAL_WORLD_ALIGNED
        pin.computeAllTerms(model, data, configuration, velocity)
        for side, frame in enumerate(self._frames):
            self._soles[side] = pin.updateFramePlacement(model, data, frame).homogeneous
            self._jacobians[side] = pin.getFrameJacobian(model, data, frame, axes)
            self._drifts[side] = pin.getFrameClassicalAcceleration(model, data, frame, axes).vector
        return data.M, data.nle, data.com[0], self._soles, self._jacobians, self._drifts

    def advanced(self, configuration: Array, motion: Array) -> Array:
        """The configuration after moving by `motion`, a velocity times a time."""
        return np.asarray(pin.integrate(self.model, configuration, motion))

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
