"""How the bridge reaches the stages and the recorder: directly, or over ROS."""

from abc import ABC, abstractmethod
from typing import Any

from exo_recording.wire.signal_codec import Stamped


class Link(ABC):
    """One for each graph."""

    rejected_commands = 0
    warning = ""  # what has gone wrong off the cycle, such as the recorder's death

    @abstractmethod
    def greet(self, frame: Stamped, others: dict[str, Stamped]) -> None:
        """Return once every stage has answered `frame`, and all are connected. `others` prove the other topics."""

    @abstractmethod
    def exchange(self, frame: Stamped, deadline: float | None) -> Stamped | None:
        """Publish a sensor frame; return the newest command that is not yet used, if any.

        It waits for the answer to this frame until `deadline` (`time.monotonic`), or in lock-step for as long as a
        live stage could need.
        """

    @abstractmethod
    def end_cycle(self, status: Stamped, truth: Stamped | None) -> None:
        """Once the drives have the command: all that need not be done before."""

    @abstractmethod
    def phase(self, cycle: int) -> Any:
        """The state machine's output for `cycle`, in real time its newest; None if there is none."""

    @abstractmethod
    def lost(self) -> str:
        """In words, which stage will never answer again; or nothing. Asked every cycle."""

    def failure(self) -> str:
        """In words, which stage is holding the commands up."""
        return self.lost() or "the controller stopped answering"

    @abstractmethod
    def close(self) -> None:
        """Return once the recording is complete."""
