"""A wearer who walks in the robot, holding a handrail."""

from functools import partial
from typing import TYPE_CHECKING, Any
from xml.etree.ElementTree import Element

import numpy as np
from scipy.ndimage import gaussian_filter1d

from exo_core.arrays import Array
from exo_core.kernels import in_place_kernel
from exo_core.signals import Truth
from exo_dynamics.anthropometry import Wearer
from exo_dynamics.description.robot_file import SIDES
from exo_dynamics.models.sagittal_leg import segment_pitches, turned
from exo_dynamics.robot import Robot
from exo_sim.scenes.scene import Scene
from exo_sim.wearer.gait.ground_fit import SAG
from exo_sim.wearer.gait.walk import Walk
from exo_sim.wearer.skeleton import JOINT_DAMPING, JOINT_STIFFNESS, SagittalWearer

if TYPE_CHECKING:
    from exo_sim.plant.plant import Plant

# Assumed. The handrail gives fore-aft force and pitch moment, and carries no weight.
_STIFFNESS = np.array([2000.0, 0, 2000, *JOINT_STIFFNESS])
_DAMPING = np.array([1000.0, 0, 150, *JOINT_DAMPING])
_LEAD_IN = 1.0  # s over which the walk comes up to speed
_GRIP_TIME = 0.5  # s
_PERIODIC_DURATION = 30.0  # s
_FALLEN_HEIGHT, _FALLEN_PITCH = 0.6, 1.0  # share of the hip's height, rad


class WalkingScene(Scene):
    base = "planar"

    def __init__(self, robot: Robot, wearer: Wearer, walk: Walk, drives_removed: bool, cuff_scale: float = 1.0) -> None:
        super().__init__()
        self._robot, self._walk, self.drives_removed = robot, walk, drives_removed
        self.notes = list(walk.notes)
        self.wearer = SagittalWearer(robot, wearer, cuff_scale)
        periodic = walk.stride_length is not None
        self._end = np.inf if periodic else (len(walk.angles) - 1) * walk.interval + _LEAD_IN / 2
        self.duration = _PERIODIC_DURATION if periodic else self._end
        loads = np.column_stack([walk.left_share, 1 - walk.left_share])
        carrying = self.wearer.static_torques(walk.trunk_pitch, walk.angles, loads)
        carrying = gaussian_filter1d(carrying, 1.5, axis=0, mode="wrap" if periodic else "nearest")
        leg, pitches = self.wearer.leg, segment_pitches(walk.trunk_pitch, walk.angles).reshape(-1, 2, 3).T
        soles = (leg.ankle(pitches[0], pitches[1]) + turned((leg.heel + leg.toe) / 2, pitches[2])).real
        table = np.column_stack([walk.hip, walk.trunk_pitch, walk.angles, carrying, soles.T])
        self._table = np.pad(table, ((1, 2), (0, 0)), mode="wrap" if periodic else "edge")
        self._table[[0, -2, -1], 0] += np.array([-1, 1, 1]) * (walk.stride_length or 0.0)
        self._timing = np.array([walk.interval, walk.stride_length or 0.0, periodic])
        self._footing = np.zeros(3)  # m: where the walk has each sole now, and how far the wearer is ahead of it
        self._lowest_hip = _FALLEN_HEIGHT * walk.hip[:, 1].min()

    def build(self, mjcf: Element) -> None:
        self.wearer.build(mjcf)

    def start(self, plant: "Plant") -> None:
        unloaded = self._table[1, :9].copy()
        unloaded[1] += SAG * max(self._walk.left_share[0], 1 - self._walk.left_share[0])
        self.wearer.attach(plant, unloaded)
        self._data, robot = plant.data, self._robot
        # By driven joint: its body, its leg, and the first of the cuffs that lie behind it.
        cuffs = {"hip": 0, "knee": 1, "ankle": 2}
        joints = np.array(
            [
                (plant.model.body(name).id, SIDES.index(name.split("_")[0]), cuffs[name.split("_")[1]])
                for name in robot.names
            ]
        )
        pitch_axes = np.array([robot.segments[name].axis[1] for name in robot.names])
        ankles = np.array([plant.model.body(robot.ankles[side].segment).id for side in SIDES])
        hinged = np.array([f"{side}_ankle_dorsiflexion" in robot.passive_names for side in SIDES])
        frames = plant.data.xpos, plant.data.xmat
        self._geometry: tuple[Any, ...] = (joints, pitch_axes, ankles, self.wearer.leg.shank, hinged, *frames)
        self._loads, wearer = np.empty_like(self.wearer.cuff_loads), self.wearer
        motion = wearer.position, wearer.velocity, wearer.effort
        self._follow = partial(_follow, self._timing, self._table, self._footing, *motion)

    def apply_forces(self, plant: "Plant") -> None:
        self.wearer.apply_cuffs()
        self._follow(self._data.time)

    def end_cycle(self, plant: "Plant", truth: Truth) -> None:
        wearer = self.wearer
        ground = truth.left_foot_pose, truth.right_foot_pose, truth.left_foot_wrench, truth.right_foot_wrench
        _interaction_torque(truth.interaction_torque, wearer.cuff_loads, self._loads, *ground, *self._geometry)
        felt = np.zeros(25)
        _feel(felt, self._footing, self._robot.period, wearer.position, wearer.velocity, wearer.effort, *ground)
        truth.wearer_pose, truth.wearer_position = felt[:7], felt[7:13]
        truth.wearer_torque, truth.support_wrench = felt[13:19], felt[19:]
        self.finished = plant.time >= self._end
        position = wearer.position
        if not self.fall and (position.item(1) < self._lowest_hip or abs(position.item(2)) > _FALLEN_PITCH):
            self.fall = f"the wearer fell at {plant.time:.2f} s"


