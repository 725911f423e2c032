"""PlaCo and TSID on the tasks that `task_stack.py` wrote. A script for their own environments: it imports no exo.

Timed are the kinematics, the references and the solver. The references are worked out beforehand.
"""

import gc
import json
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pinocchio as pin

SOLES = ("left_sole", "right_sole")
_POSTURE_SCALE = 1e5  # far above the solvers' own regularisation
_LINEAR = 1e-2
Solver = Callable[[int], Any]  # from an input's number to its solution


def placo_solver(urdf: str, tasks: dict[str, Any], swing: int) -> Solver:
    """Its kinematics solver, which is much its faster one. It finds one period's motion, and no torques."""
    import placo

    robot, period = placo.RobotWrapper(urdf, placo.Flags.ignore_collisions), float(tasks["period"])
    solver, names = placo.KinematicsSolver(robot), tasks["names"].tolist()
    solver.dt = period
    solver.enable_joint_limits(False)
    feet = {sole: solver.add_frame_task(sole, np.eye(4)) for side, sole in enumerate(SOLES) if side != swing}
    for sole, task in feet.items():
        task.configure(sole, "hard", 1.0, 1.0)
    com, pelvis = solver.add_com_task(np.zeros(3)), solver.add_orientation_task("base_link", np.eye(3))
    pelvis.mask.set_axises("xy", "local")
    com.configure("com", "hard", 1.0)
    pelvis.configure("pelvis", "hard", 1.0)
    groups = []
    for weight, joints in _joint_groups(tasks, swing):
        groups.append((solver.add_joints_task(), weight, joints))
        groups[-1][0].configure("joints", "soft" if weight else "hard", _POSTURE_SCALE * weight or 1.0)

    model, state, references = robot.model, robot.state, {}
    data = model.createData()
    for index in np.flatnonzero(tasks["swing"] == swing).tolist():
        q, v = tasks["q"][index], tasks["v"][index]
        motion = period * (v + period * tasks["acceleration"][index])
        posture = q[7:] + period * (v[6:] + period * tasks["posture"][index])
        # The solver is linear in the motion, so its targets must be too: a small share of it is asked for.
        ahead = pin.integrate(model, q, _LINEAR * motion)
        pin.framesForwardKinematics(model, data, ahead)
        angles = {False: ahead[7:], True: q[7:] + _LINEAR * (posture - q[7:])}
        references[index] = (
            q,
            [data.oMf[model.getFrameId(sole)].homogeneous for sole in feet],
            data.oMf[model.getFrameId("base_link")].rotation.copy(),
            pin.centerOfMass(model, data, ahead).copy(),
            [{names[joint]: angles[weight > 0][joint] for joint in joints} for _, weight, joints in groups],
        )

    def solve(index: int) -> Any:
        state.q, placements, pelvis.R_world_frame, com.target_world, joints = references[index]
        robot.update_kinematics()
        for task, placement in zip(feet.values(), placements, strict=True):
            task.T_world_frame = placement
        for (task, _, _), angles in zip(groups, joints, strict=True):
            task.set_joints(angles)
        return solver.solve(True)

    return solve


