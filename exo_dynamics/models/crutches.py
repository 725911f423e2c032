"""What a pilot can do with two crutches. The figures are assumed."""

from pydantic import Field

from exo_core.settings import Settings


class Crutches(Settings):
    """Both together are one push along a line, from a tip on the ground to the trunk.

    The tip is on an ellipse around the trunk. The further it is to one side, the more that side's hand bears.
    """

    reach_ahead: float = Field(0.65, ge=0.3, le=1, description="Of the tip, and as far behind, m")
    reach_beside: float = Field(0.58, ge=0.3, le=1, description="Of the tip, m")
    hand_beside: float = Field(0.3, ge=0.1, le=0.5, description="From the trunk's midline, m")
    height: float = Field(0.4, ge=0.2, le=0.7, description="Where the push acts, m over the hips")
    max_share: float = Field(0.45, ge=0, le=0.6, description="The most lift, over the weight of pilot and robot")
