"""One weight shift and step as a nonlinear program: eq. 1 of the Symbitron thesis, with its constraints.

The unknowns are the control points of a quintic B-spline with triple knots, which is C² by construction. A spline
stays within its control points, so limits on them hold at every instant and not only at samples.
"""

from dataclasses import dataclass
from typing import Any

import casadi as ca
import numpy as np
from scipy.interpolate import BSpline

from exo_core.arrays import Array
from exo_core.trajectories.quintics import Quintics
from exo_planner.stones.chain import INVERSION, KNEE, POSE_SIZE, SWING, Expression
from exo_planner.stones.limits import Limit, StepLimits

_PIECES = (2, 4)  # quintics in the weight shift, and in the step
_SAMPLES = (6, 12)  # instants of each at which the body's constraints hold
# Per m. It outweighs eq. 1, so the target is missed only where no step reaches it.
_MISS_COST = 3e3 * np.array([1, 1, 8])
_IPOPT = {"print_level": 0, "sb": "yes", "max_iter": 120, "tol": 1e-3, "constr_viol_tol": 1e-5, "compl_inf_tol": 1e-3}
_IPOPT |= {"mu_init": 0.1, "nlp_scaling_method": "none", "mumps_pivot_order": 0, "mumps_permuting_scaling": 0}
_IPOPT |= {"mumps_scaling": 0, "min_refinement_steps": 0, "bound_mult_init_method": "mu-based"}


@dataclass(frozen=True)
class Solution:
    """Where the optimiser stopped, which may be short of the size that was asked for."""

    converged: bool
    trajectory: Quintics  # of poses
    reached: Array  # length, width and height, m
    binding: list[Limit]  # the limits that cost the most, first


class PhaseBasis:
    """One phase from rest to rest over unit time. Its control points are the start, the free ones, and the end."""

    def __init__(self, pieces: int) -> None:
        self.breaks = np.linspace(0, 1, pieces + 1)
        self.count = 3 * pieces - 1
        knots = np.repeat(self.breaks, [6, *[3] * (pieces - 1), 6])
        self.spline = BSpline(knots, np.eye(self.count)[[0, 0, *range(self.count), -1, -1]], 5)
        self.greville = np.array([0, *(knots[index + 1 : index + 6].mean() for index in range(3, self.count + 1)), 1])

    def hull(self, order: int) -> Array:
        """From the control points to those of a derivative, without the ones that rest makes zero."""
        rows = self.spline.derivative(order).c
        return np.asarray(rows[np.abs(rows).max(axis=1) > 1e-9])

    def integral(self, order: int) -> Array:
        """R, for which |R c|² is the integral of that derivative's square."""
        nodes, weights = np.polynomial.legendre.leggauss(4)
        width = self.breaks[1]
        times = (self.breaks[:-1, None] + width * (nodes + 1) / 2).ravel()
        rows = np.sqrt(np.resize(weights, len(times)) * width / 2)[:, None] * self.spline(times, order)
        return np.asarray(np.linalg.qr(rows, mode="r"))


