"""The scenario's `safety` keys. They narrow the robot file's limits, and never widen them."""

import math

from pydantic import Field

from exo_core.arrays import Array
from exo_core.errors import InputError, choices_hint
from exo_core.settings import Settings
from exo_dynamics.robot import Robot


class SafetySettings(Settings):
    """The limits and guards of one run."""

    read_only: bool = Field(False, description="Read the sensors and run the stages, but never enable a drive")
    start_inactive: bool = Field(False, description="Make a simulation wait for an activation, as a robot always does")
    effort_share: float = Field(1.0, gt=0, le=1, description="Of each drive's max_effort that a controller may use")
    speed_share: float = Field(1.0, gt=0, le=1, description="Of each drive's max_speed")
    range_deg: dict[str, tuple[float, float]] = Field({}, description="By joint: the wearer's own range of motion")
    stop_margin: float = Field(0.005, ge=0, le=0.2, description="From a hard stop to its soft limit, rad")
    watchdog_cycles: int = Field(4, ge=1, le=100, description="Cycles without a fresh command before the safe state")
    blend_time: float = Field(0.3, ge=0.01, le=5, description="Over which a controller takes over, s")
    overspeed: float = Field(2.0, gt=1, le=5, description="Times max_speed at which a motor's speed is a fault")
    encoder_jump: float = Field(0.05, gt=0, le=0.5, description="Beyond what the speed explains, rad")
    frozen_time: float = Field(0.2, ge=0.02, le=5, description="That a torque, force or IMU reading may repeat, s")
    oscillation_share: float = Field(
        0.1, ge=0.02, le=1, description="Of max_effort or max_speed: the least amplitude of an oscillation that stops"
    )
    oscillation_frequency: float = Field(2.5, ge=1, le=50, description="Of the slowest oscillation that stops, Hz")
    stop_button: int | None = Field(None, ge=0, le=31, description="A button of `joy` that is an emergency stop")
    input_timeout: float = Field(0.5, ge=0.02, le=5, description="s of silence that end buttons and desired torque")
    max_requested_torque: float = Field(20.0, ge=0, description="Of the desired torque from another node, Nm")

    def soft_range(self, robot: Robot) -> tuple[Array, Array]:
        """The lowest and highest angles, rad."""
        lower, upper = robot.lower + self.stop_margin, robot.upper - self.stop_margin
        for name, (lowest, highest) in self.range_deg.items():
            if name not in robot.names:
                raise InputError(f"safety.range_deg: '{name}' is no driven joint. {choices_hint(name, robot.names)}")
            joint = robot.names.index(name)
            lower[joint] = max(lower[joint], math.radians(lowest))
            upper[joint] = min(upper[joint], math.radians(highest))
        for joint, name in enumerate(robot.names):
            if lower[joint] >= upper[joint]:
                raise InputError(
                    f"safety: nothing is left of {name}'s range, {math.degrees(robot.lower[joint]):.0f}° to "
                    f"{math.degrees(robot.upper[joint]):.0f}°. Widen its range_deg, or lower stop_margin."
                )
        return lower, upper

    def check(self, robot: Robot) -> None:
        """Raises InputError where these keys do not fit the robot."""
        self.soft_range(robot)
        for name, drive in robot.drives.items():
            if self.effort_share < 1 and drive.mode != "effort":
                raise InputError(
                    f"safety.effort_share cannot bound {name}, whose drive makes its own torque in {drive.mode} mode. "
                    f"Lower robot.overrides.joints.{name}.drive.max_effort instead."
                )

    def widened(self, before: "SafetySettings", robot: Robot) -> list[str]:
        """The keys that allow more than they did in `before`."""
        (lower, upper), (old_lower, old_upper) = self.soft_range(robot), before.soft_range(robot)
        keys = [key for key in _WIDER_WHEN_LARGER if getattr(self, key) > getattr(before, key)]
        if (lower < old_lower).any() or (upper > old_upper).any():
            keys.append("stop_margin" if self.stop_margin < before.stop_margin else "range_deg")
        if self.blend_time < before.blend_time:
            keys.append("blend_time")
        if before.stop_button not in (None, self.stop_button):
            keys.append("stop_button")
        return keys


_WIDER_WHEN_LARGER = (
    "effort_share",
    "speed_share",
    "watchdog_cycles",
    "overspeed",
    "encoder_jump",
    "frozen_time",
    "oscillation_share",
    "oscillation_frequency",
    "input_timeout",
    "max_requested_torque",
)
