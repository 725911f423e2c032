"""How a scenario is run, as every process of the run must know it."""

import json
import secrets
from dataclasses import asdict, dataclass, field
from pathlib import Path

GRAPHS = ("nodes", "composed", "inline")
SCENARIO_FILE = "scenario.yaml"
_OPTIONS_FILE = "run.json"


@dataclass(frozen=True)
class RunOptions:
    graph: str = "nodes"
    realtime: bool = False
    until_stopped: bool = False  # `exo up`: neither the task's usual length nor a fault ends the run
    namespace: str = ""
    run_id: int = field(default_factory=lambda: secrets.randbits(53))  # exact in JSON and JavaScript

    def save(self, folder: Path) -> None:
        (folder / _OPTIONS_FILE).write_text(json.dumps({"version": 1, **asdict(self)}, indent=2) + "\n")

    @classmethod
    def load(cls, folder: Path) -> "RunOptions":
        stored = json.loads((folder / _OPTIONS_FILE).read_text())
        del stored["version"]
        return cls(**stored)
