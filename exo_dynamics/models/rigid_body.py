"""A robot as a Pinocchio model."""

from collections.abc import Iterable

import pinocchio as pin

from exo_dynamics.anthropometry import GRAVITY
from exo_dynamics.description.urdf_export import to_urdf
from exo_dynamics.robot import BaseKind, Robot


def build_model(robot: Robot, base: BaseKind, joints: Iterable[str] | None = None) -> pin.Model:
    """The links alone, without rotors. Joints not in `joints` are fixed at zero; the rest keep the robot's order.

    A planar base adds the coordinates (x, z, pitch); a free base adds Pinocchio's free flyer.
    """
    urdf = to_urdf(robot)
    if base == "fixed":
        model = pin.buildModelFromXML(urdf)
    elif base == "free":
        model = pin.buildModelFromXML(urdf, pin.JointModelFreeFlyer())
    else:
        root = pin.JointModelComposite()
        for part in (pin.JointModelPX(), pin.JointModelPZ(), pin.JointModelRY()):
            root.addJoint(part)
        model = pin.buildModelFromXML(urdf, root)
    kept = set(robot.segments if joints is None else joints)
    fixed = [model.getJointId(name) for name in robot.segments if name not in kept]
    if fixed:
        model = pin.buildReducedModel(model, fixed, pin.neutral(model))
    model.gravity.linear[2] = -GRAVITY
    return model
