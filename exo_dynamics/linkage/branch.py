"""Position solving that stays on one branch, for many samples at once."""

from collections.abc import Sequence

import casadi as ca
import numpy as np

from exo_core.arrays import Array
from exo_dynamics.linkage.batch import Batch

CLOSED = 1e-12  # the largest gap that counts as closed, as a share of the loop's size
SINGULAR = 1e-4  # a margin below this is singular: the joints then move about 10,000 times as fast as the coordinates
_LONGEST_STEP, _SHORTEST_STEP = 0.5, 1e-7  # rad
_NEWTON_STEPS = 4


def solve_tall(matrix: ca.SX, right: ca.SX) -> ca.SX:
    """Least squares, which is exact for the redundant rows of a planar or spherical loop."""
    if matrix.size2() == 0:
        return ca.SX(0, right.size2())
    directions, triangle = ca.qr(ca.sparsify(matrix))
    return ca.solve(triangle, directions.T @ right)


class Branch:
    """The solutions of gap(values) = 0 that can be reached from one of them without meeting a singular pose.

    Each sample walks there in a straight line of the `given` values, by prediction and Newton's correction, so its
    result does not depend on the other samples or their order.
    """

    def __init__(self, values: ca.SX, gap: ca.SX, given: Sequence[int], units: Array) -> None:
        self.given = list(given)
        self._solved = solved = [index for index in range(values.numel()) if index not in self.given]
        self._given_weight = np.array([ca.depends_on(gap, values[index]) / units[index] for index in self.given])
        if not solved:
            return
        jacobian = ca.jacobian(gap, values)
        directions, triangle = ca.qr(ca.sparsify(jacobian[:, solved]))
        margin = ca.mmin(ca.diag(triangle) * ca.DM(units[solved]))
        self._margin = Batch([values], [margin])

        def moved(start: ca.SX, change: ca.SX) -> ca.SX:
            result = ca.SX(start)
            result[solved] = start[solved] - change
            return result

        target = ca.SX.sym("target", len(self.given))
        predicted = moved(
            values, solve_tall(jacobian[:, solved], jacobian[:, self.given] @ (target - values[self.given]))
        )
        predicted[self.given] = target
        newton = ca.Function("newton", [values], [moved(values, solve_tall(jacobian[:, solved], gap))])
        corrected = predicted
        for _ in range(_NEWTON_STEPS):
            corrected = newton(corrected)
        judge = ca.Function("judge", [values], [ca.sumsqr(gap), directions, margin])
        squared_gap, new_directions, new_margin = judge(corrected)
        # Across a singular pose, or on the mirror branch, one of these orthonormal directions turns over.
        alignment = ca.mmin(ca.sum1(directions * new_directions))
        correction = ca.norm_inf((corrected - predicted) / ca.DM(units))
        sound = (squared_gap < CLOSED**2) * (alignment > 0.5) * (correction < 0.25) * (new_margin > SINGULAR)
        self._step = Batch([values, target], [corrected, sound])

    def margin(self, values: Array) -> float:
        """How far one solution is from a singular pose: about the sine of the worst transmission angle."""
        return float(np.nan_to_num(self._margin(values[None])[0][0, 0])) if self._solved else 1.0

    def follow(self, start: Array, targets: Array) -> tuple[Array, Array]:
        """Walk from one solution to each row of `targets`. Gives where each walk ended, and whether it arrived."""
        values = np.tile(start, (len(targets), 1))
        arrived = np.ones(len(targets), dtype=bool)
        if not self._solved:
            values[:, self.given] = targets
            return values, arrived
        walking = np.arange(len(targets))
        stride = np.full(len(targets), _LONGEST_STEP)
        here = values
        while len(walking):
            remaining = targets - here[:, self.given]
            distance = np.sqrt(remaining**2 @ self._given_weight**2)
            left_over = 1 - stride / np.maximum(distance, stride)
            there, verdict = self._step(here, targets - left_over[:, None] * remaining)
            sound = verdict[:, 0] == 1
            here = np.where(sound[:, None], there, here)
            values[walking] = here
            stride = np.where(sound, np.minimum(1.5 * stride, _LONGEST_STEP), np.minimum(stride, distance) / 3)
            stuck = stride < _SHORTEST_STEP
            done = sound & (left_over == 0)
            arrived[walking[stuck & ~done]] = False
            going = ~(done | stuck)
            walking, here, targets, stride = walking[going], here[going], targets[going], stride[going]
        return values, arrived
