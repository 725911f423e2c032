"""Rigid bodies' mass properties, and how they add."""

from dataclasses import dataclass, field

import numpy as np

from exo_core.arrays import Array


@dataclass(frozen=True)
class Inertia:
    mass: float = 0.0  # kg
    com: Array = field(default_factory=lambda: np.zeros(3))  # m
    tensor: Array = field(default_factory=lambda: np.zeros((3, 3)))  # kg·m² about the CoM

    def moved(self, translation: Array, rotation: Array | None = None) -> "Inertia":
        """The same body in a frame where this one's origin is at `translation`, turned by `rotation`."""
        rotation = np.eye(3) if rotation is None else rotation
        return Inertia(self.mass, translation + rotation @ self.com, rotation @ self.tensor @ rotation.T)

    def scaled(self, factor: float) -> "Inertia":
        return Inertia(self.mass * factor, self.com, self.tensor * factor)

    def __add__(self, other: "Inertia") -> "Inertia":
        mass = self.mass + other.mass
        if mass == 0:
            return self
        gap = other.com - self.com
        parallel_axis = self.mass * other.mass / mass * (gap @ gap * np.eye(3) - np.outer(gap, gap))
        return Inertia(mass, self.com + other.mass / mass * gap, self.tensor + other.tensor + parallel_axis)
