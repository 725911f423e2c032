"""The extension torque that a person can give at an angle and a speed: Anderson, Madigan and Nussbaum 2007."""

import math

from pydantic import Field

from exo_dynamics.anthropometry import GRAVITY, Wearer

# Their table 3, for men of 18 to 25: hip extension, knee extension and plantarflexion. The peak as a share of weight
# × height; the width (1/rad) and place (rad) of that peak; the speeds (rad/s) that leave 75% and 50% of it; and the
# gain while yielding (s/rad).
_HEALTHY = (
    (0.161, 0.958, 0.932, 1.578, 3.190, 0.242),
    (0.163, 1.258, 1.133, 1.517, 3.952, 0.095),
    (0.095, 1.391, 0.408, 0.987, 3.558, 0.295),
)


class WearerWithStrength(Wearer):
    """A wearer whose muscles have a limit, from which the need for assistance follows."""

    strength: float = Field(1.0, ge=0, le=3, description="Of the legs' extensors; 1 is a healthy young adult's")

    def capability(self, joint: int, flexion: float, flexion_speed: float) -> float:
        """Nm, positive, of one hip (0), knee (1) or ankle (2), from rad and rad/s."""
        peak, width, best, three_quarters, half, yielding = _HEALTHY[joint]
        speed = abs(flexion_speed)
        scale = 2 * three_quarters * half
        by_speed = (scale + speed * (half - 3 * three_quarters)) / (scale + speed * (2 * half - 4 * three_quarters))
        if flexion_speed > 0:
            by_speed *= 1 + yielding * speed
        by_angle = math.cos(min(abs(width * (flexion - best)), math.pi / 2))
        return self.strength * peak * self.mass * GRAVITY * self.height * by_angle * max(by_speed, 0.0)
