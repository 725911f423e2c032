"""A course of stones, and how its pilot behaves."""

from collections.abc import Mapping, Sequence
from typing import Literal

import numpy as np
from pydantic import Field

from exo_core.arrays import Array
from exo_core.rotations import about_axis, to_quaternion
from exo_core.settings import Settings
from exo_dynamics.robot import Robot
from exo_fsm.stones.step_signals import OUTWARD
from exo_fsm.stones.step_sizes import Size

STONE_DIAMETER = 0.25  # m, as at the Cybathlon
STONES = 9


class PilotSettings(Settings):
    """The simulated pilot. Every figure is assumed."""

    scripted: bool = Field(True, description="Off leaves the buttons and footholds to other nodes")
    first_leg: Literal["left", "right"] = Field("right", description="The one that steps on the first stone")
    camera: bool = Field(True, description="With the continuous library, footholds are offered; off uses the menu")
    camera_noise: float = Field(0.002, ge=0, le=0.05, description="Standard deviation along the ground, m")
    reaction: float = Field(0.2, ge=0.05, le=10, description="From a change on the panel to a press, s")
    arm_stiffness: float = Field(22000.0, ge=0, le=6e4, description="The crutches' lift for the trunk's tilt, N/rad")
    arm_damping: float = Field(2500.0, ge=0, le=5000, description="And for its rate, Ns/rad")


def random_course(sizes: Sequence[Size], seed: int) -> list[Size]:
    """A step size for each stone, drawn from `sizes`."""
    return [sizes[index] for index in np.random.default_rng(seed).integers(len(sizes), size=STONES)]


def stone_centres(course: Sequence[Sequence[float]], standing_sole: Array, first_leg: str) -> Array:
    """One row a stone, m: from each one's length, width and optional height, and the foot that stands at first."""
    steps = np.array([[*stone, 0.0][:3] for stone in course])
    steps[:, 1] *= OUTWARD[first_leg] * (-1.0) ** np.arange(len(steps))
    return np.asarray(np.append(standing_sole[:2], 0) + np.cumsum(steps, axis=0))


def standing_pose(robot: Robot, angles: Mapping[str, float], lean: float) -> tuple[Array, dict[str, Array]]:
    """The base's pose over the origin with the soles on the floor, and the soles' midpoints (m)."""
    rotation = about_axis((0, 1, 0), lean)
    soles = {side: rotation @ robot.locate(sole, angles) for side, sole in robot.soles.items()}
    base = np.array([0, 0, -min(sole[2] for sole in soles.values())])
    return np.concatenate([base, to_quaternion(rotation)]), {side: base + sole for side, sole in soles.items()}
