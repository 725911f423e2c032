"""The nonlinear program behind the nominal gait, in CasADi.

The left leg swings, and the origin is the right sole's midpoint. The CoM follows the pendulum, with the CoP at the
centre of its area. The program chooses the CoM's height, the pelvis's pitch and the swing foot's path, for the
least joint torque and acceleration. Joint ranges are elastic, so that a gait that cannot be made says which it breaks.
"""

import math
from typing import Any

import casadi as ca
import numpy as np

from exo_core.arrays import Array
from exo_core.rotations import about_axis
from exo_core.trajectories.easing import smoothstep
from exo_dynamics.anthropometry import GRAVITY
from exo_dynamics.models.kinematics import Frame
from exo_dynamics.robot import Robot
from exo_planner.rehabilitation.cop_area import CopArea
from exo_planner.rehabilitation.gait_settings import LANDING, LIFTING, OVERRUN, STEP_KINDS, NominalGaitSettings
from exo_planner.rehabilitation.nominal_gait import NominalStep

_NODES = 15
_ACCELERATION_WEIGHT = 1e-3  # per (rad/s²)², against the square of a torque's share of its peak
_LEAN_WEIGHT = 4.0  # per rad² of the pelvis
_RANGE_WEIGHT = 100.0  # per rad beyond a joint's range
_GUESS = {"hip_flexion": 0.3, "knee_flexion": 0.5, "ankle_dorsiflexion": 0.2}
_MOST_PITCH = math.radians(15)
_OVERSHOOT = 0.005  # m that the swing foot may go beyond either foothold


def optimise(robot: Robot, settings: NominalGaitSettings) -> dict[str, Array] | None:
    """`height`, `pitch`, `standing` (the joints), and for each kind of step its nodes: a row of base position,
    CoM position and velocity and joints for each. None if the solver gives up.
    """
    program = ca.Opti()
    area, foot, duration = CopArea.of(robot), robot.file.foot, settings.swing_time
    lower, upper = settings.allowed_range(robot)
    bent = np.array([_GUESS.get(name.split("_", 1)[1], 0.0) for name in robot.names])
    guess_base = -robot.locate(robot.soles["right"], dict(zip(robot.names, bent, strict=True)))
    height, pitch, excess = program.variable(), program.variable(), program.variable(12)
    program.set_initial(height, guess_base[2])
    program.subject_to([program.bounded(0, pitch, _MOST_PITCH), excess >= 0, height >= 0.3])
    omega, pose = ca.sqrt(GRAVITY / height), _pose_function(robot)
    cop = ca.DM([*area.centre, 0])
    cost = _LEAN_WEIGHT * pitch**2 + _RANGE_WEIGHT * ca.sum1(excess)

    def posed(com: Any, swing: Any) -> tuple[Any, Any, Any]:
        count = com.shape[1]
        base, joints = program.variable(3, count), program.variable(12, count)
        program.set_initial(base, np.tile(guess_base[:, None], count))
        program.set_initial(joints, np.tile(bent[:, None], count))
        gaps, efforts = pose.map(count)(base, joints, pitch, com, swing, cop)
        program.subject_to(ca.vec(gaps) == 0)
        return base, joints, ca.sumsqr(efforts) / count

    def keep_in_range(joints: Any, rows: slice = slice(0, 12)) -> None:
        slack = ca.repmat(excess[rows], 1, joints.shape[1])
        program.subject_to(ca.vec(joints + slack) >= np.tile(lower[rows], joints.shape[1]))
        program.subject_to(ca.vec(joints - slack) <= np.tile(upper[rows], joints.shape[1]))

    share = np.linspace(0, 1, _NODES)
    times, bump = ca.DM(share * duration).T, 16 * share**2 * (1 - share) ** 2
    # Differences between nodes would miss a kick at lift-off, so derivatives are those of the final spline.
    spline = NominalStep(duration, np.eye(_NODES)).curve
    final_rate, accelerations = spline(duration, 1), spline(share * duration, 2).T
    powers = bump * (2 * share - 1) ** np.arange(4)[:, None]
    ramp = np.minimum(np.minimum(share / (2 * LIFTING), (1 - share) / (1.5 * (1 - LANDING))), 1)
    clearance = settings.clearance * smoothstep(ramp)
    outputs = {"height": height, "pitch": pitch}
    for kind, (behind, ahead) in STEP_KINDS.items():
        zeta_start, xi_end = _pendulum_ends(omega, settings, behind, ahead)
        xi, zeta = xi_end @ ca.exp(omega * (times - duration)), zeta_start @ ca.exp(-omega * times)
        com = ca.vertcat(ca.repmat(cop[:2], 1, _NODES) + (xi + zeta) / 2, ca.repmat(height, 1, _NODES))
        shape = program.variable(3, 4) @ powers  # of the swing sole: forward, up and pitch
        forward = settings.step_length * ((behind + ahead) * smoothstep(share) - behind)
        up = shape[1, :] + ca.DM(settings.landing_speed * duration * share**2 * (1 - share)).T
        swing = ca.vertcat(shape[0, :] + ca.DM(forward).T, np.full((1, _NODES), settings.step_width), up, shape[2, :])
        backmost, foremost = -behind * settings.step_length - _OVERSHOOT, ahead * settings.step_length + _OVERSHOOT
        program.subject_to(program.bounded(backmost, ca.vec(swing[0, 1:-1]), foremost))
        for end in (-1, 1):
            lowest = up + end * (foot.heel + foot.toe) / 2 * ca.sin(shape[2, :])
            program.subject_to(ca.vec(lowest[1:-1]) >= clearance[1:-1])
        base, joints, effort = posed(com, swing)
        keep_in_range(joints)
        keep_in_range(joints[:6, -1] + joints[:6, :] @ final_rate * OVERRUN / 3, slice(0, 6))
        cost += effort + _ACCELERATION_WEIGHT * ca.sumsqr(joints @ accelerations) / _NODES
        outputs[kind] = ca.vertcat(base, com[:2, :], omega * (xi - zeta) / 2, joints).T
    middle = ca.vertcat(cop[0], settings.step_width / 2, height)
    _, outputs["standing"], _ = posed(middle, ca.DM([0, settings.step_width, 0, 0]))
    keep_in_range(outputs["standing"])

    program.minimize(cost)
    program.solver("ipopt", {"print_time": False}, {"print_level": 0, "sb": "yes", "tol": 1e-6, "max_iter": 150})
    try:
        solution = program.solve()
    except RuntimeError:
        return None
    return {name: np.array(solution.value(output)) for name, output in outputs.items()}


