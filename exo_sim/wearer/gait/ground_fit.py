"""The least change to a gait that lets it be walked on level ground with the robot's legs.

Measured angles, played on another skeleton, scuff or hover. A sparse Gauss-Newton fit keeps each stance foot on the
ground and still, clears the ground in swing, and stays inside the joints' range.
"""

import numpy as np
from scipy import sparse
from scipy.linalg import solveh_banded
from scipy.ndimage import distance_transform_edt

from exo_core.arrays import Array
from exo_core.trajectories.easing import cosine_ramp
from exo_dynamics.models.sagittal_leg import SagittalLeg, joint_angles, turned

CLEARANCE = 0.025  # m
SAG = 0.008  # m that foot, cuff and ground give under the whole body; a loaded leg must reach that much further
_PER_SAMPLE = 8  # hip x and z, then the six segment pitches
# Each weight is one over the error that is as bad as the others.
_CHANGE = np.array([0, 0, 30, 30, 10, 30, 30, 10.0])  # 1/rad
_GROUND, _SLIP, _RANGE, _FLAT = 2000.0, 3000.0, 300.0, 200.0  # 1/m, 1/m a sample, 1/rad, 1/rad
_SMOOTHING = 0.045  # of a stride, over which changes are spread
_HIP_SMOOTHING = 0.7  # strides²/m, on the hip's acceleration
_ITERATIONS = 15
_BLOCK, _OVERLAP = 6000, 300  # samples; memory must not grow with the recording
_TO_JOINTS = np.array([[-1, 0, 0], [-1, 1, 0], [0, 1, -1.0]])  # one leg's joint angles from its pitches


def fit_to_ground(leg: SagittalLeg, trunk: Array, pitches: Array, loads: Array, limits: Array, stride: float) -> Array:
    """By sample: hip x and z (m), then the corrected pitches. `loads` are each foot's share of the weight.
    `limits` are the wearer joints' lowest and highest angles (rad); `stride` is about how many samples a stride has.
    """
    fitted = np.empty((len(pitches), _PER_SAMPLE))
    for start in range(0, max(len(pitches) - _OVERLAP, 1), _BLOCK - _OVERLAP):
        span = slice(start, start + _BLOCK)
        block = _Fit(leg, trunk[span], pitches[span], loads[span], limits, stride).solve()
        if start:
            earlier, middle = fitted[start : start + _OVERLAP], _OVERLAP // 2
            block[:, 0] += earlier[middle, 0] - block[middle, 0]
            new = np.clip(np.linspace(-1, 2, _OVERLAP), 0, 1)[:, None]
            block[:_OVERLAP] = new * block[:_OVERLAP] + (1 - new) * earlier
        fitted[span] = block
    return fitted


def _samples_inside(mask: np.ndarray) -> Array:
    """How far each sample is from the end of its run; the recording's own ends do not count."""
    return np.full(len(mask), 1e6) if mask.all() else np.asarray(distance_transform_edt(mask))


class _Fit:
    def __init__(
        self, leg: SagittalLeg, trunk: Array, pitches: Array, loads: Array, limits: Array, stride: float
    ) -> None:
        self._leg, self._trunk, self._limits = leg, trunk, limits
        self._down, self._sag = loads > 0, SAG * loads
        down = self._down
        self._count = count = len(pitches)
        self._target = np.hstack([np.zeros((count, 2)), pitches])
        self._clearance = [CLEARANCE * cosine_ramp(_samples_inside(~feet) / (0.1 * stride)) for feet in down.T]
        self._flat = [_FLAT * np.clip(_samples_inside(feet) / (0.1 * stride) - 1.2, 0, 1) ** 2 for feet in down.T]
        self._difference = sparse.diags([-1.0, 1.0], [0, 1], shape=(count - 1, count), format="csr")
        bend = self._difference[:-1, :-1] @ self._difference
        smooth = _CHANGE * (_SMOOTHING * stride) ** 2
        smooth[:2] = _HIP_SMOOTHING * stride**2
        self._prior = sparse.kron(sparse.eye(count), sparse.diags(_CHANGE**2 + 1e-6)) + sparse.kron(
            bend.T @ bend, sparse.diags(smooth**2)
        )

    def solve(self) -> Array:
        values = self._target.copy()
        for iteration in range(_ITERATIONS):
            terms = [term for side in (0, 1) for term in self._terms(values, side)]
            residual, jacobian = np.concatenate([term[0] for term in terms]), sparse.vstack([term[1] for term in terms])
            normal = (jacobian.T @ jacobian + self._prior).tocsr()
            gradient = jacobian.T @ residual + self._prior @ (values - self._target).ravel()
            bands = np.array([np.pad(normal.diagonal(-k), (0, k)) for k in range(2 * _PER_SAMPLE + 1)])
            # Contacts switch between heel and toe, so full steps would circle the optimum.
            values -= (1.0 if iteration < 2 else 0.5) * solveh_banded(bands, gradient, lower=True).reshape(values.shape)
        values[:, 0] -= values[0, 0]
        return values

    def _rows(self, columns: list[int], slopes: Array) -> sparse.csr_matrix:
        """A row for each sample, with its `slopes` in that sample's `columns`."""
        indices = _PER_SAMPLE * np.arange(self._count)[:, None] + columns
        starts = len(columns) * np.arange(self._count + 1)
        return sparse.csr_matrix(
            (slopes.ravel(), indices.ravel(), starts), shape=(self._count, _PER_SAMPLE * self._count)
        )

    def _terms(self, values: Array, side: int) -> list[tuple[Array, sparse.csr_matrix]]:
        """Weighted residuals of one leg, each with its Jacobian."""
        leg, own, down = self._leg, [2 + 3 * side + part for part in range(3)], self._down[:, side]
        thigh, shank, foot = values[:, own].T
        contact = values[:, 0] + 1j * values[:, 1] + leg.ankle(thigh, shank) + leg.contact(foot)
        toe_share = (1 + np.tanh(foot / 0.02)) / 2
        pivot = toe_share * turned(leg.toe, foot) + (1 - toe_share) * turned(leg.heel, foot)
        arms = np.column_stack([turned(leg.thigh, thigh), turned(leg.shank, shank), pivot])
        ones = np.ones((self._count, 1))

        height = contact.imag - self._clearance[side] + self._sag[:, side]
        touching = _GROUND * (down | (height < 0))
        terms = [(touching * height, self._rows([1, *own], touching[:, None] * np.hstack([ones, -arms.real])))]
        slip = sparse.diags(_SLIP * (down[1:] & down[:-1])) @ self._difference
        terms.append((slip @ contact.real, slip @ self._rows([0, *own], np.hstack([ones, arms.imag]))))
        flat = self._flat[side] * (np.ptp(self._limits[:, 3 * side + 2]) > 0)
        terms.append((flat * foot, self._rows(own[2:], flat)))
        angles = joint_angles(self._trunk, values[:, 2:])[:, 3 * side : 3 * side + 3]
        beyond = angles - np.clip(angles, *self._limits[:, 3 * side : 3 * side + 3])
        for joint, excess in enumerate(beyond.T):
            terms.append((_RANGE * excess, self._rows(own, _RANGE * np.outer(excess != 0, _TO_JOINTS[joint]))))
        return terms
