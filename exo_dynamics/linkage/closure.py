"""Closing a linkage's loops: assembly, mobility, and the reason why a pose cannot be had."""

from collections.abc import Sequence
from functools import cached_property

import casadi as ca
import numpy as np

from exo_core.arrays import Array
from exo_core.errors import InputError
from exo_dynamics.linkage.branch import CLOSED, SINGULAR, Branch
from exo_dynamics.linkage.formulas import evaluate
from exo_dynamics.linkage.tree import Tree

_FARTHEST = 1000.0  # rad; each sample walks from the assembled pose, so this bounds the work


def moment(index: int, count: int, time: Array | None) -> str:
    """Names a sample in a message."""
    if time is not None:
        return f"at t = {time[index]:.3f} s, "
    return f"at sample {index}, " if count > 1 else ""


class Closure:
    """Finds every joint's position from the coordinates, on the branch nearest to the file's `assembly`."""

    def __init__(self, tree: Tree, source: str) -> None:
        self._tree, self._source = tree, source
        description = tree.description
        self.independent = [tree.joints.index(name) for name in description.coordinates]
        self.dependent = [index for index in range(len(tree.joints)) if index not in self.independent]
        self._gaps = {name: tree.gap(loop) for name, loop in description.loops.items()}
        self.gap = ca.vertcat(ca.SX(0, 1), *self._gaps.values())
        self._linearise = ca.Function("gap", [tree.position], [self.gap, ca.jacobian(self.gap, tree.position)])
        self.assembled = self._assemble()
        self.mobility = self._mobility(self.assembled)
        self._branch = Branch(tree.position, self.gap, self.independent, tree.units)
        if self._branch.margin(self.assembled) <= SINGULAR:
            raise InputError(
                f"{source}: assembly: {self._pose(self.assembled)} is a singular pose of "
                f"{self._weakest_loop(self.assembled)}. Assemble it elsewhere, or choose other coordinates."
            )

    def solve(self, q: Array, time: Array | None = None, start: Array | None = None) -> Array:
        """Joint positions, (samples, joints), reached from `start` or else from the assembled pose."""
        self._refuse_far(q, time)
        positions, arrived = self._branch.follow(self.assembled if start is None else start, q)
        if not arrived.all():
            index = int(np.argmin(arrived))
            raise InputError(f"{self._source}: {moment(index, len(q), time)}{self._why(positions[index], q[index])}")
        return positions

    def follow(self, angles: Array, time: Array | None = None) -> Array:
        """Joint positions at which the formulas under `follows` take these values, (samples, formulas)."""
        self._refuse_far(angles, time)
        branch, start = self.follower
        values, arrived = branch.follow(start, angles)
        count = len(self.assembled)
        if not arrived.all():
            index = int(np.argmin(arrived))
            names = list(self._tree.description.follows)
            raise InputError(
                f"{self._source}: {moment(index, len(angles), time)}{self._weakest_loop(values[index, :count])} "
                f"cannot close for {_listed(names, angles[index])}: it locks in a singular pose at "
                f"{_listed(names, values[index, count:])}. Change the links' lengths, or use a smaller motion."
            )
        return values[:, :count]

    @cached_property
    def follower(self) -> tuple[Branch, Array]:
        """The same branch with the wearer's angles given, and its start."""
        tree, follows = self._tree, self._tree.description.follows
        symbols = dict(zip(tree.joints, ca.vertsplit(tree.position), strict=True))
        if len(follows) != self.mobility:
            raise InputError(
                f"{self._source}: follows: a motion needs {self.mobility} of the wearer's angles to place this "
                f"linkage, and {len(follows)} are given. Write each as, say, 'knee_flexion: {tree.joints[0]}'."
            )
        try:
            formulas = ca.SX(ca.vertcat(*(evaluate(formula, symbols) for formula in follows.values())))
        except ValueError as error:
            raise InputError(f"{self._source}: follows: {error}") from None
        angles = ca.SX.sym("angles", len(follows))
        start = np.append(self.assembled, self._value(formulas, self.assembled))
        branch = Branch(
            ca.vertcat(tree.position, angles),
            ca.vertcat(self.gap, formulas - angles),
            range(len(tree.joints), len(start)),
            np.append(tree.units, np.ones(len(follows))),
        )
        if branch.margin(start) <= SINGULAR:
            raise InputError(
                f"{self._source}: follows: these angles do not fix the assembled pose. "
                "Let each measure a different freedom of the linkage."
            )
        return branch, start

    def _assemble(self) -> Array:
        tree, description = self._tree, self._tree.description
        guess = np.array([description.assembly.get(name, 0.0) for name in tree.joints])
        positions = self._nearest(guess, self.dependent)
        closed = self._is_closed(positions)
        anywhere = positions if closed else self._nearest(positions, range(len(guess)))
        # A singular pose has freedoms that its neighbours lack, so count at a neighbour too.
        nudged = self._nearest(anywhere + 0.05 * tree.units * np.cos(np.arange(len(guess))), range(len(guess)))
        counts = [self._mobility(each) for each in (anywhere, nudged) if self._is_closed(each)]
        # Too many coordinates keep a loop from closing; too few never do.
        if counts and (min(counts) < len(self.independent) or (closed and min(counts) > len(self.independent))):
            raise InputError(
                f"{self._source}: coordinates: the mobility of {', '.join(description.bodies)} is {min(counts)}, "
                f"but {len(self.independent)} coordinates are listed. List one independent joint for each freedom, "
                "or check the loops and their axes."
            )
        if not closed:
            raise InputError(
                f"{self._source}: with {self._pose(guess)}, {self._widest_gap(positions)}. "
                "Check the links' lengths, the pose under 'assembly', and that no coordinate depends on another."
            )
        unplaced = [tree.joints[index] for index in self.dependent if tree.joints[index] not in description.assembly]
        if unplaced:
            raise InputError(
                f"{self._source}: assembly: a loop can close in more than one way. "
                f"Choose the branch with a rough position for {', '.join(unplaced)}."
            )
        return positions

    def _nearest(self, guess: Array, free: Sequence[int]) -> Array:
        """The least gap near `guess`, by Levenberg and Marquardt's method, moving only the `free` joints."""
        positions, damping, columns = guess, 1e-2, list(free)
        gap, jacobian = (each.full() for each in self._linearise(positions))
        units = self._tree.units[columns]
        for _ in range(200):
            if not columns or np.linalg.norm(gap) < 1e-15 or damping > 1e6:
                break
            slope = jacobian[:, columns] * units
            trial = positions.copy()
            trial[columns] -= (
                units * np.linalg.solve(slope.T @ slope + damping * np.eye(len(units)), slope.T @ gap)[:, 0]
            )
            trial_gap, trial_jacobian = (each.full() for each in self._linearise(trial))
            if np.linalg.norm(trial_gap) < np.linalg.norm(gap):
                positions, gap, jacobian, damping = trial, trial_gap, trial_jacobian, max(damping / 5, 1e-13)
            else:
                damping *= 10
        return positions

    def _is_closed(self, positions: Array) -> bool:
        return bool(np.linalg.norm(self._linearise(positions)[0].full()) < CLOSED)

    def _mobility(self, positions: Array) -> int:
        jacobian = self._linearise(positions)[1].full() * self._tree.units
        return len(positions) - (int(np.linalg.matrix_rank(jacobian, tol=1e-7)) if jacobian.size else 0)

    def _refuse_far(self, values: Array, time: Array | None) -> None:
        if self.dependent and values.size and np.abs(values).max() > _FARTHEST:
            index = int(np.abs(values).max(axis=1).argmax())
            raise InputError(
                f"{self._source}: {moment(index, len(values), time)}the pose {values[index].tolist()} is beyond "
                f"±{_FARTHEST:g}. Give radians and metres, and take out whole turns."
            )

    def _why(self, last: Array, q: Array) -> str:
        wanted = last.copy()
        wanted[self.independent] = q
        nearest = self._nearest(wanted, self.dependent)
        mend = "Keep the motion short of that, or change the links' lengths."
        if np.linalg.norm(self._linearise(nearest)[0].full()) > 1e-6:
            return f"with {self._pose(wanted)}, {self._widest_gap(nearest)}. It locks at {self._pose(last)}. {mend}"
        loop = self._weakest_loop(last)
        if np.allclose(last, wanted, rtol=0, atol=1e-3):
            return f"{self._pose(wanted)} is a singular pose of {loop}. {mend}"
        return f"{self._pose(wanted)} lies beyond a singular pose of {loop}, at {self._pose(last)}. {mend}"

    def _widest_gap(self, positions: Array) -> str:
        gaps = {name: self._value(gap, positions) for name, gap in self._gaps.items()}
        name = max(gaps, key=lambda each: float(np.linalg.norm(gaps[each])))
        offset, tilt = np.linalg.norm(gaps[name][:3]) * self._tree.size, np.linalg.norm(gaps[name][3:])
        askew = f" and its axes {np.degrees(2 * np.arcsin(min(tilt / 2, 1))):.3g}° askew" if tilt > 1e-9 else ""
        return f"{self._named(name)} cannot close: its ends stay {1000 * offset:.3g} mm apart{askew}"

    def _weakest_loop(self, positions: Array) -> str:
        """The loop that is nearest to a singular pose."""
        if not self.dependent:
            return "the linkage"
        jacobian = (self._linearise(positions)[1].full() * self._tree.units)[:, self.dependent]
        forces, _, motions = np.linalg.svd(jacobian, full_matrices=False)
        # The loose motion spreads to the loops that it drives, the unresisted force to those that drive it.
        blame = (np.abs(jacobian) @ np.abs(motions[-1])) * (np.abs(forces[:, -1]) + 1e-6)
        loops = [name for name, gap in self._gaps.items() for _ in range(gap.numel())]
        return self._named(loops[int(blame.argmax())])

    def _named(self, loop: str) -> str:
        return f"loop '{loop}' (bodies {', '.join(self._tree.members(self._tree.description.loops[loop]))})"

    def _pose(self, positions: Array) -> str:
        description = self._tree.description
        return ", ".join(
            f"{name} = {value:.4g} {'rad' if description.joints[name].type == 'revolute' else 'm'}"
            for name, value in zip(description.coordinates, positions[self.independent], strict=True)
        )

    def _value(self, expression: ca.SX, positions: Array) -> Array:
        return ca.Function("value", [self._tree.position], [expression])(positions).full().ravel()


def _listed(names: Sequence[str], angles: Array) -> str:
    return ", ".join(f"{name} = {angle:.3f} rad" for name, angle in zip(names, angles, strict=True))
