"""What the experiments ask of the operator, who is a person at a terminal or a simulated one."""

from dataclasses import dataclass
from enum import Enum, auto
from typing import Protocol

from exo_dynamics.robot import Point, Robot


class Act(Enum):
    WAIT = auto()  # do as the text says; a simulated operator has nothing to do
    MOVE_JOINT = auto()  # by `angle`, and back
    TURN_TRUNK = auto()  # by `angle` about the base's `axis`, hold, and back
    HANG_WEIGHTS = auto()  # of `mass` each, in place of any that hang there
    LEAN_LEFT = auto()  # and back


class Answer(Enum):
    DONE = auto()
    SKIP = auto()


@dataclass(frozen=True)
class Request:
    text: str
    act: Act = Act.WAIT
    joint: str = ""
    axis: int = 0  # x, y or z
    angle: float = 0.0  # rad
    mass: float = 0.0  # kg
    optional: bool = False  # it may be answered with SKIP


class Guide(Protocol):
    """No call may wait for the operator: the bus must keep cycling."""

    def ask(self, request: Request) -> None: ...

    def answer(self) -> Answer | None:
        """Asked every cycle, until the operator has finished."""

    def wants_stop(self) -> bool:
        """Asked every cycle in which no request is open."""


def weight_points(robot: Robot) -> tuple[str, list[Point]]:
    """Where the reference weights hang, in words and on the robot: beyond every drive, and on no free joint."""
    if not any("ankle" in name for name in robot.names):
        return "ankle", list(robot.ankles.values())
    to_toe = [(robot.file.foot.heel + robot.file.foot.toe) / 2, 0, 0]
    return "sole's front edge", [Point(sole.segment, sole.offset + to_toe) for sole in robot.soles.values()]
