"""The sagittal five-link model of Küçüktabak 2024, section II-B, on Pinocchio.

Coordinates: base pitch, then left hip, left knee, right hip and right knee flexion. Each foot is lumped with its
shank, and the stance ankle is hinged to the ground. Rotors are left out: the torque sensors are on the link side.
"""

from dataclasses import dataclass

import numpy as np
import pinocchio as pin

from exo_core.arrays import Array
from exo_dynamics.models.rigid_body import build_model
from exo_dynamics.models.sagittal_chain import LEG_JOINTS
from exo_dynamics.robot import Robot

_IN_WORLD = pin.ReferenceFrame.LOCAL_WORLD_ALIGNED


@dataclass(frozen=True, slots=True)
class Dynamics:
    """mass · q̈ + bias = Sᵀ τ_link + τ_interaction."""

    mass: Array
    bias: Array  # b + g


class StanceModel:
    """Call `update`, then ask for any gait state's dynamics."""

    def __init__(self, robot: Robot) -> None:
        self._model = build_model(robot, "planar", LEG_JOINTS)
        self._data = self._model.createData()
        self._ankle_frames = [self._model.getFrameId(f"{side}_ankle") for side in ("left", "right")]
        self._position, self._velocity, self._no_acceleration = np.zeros((3, 7))
        # Flight velocity = pinning · stance velocity, for the left and the right ankle at rest.
        self._pinning = np.zeros((2, 7, 5))
        self._pinning[:, 2:] = np.eye(5)
        self._drift = np.zeros((2, 2, 1))  # each ankle's acceleration when q̈ = 0
        self.ankles = np.zeros((2, 2))  # left and right: x and z from the base, in world axes, m

    def update(self, position: Array, velocity: Array) -> None:
        """The five coordinates (rad) and their rates (rad/s)."""
        model, data = self._model, self._data
        self._position[2:], self._velocity[2:] = position, velocity
        pin.computeAllTerms(model, data, self._position, self._velocity)
        pin.forwardKinematics(model, data, self._position, self._velocity, self._no_acceleration)
        self._flight = Dynamics(data.M, data.nle)
        for side, frame in enumerate(self._ankle_frames):
            self._pinning[side, :2] = -pin.getFrameJacobian(model, data, frame, _IN_WORLD)[:3:2, 2:]
            self._drift[side, :, 0] = pin.getFrameClassicalAcceleration(model, data, frame, _IN_WORLD).linear[::2]
            self.ankles[side] = data.oMf[frame].translation[::2]

    @property
    def ankle_jacobians(self) -> Array:
        """∂`ankles`/∂q: left and right, each 2 × 5."""
        return -self._pinning[:, :2]

    def flight(self) -> Dynamics:
        """Eq. 9, in seven coordinates: the base's x and z come first."""
        return Dynamics(self._flight.mass.copy(), self._flight.bias.copy())

    def blend(self, left_load_share: float) -> Dynamics:
        """Eqs. 4 to 7; a share of 1 is left stance and 0 is right stance (eq. 1)."""
        mass, pinning = self._flight.mass, self._pinning
        weighted = pinning.transpose(0, 2, 1) * np.array([[[left_load_share]], [[1 - left_load_share]]])
        masses = weighted @ (mass @ pinning)
        biases = weighted @ (self._flight.bias[:, None] - mass[:, :2] @ self._drift)
        return Dynamics(masses[0] + masses[1], (biases[0] + biases[1])[:, 0])
