"""Strict priorities among linear tasks."""

import math

import numpy as np

from exo_core.arrays import Array
from exo_core.kernels import in_place_kernel

_DEPENDENT = 1e-6  # a row with less than this share of its length in the free directions adds none


def room_for(rows: int, size: int) -> Array:
    """What `solve_hierarchy` works in."""
    return np.zeros((3 * size + 4, max(rows, size)))


@in_place_kernel
def solve_hierarchy(rows: Array, targets: Array, level_ends: np.ndarray, solutions: Array, room: Array) -> None:
    """For each column of `targets`, the x that brings rows·x nearest to it, level by level, as a row of `solutions`.

    A level takes the rows up to its entry in `level_ends`, and moves x only in directions that no earlier level sees.
    Directions that no level sees stay zero.
    """
    size = rows.shape[1]
    basis, columns, triangle, steps = room[: size + 1], room[size + 1 : 2 * size + 3], room[2 * size + 3 :], room[-1]
    solutions[:] = 0.0
    used = start = 0
    for end in level_ends:
        first = used
        for row in range(start, end):  # Gram-Schmidt: the directions that this level sees first
            if used < size and _orthonormalise(rows[row], basis, used):
                used += 1
        count, column = used - first, columns[-1, : end - start]
        if count == end - start:  # each row has a direction that the rows before it do not see
            for row in range(start, end):
                direction = basis[first + row - start]
                reach = dot(rows[row], direction)
                for case in range(len(solutions)):
                    step = (targets[row, case] - dot(rows[row], solutions[case])) / reach
                    for k in range(size):
                        solutions[case, k] += step * direction[k]
            start = end
            continue
        # The level's least squares in those directions, by the same process on its columns.
        for i in range(count):
            for row in range(start, end):
                column[row - start] = dot(rows[row], basis[first + i])
            _orthonormalise(column, columns, i)
            for j in range(i + 1):
                triangle[j, i] = dot(column, columns[j])
        for case in range(len(solutions)):
            for row in range(start, end):
                column[row - start] = targets[row, case] - dot(rows[row], solutions[case])
            for i in range(count - 1, -1, -1):
                remainder = dot(column, columns[i])
                for j in range(i + 1, count):
                    remainder -= triangle[i, j] * steps[j]
                steps[i] = remainder / triangle[i, i] if triangle[i, i] != 0 else 0.0
                for k in range(size):
                    solutions[case, k] += steps[i] * basis[first + i, k]
        start = end


@in_place_kernel
def _orthonormalise(vector: Array, basis: Array, count: int) -> bool:
    """Put into `basis[count]` the unit part of `vector` that the earlier rows lack; if none, zeros and False."""
    size, new, full = len(vector), basis[count], math.sqrt(dot(vector, vector))
    for k in range(size):
        new[k] = vector[k]
    for index in range(0, count, 2):  # two rows a pass: each pass must wait for the one before
        first, second, along_first, along_second = basis[index], basis[min(index + 1, count - 1)], 0.0, 0.0
        for k in range(size):
            along_first, along_second = along_first + new[k] * first[k], along_second + new[k] * second[k]
        along_second *= index + 1 < count
        for k in range(size if along_first or along_second else 0):
            new[k] -= along_first * first[k] + along_second * second[k]
    length = math.sqrt(dot(new[:size], new))
    independent = length > _DEPENDENT * full
    scale = 1 / length if independent else 0.0
    for k in range(size):
        new[k] *= scale
    return independent


@in_place_kernel
def dot(a: Array, b: Array) -> float:
    """Over the length of `a`."""
    even = odd = 0.0  # two sums do not wait for each other
    for k in range(len(a) // 2):
        even, odd = even + a[2 * k] * b[2 * k], odd + a[2 * k + 1] * b[2 * k + 1]
    return even + odd + (a[-1] * b[len(a) - 1] if len(a) % 2 else 0.0)
