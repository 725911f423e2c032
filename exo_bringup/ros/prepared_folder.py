"""A run's folder, as each node that a launch file starts sees it. All of them must end up with one scenario."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from exo_bringup.ros.parameters.arguments import read_ros_arguments
from exo_bringup.ros.parameters.start import load_with_parameters
from exo_bringup.runtime.bridge_claim import await_claim, claim_folder, is_claimed
from exo_bringup.runtime.run_options import SCENARIO_FILE, RunOptions
from exo_bringup.runtime.stop_signals import StopFlag
from exo_bringup.scenario.loading import load_system, scenario_text
from exo_core.errors import InputError
from exo_core.files.whole_file import whole_file
from exo_core.gains import keys_of

if TYPE_CHECKING:
    from exo_bringup.runtime.runner import Run


class PreparedFolder:
    """The bridge writes its ROS parameters into the folder's scenario. The other nodes wait for that, and read it."""

    def __init__(self, path: Path, node: str, ros_words: Sequence[str]) -> None:
        self._path, self._node, self._file = path, node, path / SCENARIO_FILE
        words = [word for word in ros_words if word != "--ros-args"]
        self._arguments = read_ros_arguments(words, node, RunOptions.load(path).namespace) if words else None
        self._final = is_claimed(path)
        self._load()

    @contextmanager
    def lead(self) -> Iterator["Run"]:
        """For the bridge: its run, checked and with the folder claimed."""
        from exo_bringup.runtime.runner import Run

        for note in self._notes:
            print(f"note: {note}", file=sys.stderr)
        prepared = None
        if self._changed:
            if self._final or (self._path / "bag").exists():
                raise InputError(
                    f"{self._path} holds a run already, whose {self._changed[0]} a ROS parameter cannot change. "
                    "Prepare a new folder."
                )
            prepared = Run(self.system, self.options)  # a refusal leaves the folder as it was
            self._save(prepared)
        with closing(claim_folder(self._path)):
            yield prepared or Run(self.system, self.options)

    def follow(self, stop: StopFlag) -> bool:
        """For the other nodes: take the bridge's scenario. False if `stop` came before the bridge."""
        if not self._final:
            if not await_claim(self._path, stop):
                return False
            self._load()
        if self._changed:
            raise InputError(
                f"the {self._node}'s ROS parameters change {', '.join(self._changed)}, but the bridge's do not. "
                "The nodes of a run share one scenario: give these parameters to the bridge, or to every node."
            )
        return True

    def _load(self) -> None:
        self.options = RunOptions.load(self._path)
        self.system = load_system(self._file)
        self._notes: list[str] = []
        self._changed: list[str] = []  # the keys in which this node's parameters differ from the folder
        if self._arguments:
            stored = {key.name: key.value for key in keys_of(self.system.scenario)}
            self.system, self._notes = load_with_parameters(self._file, (), self._arguments)
            self._changed = [key.name for key in keys_of(self.system.scenario) if stored.get(key.name) != key.value]
            words = self._arguments.for_nodes(renaming=True) + self.options.ros_arguments
            self.options = replace(self.options, ros_arguments=words)

    def _save(self, prepared: "Run") -> None:
        options = replace(RunOptions.load(self._path), realtime=prepared.options.realtime, notes=prepared.options.notes)
        try:
            with whole_file(self._file) as draft:  # the other nodes may be reading
                draft.write_text(scenario_text(self.system.scenario), encoding="utf-8")
            options.save(self._path)
        except OSError as error:
            raise InputError(f"{self._path}: cannot write the ROS parameters: {error.strerror}. Allow it.") from None
