"""A robot in exo's own terms, whatever its URDF looked like.

At the zero pose (standing straight) every segment's frame has the base's axes, and sits on its joint. The base's
origin is midway between the hip flexion joints or, on a robot with none, between its uppermost joints. Joints are
named and signed by role. A robot has any set of them, on one side or both.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import numpy as np

from exo_core.arrays import Array
from exo_core.errors import InputError
from exo_core.rotations import from_rpy
from exo_dynamics.description.robot_file import SIDES, Drive, JointFile, RobotFile
from exo_dynamics.inertia import Inertia
from exo_dynamics.models.kinematics import Frame, Hinge, place_tree

BASE = "base_link"
BaseKind = Literal["fixed", "planar", "free"]  # how a model lets the base move


@dataclass(frozen=True)
class Shape:
    """A URDF visual, placed in its segment's frame."""

    position: Array
    rotation: Array
    kind: str  # box, cylinder, sphere or mesh
    attributes: Mapping[str, str]  # as in the URDF


@dataclass(frozen=True)
class Segment(Hinge):
    """A joint, and everything that moves rigidly behind it."""

    lower: float  # rad
    upper: float  # rad
    inertia: Inertia
    shapes: tuple[Shape, ...]
    file: JointFile

    @property
    def link(self) -> str:
        """The name of its link in `robot_description` and `tf`."""
        return f"{self.joint}_link"


@dataclass(frozen=True)
class Point:
    """A place on the robot."""

    segment: str  # its joint
    offset: Array  # m in that segment's frame


