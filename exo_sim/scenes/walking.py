"""A wearer who walks in the robot, holding a handrail."""

from functools import partial
from typing import TYPE_CHECKING
from xml.etree.ElementTree import Element

import numpy as np
from scipy.ndimage import gaussian_filter1d

from exo_core.arrays import Array
from exo_core.filters import lag_weight, low_pass
from exo_core.kernels import Record, formula, in_place_kernel, record
from exo_core.signals import Truth
from exo_dynamics.anthropometry import Wearer
from exo_dynamics.description.robot_file import SIDES
from exo_dynamics.models.sagittal_leg import WEARER_JOINTS, pitch_moment, store_planar_pose, turned
from exo_dynamics.models.vectors import ANGULAR, X, Y, Z
from exo_dynamics.robot import Robot
from exo_sim.scenes.fall import FallRule
from exo_sim.scenes.scene import Scene
from exo_sim.wearer.gait.ground_fit import SAG
from exo_sim.wearer.gait.walk import Walk
from exo_sim.wearer.skeleton import (
    COORDINATES,
    FIRST_JOINT,
    HIP_X,
    HIP_Z,
    JOINT_DAMPING,
    JOINT_STIFFNESS,
    TRUNK_PITCH,
    SagittalWearer,
    body_turn,
    in_plane,
)

if TYPE_CHECKING:
    from exo_sim.plant.plant import Plant

# Assumed. The handrail gives fore-aft force and pitch moment, and carries no weight.
_STIFFNESS = np.array([2000.0, 0, 2000, *JOINT_STIFFNESS])
_DAMPING = np.array([1000.0, 0, 150, *JOINT_DAMPING])
_LEAD_IN = 1.0  # s over which the walk comes up to speed
_GRIP_TIME = 0.5  # s
_PERIODIC_DURATION = 30.0  # s
_FALLEN_HEIGHT, _FALLEN_PITCH = 0.6, 1.0  # share of the hip's height, rad
_CUFFS_PER_LEG = 3
_FIRST_CUFF = {"hip": 1, "knee": 2, "ankle": 3}  # behind a joint of the left leg

# The wearer's coordinates, the joint torques that carry the body (Nm), and each sole's x from the hip (m).
_SAMPLE = record(pose=(float, COORDINATES), carrying=(float, len(WEARER_JOINTS)), soles=(float, 2))
_PROGRESS = record(
    interval=float,  # s between samples
    stride_length=float,  # m
    grip_weight=float,  # of the low-pass behind `ahead`
    soles=(float, 2),  # m: the x at which the walk has each sole now
    ahead=float,  # m by which the wearer is ahead of the walk
    periodic=bool,
)
# Points and forces are x + iz, in the world.
_FOOT = record(
    shank_body=int,
    shank=complex,  # m from the knee to the ankle, in that body's frame
    sole=complex,  # m
    ground_force=complex,  # N
    ground_moment=float,  # Nm about `sole`
    share=float,  # of the ground's vertical force
    hinged=bool,  # whether the ankle turns freely
)
# A driven joint: its MuJoCo body, its leg, the cuffs behind it, and the y of its axis.
_JOINT = record(body=int, side=int, first_cuff=int, foot_cuff=int, pitch_sign=float)


