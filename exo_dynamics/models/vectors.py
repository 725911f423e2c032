"""3-D vectors for kernels. They are tuples, which cost nothing to make; a matrix is a tuple of its rows.

Each function also takes arrays, and reads only their first three rows and columns.
"""

from typing import Any

from exo_core import rotations
from exo_core.arrays import Array
from exo_core.kernels import formula

Vector = tuple[float, float, float]
Matrix = tuple[Vector, Vector, Vector]
X, Y, Z = range(3)
LINEAR, ANGULAR = 0, 3  # where the two halves of a twist or a wrench start
ORIENTATION = 3  # where a pose's quaternion starts
TRANSLATION = 3  # the column of a 4 × 4 placement that holds its origin

rpy_matrix = formula(rotations.rpy_matrix)
rpy_quaternion = formula(rotations.rpy_quaternion)


@formula
def vector(values: Any, start: int = 0) -> Vector:
    """Three values of an array, from `start` on."""
    return values[start], values[start + 1], values[start + 2]


@formula
def store(array: Array, values: Any, start: int = 0) -> None:
    """Write `values` into `array`, from `start` on."""
    for index in range(len(values)):
        array[start + index] = values[index]


@formula
def plus(a: Any, b: Any, scale: float = 1.0) -> Vector:
    """a + scale · b."""
    return a[X] + scale * b[X], a[Y] + scale * b[Y], a[Z] + scale * b[Z]


@formula
def minus(a: Any, b: Any) -> Vector:
    """a − b."""
    return a[X] - b[X], a[Y] - b[Y], a[Z] - b[Z]


@formula
def scaled(a: Any, scale: float) -> Vector:
    """scale · a."""
    return scale * a[X], scale * a[Y], scale * a[Z]


@formula
def dot(a: Any, b: Any) -> Any:
    """a · b."""
    return a[X] * b[X] + a[Y] * b[Y] + a[Z] * b[Z]


@formula
def cross(a: Any, b: Any) -> Vector:
    """a × b."""
    return a[Y] * b[Z] - a[Z] * b[Y], a[Z] * b[X] - a[X] * b[Z], a[X] * b[Y] - a[Y] * b[X]


@formula
def column(matrix: Any, index: int) -> Vector:
    """One column. Those of a rotation are the body's axes."""
    return matrix[X][index], matrix[Y][index], matrix[Z][index]


@formula
def times(matrix: Any, a: Any) -> Vector:
    """matrix · a. A rotation takes `a` from the body's axes to the outer ones."""
    return dot(matrix[X], a), dot(matrix[Y], a), dot(matrix[Z], a)


@formula
def placed(placement: Any, point: Any) -> Vector:
    """A body's `point` in the outer frame, given the body's 4 × 4 placement."""
    return plus(column(placement, TRANSLATION), times(placement, point))


@formula
def transposed(matrix: Any) -> Matrix:
    """For a rotation, this is its inverse."""
    return column(matrix, X), column(matrix, Y), column(matrix, Z)


@formula
def solve(matrix: Any, b: Any) -> Vector:
    """The x of matrix · x = b, by Cramer's rule."""
    first, second, third = transposed(matrix)
    adjugate = cross(second, third), cross(third, first), cross(first, second)
    return scaled(times(adjugate, b), 1 / dot(adjugate[X], first))
