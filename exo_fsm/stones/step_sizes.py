"""The step sizes on each library's menu: table 3 of the Symbitron thesis."""

import math
from typing import Annotated, Literal, get_args

from pydantic import Field

from exo_core.settings import Settings

LibraryName = Literal["continuous", "fixed", "adjustable", "partly_adjustable"]
LIBRARIES: tuple[LibraryName, ...] = get_args(LibraryName)

_Distance = Annotated[float, Field(gt=0, le=2)]
Size = tuple[_Distance, _Distance]  # length and width, m
CYBATHLON_SIZES = ((0.252, 0.375), (0.252, 0.525), (0.525, 0.375), (0.525, 0.525))


def length_at_width(size: Size, width: float) -> float:
    """Eq. 5: the length (m) that keeps a step's diagonal at another width (m)."""
    return math.sqrt(size[0] ** 2 + size[1] ** 2 - width**2)


class StepSizes(Settings):
    """Each is [length, width], in m between the soles' midpoints."""

    fixed: Size = Field((0.35, 0.47), description="Its width is also the partly adjustable library's")
    adjustable: tuple[Size, ...] = Field(
        ((0.35, 0.5), (0.35, 0.45), (0.3, 0.5), (0.3, 0.45)), min_length=1, max_length=8, description="The menu"
    )
    continuous: tuple[Size, ...] = Field(
        ((0.35, 0.47), *CYBATHLON_SIZES), min_length=1, max_length=32, description="The menu, beside offered footholds"
    )

    def menu(self, library: str) -> tuple[Size, ...]:
        """The sizes among which this library lets the pilot choose."""
        if library == "partly_adjustable":
            width = self.fixed[1]
            return tuple((length_at_width(size, width), width) for size in self.adjustable)
        return {"fixed": (self.fixed,), "adjustable": self.adjustable, "continuous": self.continuous}[library]

    def model_post_init(self, _: object) -> None:
        for size in self.adjustable:
            if math.hypot(*size) <= self.fixed[1]:
                raise ValueError(f"{list(size)} has no partly adjustable twin: its diagonal is within the fixed width.")