class WalkingScene(Scene):
    """The wearer's joints and hands pull them along a `Walk`, like springs. The robot follows through its cuffs."""

    base = "planar"

    def __init__(self, robot: Robot, wearer: Wearer, walk: Walk, drives_removed: bool, cuff_scale: float = 1.0) -> None:
        super().__init__()
        self._robot = robot
        self._walk = walk
        self.drives_removed = drives_removed
        self.notes = list(walk.notes)
        self.wearer = SagittalWearer(robot, wearer, cuff_scale)
        periodic = walk.stride_length is not None
        self._end = np.inf if periodic else (len(walk.angles) - 1) * walk.interval + _LEAD_IN / 2
        self.duration = _PERIODIC_DURATION if periodic else self._end
        self._samples = _samples(walk, self.wearer)
        self._progress = np.zeros(1, _PROGRESS)
        self._progress["interval"] = walk.interval
        self._progress["stride_length"] = walk.stride_length or 0.0
        self._progress["grip_weight"] = lag_weight(_GRIP_TIME, robot.period)
        self._progress["periodic"] = periodic
        self._fall_rule = FallRule("the wearer", _FALLEN_PITCH, float(_FALLEN_HEIGHT * walk.hip[:, 1].min()))

    def build(self, mjcf: Element) -> None:
        self.wearer.build(mjcf)

    def start(self, plant: "Plant") -> None:
        robot, wearer = self._robot, self.wearer
        unloaded = self._samples[1]["pose"].copy()
        unloaded[HIP_Z] += SAG * max(self._walk.left_share[0], 1 - self._walk.left_share[0])
        wearer.attach(plant, unloaded)
        self._data = data = plant.data
        self._feet = feet = np.zeros(len(SIDES), _FOOT)
        feet["shank_body"] = [plant.model.body(robot.ankles[side].segment).id for side in SIDES]
        feet["shank"] = wearer.leg.shank
        feet["hinged"] = [f"{side}_ankle_dorsiflexion" in robot.passive_names for side in SIDES]
        joints = np.array([_joint(plant, robot, name) for name in robot.names], _JOINT)
        self._interaction_torque = partial(_interaction_torque, joints, feet, wearer.cuffs, data.xpos, data.xmat)
        motion = wearer.position, wearer.velocity, wearer.effort
        self._follow = partial(_follow, self._progress, self._samples, *motion)
        self._report = partial(_report, *motion)

    def apply_forces(self, plant: "Plant") -> None:
        self.wearer.apply_cuffs()
        self._follow(self._data.time)

    def end_cycle(self, plant: "Plant", truth: Truth) -> None:
        position = self.wearer.position
        ground = truth.left_foot_pose, truth.right_foot_pose, truth.left_foot_wrench, truth.right_foot_wrench
        _feel_ground(self._progress, self._feet, *ground)
        self._interaction_torque(truth.interaction_torque)
        truth.wearer_position = np.empty(len(WEARER_JOINTS))
        truth.wearer_torque = np.empty(len(WEARER_JOINTS))
        self._report(truth.wearer_pose, truth.wearer_position, truth.wearer_torque, truth.support_wrench)
        self.finished = plant.time >= self._end
        tilt = position.item(TRUNK_PITCH)
        self.fall = self.fall or self._fall_rule.verdict(plant.time, tilt, position.item(HIP_Z))


def _samples(walk: Walk, wearer: SagittalWearer) -> np.ndarray:
    """The walk as `_SAMPLE` records, with one more before it and two after it for the interpolation."""
    periodic = walk.stride_length is not None
    loads = np.column_stack([walk.left_share, 1 - walk.left_share])
    carrying = wearer.static_torques(walk.trunk_pitch, walk.angles, loads)
    legs = wearer.leg.posed(walk.trunk_pitch[:, None], walk.angles.reshape(-1, 2, 3))
    samples = np.zeros(len(walk.angles), _SAMPLE)
    samples["pose"] = np.column_stack([walk.hip, walk.trunk_pitch, walk.angles])
    samples["carrying"] = gaussian_filter1d(carrying, 1.5, axis=0, mode="wrap" if periodic else "nearest")
    samples["soles"] = (legs.ankle.position + turned((wearer.leg.heel + wearer.leg.toe) / 2, legs.foot.angle)).real
    rows = np.arange(-1, len(samples) + 2)
    padded = samples.take(rows, mode="wrap" if periodic else "clip")
    padded["pose"][:, HIP_X] += rows // len(samples) * (walk.stride_length or 0.0)
    return padded


def _joint(plant: "Plant", robot: Robot, name: str) -> tuple[int, int, int, int, float]:
    side, part, _ = name.split("_")
    leg = SIDES.index(side)
    first, foot = (_FIRST_CUFF[each] + _CUFFS_PER_LEG * leg for each in (part, "ankle"))
    return plant.model.body(name).id, leg, first, foot, robot.segments[name].axis[Y]


@in_place_kernel
def _follow(
    progresses: np.ndarray, samples: np.ndarray, position: Array, velocity: Array, effort: Array, time: float
) -> None:
    """The wearer's `effort`: joint impedance and handrail around the walk, and the torques that carry the body."""
    progress = progresses[0]
    pace = min(time / _LEAD_IN, 1.0)
    place = (time - pace * _LEAD_IN + pace**2 * _LEAD_IN / 2) / progress.interval
    count = len(samples) - 3
    strides = place // count if progress.periodic else 0.0
    place = place - strides * count if progress.periodic else min(place, count - 1.0)
    row = min(int(place), count - 1)
    share = place - row
    a, b, c, d = samples[row], samples[row + 1], samples[row + 2], samples[row + 3]

    for index in range(COORDINATES):
        wanted, slope = _catmull_rom(a.pose[index], b.pose[index], c.pose[index], d.pose[index], share)
        if index == HIP_X:
            wanted += strides * progress.stride_length
            for side in range(2):
                sole, _ = _catmull_rom(a.soles[side], b.soles[side], c.soles[side], d.soles[side], share)
                progress.soles[side] = wanted + sole
            wanted += progress.ahead
        # MuJoCo itself damps the joints' speeds.
        lagging = slope * pace / progress.interval - (velocity[index] if index < FIRST_JOINT else 0.0)
        effort[index] = _STIFFNESS[index] * (wanted - position[index]) + _DAMPING[index] * lagging
    for joint in range(len(a.carrying)):
        torque, _ = _catmull_rom(a.carrying[joint], b.carrying[joint], c.carrying[joint], d.carrying[joint], share)
        effort[FIRST_JOINT + joint] += torque


