"""Strict priorities among linear tasks."""

import math

import numpy as np
from numba import njit

from exo_dynamics.arrays import Array
from exo_dynamics.kernels import in_place_kernel

_DEPENDENT = 1e-6  # a row with less than this share of its length in the free directions adds none


@njit(cache=True)
def solve_hierarchy(rows: Array, targets: Array, level_ends: np.ndarray) -> Array:
    """For each column of `targets`, the x that brings rows·x nearest to it, level by level.

    A level takes the rows up to its entry in `level_ends`, and moves x only in directions that no earlier level sees.
    Directions that no level sees stay zero. The result has a row for each column of `targets`.
    """
    size = rows.shape[1]
    solutions, basis = np.zeros((targets.shape[1], size)), np.zeros((size + 1, size))
    _solve(rows, targets, level_ends, solutions, basis, np.zeros((size + 2, len(rows))), np.zeros((size + 1, size)))
    return solutions


@in_place_kernel
def _solve(
    rows: Array, targets: Array, level_ends: np.ndarray, solutions: Array, basis: Array, columns: Array, triangle: Array
) -> None:
    size, steps = rows.shape[1], triangle[-1]
    used = start = 0
    for end in level_ends:
        first = used
        for row in range(start, end):  # Gram-Schmidt: the directions that this level sees first
            if used < size and _orthonormalise(rows[row], basis, used):
                used += 1
        # The level's least squares in those directions, by the same process on its columns.
        count, column = used - first, columns[-1, : end - start]
        for i in range(count):
            for row in range(start, end):
                column[row - start] = _dot(rows[row], basis[first + i])
            _orthonormalise(column, columns, i)
            for j in range(i + 1):
                triangle[j, i] = _dot(column, columns[j])
        for case in range(len(solutions)):
            for row in range(start, end):
                column[row - start] = targets[row, case] - _dot(rows[row], solutions[case])
            for i in range(count - 1, -1, -1):
                remainder = _dot(column, columns[i])
                for j in range(i + 1, count):
                    remainder -= triangle[i, j] * steps[j]
                steps[i] = remainder / triangle[i, i] if triangle[i, i] != 0 else 0.0
                for k in range(size):
                    solutions[case, k] += steps[i] * basis[first + i, k]
        start = end


@in_place_kernel
def _orthonormalise(vector: Array, basis: Array, count: int) -> bool:
    """Put into `basis[count]` the unit part of `vector` that the earlier rows lack; if none, zeros and False."""
    new = basis[count, : len(vector)]
    for k in range(len(new)):
        new[k] = vector[k]
    for index in range(count):
        along = _dot(new, basis[index])
        for k in range(len(new)):
            new[k] -= along * basis[index, k]
    length = math.sqrt(_dot(new, new))
    independent = length > _DEPENDENT * math.sqrt(_dot(vector, vector))
    scale = 1 / length if independent else 0.0
    for k in range(len(new)):
        new[k] *= scale
    return independent


@in_place_kernel
def _dot(a: Array, b: Array) -> float:
    """Over the length of `a`."""
    total = 0.0
    for k in range(len(a)):
        total += a[k] * b[k]
    return total
