import math
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

HIP, KNEE, ANKLE = "hip_flexion", "knee_flexion", "ankle_dorsiflexion"


class Disguise:
    """One exoskeleton, described in frames, signs, zeros and names of the seed's choosing."""

    RANGES = ((-25, 110), (0, 115), (-30, 20))  # degrees, in exo's signs
    MASSES = (2.5, 1.5, 0.7)

    def __init__(self, seed, ankle="revolute", extras=False, massless=False, mount="world", bent=True):
        self.random = np.random.default_rng(seed)
        self.robot, self.frames, self.truth = Element("robot", name="r"), {}, {}
        self.massless, self.bent = massless, bent
        self._link("world" if mount else "pelvis", np.eye(3), np.zeros(3))
        if mount == "sliders":
            self._add("world", "carriage", "prismatic", [0, 0, 0], [0, 0, 1])
        if mount:
            self._add("carriage" if mount == "sliders" else "world", "pelvis", "fixed", [0, 0, 1])
        self._inertial("pelvis", 6, [-0.1, 0, 1.1])
        for side in self.random.permutation(["left", "right"]):
            self._leg(str(side), ankle, extras)

    def _leg(self, side, ankle, extras):
        y, parent = (0.2 if side == "left" else -0.2), "pelvis"
        if extras:
            parent = self._add(parent, None, "revolute", [-0.1, y / 2, 1], [1, 0, 0], limits=(-0.3, 0.3))
        for index, (role, height, direction) in enumerate([(HIP, 1, -1), (KNEE, 0.58, 1), (ANKLE, 0.18, -1)]):
            kind = ankle if role == ANKLE else "revolute"
            if kind is None:
                return
            sign = int(self.random.choice([-1, 1]))
            zero = math.radians(self.random.uniform(-25, 25)) * (
                self.bent and (ankle is not None or role == HIP) and kind != "fixed"
            )
            limits = sorted(zero + sign * np.radians(self.RANGES[index]))
            axis, place = [0, sign * direction, 0], [0, y, height]
            if extras and kind == "revolute":  # a rotor beside the joint, and a bracket before it
                self._inertial(self._add(parent, None, "continuous", place, axis), 0.1, place)
                parent = self._add(parent, None, "fixed", [0, y, height + 0.03])
            parent = self._add(parent, None, kind, place, axis, zero, limits)
            if kind == "revolute":
                self.truth[f"{side}_{role}"] = (f"to_{parent}", sign, math.degrees(zero))
            self._inertial(parent, self.MASSES[index], [0.04, y, 0.14] if role == ANKLE else [0, y, height - 0.2])
            if role == ANKLE:
                collision = SubElement(self.frames[parent][2], "collision")
                self._origin(collision, parent, np.eye(3), [0.05, y, 0.11])
                SubElement(SubElement(collision, "geometry"), "box", size="0.26 0.09 0.02")

    def _link(self, name, rotation, place):
        self.frames[name] = (rotation, np.array(place, float), SubElement(self.robot, "link", name=name))

    def _add(self, parent, name, kind, place, axis=(1, 0, 0), zero=0.0, limits=None):
        name, rotation = name or f"part{len(self.frames)}", Rotation.random(random_state=self.random).as_matrix()
        self._link(name, rotation, place)
        joint = SubElement(self.robot, "joint", name=f"to_{name}", type=kind)
        SubElement(joint, "parent", link=parent), SubElement(joint, "child", link=name)
        self._origin(joint, parent, Rotation.from_rotvec(-zero * np.array(axis)).as_matrix() @ rotation, place)
        SubElement(joint, "axis", xyz=" ".join(map(str, rotation.T @ axis)))
        if limits is not None:
            SubElement(joint, "limit", lower=str(limits[0]), upper=str(limits[1]), effort="60", velocity="4")
        return name

    def _origin(self, element, link, rotation, place):
        frame, origin, _ = self.frames[link]
        rpy = Rotation.from_matrix(frame.T @ rotation).as_euler("xyz")
        SubElement(element, "origin", xyz=" ".join(map(str, frame.T @ (place - origin))), rpy=" ".join(map(str, rpy)))

    def _inertial(self, link, mass, place):
        if not self.massless:
            inertial = SubElement(self.frames[link][2], "inertial")
            self._origin(inertial, link, np.eye(3), place)
            SubElement(inertial, "mass", value=str(mass))
            moments = {"ixx": str(0.012 * mass), "iyy": str(0.012 * mass), "izz": str(0.002 * mass)}
            SubElement(inertial, "inertia", moments, ixy="0", ixz="0", iyz="0")

    def save(self, path):
        path.write_bytes(tostring(self.robot))
        return path


@pytest.fixture(scope="session")
def disguise():
    return Disguise