@formula
def _catmull_rom(a: float, b: float, c: float, d: float, share: float) -> tuple[float, float]:
    """The value at `share` of the way from sample b to sample c, and its change for each sample."""
    slope = (c - a) / 2
    square = a - 2.5 * b + 2 * c - d / 2
    cube = (d - a) / 2 + 1.5 * (b - c)
    return b + share * (slope + share * (square + share * cube)), slope + share * (2 * square + 3 * share * cube)


@in_place_kernel
def _feel_ground(
    progresses: np.ndarray, feet: np.ndarray, left_pose: Array, right_pose: Array, left: Array, right: Array
) -> None:
    """Note the soles' poses and the ground's wrenches in `feet`, and move the wearer's grip.

    The hands go with the feet: steps fall a little short or long, and a fixed grip would drag the wearer.
    """
    progress = progresses[0]
    load = max(left[Z], 0.0) + max(right[Z], 0.0)
    ahead = 0.0
    for side, (pose, wrench) in enumerate(((left_pose, left), (right_pose, right))):
        foot = feet[side]
        foot.sole = in_plane(pose)
        foot.ground_force = in_plane(wrench)
        foot.ground_moment = wrench[ANGULAR + Y]
        foot.share = max(wrench[Z], 0.0) / load if load > 0 else 0.5
        ahead += foot.share * (pose[X] - progress.soles[side])
    if load > 0:
        progress.ahead = low_pass(progress.ahead, ahead, progress.grip_weight)


@in_place_kernel
def _report(
    position: Array, velocity: Array, effort: Array, pose: Array, angles: Array, torques: Array, handrail: Array
) -> None:
    """Fill in the trunk's `pose`, the joints' `angles` and `torques`, and the `handrail`'s wrench."""
    store_planar_pose(pose, complex(position[HIP_X], position[HIP_Z]), position[TRUNK_PITCH])
    for joint in range(len(angles)):
        angles[joint] = position[FIRST_JOINT + joint]
        torques[joint] = effort[FIRST_JOINT + joint] - JOINT_DAMPING[joint] * velocity[FIRST_JOINT + joint]
    handrail[X] = effort[HIP_X]
    handrail[ANGULAR + Y] = effort[TRUNK_PITCH]


@in_place_kernel
def _interaction_torque(
    joints: np.ndarray, feet: np.ndarray, cuffs: np.ndarray, xpos: Array, xmat: Array, torque: Array
) -> None:
    """The ground truth: the cuffs' wrenches through both ankle-pinned Jacobians, blended by the true load share.

    A foot plate adds its net force, cuff plus ground, at its ankle; and its net moment, unless the ankle turns
    freely. That is exact in single stance and a convention in double stance.
    """
    total = feet[0].ground_force + feet[1].ground_force
    for cuff in cuffs:
        total += cuff.force
    for index, joint in enumerate(joints):
        foot, plate = feet[joint.side], cuffs[joint.foot_cuff]
        origin = in_plane(xpos[joint.body])
        ankle = in_plane(xpos[foot.shank_body]) + body_turn(xmat, foot.shank_body) * foot.shank
        moment = pitch_moment(ankle - origin, plate.force + foot.ground_force - foot.share * total)
        if not foot.hinged:
            moment += _about(ankle, plate) + foot.ground_moment + pitch_moment(foot.sole - ankle, foot.ground_force)
        for cuff in cuffs[joint.first_cuff : joint.foot_cuff]:
            moment += _about(origin, cuff)
        torque[index] = joint.pitch_sign * moment


@formula
def _about(point: complex, cuff: Record) -> float:
    return float(cuff.moment + pitch_moment(cuff.at - point, cuff.force))
