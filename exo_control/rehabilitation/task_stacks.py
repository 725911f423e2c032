"""The two stacks of tasks (Brunet 2023, appendix A), on a model robot that the real one follows."""

import numpy as np
from pinocchio import integrate

from exo_control.rehabilitation import tasks
from exo_control.rehabilitation.tasks import ROW, wrench_about
from exo_control.task_hierarchy import dot, room_for, solve_hierarchy
from exo_core.arrays import Array
from exo_core.kernels import Record, in_place_kernel, record
from exo_dynamics.models.vectors import ANGULAR, TRANSLATION, column, cross, minus, plus, store, vector
from exo_dynamics.models.whole_body import BASE, JOINTS, LEG, SIZE, WholeBody
from exo_dynamics.robot import Robot
from exo_fsm.gait import Support
from exo_planner.rehabilitation.balance_plan import BalancePlan
from exo_planner.rehabilitation.footholds import Horizontal

# The levels from the highest priority down: each one's tasks, with their numbers of rows.
_LEVELS = ({"left_leg": LEG, "right_leg": LEG}, {"cop": 2, "height": 1}, {"pelvis": 2}, {"posture": JOINTS})
_LEVEL_ENDS = np.cumsum([sum(level.values()) for level in _LEVELS])
# Only the heading is left for the posture. It should follow the hips' rotation, not help other joints to their angles.
OTHER_JOINTS_WEIGHT = 0.03
PLANNED, ADMITTED = range(2)  # the two stacks, as in `tasks.ROW`
_SWING_LEG: dict[int, int] = {Support.DOUBLE_STANCE: -1, Support.RIGHT_STANCE: 0, Support.LEFT_STANCE: 1}

_STACK = record(
    posture_weights=(float, JOINTS),
    knee=int,  # its place in a leg
    period=float,  # s
    goal=tasks.GOAL,
    tasks=record(**{name: (ROW, (rows,)) for level in _LEVELS for name, rows in level.items()}),
    room=room_for(JOINTS, SIZE),
    accelerations=(float, (2, SIZE)),  # each stack's solution
    forces=(float, SIZE),  # for the planned accelerations; those of the joints are the links' torques, Nm
    next_velocity=(float, SIZE),
    motion=(float, SIZE),  # in one period
)


def swing_leg(support: int) -> int:
    """0 for the left, 1 for the right, -1 for none."""
    return _SWING_LEG[support]


class TaskStacks:
    """`configuration`, `velocity` and the `mass` matrix are the model robot's. `record` has the last solution."""

    def __init__(self, robot: Robot) -> None:
        self._body = WholeBody(robot)
        self.mass = self._body.terms["mass"][0]
        self.record = np.zeros(1, _STACK)
        self.record["posture_weights"] = [1.0 if "rotation" in name else OTHER_JOINTS_WEIGHT for name in robot.names]
        self.record["knee"] = robot.names.index("left_knee_flexion")
        self.record["period"] = robot.period
        self._next_velocity = self.record["next_velocity"][0]
        self._motion = self.record["motion"][0]
        self._equations = self.record["tasks"].view(float).reshape(_LEVEL_ENDS[-1], -1)
        self.start(np.array([0.0, 0, 0, 0, 0, 0, 1]), np.zeros(JOINTS))

    def start(self, base_pose: Array, joints: Array) -> None:
        """Put the model robot at rest, at this pose in odom and these angles (rad)."""
        self.configuration = np.concatenate((base_pose, joints))
        self.velocity = np.zeros(SIZE)

    def soles(self) -> Array:
        """The homogeneous placements of the model's soles, in odom."""
        return self._body.soles(self.configuration)

    def update(self) -> None:
        """Compute the model's dynamics. Call it once before each `advance`."""
        self._body.dynamics(self.configuration, self.velocity)

    def momentum(self) -> tuple[Horizontal, Horizontal]:
        """The model's, after `update`: linear (kg·m/s), and angular about its CoM (kg·m²/s)."""
        return _momentum(self._body.terms)

    def advance(self, plan: BalancePlan, loading: np.ndarray, admittance: Horizontal) -> None:
        """One period. The CoM accelerates so as to put the CoP at the one `LOADING`, plus `admittance` (m/s²)."""
        swing = _SWING_LEG[plan.support]
        feet = plan.left_foot_pose, plan.right_foot_pose
        _set_goal(
            self.record, swing, *feet, plan.posture, plan.com, plan.com_velocity, plan.pelvis_roll, plan.pelvis_pitch
        )
        _set_swing(self.record, plan.swing_position, plan.swing_velocity, plan.swing_acceleration)
        _solve(self.record, self._body.terms, self._equations, loading, admittance)
        self.velocity = self._next_velocity.copy()
        self.configuration = integrate(self._body.model, self.configuration, self._motion)


