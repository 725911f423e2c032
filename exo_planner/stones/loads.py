"""How the feet and the crutches share the load of a motion, and the joint torques that follow."""

import casadi as ca
import numpy as np

from exo_dynamics.anthropometry import GRAVITY
from exo_dynamics.models.crutches import Crutches
from exo_dynamics.models.kinematics import Frame
from exo_dynamics.robot import BASE
from exo_planner.stones.chain import ANKLE, INVERSION, KNEE, POSE_JOINTS, Expression, StanceChain

TORQUE_SHARE = 0.75  # of a drive's peak that carrying the weight may take; the rest is for feedback and the rotor
KNEE_ON_LINE = 0.42  # how far the ground force's line has come from the foot to the CoM, at the knee's height
_FRICTION = 0.4  # the most that is counted on
_HEEL_MARGIN = 0.045  # m that the centre of pressure keeps from the heel, on which the foot would pivot


def torque_levers(chain: StanceChain) -> tuple[float, float]:
    """How far (m) from the ankle and from the knee the whole weight may act."""
    levers = TORQUE_SHARE * chain.robot.per_drive("max_effort") / (chain.robot.mass * GRAVITY)
    return min(float(levers[ANKLE]), chain.foot.toe / 2), float(levers[KNEE])


def needed_wrenches(chain: StanceChain, motion: Expression) -> dict[str, tuple[Expression, Expression]]:
    """The force (N), and its moment about the origin (Nm), that carries and accelerates each segment.

    The columns of `motion` are a pose, its velocity and its acceleration.
    """
    pose, velocity, acceleration = ca.horzsplit(motion)
    frames = chain.frames(pose)

    def rate(value: Expression) -> Expression:
        return ca.jtimes(value, ca.vertcat(pose, velocity), ca.vertcat(velocity, acceleration))

    momenta = {}
    for name, inertia in chain.robot.inertias.items():
        rotation, centre = frames[name].rotation, frames[name].point(inertia.com)
        spin = ca.inv_skew(rotation.T @ ca.reshape(rate(ca.vec(rotation)), 3, 3))
        momenta[name] = centre, ca.vertcat(inertia.mass * rate(centre), rotation @ (ca.DM(inertia.tensor) @ spin))
    wrenches = {}
    for name, (centre, momentum) in momenta.items():
        change = rate(momentum)
        force = change[:3] + ca.DM([0, 0, chain.robot.inertias[name].mass * GRAVITY])
        wrenches[name] = force, change[3:] + ca.cross(centre, force)
    return wrenches


