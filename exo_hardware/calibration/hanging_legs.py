"""What gravity does to the legs of an empty robot that hangs by its trunk."""

from collections.abc import Mapping

import numpy as np
import pinocchio as pin
from scipy.optimize import minimize

from exo_core.arrays import Array
from exo_dynamics.inertia import Inertia
from exo_dynamics.models.rigid_body import build_model
from exo_dynamics.robot import Robot
from exo_hardware.calibration.guide import weight_points


def with_weights(robot: Robot, weight: float) -> Robot:
    """With `weight` (kg) on each leg."""
    return robot.carrying({point.segment: Inertia(weight, point.offset) for point in weight_points(robot)[1]})


class HangingLegs:
    """Unlike `HungModel`, it lets passive joints swing: a dangling foot is an eighth of the load on the X2's knee."""

    def __init__(self, robot: Robot, weight: float = 0.0) -> None:
        """`weight` is the kg that hang on each leg."""
        self._robot, self._model = robot, build_model(with_weights(robot, weight), "fixed")
        self._data = self._model.createData()
        self._places = {name: self._model.joints[self._model.getJointId(name)].idx_q for name in robot.segments}

    def link_torques(self, angles: Mapping[str, float]) -> Array:
        """Nm that hold the driven joints at `angles` (rad, by name). The joints not named there come to rest."""
        pose = np.zeros(self._model.nq)
        for name, angle in angles.items():
            pose[self._places[name]] = angle
        free = [segment for name, segment in self._robot.segments.items() if name not in angles]
        places = [self._places[segment.joint] for segment in free]
        stiffness = np.array([segment.file.passive.stiffness if segment.file.passive else 0.0 for segment in free])

        def energy(free_angles: Array) -> tuple[float, Array]:
            pose[places] = free_angles
            gravity = pin.computeGeneralizedGravity(self._model, self._data, pose)[places]
            height = pin.computePotentialEnergy(self._model, self._data, pose)
            return height + stiffness @ free_angles**2 / 2, gravity + stiffness * free_angles

        if free:
            bounds = [(segment.lower, segment.upper) for segment in free]
            pose[places] = minimize(energy, np.zeros(len(free)), jac=True, bounds=bounds).x
        torques = pin.computeGeneralizedGravity(self._model, self._data, pose)
        return torques[[self._places[name] for name in self._robot.names]]
