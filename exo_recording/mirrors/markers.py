"""`exo/markers`: what the estimator and the planner know, in odom, and once a second the wearer and the props."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from exo_core.arrays import Array
from exo_core.convex_hull import convex_hull
from exo_dynamics.description.robot_file import SIDES
from exo_dynamics.models.kinematics import Frame
from exo_dynamics.robot import BASE, Point, Robot
from exo_recording.mirrors.landmarks import hip_centre, landmarks
from exo_recording.mirrors.props import Prop
from exo_recording.mirrors.transforms import WEARER, link_of, rotations_of
from exo_recording.topics import MARKERS
from exo_recording.wire.stencil import Messages, Stencil, header

ARROW, SPHERE, CYLINDER, LINE_STRIP = 0, 2, 3, 4
ADD, DELETE = 0, 2
FORCE_SCALE = 0.001  # m/N
TORQUE_SCALE = 0.02  # m/Nm
_LOADED = 20.0  # N on a foot
_CORNERS = 9  # of a closed outline round two soles
_PATH_POINTS = 20
_UP = np.array([0.0, 0, 1])
_TYPE = "visualization_msgs/msg/MarkerArray"
_GREEN, _ORANGE, _BLUE = (0, 0.62, 0.45, 1), (0.84, 0.37, 0, 1), (0, 0.45, 0.7, 1)
_PINK, _YELLOW, _SKIN, _GREY = (0.8, 0.47, 0.65, 1), (0.9, 0.62, 0, 1), (0.9, 0.76, 0.62, 0.6), (0.55, 0.55, 0.55, 1)


class _Look(NamedTuple):
    group: str
    kind: int
    size: Sequence[float]  # m
    colour: Sequence[float]
    frame: str = "odom"


_ARROW = (0.015, 0.035, 0)  # m: the shaft's and the head's diameter
_LINE = (0.01, 0, 0)
_GROUND_FORCE = _Look("ground_force", ARROW, _ARROW, _GREEN)


class _Shown(NamedTuple):
    left: bool
    right: bool
    path: bool
    torques: bool
    scenery: bool


class Markers:
    """Makes the marker arrays for many cycles at once."""

    def __init__(self, robot: Robot, props: Sequence[Prop]) -> None:
        self._robot = robot
        self._props = props
        self._stencils: dict[_Shown, Stencil] = {}
        self._second = -1
        self._soles = [robot.soles.get(side, Point(BASE, np.zeros(3))) for side in SIDES]  # no foot, no load to show
        foot = robot.file.foot
        self._corners = (
            np.array([[1, 1, 0], [-1, 1, 0], [-1, -1, 0], [1, -1, 0]]) * [foot.heel + foot.toe, foot.width, 0] / 2
        )
        self._axes = np.array([robot.segments[name].axis for name in robot.names])

    def messages(self, state: Any, angles: Array, paths: Array) -> Iterator[Messages]:
        """One for each row of `state`. `paths` has a row of points for each, padded with NaN."""
        robot, count = self._robot, len(angles)
        base = Frame(state.base_pose[:, :3], rotations_of(state.base_pose))
        frames = robot.frames(dict(zip(robot.segments, angles.T, strict=True)), base)
        soles = np.stack([frames[sole.segment].point(sole.offset) for sole in self._soles], axis=1)
        turns = np.stack([frames[sole.segment].rotation for sole in self._soles], axis=1)
        corners = soles[:, :, None] + self._corners @ turns.swapaxes(2, 3)

        wrenches = np.stack([state.left_foot_wrench, state.right_foot_wrench], axis=1)
        loaded = wrenches[:, :, 2] > _LOADED
        loads = np.where(loaded, wrenches[:, :, 2], 1e-9)[:, :, None]
        pressures = soles + loaded[:, :, None] * wrenches[:, :, [4, 3, 5]] * [-1, 1, 0] / loads
        forces = np.stack([pressures, pressures + FORCE_SCALE * wrenches[:, :, :3]], axis=2)
        cop = (pressures * loads).sum(axis=1) / loads.sum(axis=1)
        com = state.com if state.com.any() else robot.centre_of_mass(frames)
        has_torques = state.interaction_torque.shape[1] == len(robot.names)
        torques = TORQUE_SCALE * (state.interaction_torque[:, :, None] if has_torques else np.zeros((count, 1, 1)))
        outlines = np.array(
            [_outline(each[down].reshape(-1, 3).tolist()) for each, down in zip(corners, loaded, strict=True)]
        )

        lengths = np.isfinite(paths).all(axis=2).sum(axis=1)
        picked = np.rint(np.linspace(0, 1, _PATH_POINTS) * np.maximum(lengths - 1, 0)[:, None]).astype(int)
        path = paths[np.arange(count)[:, None], picked] if paths.shape[1] else np.zeros((count, _PATH_POINTS, 3))
        values = [
            np.where(np.isfinite(each), each, 0) for each in (forces, torques * self._axes, com, cop, outlines, path)
        ]

        seconds = state.nanoseconds // 1_000_000_000
        scenery, self._second = np.diff(seconds, prepend=self._second) != 0, int(seconds[-1])
        start = 0
        for key, same in groupby(np.column_stack([loaded, lengths > 1, [has_torques] * count, scenery]).tolist()):
            shown, rows = _Shown(*key), slice(start, start := start + len(list(same)))
            if shown not in self._stencils:
                self._stencils[shown] = Stencil(_TYPE, [each.shape[1:] for each in values], partial(self._array, shown))
            yield self._stencils[shown].fill(MARKERS, state.nanoseconds[rows], *(each[rows] for each in values))

    def _array(self, shown: _Shown, stamp: Any, *values: Array) -> dict[str, Any]:
        forces, torques, com, cop, outline, path = values
        marker = partial(_marker, stamp)
        standing = shown.left or shown.right
        markers = [
            marker(_GROUND_FORCE, 0, points=forces[0], shown=shown.left),
            marker(_GROUND_FORCE, 1, points=forces[1], shown=shown.right),
            marker(_Look("com", SPHERE, (0.07,) * 3, _PINK), centre=com),
            marker(_Look("cop", SPHERE, (0.04,) * 3, _YELLOW), centre=cop, shown=standing),
            marker(_Look("support_polygon", LINE_STRIP, _LINE, _BLUE), points=outline, shown=standing),
            marker(_Look("planned_path", LINE_STRIP, _LINE, _PINK), points=path, shown=shown.path),
        ]
        for index, name in enumerate(self._robot.names if shown.torques else ()):
            look = _Look("interaction_torque", ARROW, _ARROW, _ORANGE, link_of(self._robot, name))
            markers.append(marker(look, index, points=[(0, 0, 0), torques[index]]))
        if shown.scenery:
            for index, (kind, link, size, centre) in enumerate(_wearer_shapes(self._robot)):
                markers.append(marker(_Look("wearer", kind, size, _SKIN, WEARER + link), index, centre))
            for index, (group, (x, y, top), diameter) in enumerate(self._props):
                look = _Look(group, CYLINDER, (diameter, diameter, top + 0.02), _GREY, "world")
                markers.append(marker(look, index, (x, y, top / 2 - 0.008)))
        return {"markers": markers}


def _marker(
    stamp: Any, look: _Look, number: int = 0, centre: Any = (0, 0, 0), points: Any = (), shown: bool = True
) -> dict[str, Any]:
    action = ADD if shown else DELETE
    name = {"header": header(stamp, look.frame), "ns": look.group, "id": number, "type": look.kind, "action": action}
    pose = (centre, (0, 0, 0, 1))
    shape = {"pose": pose, "scale": look.size, "color": look.colour, "points": points, "frame_locked": True}
    return name | shape if shown else name


def _outline(points: list[list[float]]) -> list[list[float]]:
    """The convex hull seen from above, closed by repeating its first corner."""
    hull = convex_hull(points)
    return (hull + (hull[:1] or [[0.0] * 3]) * _CORNERS)[:_CORNERS]


def _wearer_shapes(robot: Robot) -> Iterator[tuple[int, str, Sequence[float], Any]]:
    """A figure in proportion to the robot's legs: each part's kind, link, size and centre (m)."""
    hip, knee, ankle = (robot.locate(point) for point in landmarks(robot, robot.sides[0]))
    thigh = hip[2] - knee[2]
    shank = knee[2] - ankle[2]
    leg, hips, foot = thigh + shank, hip_centre(robot), robot.file.foot
    yield SPHERE, BASE, (0.27 * leg, 0.42 * leg, 0.74 * leg), hips + 0.28 * leg * _UP
    yield SPHERE, BASE, (0.23 * leg, 0.2 * leg, 0.27 * leg), hips + 0.78 * leg * _UP
    for side in robot.sides:
        _, lower, end = landmarks(robot, side)
        yield SPHERE, link_of(robot, lower.segment), (0.17, 0.16, 1.2 * thigh), lower.offset + thigh / 2 * _UP
        yield SPHERE, link_of(robot, end.segment), (0.12, 0.12, 1.15 * shank), end.offset + shank / 2 * _UP
        if sole := robot.soles.get(side):
            size = (foot.heel + foot.toe, foot.width, foot.depth)
            yield SPHERE, link_of(robot, sole.segment), size, sole.offset + foot.depth / 2 * _UP
