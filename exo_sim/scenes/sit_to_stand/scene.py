"""A wearer in the robot, a stool, and a handrail that only pushes fore and aft."""

from typing import TYPE_CHECKING
from xml.etree.ElementTree import Element

import numpy as np

from exo_core.signals import Truth
from exo_dynamics.anthropometry import GRAVITY
from exo_dynamics.models.sagittal_leg import WEARER_JOINTS, pitch_moment
from exo_dynamics.robot import BASE, Robot
from exo_sim.plant.mjcf import add, section
from exo_sim.scenes.fall import FallRule
from exo_sim.scenes.scene import Scene
from exo_sim.scenes.sit_to_stand.choreography import SEAT_GIVE, SEAT_RELAXATION, SEATED_SHARE, Choreography
from exo_sim.scenes.sit_to_stand.wearer import LUMBAR, LUMBAR_DAMPING, LUMBAR_STIFFNESS, BendingWearer
from exo_sim.wearer.skeleton import JOINT_DAMPING, JOINT_STIFFNESS, TRUNK

if TYPE_CHECKING:
    from exo_sim.plant.plant import Plant

_HANDRAIL_STIFFNESS, _HANDRAIL_DAMPING = 2000.0, 1000.0  # N/m and Ns/m, as in walking
_STIFFNESS = np.array([_HANDRAIL_STIFFNESS, 0, 0, *JOINT_STIFFNESS, LUMBAR_STIFFNESS])
_DAMPING = np.array([_HANDRAIL_DAMPING, 0, 0, *JOINT_DAMPING, LUMBAR_DAMPING])
_SEAT_RADIUS = 0.1  # m from the hips' axis to what touches the stool
_SOFTNESS = 0.02  # MuJoCo's contact impedance; this low, a contact is a plain spring and damper
_FALL_RULE = FallRule("the wearer", most_stray=0.2)
# By joint of `WEARER_JOINTS`, how much of each cuff bears on it from above: half the trunk's, and its own leg's.
_ABOVE = np.hstack([np.full((6, 1), 0.5), np.kron(np.eye(2), np.tri(3, k=-1))])


