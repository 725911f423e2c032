"""The constrained optimisation of Küçüktabak 2024, eqs. 22 to 27, reduced to the four joint accelerations."""

import numpy as np
from pydantic import Field

from exo_control.quadratic_program import QuadraticProgram, SolverName
from exo_core.arrays import Array
from exo_core.settings import Settings

_SLACK_COST = 1e4  # against 1 for an acceleration error


class ProgramSettings(Settings):
    """The keys of a controller that keeps its limits by a quadratic program."""

    solver: SolverName = Field("daqp", description="The paper uses OSQP; DAQP gives the same answer sooner")
    speed_share: float = Field(3.0 / 3.2, gt=0, le=1, description="Of the drives' top speed that the QP allows")


class TorqueProgram:
    """Finds the accelerations closest to the desired ones, with motor torque = `inertia` · q̈ + `offset`.

    The bounds on torque are hard. Those on acceleration, which keep speed and position, are soft: the two kinds can
    conflict, and there must always be a solution.
    """

    def __init__(self, size: int, solver: SolverName) -> None:
        self._program = QuadraticProgram(solver)
        self._size = size
        self._hessian = _SLACK_COST * np.eye(2 * size)
        self._gradient = np.zeros(2 * size)
        self._bounds = np.zeros((2, 2 * size))  # DAQP misreads a row that is not in one piece
        self._rows = np.block([[np.zeros((size, 2 * size))], [np.eye(size), -np.eye(size)]])

    def reset(self) -> None:
        self._program.reset()

    def solve(
        self, hessian: Array, gradient: Array, inertia: Array, offset: Array, efforts: Array, accelerations: Array
    ) -> Array:
        """The motor torques, Nm. `efforts` (Nm) and `accelerations` (rad/s²) each hold a row of lower bounds and a
        row of upper ones.
        """
        size = self._size
        self._hessian[:size, :size] = hessian
        self._gradient[:size] = gradient
        self._rows[:size, :size] = inertia
        lower, upper = np.concatenate((efforts - offset, accelerations), axis=1, out=self._bounds)
        solution = self._program.solve(self._hessian, self._gradient, self._rows, lower, upper)
        if solution is None:  # the solver ran out of iterations: keep the limits one joint at a time
            solution = np.clip(np.linalg.solve(hessian, -gradient), *accelerations)
        return np.minimum(np.maximum(inertia @ solution[:size] + offset, efforts[0]), efforts[1])
