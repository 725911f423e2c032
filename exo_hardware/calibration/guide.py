"""What the experiments ask of the operator, who is a person at a terminal or a simulated one."""

from dataclasses import dataclass
from enum import Enum, auto
from typing import Protocol

import numpy as np

from exo_dynamics.description.robot_file import SIDES
from exo_dynamics.robot import Point, Robot

_WEIGHT_ARM = 0.2  # m, on a leg that does not reach the ankle


class Act(Enum):
    """What a request asks for, in a form that a simulated operator can carry out."""

    WAIT = auto()  # do as the text says; a simulated operator has nothing to do
    MOVE_JOINT = auto()  # by `angle`, and back
    TURN_TRUNK = auto()  # by `angle` about the base's `axis`, hold, and back
    HANG_WEIGHTS = auto()  # of `mass` each, in place of any that hang there
    LEAN_LEFT = auto()  # and back


class Answer(Enum):
    """How the operator ends a request."""

    DONE = auto()
    SKIP = auto()


@dataclass(frozen=True)
class Request:
    """One thing for the operator to do: words for a person, and figures for a simulation."""

    text: str
    act: Act = Act.WAIT
    joint: str = ""
    axis: int = 0  # x, y or z
    angle: float = 0.0  # rad
    mass: float = 0.0  # kg
    optional: bool = False  # it may be answered with SKIP


class Guide(Protocol):
    """No call may wait for the operator: the bus must keep cycling."""

    def ask(self, request: Request) -> None:
        """Put a request to the operator."""

    def answer(self) -> Answer | None:
        """Asked every cycle, until the operator has finished."""

    def wants_stop(self) -> bool:
        """Asked every cycle in which no request is open."""


def weight_points(robot: Robot) -> tuple[str, list[Point]]:
    """Where the reference weights hang, in words and on the robot: beyond every drive, and on no free joint."""
    places = {side: _weight_point(robot, side) for side in SIDES if any(name.startswith(side) for name in robot.names)}
    words = {words for words, _ in places.values()}
    said = (
        words.pop() if len(words) == 1 else "leg: " + " and ".join(f"the {side} {at[0]}" for side, at in places.items())
    )
    return said, [point for _, point in places.values()]


def _weight_point(robot: Robot, side: str) -> tuple[str, Point]:
    if any(name.startswith(f"{side}_ankle") for name in robot.names):
        sole, foot = robot.soles[side], robot.file.foot
        return "sole's front edge", Point(sole.segment, sole.offset + np.array([(foot.heel + foot.toe) / 2, 0, 0]))
    last = [name for name in robot.names if name.startswith(side)][-1]
    if side in robot.ankles and robot.ankles[side].segment == last:
        return "ankle", robot.ankles[side]
    limb = "thigh" if "hip" in last else "shank"
    return f"{limb} link, {_WEIGHT_ARM:g} m straight below its joint", Point(last, np.array([0, 0, -_WEIGHT_ARM]))
