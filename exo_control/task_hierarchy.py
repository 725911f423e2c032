"""Strict priorities among linear tasks."""

import math

import numpy as np

from exo_core.arrays import Array
from exo_core.kernels import Record, in_place_kernel, record
from exo_dynamics.models.vectors import store

_DEPENDENT = 1e-6  # a row with less than this share of its length in the free directions adds none


def room_for(rows: int, size: int) -> np.dtype:
    """The record that `solve_hierarchy` works in, for `size` unknowns and at most so many `rows` in a level."""
    return record(
        directions=(float, (size + 1, size)),  # orthonormal, in the order in which the levels see them
        column=(float, rows),  # the rest is for one level's QR decomposition
        columns=(float, (size + 1, rows)),
        triangle=(float, (size, size)),
        steps=(float, size),
    )


@in_place_kernel
def solve_hierarchy(equations: Array, level_ends: np.ndarray, solutions: Array, room: Record) -> None:
    """Bring A·x nearest to b, level by level. `equations` is [A | b…], with a b for each row x of `solutions`.

    A level takes the rows up to its entry in `level_ends`, and moves x only in directions that no earlier level sees.
    Directions that no level sees stay zero.
    """
    size = solutions.shape[1]
    solutions[:] = 0.0
    used = start = 0
    for end in level_ends:
        level = equations[start:end]
        first = used
        for row in range(len(level)):  # Gram-Schmidt: the directions that this level sees first
            if used < size and _orthonormalise(level[row, :size], room.directions, used):
                used += 1
        if used - first == len(level):
            _meet_exactly(level, room.directions[first:used], solutions)
        else:
            _meet_nearest(level, room.directions[first:used], solutions, room)
        start = end


@in_place_kernel
def _meet_exactly(level: Array, directions: Array, solutions: Array) -> None:
    """Each row has a direction that the rows before it do not see."""
    size = solutions.shape[1]
    for row in range(len(level)):
        reach = dot(directions[row], level[row])
        for case in range(len(solutions)):
            step = (level[row, size + case] - dot(solutions[case], level[row])) / reach
            for k in range(size):
                solutions[case, k] += step * directions[row, k]


@in_place_kernel
def _meet_nearest(level: Array, directions: Array, solutions: Array, room: Record) -> None:
    """The level's least squares in these directions, by Gram-Schmidt on its columns."""
    size = solutions.shape[1]
    column = room.column[: len(level)]
    for i in range(len(directions)):
        for row in range(len(level)):
            column[row] = dot(directions[i], level[row])
        _orthonormalise(column, room.columns, i)
        for j in range(i + 1):
            room.triangle[j, i] = dot(column, room.columns[j])
    for case in range(len(solutions)):
        for row in range(len(level)):
            column[row] = level[row, size + case] - dot(solutions[case], level[row])
        for i in range(len(directions) - 1, -1, -1):
            remainder = dot(column, room.columns[i])
            for j in range(i + 1, len(directions)):
                remainder -= room.triangle[i, j] * room.steps[j]
            step = room.steps[i] = remainder / room.triangle[i, i] if room.triangle[i, i] != 0 else 0.0
            for k in range(size):
                solutions[case, k] += step * directions[i, k]


@in_place_kernel
def _orthonormalise(vector: Array, basis: Array, count: int) -> bool:
    """Put into `basis[count]` the unit part of `vector` that the earlier rows lack; if none, zeros and False."""
    size = len(vector)
    new = basis[count]
    store(new, vector)
    for index in range(0, count, 2):  # two rows a pass: each pass must wait for the one before
        first = basis[index]
        second = basis[min(index + 1, count - 1)]
        along_first = along_second = 0.0
        for k in range(size):
            along_first += new[k] * first[k]
            along_second += new[k] * second[k]
        along_second *= index + 1 < count
        for k in range(size if along_first or along_second else 0):
            new[k] -= along_first * first[k] + along_second * second[k]
    length = math.sqrt(dot(new[:size], new))
    independent = length > _DEPENDENT * math.sqrt(dot(vector, vector))
    scale = 1 / length if independent else 0.0
    for k in range(size):
        new[k] *= scale
    return independent


@in_place_kernel
def dot(a: Array, b: Array) -> float:
    """The scalar product over the length of `a`."""
    even = odd = 0.0  # two sums do not wait for each other
    for k in range(len(a) // 2):
        even += a[2 * k] * b[2 * k]
        odd += a[2 * k + 1] * b[2 * k + 1]
    return even + odd + (a[-1] * b[len(a) - 1] if len(a) % 2 else 0.0)
