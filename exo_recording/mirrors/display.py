"""What rviz and the console draw: `tf` and `exo/markers`, at a rate that suits the eye."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from exo_core.arrays import Array
from exo_core.signals import State, Truth
from exo_dynamics.robot import Robot
from exo_recording.mirrors.markers import Markers
from exo_recording.mirrors.props import Prop
from exo_recording.mirrors.transforms import Transforms
from exo_recording.topics import PLAN, STATE, TRUTH
from exo_recording.wire.blocks import Block, columns_of, envelopes, to_blocks
from exo_recording.wire.message_types import message_type
from exo_recording.wire.stencil import Messages

RATE = 25.0  # Hz, about
_PATIENCE = 200  # frames that wait for their other signals


class Display:
    """Pairs each drawn cycle's state with its truth and plan, and makes the messages."""

    def __init__(self, robot: Robot, simulated: bool, plan_type: type | None, props: Sequence[Prop]) -> None:
        self._transforms, self._markers = Transforms(robot), Markers(robot, props)
        self._interval = max(round(1 / (RATE * robot.period)), 1)  # cycles
        self._types = {STATE: State} | ({TRUTH: Truth} if simulated else {})
        self._waiting: dict[str, dict[int, bytes]] = {topic: {} for topic in self._types}
        self._plan_type = plan_type
        self._plans: list[Block] = []

    def show(self, signals: Mapping[str, Sequence[Block]]) -> Iterator[Messages]:
        """`signals` has what is new, by topic. One topic may be ahead of another."""
        for topic, waiting in self._waiting.items():
            for block in signals.get(topic, ()):
                cycles = envelopes(block)["cycle"]
                for row in np.flatnonzero(cycles % self._interval == 0).tolist():
                    waiting[int(cycles[row])] = block[row].tobytes()
            for cycle in list(waiting)[:-_PATIENCE]:
                del waiting[cycle]
        self._plans = [block[-1:] for block in self._plans[-1:]] + list(signals.get(PLAN, ()))
        ready = [cycle for cycle in self._waiting[STATE] if all(cycle in each for each in self._waiting.values())]
        if not ready:
            return
        frames = {
            topic: columns_of(message_type(kind), to_blocks(self._waiting[topic].pop(cycle) for cycle in ready))
            for topic, kind in self._types.items()
        }
        state, truth = frames[STATE], frames.get(TRUTH)
        angles = self._transforms.joint_angles(state, truth)
        yield self._transforms.messages(state, truth, angles)
        yield from self._markers.messages(state, angles, self._paths(ready))

    def _paths(self, cycles: list[int]) -> Array:
        """By frame, the points that the plan of that time leads through, padded with NaN."""
        if not self._plans or not self._plan_type:
            return np.zeros((len(cycles), 0, 3))
        planned = np.concatenate([envelopes(block)["cycle"] for block in self._plans])
        starts = np.cumsum([0, *map(len, self._plans)])
        rows = np.maximum(np.searchsorted(planned, cycles, side="right") - 1, 0)
        owners = np.searchsorted(starts, rows, side="right") - 1
        chosen = (self._plans[owner][row - starts[owner]].tobytes() for owner, row in zip(owners, rows, strict=True))
        plans = vars(columns_of(message_type(self._plan_type), to_blocks(chosen)))
        return np.asarray(plans.get("planned_path", plans.get("swing_path", np.zeros((len(cycles), 0, 3)))))
