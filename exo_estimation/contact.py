"""Which foot carries the robot, from the feet's force sensors."""

from exo_core.kernels import formula

FORCE_NOISE = 10.0  # N that an unloaded foot may read


@formula
def left_load_share(
    left_force: float, right_force: float, previous: float, noise: float = FORCE_NOISE, least: float = FORCE_NOISE
) -> float:
    """The left foot's share of the vertical forces (Küçüktabak 2024, eq. 8), after `noise` is taken off each; all N.

    If together they then carry no more than `least`, the share stays as it was.
    """
    left = max(left_force - noise, 0.0)
    right = max(right_force - noise, 0.0)
    return left / (left + right) if left + right > least else previous
