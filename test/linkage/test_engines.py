"""Closed loops against two engines that share no code with the linkage tool."""

import mujoco
import numpy as np
import pinocchio as pin
import pytest

from exo_dynamics.linkage import load_linkage

HIP = """
<mujoco>
  <option gravity="0 -9.81 0" timestep="1e-4" integrator="RK4" tolerance="1e-14"/>
  <worldbody>
    <body name="link1" pos="0 0.4 0">
      <joint name="q1" axis="0 0 1"/>
      <inertial pos="0.09 0 0" mass="0.18" diaginertia="0.00068 0.00068 0.00068"/>
      <site name="a" pos="0.18 0 0"/>
    </body>
    <body name="link3">
      <joint name="q3" axis="0 0 1"/>
      <inertial pos="0.1 0 0" mass="0.2" diaginertia="0.00072 0.00072 0.00072"/>
      <body name="link2" pos="0.2 0 0">
        <joint name="q23" axis="0 0 1"/>
        <inertial pos="0.2 0 0" mass="0.15" diaginertia="0.0014 0.0014 0.0014"/>
        <site name="b" pos="0.4 0 0"/>
      </body>
      <body name="leg">
        <joint name="q4" axis="1 0 0"/>
        <inertial pos="0 -0.36 0" mass="13.3" diaginertia="0.819 0.0062 0.819"/>
      </body>
    </body>
  </worldbody>
  <equality><connect site1="a" site2="b" solref="4e-4 1" solimp="0.9999 0.9999 0.001"/></equality>
</mujoco>
"""


def test_the_hip_swings_as_in_mujoco(shipped):
    hip = shipped("etmicae_hip", "80kg")
    start, torque = np.radians([20, 40]), np.array([1.0, -2.0])
    ours = hip.simulate(start, [0, 0], 5, effort=lambda *_: torque, step=0.05)
    model = mujoco.MjModel.from_xml_string(HIP)
    data = mujoco.MjData(model)
    for name, angle in hip.positions(start).items():
        data.joint(name).qpos = angle
    data.joint("q1").qfrc_applied, data.joint("q4").qfrc_applied = torque
    theirs = []
    for _ in ours.time[1:]:
        mujoco.mj_step(model, data, nstep=500)
        theirs.append([data.joint("q1").qpos[0], data.joint("q4").qpos[0]])
    assert np.abs(ours.q[1:] - theirs).max() < 1e-5


def pinocchio_acceleration(linkage, q, dq, effort):
    """Pinocchio's open tree, with each loop's force found from its own point Jacobians."""
    description, model = linkage.description, pin.Model()
    model.gravity.linear = np.array(description.gravity)
    homes = {"ground": (0, np.zeros(3))}
    for name, body in description.bodies.items():
        joint, offset = homes[body.parent][0], homes[body.parent][1] + body.at
        if body.joint:
            kinds = {"revolute": pin.JointModelRevoluteUnaligned, "prismatic": pin.JointModelPrismaticUnaligned}
            kind = kinds[body.joint.type](np.array(body.joint.axis))
            joint, offset = model.addJoint(joint, kind, pin.SE3(np.eye(3), offset), body.joint.name), np.zeros(3)
        inertia = pin.Inertia(body.mass, offset + body.com, body.inertia_tensor)
        model.appendBodyToJoint(joint, inertia, pin.SE3.Identity())
        homes[name] = joint, offset
    ends = []
    for name, loop in description.loops.items():
        for index, end in enumerate(loop.between):
            joint, offset = homes[end.body]
            frame = pin.Frame(f"{name}{index}", joint, pin.SE3(np.eye(3), offset + end.at), pin.FrameType.OP_FRAME)
            ends.append(model.addFrame(frame))
    data, world = model.createData(), pin.LOCAL_WORLD_ALIGNED
    position = np.array(list(linkage.positions(q).values()))

    def across(values):
        return np.concatenate([first - second for first, second in zip(values[::2], values[1::2], strict=True)])

    pin.framesForwardKinematics(model, data, position)
    assert np.abs(across([data.oMf[end].translation for end in ends])).max() < 1e-11
    jacobian = across([pin.computeFrameJacobian(model, data, position, end, world)[:3] for end in ends])
    chosen = np.eye(model.nv)[[linkage.joints.index(name) for name in linkage.coordinates]]
    velocity = np.linalg.lstsq(np.vstack([jacobian, chosen]), np.append(np.zeros(len(jacobian)), dq), rcond=None)[0]
    pin.forwardKinematics(model, data, position, velocity, np.zeros(model.nv))
    drift = across([pin.getFrameClassicalAcceleration(model, data, end, world).linear for end in ends])
    free = pin.aba(model, data, position, velocity, chosen.T @ effort).copy()
    response = np.column_stack(
        [pin.aba(model, data, position, velocity, chosen.T @ effort + row) - free for row in jacobian]
    )
    force = np.linalg.lstsq(jacobian @ response, -drift - jacobian @ free, rcond=1e-10)[0]
    return chosen @ (free + response @ force)


