"""Small dense quadratic programs, by DAQP or OSQP."""

import importlib
from typing import Any, Literal

import daqp
import numpy as np

from exo_core.arrays import Array

SolverName = Literal["daqp", "osqp"]


class QuadraticProgram:
    """min ½ xᵀ H x + gᵀ x subject to lower ≤ A x ≤ upper, with the same sizes every call."""

    def __init__(self, solver: SolverName = "daqp") -> None:
        self._solver = solver
        if solver == "osqp":
            importlib.import_module("osqp")  # now, not in the first cycle that needs it
        self.reset()

    def reset(self) -> None:
        """Forget the warm start."""
        self._osqp: Any = None

    def solve(self, hessian: Array, gradient: Array, rows: Array, lower: Array, upper: Array) -> Array | None:
        """None if the solver finds no solution."""
        if self._solver == "osqp":
            return self._solve_osqp(hessian, gradient, rows, lower, upper)
        solution, _, status, _ = daqp.solve(hessian, gradient, rows, upper, lower)
        return np.asarray(solution) if status > 0 else None

    def _solve_osqp(self, hessian: Array, gradient: Array, rows: Array, lower: Array, upper: Array) -> Array | None:
        if self._osqp is None:
            import osqp
            from scipy.sparse import csc_matrix

            self._triangle = np.tril_indices(len(hessian))  # the upper triangle, column by column
            self._osqp = osqp.OSQP()
            pattern = csc_matrix(np.triu(np.ones_like(hessian) + len(hessian) * np.eye(len(hessian))))
            pattern.data[:] = hessian[self._triangle]
            dense = csc_matrix(np.ones_like(rows))
            dense.data[:] = rows.ravel(order="F")
            # The default tolerance leaves torques tenths of a Nm off. A fixed interval keeps replay exact.
            options = {"eps_abs": 1e-8, "eps_rel": 1e-8, "adaptive_rho_interval": 25, "verbose": False}
            self._osqp.setup(pattern, gradient, dense, lower, upper, **options)
        self._osqp.update(Px=hessian[self._triangle], Ax=rows.ravel(order="F"), q=gradient, l=lower, u=upper)
        result = self._osqp.solve(raise_error=False)
        return np.array(result.x) if result.info.status.startswith("solved") else None
