"""The 12-joint task stack against PlaCo and TSID, which `other_solvers.py` runs on the same robot and tasks."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pinocchio as pin

from exo_bringup.benchmarks.environments import clean_environment, python_with
from exo_bringup.benchmarks.measuring import Comparison, in_turns, require_agreement
from exo_bringup.runtime.simulation import simulate
from exo_control.rehabilitation.task_stacks import OTHER_JOINTS_WEIGHT, TaskStacks, swing_leg
from exo_control.rehabilitation.tasks import FEET, POSTURE
from exo_core.errors import ExoError
from exo_dynamics.description.urdf_export import to_urdf
from exo_dynamics.models.whole_body import WholeBody
from exo_dynamics.robot import Robot
from exo_planner.rehabilitation.balance_plan import BalancePlan
from exo_planner.rehabilitation.footholds import Horizontal
from exo_recording.topics import PLAN, STATE

# Each needs its own version of Pinocchio. TSID's later releases have no wheels before Python 3.13.
SOLVERS = {
    "PlaCo": ("placo==0.10.2",),
    "TSID": ("tsid==1.7.1", "pin==3.4.0", "cmeel-urdfdom==4.0.1", "cmeel-tinyxml2==10.0.0"),
}
_ROUNDS = 5


class _RecordingStacks(TaskStacks):
    def __init__(self, robot: Robot) -> None:
        super().__init__(robot)
        self.inputs: list[tuple[Any, ...]] = []

    def advance(self, plan: BalancePlan, loading: np.ndarray, admittance: Horizontal) -> None:
        self.inputs.append((self.configuration, self.velocity, plan, loading.copy()))
        super().advance(plan, loading, admittance)


def measure(share: float) -> Comparison:
    """The time of one cycle's stack, against the faster rival, over this share of a full run."""
    pythons = {name: python_with(name, requirements) for name, requirements in SOLVERS.items()}
    robot, inputs = _recorded_inputs(round(5 / share))
    stacks = TaskStacks(robot)

    def ours(given: tuple[Any, ...]) -> Any:
        stacks.configuration, stacks.velocity, plan, loading = given
        stacks.update()
        stacks.advance(plan, loading, 0j)
        return stacks.velocity

    tasks = _tasks(robot, inputs, [ours(given) for given in inputs])
    times: dict[str, list[Any]] = {name: [] for name in ("ours", *SOLVERS)}
    notes = {}
    with tempfile.TemporaryDirectory() as scratch:
        (Path(scratch) / "robot.urdf").write_text(to_urdf(robot), encoding="utf-8")
        np.savez(Path(scratch) / "tasks.npz", **tasks)
        for _ in range(max(round(_ROUNDS * share), 1)):
            times["ours"].append(in_turns(inputs, ours)[0][0])
            for name, python in pythons.items():
                result = _solve_with(name, python, scratch)
                times[name].append(result["times"])
                differences = np.abs(result["accelerations"] - tasks["acceleration"])[:, 6:].max(axis=1)
                notes[name] = difference = float(np.percentile(differences, 90))
                require_agreement(f"task_stack, {name}", difference, 0.05, "rad/s²")
    medians = {name: np.median(times[name]) for name in SOLVERS}
    note = "; ".join(
        f"{name} {1e6 * medians[name]:.0f} µs, 90% of its accelerations within {notes[name]:.0e} rad/s²"
        for name in SOLVERS
    )
    return Comparison(np.ravel(times["ours"]), np.ravel(times[min(medians, key=lambda name: medians[name])]), note)


def _recorded_inputs(every: int) -> tuple[Robot, list[tuple[Any, ...]]]:
    """What the controller gave its stacks over a walk, in single and double support."""
    walk = simulate("atalante_rehab", {"steps": 3})
    system: Any = walk.system
    controller = system.stage("controller", "virtual_guides")
    controller.stacks = _RecordingStacks(system.loaded_robot)
    for state, plan in zip(walk.signals(STATE), [BalancePlan(), *walk.signals(PLAN)], strict=False):
        controller.step(state, plan)
    return system.loaded_robot, controller.stacks.inputs[::every]


def _tasks(robot: Robot, inputs: list[tuple[Any, ...]], next_velocities: list[Any]) -> dict[str, Any]:
    """By input, what each task asks for. The tasks above the posture are met exactly, so our solution shows it."""
    model, period, rows = WholeBody(robot).model, robot.period, []
    data = model.createData()
    for (q, v, plan, _), next_velocity in zip(inputs, next_velocities, strict=True):
        acceleration = (next_velocity - v) / period
        feet = plan.left_foot_pose, plan.right_foot_pose
        row = {"q": q, "v": v, "swing": swing_leg(plan.support), "acceleration": acceleration, "feet": feet}
        pin.centerOfMass(model, data, q, v, acceleration)
        row |= {"com": data.acom[0].copy(), "posture": POSTURE * (POSTURE * (plan.posture - q[7:]) - 2 * v[6:])}
        rows.append(row)
    weights = [1.0 if "rotation" in name else OTHER_JOINTS_WEIGHT for name in robot.names]
    constants = {"period": period, "names": robot.names, "weights": weights, "feet_bandwidth": FEET}
    return {key: np.array([row[key] for row in rows]) for key in rows[0]} | constants


def _solve_with(name: str, python: Path, folder: str) -> dict[str, Any]:
    command = [str(python), "-I", str(Path(__file__).with_name("other_solvers.py")), name, folder]
    result = subprocess.run(command, env=clean_environment(), capture_output=True, text=True, check=False)
    if result.returncode:
        print(result.stderr, file=sys.stderr)
        raise ExoError(f"{name} failed. Remove {python.parents[1]}, and `exo bench` installs it again.")
    return {key: np.array(value) for key, value in json.loads((Path(folder) / "result.json").read_text()).items()}