class SitToStandScene(Scene):
    """Wearer and robot each rest on the stool. Its top is frictionless, as soft tissue shears."""

    base = "planar"

    def __init__(self, robot: Robot, wearer: BendingWearer, choreography: Choreography, worn: bool = True) -> None:
        """Unless it is `worn`, the robot floats where it started and the wearer stands on their own feet."""
        super().__init__()
        robot.require("standing up", WEARER_JOINTS)
        self._robot, self.wearer, self.choreography, self._worn = robot, wearer, choreography, worn
        self.notes = list(choreography.notes)
        pose, interval = choreography.pose, choreography.interval
        self._end = self.duration = (len(pose) - 1) * interval
        self._drive = choreography.effort + _STIFFNESS * pose + _DAMPING * np.gradient(pose, interval, axis=0)
        self._drive_change = np.diff(self._drive, axis=0, append=self._drive[-1:])

    def build(self, mjcf: Element) -> None:
        self.wearer.build(mjcf)
        bodies = {body.get("name"): body for body in mjcf.iter("body")}
        pose, top = self.choreography.pose, self.choreography.seat_height - _SEAT_RADIUS
        back, front = np.quantile(pose[pose[:, 1] <= max(top + _SEAT_RADIUS, pose[:, 1].min()), 0], (0, 1))
        size = ((front - back) / 2 + 0.12, 0.25, top / 2)
        centre = (front / 2 + back / 2, 0, top / 2)
        add(section(mjcf, "worldbody"), "geom", name="stool", type="box", size=size, pos=centre)
        soft = {"condim": 1, "solimp": (_SOFTNESS, _SOFTNESS, 0.001)}
        for name in (TRUNK, BASE) if self._worn else (TRUNK,):
            add(bodies[name], "geom", name=f"{name}/seat", size=_SEAT_RADIUS)
            add(section(mjcf, "contact"), "pair", name=name, geom1="stool", geom2=f"{name}/seat", **soft)
        if not self._worn:
            for body in bodies[BASE].iter("body"):
                body.set("gravcomp", "1")
            for geom in bodies[BASE].iter("geom"):
                geom.set("contype", "0")
            for ankle in WEARER_JOINTS[2::3]:
                for end in (self.wearer.leg.heel, self.wearer.leg.toe):
                    add(bodies[f"wearer/{ankle}"], "geom", size=0.01, pos=(end.real, 0, end.imag + 0.01), contype=1)

    def start(self, plant: "Plant") -> None:
        model, data, robot = plant.model, plant.data, plant.robot
        self._data, first = data, model.joint("wearer_x").qposadr[0]
        assert model.joint(LUMBAR).qposadr[0] == first + 9
        start = self.choreography.pose[0].copy()
        start[[5, 8]] = start[2] - start[3] + start[4]  # flat feet
        self.wearer.attach(plant, start[:9])
        self._position, self._velocity, self._effort = (
            array[first : first + 10] for array in (data.qpos, data.qvel, data.qfrc_applied)
        )
        self._position[9] = start[9]
        self._cuffs, self._origins = self.wearer.cuffs, data.xpos
        self._joint_bodies = np.array([model.body(name).id for name in WEARER_JOINTS])
        self._axes = np.array([robot.segments[name].axis[1] for name in WEARER_JOINTS])
        self._contact_forces = data.qfrc_constraint[first : first + 2]

        # Both sink in together: the robot's pad then carries its pelvis and its share of the thighs.
        thighs = sum(robot.segments[name].inertia.mass for name in WEARER_JOINTS[::3])
        resting = {TRUNK: SEATED_SHARE * self.wearer.mass, BASE: robot.base_inertia.mass + thighs / 2}
        for name in (TRUNK, BASE) if self._worn else (TRUNK,):
            # MuJoCo takes stiffness and damping per unit of the mass that the contact feels.
            stiffness = resting[name] * GRAVITY / SEAT_GIVE * (1 - _SOFTNESS) * model.body(name).invweight0[0]
            model.pair(name).solref = -stiffness, -stiffness * SEAT_RELAXATION

    def apply_forces(self, plant: "Plant") -> None:
        if self._worn:
            self.wearer.apply_cuffs()
        place = min(self._data.time, self._end) / self.choreography.interval
        row = int(place)
        self._effort[:] = self._drive[row] + (place - row) * self._drive_change[row] - _STIFFNESS * self._position
        self._effort[0] -= _HANDRAIL_DAMPING * self._velocity[0]

    def end_cycle(self, plant: "Plant", truth: Truth) -> None:
        """The true interaction torque is the moment, about each joint, of the cuffs above it.

        With both feet planted, that is the cuffs' generalised force. The two legs share the trunk's cuff equally.
        """
        force, origins = self._cuffs["force"], self._origins[self._joint_bodies]
        about_joints = _ABOVE @ (self._cuffs["moment"] + pitch_moment(self._cuffs["at"], force))
        about_joints += origins[:, 0] * (_ABOVE @ force.imag) - origins[:, 2] * (_ABOVE @ force.real)
        truth.interaction_torque = -self._axes * about_joints
        truth.wearer_pose, truth.wearer_position = self.wearer.pose(), self._position[3:9].copy()
        truth.wearer_torque = self._effort[3:9] - JOINT_DAMPING * self._velocity[3:9]
        truth.support_wrench = np.array([self._effort[0], 0, self._contact_forces[1], 0, 0, 0])
        self.finished = plant.time >= self._end
        wanted = self.choreography.pose[int(min(plant.time, self._end) / self.choreography.interval)]
        stray = abs(complex(*(self._position[:2] - wanted[:2])))
        self.fall = self.fall or _FALL_RULE.verdict(plant.time, stray=stray)