@dataclass(frozen=True)
class Robot:
    """The links, joints, drives and sensors of one exoskeleton. `load_robot` makes it."""

    name: str
    path: Path
    file: RobotFile
    base_inertia: Inertia
    base_shapes: tuple[Shape, ...]
    segments: Mapping[str, Segment]  # by joint name: the left leg from the hip down, then the right
    ankles: Mapping[str, Point]  # by side, for the legs that have a foot
    soles: Mapping[str, Point]  # likewise: the midpoint of the underside

    @cached_property
    def period(self) -> float:
        """Of the control cycle, s."""
        return self.file.period

    @cached_property
    def drives(self) -> dict[str, Drive]:
        """The drive of each driven joint, by the joint's name."""
        return {name: segment.file.drive for name, segment in self.segments.items() if segment.file.drive}

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The driven joints, in the order of every joint array."""
        return tuple(self.drives)

    @cached_property
    def passive_names(self) -> tuple[str, ...]:
        """The joints that turn and have no drive, in the order of `Truth.passive_position`."""
        return tuple(name for name in self.segments if name not in self.drives)

    @cached_property
    def measured_passive_names(self) -> tuple[str, ...]:
        """The order of `Sensors.passive_position`."""
        return tuple(name for name, each in self.segments.items() if each.file.passive and each.file.passive.encoder)

    @cached_property
    def sides(self) -> tuple[str, ...]:
        """`left`, `right` or both: where it has a joint that turns."""
        return tuple(side for side in SIDES if any(name.startswith(side) for name in self.segments))

    @cached_property
    def sensed_feet(self) -> tuple[str, ...]:
        """The sides whose foot has a force sensor."""
        return () if self.file.foot.sensor == "none" else tuple(self.soles)

    @cached_property
    def sensed_torques(self) -> tuple[str, ...]:
        """The driven joints whose link torque is measured."""
        return tuple(name for name in self.names if self.segments[name].file.torque_sensor)

    @cached_property
    def sensors(self) -> frozenset[str]:
        """Which it has of `imu`, `feet` and `link_torque` (at every drive). A sensor that is absent reads zero."""
        fitted = {
            "imu": self.file.imu.present,
            "feet": bool(self.sensed_feet),
            "link_torque": self.sensed_torques == self.names,
        }
        return frozenset(name for name, is_fitted in fitted.items() if is_fitted)

    @cached_property
    def lower(self) -> Array:
        """The driven joints' hard stops, rad."""
        return np.array([self.segments[name].lower for name in self.names])

    @cached_property
    def upper(self) -> Array:
        """The driven joints' upper hard stops, rad."""
        return np.array([self.segments[name].upper for name in self.names])

    @cached_property
    def inertias(self) -> dict[str, Inertia]:
        """Of the base (BASE) and of each segment, in its own frame."""
        return {BASE: self.base_inertia} | {name: segment.inertia for name, segment in self.segments.items()}

    @cached_property
    def mass(self) -> float:
        """kg."""
        return self.base_inertia.mass + sum(segment.inertia.mass for segment in self.segments.values())

    @cached_property
    def imu_rotation(self) -> Array:
        """Turns a vector from IMU axes into base axes."""
        return from_rpy(np.radians(self.file.imu.rpy_deg))

    @cached_property
    def stance_width(self) -> float:
        """m between the soles' midpoints at the zero pose."""
        self.require("standing", feet=SIDES)
        return float(self.locate(self.soles["left"])[1] - self.locate(self.soles["right"])[1])

    def require(self, user: str, joints: Iterable[str] = (), feet: Iterable[str] = ()) -> None:
        """Raise InputError unless these joints can turn and these sides have a foot. `user` is what needs them."""
        lacking = [name for name in joints if name not in self.segments]
        footless = [f"a {side} foot" for side in feet if side not in self.soles]
        if lacking or footless:
            hint = " A leg has a foot if it has an ankle joint, or a knee and foot.shank_length." * bool(footless)
            raise InputError(
                f"{self.path}: {user} needs {', '.join(lacking + footless)}, which this robot lacks. "
                f"The system `joints` runs any robot.{hint}"
            )

    def require_legs(self, user: str) -> None:
        """Raise InputError unless both legs have a hip, a knee and a foot."""
        self.require(user, [f"{side}_{part}_flexion" for side in SIDES for part in ("hip", "knee")], SIDES)

    def per_drive(self, key: str) -> Array:
        """One numeric key of `Drive`, such as `max_effort`, for every driven joint."""
        return np.array([getattr(drive, key) for drive in self.drives.values()], dtype=float)

    def frames(
        self, angles: Mapping[str, Any] | None = None, frame: Frame | None = None, root: str = BASE
    ) -> dict[str, Frame]:
        """Each segment's frame, when the segment `root` is at `frame`; by default, in the base frame.

        Joints not in `angles` (rad) are at zero. An angle is a number, an array of them or a CasADi expression.
        """
        return place_tree(self.segments, angles or {}, root, frame or Frame(np.zeros(3), np.eye(3)))

    def centre_of_mass(self, frames: Mapping[str, Frame]) -> Any:
        """Of the whole robot with its segments at `frames`, m."""
        return sum(body.mass / self.mass * frames[name].point(body.com) for name, body in self.inertias.items())

    def locate(self, point: Point, angles: Mapping[str, float] | None = None) -> Array:
        """A point in the base frame, m."""
        return np.asarray(self.frames(angles)[point.segment].point(point.offset))

    def leg_points(self, side: str) -> Array:
        """Hip, knee and ankle in the base frame at the zero pose, m; one per row."""
        self.require("a model of the whole leg", (f"{side}_hip_flexion", f"{side}_knee_flexion"), feet=[side])
        frames = self.frames()
        hip, knee = frames[f"{side}_hip_flexion"][0], frames[f"{side}_knee_flexion"][0]
        return np.array([hip, knee, self.locate(self.ankles[side])])

    def with_inertias(self, inertias: Mapping[str, Inertia]) -> "Robot":
        """This robot with other `inertias`."""
        segments = {name: replace(segment, inertia=inertias[name]) for name, segment in self.segments.items()}
        return replace(self, base_inertia=inertias[BASE], segments=segments)

    def carrying(self, loads: Mapping[str, Inertia]) -> "Robot":
        """This robot with bodies fixed to segments (by joint name, or BASE), each given in that segment's frame."""
        return self.with_inertias({name: own + loads.get(name, Inertia()) for name, own in self.inertias.items()})

    def scaled(self, mass_factor: float) -> "Robot":
        """This robot with every mass and inertia multiplied."""
        return self.with_inertias({name: own.scaled(mass_factor) for name, own in self.inertias.items()})
