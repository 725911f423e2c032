"""A wearer as a sagittal skeleton of their own, strapped to the robot by compliant cuffs."""

from functools import partial
from typing import TYPE_CHECKING
from xml.etree.ElementTree import Element

import numpy as np

from exo_core.arrays import Array
from exo_core.kernels import in_place_kernel
from exo_core.rotations import planar_pose
from exo_dynamics.anthropometry import GRAVITY, Wearer
from exo_dynamics.description.robot_file import SIDES
from exo_dynamics.inertia import Inertia
from exo_dynamics.models.sagittal_leg import WEARER_JOINTS, SagittalLeg, segment_pitches, turned
from exo_dynamics.robot import BASE, Robot
from exo_sim.plant.mjcf import add, add_inertial, add_planar_joints, section

if TYPE_CHECKING:
    from exo_sim.plant.plant import Plant

# All assumed. Hip, knee and ankle of each leg.
JOINT_STIFFNESS = np.array([800.0, 800, 500] * 2)  # Nm/rad
JOINT_DAMPING = np.array([30.0, 25, 10] * 2)  # Nms/rad
# Fore-aft and axial (N/m), then rotational (Nm/rad) stiffness; then the three dampings.
CUFFS = {
    "trunk": (1e4, 1e4, 400, 300, 300, 10),
    "thigh": (8e3, 2e3, 20, 120, 50, 0.5),
    "shank": (8e3, 2e3, 20, 100, 40, 0.5),
    "foot": (3e4, 1e5, 500, 150, 300, 1.5),
}
_TRUNK_CUFF = 0.2j  # m above the hip
TRUNK = "wearer/trunk"


class SagittalWearer:
    """Its legs are as long as the robot's, and its feet stand on the robot's soles.

    Its coordinates are hip x and z, trunk pitch, then `WEARER_JOINTS`. The joints' damping is MuJoCo's, for
    stability, so whoever moves the wearer adds `JOINT_DAMPING` × the desired speed to its torques.
    """

    def __init__(self, robot: Robot, wearer: Wearer, cuff_scale: float = 1.0) -> None:
        self._robot, self._cuff_scale, self.leg = robot, cuff_scale, SagittalLeg.of(robot)
        leg, self.mass = self.leg, wearer.mass
        self._parts = {
            "trunk": wearer.segment("trunk"),
            "thigh": wearer.segment("thigh", abs(leg.thigh)),
            "shank": wearer.segment("shank", abs(leg.shank)),
            "foot": wearer.segment("foot"),
        }
        self._centres = {
            "trunk": 1j * self._parts["trunk"].com_distance,
            "thigh": leg.thigh * self._parts["thigh"].com_distance / abs(leg.thigh),
            "shank": leg.shank * self._parts["shank"].com_distance / abs(leg.shank),
            "foot": complex((leg.heel + leg.toe).real / 2, leg.toe.imag / 2),
        }

    def build(self, mjcf: Element) -> None:
        body = trunk = self._add_body(section(mjcf, "worldbody"), TRUNK, "trunk", 0j)
        add_planar_joints(trunk, "wearer")
        for index, name in enumerate(WEARER_JOINTS):
            part, offset, sign = (("thigh", 0j, -1), ("shank", self.leg.thigh, 1), ("foot", self.leg.shank, -1))[
                index % 3
            ]
            body = self._add_body(body if index % 3 else trunk, f"wearer/{name}", part, offset)
            add(body, "joint", name=f"wearer/{name}", axis=(0, sign, 0), damping=JOINT_DAMPING[index])

    def attach(self, plant: "Plant", coordinates: Array) -> None:
        """Put wearer and robot in one pose, with every cuff slack. Then call `apply_cuffs` before each physics step."""
        model, data, robot = plant.model, plant.data, self._robot
        first = model.joint("wearer_x").qposadr[0]
        self.position, self.velocity = data.qpos[first : first + 9], data.qvel[first : first + 9]
        self.effort = data.qfrc_applied[first : first + 9]
        self.position[:] = coordinates
        angles = {
            name: angle for name, angle in zip(WEARER_JOINTS, coordinates[3:], strict=True) if name in robot.segments
        }
        plant.place(angles, planar_pose(*coordinates[:3]))

        origins = {name: complex(origin[0], origin[2]) for name, (origin, _) in robot.frames().items()}
        leg = self.leg
        cuffs = [("trunk", BASE, TRUNK, 0j, _TRUNK_CUFF)]  # kind, both bodies, the wearer's joint, the cuff from it
        for side in SIDES:
            hip, knee, ankle = (name for name in WEARER_JOINTS if name.startswith(side))
            cuffs += [
                ("thigh", hip, f"wearer/{hip}", 0j, leg.thigh / 2),
                ("shank", knee, f"wearer/{knee}", leg.thigh, leg.shank / 2),
                ("foot", robot.soles[side].segment, f"wearer/{ankle}", leg.thigh + leg.shank, 0j),
            ]
        self.bodies = np.array([[model.body(own).id, model.body(other).id] for _, own, other, _, _ in cuffs])
        points = np.array([[joint + arm - origins[own], arm] for _, own, _, joint, arm in cuffs])
        gains = np.array([CUFFS[kind] for kind, *_ in cuffs]) * np.repeat([self._cuff_scale, self._cuff_scale**0.5], 3)
        roots = model.body_rootid[self.bodies[0]].astype(np.int64)
        # By cuff (trunk, then thigh, shank and foot of each leg): where it acts (x, z), then its force (x, z) and
        # moment on the robot.
        self.cuff_loads = np.zeros((len(cuffs), 5))
        arrays = (data.xpos, data.xmat, data.xipos, data.cvel, data.subtree_com, data.xfrc_applied)
        self.apply_cuffs = partial(_cuff_forces, self.bodies, roots, points, gains, self.cuff_loads, *arrays)

    def pose(self) -> Array:
        return planar_pose(*self.position[:3].tolist())

    def static_torques(self, trunk_pitch: Array, angles: Array, foot_loads: Array) -> Array:
        """By sample, the joint torques (Nm) that carry the wearer, given each foot's share of the body's weight.

        Each foot pushes straight up: at its heel or toe while tilted, and as near under the body as it can while flat.
        """
        pitches, leg = segment_pitches(trunk_pitch, angles).reshape(-1, 2, 3), self.leg
        knee = turned(leg.thigh, pitches[..., 0])
        joints = np.stack([0 * knee, knee, knee + turned(leg.shank, pitches[..., 1])], axis=-1).real
        parts = ("thigh", "shank", "foot")
        masses = np.array([self._parts[part].mass for part in parts])
        centres = joints + np.stack([turned(self._centres[p], pitches[..., i]) for i, p in enumerate(parts)], -1).real
        trunk = self._parts["trunk"].mass * turned(self._centres["trunk"], trunk_pitch).real
        body_centre = (trunk + (centres @ masses).sum(axis=1)) / self.mass
        heel, toe = (joints[..., 2] + turned(point, pitches[..., 2]).real for point in (leg.heel, leg.toe))
        flat = np.clip(body_centre[:, None], heel + 0.03, toe - 0.01)
        tilt = np.clip(pitches[..., 2] / 0.08, -1, 1)
        pressure = flat + np.abs(tilt) * (np.where(tilt > 0, toe, heel) - flat)
        torques = np.empty_like(joints)
        for joint, sign in enumerate((1, -1, 1)):
            arms = centres[..., joint:] - joints[..., joint, None]
            torques[..., joint] = (
                sign * GRAVITY * (arms @ masses[joint:] - self.mass * foot_loads * (pressure - joints[..., joint]))
            )
        # The robot's weight rests on the foot plates' ankles too, and the foot's cuff twists under the push. A person
        # pushes until the heel rises; without that the stance leg would stay short and the other foot land early.
        torques[..., 2] -= GRAVITY * self._robot.mass * foot_loads * (pressure - joints[..., 2])
        torques[..., 2] *= 1 + JOINT_STIFFNESS[2] / (self._cuff_scale * CUFFS["foot"][2])
        torques[..., 2] *= [name in self._robot.segments for name in WEARER_JOINTS[2::3]]  # a rigid sole needs no push
        return torques.reshape(-1, 6)

    def _add_body(self, parent: Element, name: str, part: str, offset: complex) -> Element:
        body, centre, segment = (
            add(parent, "body", name=name, pos=(offset.real, 0, offset.imag)),
            self._centres[part],
            self._parts[part],
        )
        add_inertial(body, Inertia(segment.mass, np.array([centre.real, 0, centre.imag]), segment.inertia * np.eye(3)))
        return body