def shared_loads(
    chain: StanceChain, crutches: Crutches, motion: Expression, grounded: Expression
) -> dict[str, Expression]:
    """The driven joints' link `torque` (Nm), the crutches' `support` (N), and the `other` foot's force (N).

    `grounded` is 1 while the swinging foot may bear load and 0 in the air.
    The feet take as much as their sizes and the ankle's and knee's torques allow.
    """
    frames, wrenches = chain.frames(motion[:, 0]), needed_wrenches(chain, motion)
    force, moment = (ca.sum2(ca.horzcat(*parts)) for parts in zip(*wrenches.values(), strict=True))

    ankle_lever, knee_lever = torque_levers(chain)
    sole, rest = frames["sole"], ca.DM([chain.ankle_x + ankle_lever / 3, 0, 0])
    span = (sole.point(rest) - rest)[:2]
    share = _clip(3 * grounded, 0, 1) * _clip(
        ca.dot(_pressure_centre(force, moment) - rest[:2], span) / ca.sumsqr(span), 0, 1
    )
    on_toe = _clip(2.5 * (1 - grounded), 0, 1)  # by the time that the heel may rise
    other = sole.point(rest) + on_toe * (sole.point([chain.half_foot, 0, 0]) - sole.point(rest))
    share = ca.fmin(share, 1 - on_toe * (1 - ankle_lever / chain.foot.toe))

    # Each foot's force is parallel to the total, so a raised foot acts where that line meets the ground.
    wanted = _pressure_centre(force, moment)
    from_other = share * (other[:2] - other[2] * force[:2] / force[2])
    ahead = (wanted[0] - from_other[0]) / ca.fmax(1 - share, 0.1)
    for_knee = frames["left_knee_flexion"].origin[0] - KNEE_ON_LINE * chain.robot.centre_of_mass(frames)[0] - knee_lever
    least = ca.fmax(_HEEL_MARGIN - chain.half_foot, for_knee / (1 - KNEE_ON_LINE))
    feet = from_other + (1 - share) * ca.vertcat(_clip(ahead, least, chain.ankle_x + ankle_lever), 0)

    chest = frames[BASE].point([0, 0, crutches.height])
    hand, support = _crutch_push(crutches, chest, (wanted - feet) * force[2], feet)
    on_other = share * (force - support)
    for name, point, given in ((BASE, hand, support), ("right_ankle_inversion", other, on_other)):
        wrenches[name] = wrenches[name][0] - given, wrenches[name][1] - ca.cross(point, given)
    torque = _joint_torques(chain, frames, wrenches)

    # The feet may also press against each other, so that the legs stand as struts. They do what spares the joints most.
    apart = other - ca.vertcat(_clip(ahead, least, chain.ankle_x + ankle_lever), 0, 0)
    inward, nothing = -apart / ca.norm_2(apart), dict.fromkeys(wrenches, (np.zeros(3), np.zeros(3)))
    per_newton = _joint_torques(chain, frames, nothing | {"right_ankle_inversion": (-inward, -ca.cross(other, inward))})
    grip = _FRICTION * ca.fmin(share, 1 - share) * (force - support)[2]
    squeeze = _clip(-ca.dot(per_newton, torque) / ca.sumsqr(per_newton), -grip, grip)
    torque, on_other = torque + squeeze * per_newton, on_other + squeeze * inward
    return {"torque": torque, "support": support, "hand": hand, "other": on_other, "other_point": other}


def _crutch_push(crutches: Crutches, chest: Expression, lack: Expression, feet: Expression) -> tuple[Expression, ...]:
    """The point (m) and force (N) that move the centre of pressure on from `feet` (m) by `lack` (m times N)."""
    reach = ca.DM([crutches.reach_ahead, crutches.reach_beside])
    arm, lack = (chest[:2] - feet) / reach, lack / reach
    # lack = lift × (arm + u), for a unit vector u towards the tip.
    along, spare = ca.dot(arm, lack), ca.fmax(1 - ca.sumsqr(arm), 0.05)
    lift = ca.sumsqr(lack) / (along + ca.sqrt(along**2 + spare * ca.sumsqr(lack) + 1e-6))
    towards = lack - arm * lift
    hand = ca.vertcat(0, crutches.hand_beside * towards[1])
    return chest + ca.vertcat(hand / (lift + 1e-3), 0), ca.vertcat((hand - reach * towards) / chest[2], lift)


def _joint_torques(
    chain: StanceChain, frames: dict[str, Frame], wrenches: dict[str, tuple[Expression, Expression]]
) -> Expression:
    """From the swinging foot to the standing one, each joint passes on what all beyond it need."""
    legs = [[name for name in chain.segments if name.startswith(side)] for side in ("right", "left")]
    force, moment, torques = np.zeros(3), np.zeros(3), {}
    for name in (*reversed(legs[0]), BASE, *legs[1]):
        before = force, moment
        force, moment = force + wrenches[name][0], moment + wrenches[name][1]
        if name != BASE:
            passed, about_origin = (force, moment) if name in legs[0] else (-before[0], -before[1])
            axis = frames[name].rotation @ ca.DM(chain.segments[name].axis)
            torques[name] = ca.dot(axis, about_origin - ca.cross(frames[name].origin, passed))
    return ca.vertcat(*(torques[name] for name in POSE_JOINTS[:INVERSION]))


def _pressure_centre(force: Expression, moment: Expression) -> Expression:
    return ca.vertcat(-moment[1], moment[0]) / force[2]


def _clip(value: Expression, least: Expression, most: Expression) -> Expression:
    return ca.fmin(ca.fmax(value, least), most)
