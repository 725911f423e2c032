"""How a scenario is run, as every process of the run must know it."""

import json
import secrets
from dataclasses import asdict, dataclass, field
from pathlib import Path

from exo_core.errors import InputError
from exo_core.files.whole_file import whole_file

GRAPHS = ("nodes", "composed", "inline")
SCENARIO_FILE = "scenario.yaml"
CONSOLE_PORT = 8080
PEER_DOMAIN = 40
_OPTIONS_FILE = "run.json"
_VERSION = 1


@dataclass(frozen=True)
class RunOptions:
    """Stored in the run's folder as `run.json`."""

    graph: str = "nodes"
    realtime: bool = False
    until_stopped: bool = False  # `exo up`: neither the task's usual length nor a fault ends the run
    namespace: str = ""
    run_id: int = field(default_factory=lambda: secrets.randbits(53))  # exact in JSON and JavaScript
    record: bool = True
    console: bool = False
    console_port: int = CONSOLE_PORT
    peer: str = ""  # the operator's computer
    peer_domain: int = PEER_DOMAIN
    loop: str = "lean"  # or, for `exo bench`: "executor" with exo's codec, or "stock" with rclpy's messages too
    notes: tuple[str, ...] = ()  # what was inferred from the user's files
    ros_arguments: tuple[str, ...] = ()  # for every node: remappings and log levels. Parameters are in the scenario

    @property
    def awaited_nodes(self) -> list[str]:
        """Off the cycle, but they must hear its first frame."""
        return ["recorder", "broadcaster"] if self.record else ["broadcaster"]

    @property
    def off_cycle_nodes(self) -> list[str]:
        return [*self.awaited_nodes, *["console"] * self.console, *["gateway"] * bool(self.peer)]

    def save(self, folder: Path) -> None:
        with whole_file(folder / _OPTIONS_FILE) as draft:  # a node may be reading
            draft.write_text(json.dumps({"version": _VERSION, **asdict(self)}, indent=2) + "\n")

    @classmethod
    def load(cls, folder: Path) -> "RunOptions":
        path = folder / _OPTIONS_FILE
        try:
            stored = json.loads(path.read_text())
            if stored.pop("version") > _VERSION:
                raise InputError(f"{path}: a newer exo wrote it. Upgrade exo.")
            return cls(**stored | {key: tuple(stored.get(key, ())) for key in ("notes", "ros_arguments")})
        except (OSError, ValueError, TypeError, KeyError, AttributeError):
            raise InputError(f"{path} is missing or damaged. `exo up` and the launch file prepare a run.") from None