@in_place_kernel
def _feel(
    out: Array,
    footing: Array,
    period: float,
    position: Array,
    velocity: Array,
    effort: Array,
    left_sole: Array,
    right_sole: Array,
    left_ground: Array,
    right_ground: Array,
) -> None:
    """Into `out`: the wearer's pose, joint angles and torques, and the handrail's wrench.

    The hands go with the feet: steps fall a little short or long, and a fixed grip would drag the wearer.
    """
    out[0], out[2], out[4], out[6] = position[0], position[1], np.sin(position[2] / 2), np.cos(position[2] / 2)
    for joint in range(6):
        out[7 + joint] = position[3 + joint]
        out[13 + joint] = effort[3 + joint] - JOINT_DAMPING[joint] * velocity[3 + joint]
    out[19], out[23] = effort[0], effort[2]
    left, right = max(left_ground[2], 0.0), max(right_ground[2], 0.0)
    if left + right > 0:
        off = left * (left_sole[0] - footing[0]) + right * (right_sole[0] - footing[1])
        footing[2] += (off / (left + right) - footing[2]) * period / _GRIP_TIME


@in_place_kernel
def _follow(
    timing: Array, table: Array, footing: Array, position: Array, velocity: Array, effort: Array, time: float
) -> None:
    """Joint impedance and handrail around the walk, which is read by Catmull-Rom interpolation."""
    interval, stride_length, periodic = timing
    pace = min(time / _LEAD_IN, 1.0)
    place, count = (time - pace * _LEAD_IN + pace**2 * _LEAD_IN / 2) / interval, len(table) - 3
    strides = place // count if periodic else 0.0
    place = place - strides * count if periodic else min(place, count - 1.0)
    row = min(int(place), count - 1)
    s = place - row
    effort[:] = 0.0
    for column in range(17):
        a, b, c, d = table[row : row + 4, column]
        slope, square, cube = (c - a) / 2, a - 2.5 * b + 2 * c - d / 2, (d - a) / 2 + 1.5 * (b - c)
        value = b + s * (slope + s * (square + s * cube))
        if column == 0:
            footing[:2] = value + strides * stride_length
            value = footing[0] + footing[2]
        elif column >= 15:  # the soles, from the hip
            footing[column - 15] += value
            continue
        elif column >= 9:  # the torques that carry the body
            effort[column - 6] += value
            continue
        rate = (slope + s * (2 * square + 3 * s * cube)) * pace / interval
        error = value - position[column]
        effort[column] = _STIFFNESS[column] * error + _DAMPING[column] * (
            rate - (velocity[column] if column < 3 else 0)
        )


@in_place_kernel
def _interaction_torque(
    torque: Array,
    cuffs: Array,
    loads: Array,
    left_sole: Array,
    right_sole: Array,
    left_ground: Array,
    right_ground: Array,
    joints: np.ndarray,
    pitch_axes: Array,
    ankle_bodies: np.ndarray,
    ankle_offset: complex,
    hinged: np.ndarray,
    xpos: Array,
    xmat: Array,
) -> None:
    """The ground truth: the cuffs' wrenches through both ankle-pinned Jacobians, blended by the true load share.

    A foot plate adds its net force, cuff plus ground, at its ankle; and its net moment, unless the ankle turns
    freely. That is exact in single stance and a convention in double stance. `loads` is room to work in.
    """
    soles, ground, total_x, total_z = (left_sole, right_sole), (left_ground, right_ground), 0.0, 0.0
    for index in np.ndindex(cuffs.shape):
        loads[index] = cuffs[index]
    for side in range(2):
        body, plate = ankle_bodies[side], loads[3 + 3 * side]
        ankle = complex(xpos[body, 0], xpos[body, 2]) + complex(xmat[body, 0], xmat[body, 6]) * ankle_offset
        moment = plate[4] + (plate[1] - ankle.imag) * plate[2] - (plate[0] - ankle.real) * plate[3]
        sole, wrench = soles[side], ground[side]
        moment += wrench[4] + (sole[2] - ankle.imag) * wrench[0] - (sole[0] - ankle.real) * wrench[2]
        plate[:] = ankle.real, ankle.imag, plate[2] + wrench[0], plate[3] + wrench[2], 0.0 if hinged[side] else moment
    left, right = max(ground[0][2], 0.0), max(ground[1][2], 0.0)
    left_share = left / (left + right) if left + right > 0 else 0.5
    for load in loads:
        total_x, total_z = total_x + load[2], total_z + load[3]
    for joint in range(len(joints)):
        body, side, first = joints[joint]
        x, z, plate = xpos[body, 0], xpos[body, 2], loads[3 + 3 * side]
        moment = -(1 - left_share if side else left_share) * ((plate[1] - z) * total_x - (plate[0] - x) * total_z)
        for load in loads[1 + 3 * side + first : 4 + 3 * side]:
            moment += load[4] + (load[1] - z) * load[2] - (load[0] - x) * load[3]
        torque[joint] = pitch_axes[joint] * moment