def tsid_solver(urdf: str, tasks: dict[str, Any], swing: int) -> Solver:
    """Its inverse dynamics, which finds accelerations and torques as ours does."""
    from tsid import tsid_pywrap as tsid

    robot = tsid.RobotWrapper(urdf, pin.StdVec_StdString(), pin.JointModelFreeFlyer(), False)
    problem = tsid.InverseDynamicsFormulationAccForce("stack", robot, False)
    problem.computeProblemData(0.0, tasks["q"][0], tasks["v"][0])
    # Our stack leaves the contacts' limits to the stage before it, so here they are too wide to bind.
    corners = np.array([[1.0, 1, -1, -1], [1, -1, 1, -1], [0, 0, 0, 0]])
    contacts = {}
    for side, sole in enumerate(SOLES):
        if side != swing:
            contacts[side] = tsid.Contact6d(sole, robot, sole, corners, np.array([0, 0, 1.0]), 10.0, 0.0, 1e5)
            contacts[side].setKp(np.full(6, tasks["feet_bandwidth"] ** 2))
            contacts[side].setKd(np.full(6, tasks["feet_bandwidth"] * 2))
            problem.addRigidContact(contacts[side], 1e-12)
    com, pelvis = tsid.TaskComEquality("com", robot), tsid.TaskSE3Equality("pelvis", robot, "base_link")
    pelvis.setMask(np.array([0, 0, 0, 1.0, 1, 0]))
    problem.addMotionTask(com, 1.0, 0, 0.0)
    problem.addMotionTask(pelvis, 1.0, 0, 0.0)
    groups = []
    for weight, joints in _joint_groups(tasks, swing):
        groups.append((tsid.TaskJointPosture(f"joints {weight}", robot), weight))
        groups[-1][0].setMask(np.isin(np.arange(12), joints) * 1.0)
        problem.addMotionTask(groups[-1][0], _POSTURE_SCALE * weight or 1.0, int(weight > 0), 0.0)
    solver = tsid.SolverHQuadProgFast("solver")
    solver.resize(problem.nVar, problem.nEq, problem.nIn)

    def sample(value: Any, acceleration: Any) -> Any:
        made = tsid.TrajectorySample(len(value), len(acceleration))
        made.value(value)
        made.second_derivative(acceleration)
        return made

    references, anywhere = {}, np.append(np.zeros(3), np.eye(3))  # with no gains, only accelerations count
    for index in np.flatnonzero(tasks["swing"] == swing).tolist():
        acceleration, turned = tasks["acceleration"][index], pin.XYZQUATToSE3(tasks["q"][index][:7]).rotation
        wanted = {False: acceleration[6:], True: tasks["posture"][index]}
        references[index] = [
            (com, sample(np.zeros(3), tasks["com"][index])),
            (pelvis, sample(anywhere, np.append(np.zeros(3), turned @ acceleration[3:6]))),
            *((task, sample(np.zeros(12), wanted[weight > 0])) for task, weight in groups),
            *((each, pin.XYZQUATToSE3(tasks["feet"][index][side])) for side, each in contacts.items()),
        ]

    def solve(index: int) -> Any:
        for task, reference in references[index]:
            task.setReference(reference)
        solution = solver.solve(problem.computeProblemData(0.0, tasks["q"][index], tasks["v"][index]))
        problem.getActuatorForces(solution)
        return problem.getAccelerations(solution)

    solve.keeps_alive = contacts, robot  # type: ignore[attr-defined]
    return solve


def _joint_groups(tasks: dict[str, Any], swing: int) -> list[tuple[float, list[int]]]:
    """The posture's joints by their weight; with weight 0, those of the swing leg, which must be met."""
    weights = np.where(np.arange(12) // 6 == swing, 0.0, tasks["weights"] ** 2)
    return [(weight, np.flatnonzero(weights == weight).tolist()) for weight in np.unique(weights).tolist()]


def main(name: str, folder: Path) -> None:
    """Time one solver on the folder's `tasks.npz`, and write `result.json` there."""
    tasks = dict(np.load(folder / "tasks.npz"))
    make = {"PlaCo": placo_solver, "TSID": tsid_solver}[name]
    solvers = {swing: make(str(folder / "robot.urdf"), tasks, swing) for swing in (-1, 0, 1)}
    gc.disable()
    for _ in range(2):  # the first round warms it
        times, accelerations = [], []
        for index, swing in enumerate(tasks["swing"].tolist()):
            start = time.perf_counter()
            acceleration = solvers[swing](index)
            times.append(time.perf_counter() - start)
            accelerations.append(acceleration.tolist())
    if name == "PlaCo":
        accelerations = (
            (np.array(accelerations) / (_LINEAR * tasks["period"]) - tasks["v"]) / tasks["period"]
        ).tolist()
    (folder / "result.json").write_text(json.dumps({"times": times, "accelerations": accelerations}))


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
