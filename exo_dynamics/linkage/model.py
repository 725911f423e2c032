"""A linkage's kinematics and dynamics, in numbers."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from exo_core.arrays import Array
from exo_core.errors import InputError, choices_hint
from exo_dynamics.linkage.batch import Batch
from exo_dynamics.linkage.closure import Closure, moment
from exo_dynamics.linkage.description import Description
from exo_dynamics.linkage.equations import Equations
from exo_dynamics.linkage.tree import Tree
from exo_dynamics.linkage.vibration import Modes, natural_modes, settle

_MOST_CALLS_PER_SECOND = 100_000  # of simulated time; a leg's swing takes about 300


@dataclass(frozen=True)
class Trajectory:
    """A simulated motion of the independent coordinates."""

    time: Array  # s
    q: Array  # (samples, coordinates), rad or m
    dq: Array  # rad/s or m/s


class Linkage:
    """A mechanism with closed loops.

    `q`, `dq`, `ddq` and efforts go in the order of `coordinates`, in rad and Nm (m and N for a prismatic joint).
    Each is one sample or an array of samples, one to a row; `time` (s) only names a sample in errors.
    """

    def __init__(self, description: Description, source: str) -> None:
        self.description, self.source = description, source
        self._tree = Tree(description)
        self._closure = Closure(self._tree, source)
        self.coordinates = tuple(description.coordinates)
        self.joints = tuple(self._tree.joints)
        self.mobility = self._closure.mobility
        self.assembled = self._closure.assembled[self._closure.independent]  # q of the assembled pose
        self._equations = equations = Equations(self._tree, self._closure)
        self._symbols = [equations.position, equations.dq, equations.ddq]
        self._effort = Batch(self._symbols, [equations.effort])
        self._mass = Batch([equations.position], [equations.mass_matrix], matrices=True)
        self._energy = Batch(self._symbols[:2], [equations.energy])

    def positions(self, q: ArrayLike, time: Array | None = None) -> dict[str, Array]:
        """Every joint's position, with the loops closed."""
        shaped, positions = self._solve(time, q=q)
        return {name: shaped(column) for name, column in zip(self.joints, positions[0].T, strict=True)}

    def follow(self, angles: ArrayLike, time: Array | None = None) -> Array:
        """The q that gives the wearer's joints these angles (rad), in the order of the file's `follows`."""
        shaped, (rows,) = self._samples(time, angles=angles)
        return shaped(self._closure.follow(rows, time)[:, self._closure.independent])

    def points(self, q: ArrayLike, body: str, at: ArrayLike = (0, 0, 0)) -> Array:
        """Where a point of a body (m, in its frame) is in the ground's frame."""
        shaped, positions = self._solve(None, q=q)
        if body not in self.description.bodies:
            raise InputError(f"{self.source}: no body '{body}'. {choices_hint(body, self.description.bodies)}")
        point = self._tree.frame(body).point(np.asarray(at, dtype=float).tolist())
        return shaped(Batch([self._tree.position], [point])(*positions)[0])

    def coupling_matrices(self, q: ArrayLike) -> dict[str, Array]:
        """Each body's and effect's C_k. A body's rows: CoM velocity in the ground's axes, then turning in its own."""
        shaped, positions = self._solve(None, q=q)
        modules = self._equations.modules
        matrices = Batch([self._tree.position], [each.coupling for each in modules.values()], matrices=True)
        return dict(zip(modules, map(shaped, matrices(*positions)), strict=True))

    def inverse_dynamics(self, q: ArrayLike, dq: ArrayLike, ddq: ArrayLike, time: Array | None = None) -> Array:
        """The effort that each coordinate's joint must receive for this motion."""
        shaped, state = self._solve(time, q=q, dq=dq, ddq=ddq)
        return shaped(self._finite(self._effort(*state)[0], time))

    def effort_shares(self, q: ArrayLike, dq: ArrayLike, ddq: ArrayLike) -> dict[str, Array]:
        """Each body's and effect's term of `inverse_dynamics`."""
        shaped, state = self._solve(None, q=q, dq=dq, ddq=ddq)
        shares = self._equations.shares
        return dict(zip(shares, map(shaped, Batch(self._symbols, list(shares.values()))(*state)), strict=True))

    def mass_matrix(self, q: ArrayLike) -> Array:
        """M(q) in the independent coordinates `q` (rad or m), so that the kinetic energy is q̇ᵀ M q̇ / 2."""
        shaped, positions = self._solve(None, q=q)
        return shaped(self._mass(*positions)[0])

    def forward_dynamics(self, q: ArrayLike, dq: ArrayLike, effort: ArrayLike, time: Array | None = None) -> Array:
        """The ddq that these efforts cause."""
        shaped, (positions, velocity, applied) = self._solve(time, q=q, dq=dq, effort=effort)
        return shaped(self._accelerate(positions, velocity, applied, time))

    def energy(self, q: ArrayLike, dq: ArrayLike) -> Array:
        """Kinetic plus potential energy, J; heights count from the ground's origin."""
        shaped, state = self._solve(None, q=q, dq=dq)
        return shaped(self._energy(*state)[0][:, 0])

    def simulate(
        self,
        q: ArrayLike,
        dq: ArrayLike,
        duration: float,
        effort: Callable[[float, Array, Array], ArrayLike] | None = None,
        step: float = 0.005,
    ) -> Trajectory:
        """Motion from one state for `duration` s, free or under `effort(time, q, dq)`, sampled about every `step` s."""
        from scipy.integrate import solve_ivp

        _, (positions, velocity) = self._solve(np.zeros(1), q=q, dq=dq)
        if not (0 < duration < np.inf and step > 0):
            raise InputError(f"{self.source}: duration and step are {duration} and {step} s. Both must be positive.")
        count, calls = self.mobility, itertools.count()
        mend = "Look for a singular pose, or a very light body on a stiff spring."

        def rates(time: float, state: Array) -> Array:
            if next(calls) > _MOST_CALLS_PER_SECOND * (time + 0.2):
                raise InputError(f"{self.source}: at t = {time:.3f} s, the motion is too fast to integrate. {mend}")
            now = np.array([time])
            positions[:] = self._closure.solve(state[None, :count], now, start=positions[0])
            applied = np.zeros((1, count))
            if effort is not None:
                _, (applied,) = self._samples(now, effort=effort(time, state[:count], state[count:]))
            return np.append(state[count:], self._accelerate(positions, state[None, count:], applied, now))

        time = np.linspace(0, duration, max(round(duration / step), 1) + 1)
        start = np.append(positions[0, self._closure.independent], velocity)
        # LSODA turns implicit where Coulomb friction makes the equations stiff.
        result = solve_ivp(rates, (0, duration), start, "LSODA", time, rtol=1e-11, atol=1e-12)
        if not result.success:
            reached = max(result.t, default=0)
            raise InputError(f"{self.source}: after t = {reached:.3f} s, the motion cannot be integrated. {mend}")
        return Trajectory(time, result.y[:count].T, result.y[count:].T)

    def equilibrium(self, near: ArrayLike | None = None) -> Array:
        """The q at which the unpowered linkage comes to rest, downhill from `near` or from the assembled pose."""
        _, (start,) = self._samples(None, near=self.assembled if near is None else near)
        return settle(self._statics, start[0], self._tree.units[self._closure.independent], self.source)

    def modes(self, near: ArrayLike | None = None) -> Modes:
        """Small undamped vibrations about that equilibrium."""
        q = self.equilibrium(near)
        mass = self._invertible_mass(self._closure.solve(q[None]), None)[0]
        return natural_modes(q, mass, self._statics(q)[2])

    def natural_periods(self, near: ArrayLike | None = None) -> Array:
        """The modes' periods (s), each in the place of the coordinate that it moves most; infinite for a free one."""
        return self.modes(near).periods

    @cached_property
    def _stiffness(self) -> Batch:
        return Batch(self._symbols, [self._equations.stiffness_matrix()], matrices=True)

    def _statics(self, q: Array) -> tuple[float, Array, Array]:
        rest = np.zeros((1, self.mobility))
        state = self._closure.solve(q[None]), rest, rest
        effort = self._finite(self._effort(*state)[0], None)
        return float(self._energy(*state[:2])[0][0, 0]), effort[0], self._stiffness(*state)[0][0]

    def _accelerate(self, positions: Array, dq: Array, effort: Array, time: Array | None) -> Array:
        bias = self._finite(self._effort(positions, dq, np.zeros_like(dq))[0], time)
        return np.asarray(np.linalg.solve(self._invertible_mass(positions, time), (effort - bias)[..., None])[..., 0])

    def _invertible_mass(self, positions: Array, time: Array | None) -> Array:
        mass = self._mass(positions)[0]
        values, vectors = np.linalg.eigh(mass)
        empty = values[:, 0] <= 1e-13 * values[:, -1]
        if empty.any():
            index = int(empty.argmax())
            joint = self.coordinates[int(np.abs(vectors[index, :, 0]).argmax())]
            body = next(
                name for name, each in self.description.bodies.items() if each.joint and each.joint.name == joint
            )
            raise InputError(
                f"{self.source}: {moment(index, len(mass), time)}joint '{joint}' moves no inertia, so its "
                f"acceleration is undefined. Give body '{body}' a mass, an inertia and 'efforts: full'."
            )
        return mass

    def _finite(self, effort: Array, time: Array | None) -> Array:
        if not np.isfinite(effort).all():
            index = int(np.isfinite(effort).all(axis=1).argmin())
            raise InputError(
                f"{self.source}: {moment(index, len(effort), time)}the efforts are not finite. "
                "Check the speeds, and that the two ends of a spring with a rest length do not meet."
            )
        return effort

    def _solve(self, time: Array | None, **given: ArrayLike) -> tuple[Callable[[Array], Array], list[Array]]:
        """As `_samples`, with q replaced by every joint's position."""
        shaped, (q, *others) = self._samples(time, **given)
        return shaped, [self._closure.solve(q, time), *others]

    def _samples(self, time: Array | None, **given: ArrayLike) -> tuple[Callable[[Array], Array], list[Array]]:
        """A function that gives a result the inputs' leading shape, and the inputs as rows of samples."""
        expected = f"Give {self.mobility} numbers ({', '.join(self.coordinates)}), or one such row for each sample."
        arrays = {}
        for name, values in given.items():
            try:
                arrays[name] = np.asarray(values, dtype=float)
            except (TypeError, ValueError):
                raise InputError(f"{self.source}: {name} is not an array of numbers. {expected}") from None
            if arrays[name].shape[-1:] != (self.mobility,):
                raise InputError(f"{self.source}: {name} has the shape {arrays[name].shape}. {expected}")
        try:
            broadcast = np.broadcast_arrays(*arrays.values())
        except ValueError:
            shapes = ", ".join(f"{name} {values.shape}" for name, values in arrays.items())
            raise InputError(f"{self.source}: the shapes differ: {shapes}. {expected}") from None
        rows = [values.reshape(-1, self.mobility) for values in broadcast]
        if time is not None and np.shape(time) != (len(rows[0]),):
            raise InputError(f"{self.source}: {np.size(time)} times for {len(rows[0])} samples. Give one for each.")
        for name, values in zip(arrays, rows, strict=True):
            if not np.isfinite(values).all():
                where = moment(int(np.isfinite(values).all(axis=1).argmin()), len(values), time)
                raise InputError(f"{self.source}: {where}{name} is not finite. Mend or remove that sample.")
        leading = broadcast[0].shape[:-1]
        return (lambda result: result.reshape(leading + result.shape[1:])[()]), rows