class StepProgram:
    """Built once for a robot and pilot. It counts iterations and never time, so a request has one answer."""

    def __init__(self, limits: StepLimits) -> None:
        self._chain, self._settings = limits.chain, limits.settings
        self._bases = [PhaseBasis(pieces) for pieces in _PIECES]
        pose = ca.SX.sym("pose", POSE_SIZE)
        outline = limits.chain.outline(pose)
        self._outline = ca.Function("outline", [pose], list(outline.values()), ["pose"], list(outline), {"cse": True})

        points = ca.SX.sym("points", POSE_SIZE, sum(basis.count - 1 for basis in self._bases))
        start, wanted, durations = ca.SX.sym("start", POSE_SIZE), ca.SX.sym("wanted", 3), ca.SX.sym("durations", 2)
        miss, reached = ca.SX.sym("miss", 3, 2), ca.SX.sym("reached", 3)
        cost, rows = self._formulate(limits, ca.horzcat(start, points), reached, durations)
        way_on = ca.SX.sym("way_on", POSE_SIZE)
        cost += ca.sumsqr(way_on)  # only to single one out
        rows += limits.way_on(self._outline(pose=way_on), reached)
        rows.append(Limit("", reached - wanted - miss[:, 0] + miss[:, 1], 0, 0))
        problem = {
            "x": ca.vertcat(ca.vec(points), way_on, reached, ca.vec(miss)),
            "p": ca.vertcat(start, wanted, durations),
            "f": cost + ca.dot(_MISS_COST, ca.sum2(miss)),
            "g": ca.vertcat(*(limit.value for limit in rows)),
        }
        self._rows = [limit for limit in rows for _ in range(limit.value.numel())]
        self._ranges = limits.joints(0) * points.shape[1] + [limit.afterwards() for limit in limits.joints(0)]
        self._bounds = {
            "lbg": [limit.lower for limit in self._rows],
            "ubg": [limit.upper for limit in self._rows],
            "lbx": [limit.lower for limit in self._ranges] + [-np.inf] * 3 + [0] * 6,
            "ubx": [limit.upper for limit in self._ranges] + [np.inf] * 9,
        }
        options: dict[str, Any] = {"ipopt": _IPOPT, "print_time": False, "calc_lam_p": False, "no_nlp_grad": True}
        self._solver = ca.nlpsol("step", "ipopt", problem, options)

    def solve(self, start: Array, wanted: Array, durations: tuple[float, float]) -> Solution:
        """From a pose at rest to a length, width and height (m), with the two phases' durations (s)."""
        guess = np.concatenate([self._guess(start, wanted).ravel(), wanted, np.zeros(6)])
        result = self._solver(x0=guess, p=np.concatenate([start, wanted, durations]), **self._bounds)
        # Rounding keeps the last bits, which may differ between builds of the linear solver, out of the commands.
        unknowns = result["x"].full().ravel().round(7)
        points = np.vstack([start, unknowns[:-9].reshape(-1, POSE_SIZE)[:-1]])
        phases = []
        for basis, own, duration in zip(self._bases, self._split(points.T), durations, strict=True):
            knots = np.stack([basis.spline(basis.breaks, order) @ own.T / duration**order for order in range(3)], 1)
            knots[[0, -1]] = Quintics.between(own[:, 0], own[:, -1], duration).knots
            phases.append(Quintics(basis.breaks * duration, knots))
        prices = np.abs(np.concatenate([result["lam_g"].full().ravel(), result["lam_x"].full().ravel()[:-9]]))
        converged = bool(self._solver.stats()["success"])
        return Solution(converged, phases[0].then(phases[1]), unknowns[-9:-6], self._dearest(prices))

    def _split(self, points: Any) -> tuple[Any, Any]:
        lift_off = self._bases[0].count - 1
        return points[:, : lift_off + 1], points[:, lift_off:]

    def _formulate(
        self, rules: StepLimits, points: Expression, reached: Expression, durations: Expression
    ) -> tuple[Expression, list[Limit]]:
        settings, weights = self._settings, self._settings.weights
        # W1 and W2 weigh each joint, and the sums of joints that pitch and roll the trunk.
        each = np.diag(np.sqrt([*[weights.standing_leg] * SWING, *[1] * SWING, weights.standing_leg]))
        trunk = np.array([[0, 1, -1, 1, 0, 0, 0, 0, 0], [1, 0, 0, 0, 0, 0, 0, 0, -1]])
        per_joint = _sparse(np.vstack([each, np.sqrt(weights.trunk) * trunk]))
        first = self._outline(pose=points[:, 0])
        coms = [first["com"]]
        cost, limits = 0, []
        for phase, own in enumerate(self._split(points)):
            basis, duration, samples = self._bases[phase], durations[phase], _SAMPLES[phase]
            for order, weight in ((3, weights.jerk), (2, weights.acceleration)):
                cost += (
                    weight * ca.sumsqr(per_joint @ own @ _sparse(basis.integral(order).T)) / duration ** (2 * order - 1)
                )
            for order in (1, 2):
                rates = own @ _sparse(basis.hull(order).T) / duration**order
                for joint, limit in enumerate(rules.joints(order)[:INVERSION]):
                    limits.append(limit.on(rates[joint, :].T))
            for share in (sample / samples for sample in range(1, samples + 1)):
                body = self._outline(pose=own @ _sparse(basis.spline(share)))
                coms.append(body["com"])
                cost += weights.com_velocity * ca.sumsqr(coms[-1] - coms[-2]) * samples / duration
                cost += weights.lean * ca.sumsqr(body["tilt"] - [np.sin(settings.lean), 0]) * duration / samples
                if phase == 0:
                    limits += rules.shift(share, body, first)
                else:
                    limits += rules.swing(share, body, first, reached, duration)
        swing = coms[_SAMPLES[0] :]
        for before, com, after in zip(swing, swing[1:], swing[2:], strict=False):
            limits += rules.loads(com, (before - 2 * com + after) * (_SAMPLES[1] / durations[1]) ** 2)
        return cost, limits

    def _guess(self, start: Array, wanted: Array) -> Array:
        """Control points of a rough step and the next lift-off, from the angles of straight legs."""
        leg = float(-self._chain.robot.leg_points("left")[2, 2])
        lean, ankle = self._settings.lean, self._chain.foot.toe

        def stance(hips: tuple[float, float], foot: tuple[float, float], knee: float) -> Array:
            tilts = np.arcsin(np.clip([-hips[0] / leg, (foot[0] - hips[0]) / leg], -0.5, 0.5))
            spread = np.clip(np.array([-hips[1], hips[1] + foot[1] - self._chain.stance_width]) / leg, -0.2, 0.25)
            knees = np.array([0.25, knee])
            return np.append(np.array([spread, tilts + lean + knees / 2, knees, knees / 2 - tilts]).T, spread[0])

        toe = self._outline(pose=start)["toe"].full().ravel()
        behind = (toe[0] - self._chain.half_foot, -toe[1])
        shifted = stance((0.02, 0.11), behind, 0.4)
        landed = stance((min(0.45 * wanted[0] + 0.03, ankle), 0.04), (wanted[0], wanted[1]), 0.2)
        shift, swing = (basis.greville[1:, None] for basis in self._bases)
        lift = np.zeros(POSE_SIZE)
        lift[SWING + KNEE - 1 : SWING + KNEE + 2] = 0.55, 1.1, 0.5
        swinging = shifted + (landed - shifted) * swing + lift * np.sin(np.pi * swing) ** 2
        return np.vstack(
            [start + (shifted - start) * shift, swinging, stance((0.02, 0.11), (-wanted[0], wanted[1]), 0.4)]
        )

    def _dearest(self, prices: Array) -> list[Limit]:
        """Limits by what easing each a little would gain, down to a quarter of the most."""
        gains: dict[str, float] = {}
        named = {}
        for limit, price in zip([*self._rows, *self._ranges], prices.tolist(), strict=True):
            key = limit.words("right")
            gains[key], named[key] = gains.get(key, 0.0) + price * limit.easing, limit
        order = sorted(gains, key=gains.__getitem__, reverse=True)
        return [named[key] for key in order if gains[key] >= gains[order[0]] / 4]


def _sparse(matrix: Array) -> Any:
    return ca.sparsify(ca.DM(matrix), 1e-12)