def part(name, axis, kind="revolute", **keys):
    inertia = [0.02, 0.03, 0.04, 0.004, -0.003, 0.002]
    joint = {"name": name, "axis": axis, "type": kind}
    return {"joint": joint, "mass": 1.3, "com": [0.1, 0.02, -0.03], "inertia": inertia, **keys}


def ball(first, at_first, second, at_second):
    return {"between": [{"body": first, "at": at_first}, {"body": second, "at": at_second}]}


MECHANISMS = {
    "spatial slider-crank on a turntable": {
        "bodies": {
            "table": part("table", [0.2, 0.1, 1]),
            "crank": part("crank", [0.3, 1, 0.2], parent="table", at=[0, 0, 0.1]),
            "yoke": part("yoke", [0, 0, 1], parent="crank", at=[0.1, 0, 0]),
            "rod": part("rod", [0, 1, 0], parent="yoke"),
            "slider": part("slider", [1, 0, 0], "prismatic", parent="table", at=[0, 0.05, 0]),
        },
        "loops": {"ball": ball("rod", [0.4, 0, 0], "slider", [0, 0, 0])},
        "coordinates": ["crank", "table"],
        "assembly": {"yoke": 0, "rod": 0.2, "slider": 0.5},
    },
    "six-bar with two loops": {
        "bodies": {
            "a": part("a", [0, 1, 0]),
            "b": part("b", [0, 1, 0], parent="a", at=[0, 0, 0.1]),
            "c": part("c", [0, 1, 0], at=[0.3, 0, 0]),
            "d": part("d", [0, 1, 0], parent="b", at=[0.2, 0, 0.1]),
            "e": part("e", [0, 1, 0], at=[0.6, 0, 0]),
        },
        "loops": {
            "first": ball("b", [0.3, 0, 0.1], "c", [0, 0, 0.2]),
            "second": ball("d", [0.4, 0, 0.1], "e", [0, 0, 0.3]),
        },
        "coordinates": ["a"],
        "assembly": {"b": 0, "c": 0, "d": 0, "e": 0},
    },
}


@pytest.mark.parametrize("name", ["etmicae_hip", "four_bar_knee", *MECHANISMS])
def test_dynamics_agree_with_pinocchio(name, written):
    linkage = load_linkage(written(**MECHANISMS[name]) if name in MECHANISMS else name)
    for offset, dq, effort in np.random.default_rng(0).uniform(-1, 1, (20, 3, linkage.mobility)):
        q, dq, effort = linkage.assembled + 0.6 * offset, 3 * dq, 10 * effort
        ddq = pinocchio_acceleration(linkage, q, dq, effort)
        assert linkage.inverse_dynamics(q, dq, ddq) == pytest.approx(effort, rel=0, abs=1e-8)
        assert linkage.forward_dynamics(q, dq, effort) == pytest.approx(ddq, rel=1e-8)
