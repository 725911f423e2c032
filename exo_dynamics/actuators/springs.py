"""The elastic element between a drive's gear and its link."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from pydantic import Field, field_validator, model_validator

from exo_core.arrays import Array
from exo_core.settings import Settings

_MACCEPA_REACH = math.radians(40)  # each way; beyond it the curve goes on straight
_MACCEPA_POINTS = 161


class Maccepa(Settings):
    """A lever on the motor pulls a cable against a linear spring in the link (Van Ham 2007)."""

    lever: float = Field(gt=0, description="From the joint's axis to the cable's end on the lever, m")
    anchor: float = Field(gt=0, description="From the joint's axis to where the cable enters the link, m")
    spring_rate: float = Field(gt=0, description="N/m")
    pretension: float = Field(gt=0, description="The spring's compression while lever and link are aligned, m")

    @model_validator(mode="after")
    def _usable(self) -> "Maccepa":
        if self.anchor <= self.lever:
            raise ValueError("the anchor must lie beyond the lever's end. Make anchor longer than lever.")
        if not (np.diff(self.torque(np.linspace(0, _MACCEPA_REACH, _MACCEPA_POINTS))) > 0).all():
            raise ValueError("this spring's torque is not monotonic within 40° of deflection. Lower its pretension.")
        return self

    def torque(self, deflection: Array) -> Array:
        """The torque (Nm) at a deflection (rad)."""
        cable = np.sqrt(self.lever**2 + self.anchor**2 - 2 * self.lever * self.anchor * np.cos(deflection))
        force = self.spring_rate * (self.pretension + cable - (self.anchor - self.lever))
        return np.asarray(force * self.lever * self.anchor * np.sin(deflection) / cable)


class Spring(Settings):
    """A series spring: linear, a MACCEPA, or a measured table. Deflection is motor angle minus link angle."""

    stiffness: float = Field(0.0, ge=0, description="Of a linear spring, Nm/rad")
    maccepa: Maccepa | None = None
    table_deg: list[tuple[float, float]] | None = Field(
        None, description="Rows of [deflection in degrees, Nm], without the backlash; mirrored if none is negative"
    )
    damping: float = Field(0.5, ge=0, description="Nms/rad, across the spring")
    backlash: float = Field(0.0, ge=0, description="Total free play, rad")
    torque_sensor: bool = Field(True, description="Without one, the link's torque is read from the two encoders")
    link_resolution: float | None = Field(None, gt=0, description="Of the link's encoder, rad; default: the motor's")

    @field_validator("table_deg")
    @classmethod
    def _monotonic(cls, rows: list[tuple[float, float]] | None) -> list[tuple[float, float]] | None:
        if rows is None:
            return None
        if len(rows) < 2:
            raise ValueError("a spring table needs at least two rows of [deflection in degrees, Nm].")
        for number, (before, row) in enumerate(pairwise(rows), start=2):
            if row[0] <= before[0] or row[1] <= before[1]:
                raise ValueError(
                    f"the spring table is not monotonic: row {number}, {list(row)}, follows {list(before)}. Deflection "
                    "and torque must both rise, or the spring has no inverse. Sort or smooth the rows, and give "
                    "free play as `backlash`."
                )
        if max(-rows[0][0], rows[-1][0]) > 180:
            raise ValueError("the spring table goes beyond 180° of deflection. Give rows of [degrees, Nm].")
        deflection, torque = rows[0]
        if deflection >= 0 and not (torque == 0 if deflection == 0 else torque > 0):
            raise ValueError(
                f"the spring table is not monotonic once mirrored about zero: row 1 is {list(rows[0])}. "
                "Subtract the torque at rest, or add the rows for negative deflections."
            )
        if deflection < 0 and not torque < 0 < rows[-1][1]:
            raise ValueError("the spring table must pass through zero torque. Add the rows for the other direction.")
        return rows

    @model_validator(mode="after")
    def _one_kind(self) -> "Spring":
        if [self.stiffness > 0, self.maccepa is not None, self.table_deg is not None].count(True) != 1:
            raise ValueError(
                "give one of a positive 'stiffness', 'maccepa' and 'table_deg'; null removes the last two."
            )
        return self

    def curve(self) -> tuple[Array, Array]:
        """Rising deflections (rad) and their torques (Nm), without backlash, for linear interpolation."""
        if self.maccepa:
            deflection = np.linspace(-_MACCEPA_REACH, _MACCEPA_REACH, _MACCEPA_POINTS)
            return deflection, self.maccepa.torque(deflection)
        if self.table_deg:
            rows = np.array(self.table_deg)
            if rows[0, 0] >= 0:
                rows = np.unique(np.vstack([-rows, rows]) + 0.0, axis=0)
            return np.radians(rows[:, 0]), rows[:, 1]
        deflection = np.array([-1.0, 1.0])
        return deflection, self.stiffness * deflection


class SpringSet:
    """The springs of several joints, and their inverses (Vantilt 2019, eqs. 7 and 8). Arrays end in the joint axis.

    Past its last point a curve goes on straight.
    """

    # The curves lie end to end in one table, so that one `np.interp` serves every joint.
    _SPAN = 10.0  # rad each way

    def __init__(self, springs: Sequence[Spring]) -> None:
        self.play = np.array([spring.backlash / 2 for spring in springs])  # rad each way
        curves = [self._continued(*spring.curve()) for spring in springs]
        self._reach = min(min(-torque[0], torque[-1]) for _, torque in curves)  # Nm
        widest = max(np.abs(torque).max() for _, torque in curves)
        self._deflection_shift, self._torque_shift = 3 * np.outer([self._SPAN, widest], np.arange(len(springs)))
        self._deflections = np.concatenate([c[0] + by for c, by in zip(curves, self._deflection_shift, strict=True)])
        self._torques = np.concatenate([c[1] + by for c, by in zip(curves, self._torque_shift, strict=True)])

    def torque(self, deflection: Array) -> Array:
        """Nm on the links, from rad."""
        taut = deflection - np.minimum(np.maximum(deflection, -self.play), self.play)
        place = np.minimum(np.maximum(taut, -self._SPAN), self._SPAN) + self._deflection_shift
        return np.interp(place, self._deflections, self._torques) - self._torque_shift

    def deflection(self, torque: Array, crossing: float = 1e-9) -> Array:
        """rad, from Nm. The exact inverse jumps across the backlash; this one crosses it within ±`crossing` Nm."""
        place = np.minimum(np.maximum(torque, -self._reach), self._reach) + self._torque_shift
        taut = np.interp(place, self._torques, self._deflections) - self._deflection_shift
        return np.asarray(taut + self.play * np.tanh(torque / crossing))

    def _continued(self, deflection: Array, torque: Array) -> tuple[Array, Array]:
        first, last = (np.diff(torque) / np.diff(deflection))[[0, -1]]
        span = self._SPAN
        ends = torque[0] - first * (span + deflection[0]), torque[-1] + last * (span - deflection[-1])
        return np.r_[-span, deflection, span], np.r_[ends[0], torque, ends[1]]
