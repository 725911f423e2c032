"""What a system's simulated world holds besides robot and wearer, for the displays."""

from typing import NamedTuple


class Prop(NamedTuple):
    """An upright cylinder that stands on the floor."""

    group: str  # the namespace of its marker
    top: tuple[float, float, float]  # the centre of its top, m in the world
    diameter: float  # m