def _pendulum_ends(omega: Any, settings: NominalGaitSettings, behind: int, ahead: int) -> tuple[Any, Any]:
    """ζ at lift-off and ξ at footfall, from the CoP, which moves at a steady speed from foot to foot between swings."""

    def lag(time: float) -> Any:
        return (1 - ca.exp(-omega * time)) / (omega * time)

    decay, transfer = ca.exp(-omega * settings.step_time), lag(settings.double_support_time)
    forward, sideways = settings.step_length * transfer / (1 - decay), settings.step_width * transfer / (1 + decay)
    # From rest, the CoP first pushes off the other foot, and crosses over in the second half of the shift.
    zeta = (
        ca.vertcat(-forward, sideways)
        if behind
        else ca.vertcat(0, 0.55 * settings.step_width * lag(settings.start_time / 2))
    )
    return zeta, ca.vertcat(forward, sideways) if ahead else ca.vertcat(0, settings.step_width / 2 * transfer)


def _pose_function(robot: Robot) -> ca.Function:
    """How far a posture is from its soles and CoM, and the stance joints' torques under the ground's force."""
    base, joints, pitch, com, swing, cop = (ca.SX.sym("x", size) for size in (3, 12, 1, 3, 4, 3))
    angles = dict(zip(robot.segments, ca.vertsplit(joints), strict=True))
    frames = robot.frames(angles, Frame(base, about_axis((0, 1, 0), pitch)))
    force = robot.mass * GRAVITY * (com - cop) / com[2]
    efforts = [
        ca.dot(frames[name].rotation @ segment.axis, ca.cross(cop - frames[name].origin, force))
        / robot.drives[name].max_effort
        for name, segment in robot.segments.items()
        if name.startswith("right")
    ]
    gaps = [robot.centre_of_mass(frames) - com]
    for sole, wanted in zip(robot.soles.values(), (swing, ca.SX.zeros(4)), strict=True):
        turn = about_axis((0, 1, 0), wanted[3]).T @ frames[sole.segment].rotation
        gaps += [frames[sole.segment].point(sole.offset) - wanted[:3], ca.inv_skew(turn)]
    return ca.Function("pose", [base, joints, pitch, com, swing, cop], [ca.vertcat(*gaps), ca.vertcat(*efforts)])
