"""What the crutch state machine and the step planner tell each other. The messages of these names document them."""

from dataclasses import dataclass

from exo_core.arrays import Array
from exo_core.signals import zeros

PARALLEL_STANCE, WEIGHT_SHIFT, STEP, STRIDE_STANCE, PLANNING, SHIFTED, MENU = 100, 101, 102, 103, 104, 105, 200
STANDING = (PARALLEL_STANCE, STRIDE_STANCE)
OPENING, INTERMEDIATE, CLOSING = "opening", "intermediate", "closing"
OTHER_LEG = {"left": "right", "right": "left"}
OUTWARD = {"left": 1.0, "right": -1.0}  # along y
LIFT_OFF, TOUCHDOWN = 2, 6  # among a plan's knots


@dataclass(slots=True, kw_only=True)
class StepPhase:
    """The pilot's state and chosen step. A new `request` number asks the planner for that step."""

    state: int = PARALLEL_STANCE
    library: str = ""
    step_type: str = OPENING
    leg: str = "right"
    size: int = 1
    length: float = 0.0
    width: float = 0.0
    height: float = 0.0
    previous_type: str = ""
    previous_size: int = 0
    steps: int = 0
    request: int = 0
    refusal: str = ""


@dataclass(slots=True, kw_only=True)
class StepPlan:
    """The answer to a `request`: the knots of the joints' trajectory, or a `refusal`."""

    request: int = 0
    refusal: str = ""
    leg: str = "right"
    length: float = 0.0
    width: float = 0.0
    height: float = 0.0
    target: Array = zeros(3)
    swing_path: Array = zeros(0, 3)
    gap_duration: float = 0.0
    settle_duration: float = 0.0
    knot_time: Array = zeros(0)
    knot_position: Array = zeros(0)
    knot_velocity: Array = zeros(0)
    knot_acceleration: Array = zeros(0)
