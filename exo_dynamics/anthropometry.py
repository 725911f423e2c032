"""Body segments from mass and height, by the proportions of Winter (2009), table 4.1 and figure 4.1."""

from dataclasses import dataclass

from pydantic import Field

from exo_core.settings import Settings

GRAVITY = 9.81  # m/s²

# Share of body mass; length as a share of height; CoM from the proximal end and radius of gyration about the CoM,
# both as shares of the length. The trunk includes head and arms, and runs from the hip to the shoulder.
_PROPORTIONS = {
    "trunk": (0.678, 0.288, 0.626, 0.496),
    "thigh": (0.100, 0.245, 0.433, 0.323),
    "shank": (0.0465, 0.246, 0.433, 0.302),
    "foot": (0.0145, 0.152, 0.50, 0.475),
}
ANKLE_HEIGHT_SHARE = 0.039


@dataclass(frozen=True)
class BodySegment:
    mass: float  # kg
    length: float  # m
    com_distance: float  # m from the proximal joint (the hip, for the trunk)
    inertia: float  # kg·m² about a transverse axis through the CoM


class Wearer(Settings):
    """The person in the robot."""

    mass: float = Field(72.0, gt=0, le=250, description="Body mass, kg")
    height: float = Field(1.74, ge=1.0, le=2.3, description="Body height, m")

    def segment(self, name: str, length: float | None = None) -> BodySegment:
        """`trunk`, `thigh`, `shank` or `foot`; `length` (m) replaces the table's where it is known."""
        mass_share, length_share, com_share, gyration_share = _PROPORTIONS[name]
        length = length_share * self.height if length is None else length
        mass = mass_share * self.mass
        return BodySegment(mass, length, com_share * length, mass * (gyration_share * length) ** 2)
