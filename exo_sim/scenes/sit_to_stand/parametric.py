"""Rises of our own: overlapping minimum-jerk movements of trunk, thigh and shank. Every figure is assumed."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from pydantic import Field

from exo_core.arrays import Array
from exo_core.settings import Settings
from exo_core.trajectories.easing import minimum_jerk
from exo_dynamics.description.robot_file import SIDES
from exo_dynamics.motion import Motion

_INTERVAL = 0.01  # s
_GENTLE_START = 1.25  # above 1 the extension is fastest late
_ABANDONED_AT = 0.5  # of the extension's time


class RiseParameters(Settings):
    """What the simulated wearer does when no recording is given."""

    script: list[Literal["rise", "lean", "abandon"]] = Field(
        ["rise"] * 5,
        min_length=1,
        max_length=500,
        description="In turn, from the stool and back: stand up; only lean forward; give up half-way",
    )
    duration: float = Field(2.3, ge=1.0, le=10, description="Of one rise, from the first lean to upright, s")
    pause: float = Field(0.7, ge=0.1, le=60, description="Seated, and standing, s")
    lean_deg: float = Field(38.0, ge=15, le=55, description="How far the pelvis tips forward from its seated slouch")
    seated_thigh_deg: float = Field(86.0, ge=65, le=100, description="From the vertical; 90 is a stool at knee height")
    seated_shank_deg: float = Field(10.0, ge=0, le=25, description="Forward lean: how far the feet are drawn back")
    variation: float = Field(0.1, ge=0, le=0.35, description="Pace, lean and timing vary by up to this share each time")
    seed: int = Field(0, ge=0, description="Of that variation")


@dataclass(frozen=True)
class _Style:
    """One rise. Times are shares of its duration."""

    duration: float  # s
    lean: float  # rad
    lean_time: float
    overlap: float  # the share of the lean that is left when the thighs start to rise
    skew: float  # above 1 the lean is fastest late

    @property
    def extension_start(self) -> float:
        return self.lean_time * (1 - self.overlap)


def parametric_rises(parameters: RiseParameters) -> Motion:
    """The whole script as one motion, with each rise varied a little by the seed."""
    random = np.random.default_rng(parameters.seed)

    def style() -> _Style:
        pace, lean, lean_time, overlap, skew = 1 + parameters.variation * random.uniform(-1, 1, 5)
        lean *= np.radians(parameters.lean_deg)
        return _Style(parameters.duration * pace, lean, 0.5 * lean_time**0.5, 0.45 * overlap, 0.88 * skew)

    def shares(duration: float) -> Array:
        return np.linspace(0, 1, round(duration / _INTERVAL))

    def held(pose: Array) -> Array:
        return np.tile(pose, (round(parameters.pause / _INTERVAL), 1))

    parts = [held(_pose(parameters, style(), np.zeros(1))[0])]
    for task in parameters.script:
        up, down = style(), style()
        if task == "rise":
            rise = _pose(parameters, up, shares(up.duration))
            parts += [rise, held(rise[-1]), _pose(parameters, down, shares(down.duration))[::-1]]
        else:
            turn = up.lean_time if task == "lean" else up.extension_start + _ABANDONED_AT * (1 - up.extension_start)
            # There and back at the rise's own pace, with a smooth turn.
            there_and_back = 2 * shares(2.4 * turn * up.duration) - 1
            rounded = np.hypot(there_and_back, 0.2)
            progress = turn * (rounded[0] - rounded) / (rounded[0] - 0.2)
            parts.append(_pose(parameters, up, progress, rising=task != "lean"))
        parts.append(held(parts[-1][-1]))
    pelvis, lumbar, thigh, shank = np.vstack(parts).T
    roles = {"hip_flexion": pelvis + thigh, "knee_flexion": thigh + shank, "ankle_dorsiflexion": shank}
    angles = {f"{side}_{role}": angle for side in SIDES for role, angle in roles.items()}
    return Motion(
        _INTERVAL * np.arange(len(pelvis), dtype=float), angles, pelvis, pelvis + lumbar, "the parametric motion"
    )


def _pose(parameters: RiseParameters, style: _Style, progress: Array, rising: bool = True) -> Array:
    """Columns: the pelvis's pitch, lumbar flexion, and the thigh's and the shank's angle from the vertical (rad)."""
    start = style.extension_start

    def after(first: float, last: float = 1.0) -> Array:
        return minimum_jerk(np.maximum((progress - first) / (last - first), 0) ** _GENTLE_START) * rising

    lean = minimum_jerk((progress / style.lean_time) ** style.skew)
    legs, trunk = after(start), after(start + 0.08)
    slouch, standing_thigh, standing_shank = np.radians([-14, 0, 4])
    seated_thigh, seated_shank = np.radians([parameters.seated_thigh_deg, parameters.seated_shank_deg])
    # The hips roll forward on the seat with the lean, and the knees travel on as the body leaves it.
    shank = seated_shank + 0.15 * style.lean * lean + np.radians(9) * after(start, start + 0.35)
    return np.column_stack(
        [
            (slouch + style.lean * lean) * (1 - trunk),
            np.radians(18) * (1 - trunk),
            seated_thigh + (standing_thigh - seated_thigh) * legs,
            shank + (standing_shank - shank) * trunk,
        ]
    )