@in_place_kernel
def _cuff_forces(
    bodies: np.ndarray,
    roots: np.ndarray,
    points: np.ndarray,
    gains: Array,
    loads: Array,
    xpos: Array,
    xmat: Array,
    xipos: Array,
    cvel: Array,
    subtree_com: Array,
    xfrc: Array,
) -> None:
    """Points and vectors are x + iz; a body's `turn` takes its own axes to the world's."""
    for body in bodies.flat:
        xfrc[body] = 0.0
    for cuff in range(len(bodies)):
        own, other = bodies[cuff]
        turn, other_turn = complex(xmat[own, 0], xmat[own, 6]), complex(xmat[other, 0], xmat[other, 6])
        at = complex(xpos[other, 0], xpos[other, 2]) + other_turn * points[cuff, 1]
        stretch = (at - complex(xpos[own, 0], xpos[own, 2])) / turn - points[cuff, 0]
        rate = 0j
        for end, sign in ((0, -1.0), (1, 1.0)):  # MuJoCo gives a body's velocity at its tree's centre of mass
            body, centre = bodies[cuff, end], subtree_com[roots[end]]
            spin = -1j * cvel[body, 1] * (at - complex(centre[0], centre[2]))
            rate += sign * (complex(cvel[body, 3], cvel[body, 5]) + spin) / turn
        twist = turn / other_turn
        k, c = gains[cuff, :3], gains[cuff, 3:]
        force = turn * complex(k[0] * stretch.real + c[0] * rate.real, k[1] * stretch.imag + c[1] * rate.imag)
        moment = k[2] * np.arctan2(twist.imag, twist.real) + c[2] * (cvel[other, 1] - cvel[own, 1])
        loads[cuff] = at.real, at.imag, force.real, force.imag, moment
        for body, sign in ((own, 1.0), (other, -1.0)):
            xfrc[body, 0] += sign * force.real
            xfrc[body, 2] += sign * force.imag
            xfrc[body, 4] += sign * (
                moment + (at.imag - xipos[body, 2]) * force.real - (at.real - xipos[body, 0]) * force.imag
            )