@in_place_kernel
def _set_goal(
    stacks: np.ndarray, swing: int, left: Array, right: Array, posture: Array, com: Array, speed: Array, *tilt: float
) -> None:
    goal = stacks[0].goal
    goal.swing = swing
    goal.pelvis_roll, goal.pelvis_pitch = tilt
    _take(goal.left_foot_pose, left)
    _take(goal.right_foot_pose, right)
    _take(goal.posture, posture)
    _take(goal.com, com)
    _take(goal.com_velocity, speed)


@in_place_kernel
def _set_swing(stacks: np.ndarray, position: Array, velocity: Array, acceleration: Array) -> None:
    goal = stacks[0].goal
    _take(goal.swing_position, position)
    _take(goal.swing_velocity, velocity)
    _take(goal.swing_acceleration, acceleration)


@in_place_kernel
def _take(field: Array, values: Array) -> None:
    """A plan's array may have any length. Those of the swing are empty in double support."""
    store(field, values[: len(field)])


@in_place_kernel
def _solve(
    stacks: np.ndarray, terms: np.ndarray, equations: Array, loadings: np.ndarray, admittance: Horizontal
) -> None:
    """`equations` is the memory of the stack's `tasks`, as one matrix."""
    stack = stacks[0]
    model = terms[0]
    goal = stack.goal
    equations[:] = 0.0
    _leg_task(stack.tasks.left_leg, model, goal, 0, goal.left_foot_pose)
    _leg_task(stack.tasks.right_leg, model, goal, 1, goal.right_foot_pose)
    tasks.place_cop(stack.tasks.cop, model, loadings[0].cop, admittance)
    tasks.keep_height(stack.tasks.height[0], model, goal)
    tasks.tilt_pelvis(stack.tasks.pelvis, model, goal)
    tasks.keep_posture(stack.tasks.posture, model, goal, stack.posture_weights)

    solve_hierarchy(equations, _LEVEL_ENDS, stack.accelerations, stack.room)
    if tasks.brake_knee(stack.tasks.height[0], model, goal.swing, stack.knee, stack.accelerations[ADMITTED]):
        solve_hierarchy(equations, _LEVEL_ENDS, stack.accelerations, stack.room)

    _inverse_dynamics(stack.forces, model, stack.accelerations[PLANNED], loadings[0])
    for index in range(SIZE):
        stack.next_velocity[index] = model.velocity[index] + stack.period * stack.accelerations[ADMITTED, index]
        stack.motion[index] = stack.period * stack.next_velocity[index]


@in_place_kernel
def _leg_task(task: np.ndarray, model: Record, goal: Record, side: int, foot_pose: Array) -> None:
    if side == goal.swing:
        tasks.follow_guide(task, model, goal)
    else:
        tasks.hold_foot(task, model, side, foot_pose)


@in_place_kernel
def _momentum(terms: np.ndarray) -> tuple[Horizontal, Horizontal]:
    model = terms[0]
    mass = model.mass
    velocity = model.velocity
    linear = dot(mass[0], velocity), dot(mass[1], velocity), dot(mass[2], velocity)
    angular = dot(mass[3], velocity), dot(mass[4], velocity), dot(mass[5], velocity)
    x, y, _, roll, pitch, _ = wrench_about(model, model.com, linear + angular)
    return complex(x, y), complex(roll, pitch)


@in_place_kernel
def _inverse_dynamics(forces: Array, model: Record, acceleration: Array, loading: Record) -> None:
    """Each foot takes its share of the ground's wrench at its own CoP."""
    for index in range(SIZE):
        forces[index] = dot(model.mass[index], acceleration) + model.bias[index]
    wrench = wrench_about(model, loading.cop, forces)
    force = vector(wrench)
    for side in range(2):
        share = loading.right_share if side else 1 - loading.right_share
        arm = minus(loading.cops[side], column(model.soles[side], TRANSLATION))
        on_sole = force + plus(vector(wrench, ANGULAR), cross(arm, force))
        for axis, load in enumerate(on_sole):
            for index in range(BASE, SIZE):
                forces[index] -= share * load * model.jacobians[side, axis, index]
