"""When a simulated wearer has fallen. Each scene sets the limits that suit its task."""

import math
from dataclasses import dataclass

TOPPLING_REACH = 0.25  # m from the feet to the DCM: further than any step of a rehabilitation gait could catch


@dataclass(frozen=True)
class FallRule:
    """A fall is the passing of any one limit. A limit that is not given is not checked."""

    who: str  # as the subject of a sentence
    most_tilt: float = math.inf  # rad of the trunk from upright
    least_height: float = -math.inf  # m of the hips, or of the centre of mass
    most_reach: float = math.inf  # m from the feet to the divergent component of motion
    most_stray: float = math.inf  # m from the hips to where the wearer wants them

    def verdict(
        self, time: float, tilt: float = 0.0, height: float = math.inf, reach: float = 0.0, stray: float = 0.0
    ) -> str:
        """What has happened at `time` (s), for `Scene.fall`; empty if it is no fall."""
        if reach > self.most_reach:
            cause = f"the divergent component of motion is {reach:.2f} m from the feet"
        elif abs(tilt) > self.most_tilt:
            cause = f"the trunk leans more than {math.degrees(self.most_tilt):.0f}°"
        elif height < self.least_height:
            cause = f"the body has sunk to {height:.2f} m"
        elif stray > self.most_stray:
            cause = f"the hips are {stray:.2f} m from where they should be"
        else:
            return ""
        return f"{self.who} fell at {time:.2f} s: {cause}"


def tilt_of(x: float, y: float) -> float:
    """The angle (rad) between a body's z axis and the vertical, from the x and y of its unit quaternion."""
    return 2 * math.asin(min(math.hypot(x, y), 1.0))
