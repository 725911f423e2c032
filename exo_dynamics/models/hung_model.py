"""The links of an empty robot whose base is held upright. Passive joints are taken as fixed."""

import numpy as np
import pinocchio as pin

from exo_core.arrays import Array
from exo_dynamics.models.rigid_body import build_model
from exo_dynamics.robot import Robot


class HungModel:
    """Inverse dynamics of the driven joints, with no ground and no wearer."""

    def __init__(self, robot: Robot) -> None:
        self._model = build_model(robot, "fixed", robot.names)
        self._data = self._model.createData()

    def gravity(self, position: Array) -> Array:
        """Nm that hold the driven joints at `position` (rad)."""
        return np.array(pin.computeGeneralizedGravity(self._model, self._data, position))

    def link_torques(self, positions: Array, velocities: Array, accelerations: Array) -> Array:
        """Nm, a row for each row of the motion (Küçüktabak 2024, the left side of eq. 14, without the rotors)."""
        torques = np.empty_like(positions)
        for row, motion in enumerate(zip(positions, velocities, accelerations, strict=True)):
            torques[row] = pin.rnea(self._model, self._data, *motion)
        return torques
