"""Which processes a graph has besides the bridge's, and how they are started and ended."""

import ctypes
import signal
import subprocess
import sys
import time
from collections.abc import Container
from functools import partial
from pathlib import Path
from typing import Any

from exo_bringup.runtime.bridge_claim import claim_folder
from exo_bringup.runtime.run_options import RunOptions
from exo_bringup.runtime.wiring import OUTPUTS, stage_names
from exo_bringup.systems.system import System

OFF_CYCLE_NODES = ("recorder", "broadcaster", "console", "gateway")
NODES = ("bridge", *OUTPUTS, *OFF_CYCLE_NODES)
_PR_SET_PDEATHSIG = 1
_PATIENCE = 30.0  # s for the recorder to finish its bag


def local_stages(system: System[Any], options: RunOptions) -> list[str]:
    """The stages that share the bridge's process."""
    apart = {"planner"} if system.planner_off_cycle and options.realtime else set()
    return [name for name in stage_names(system) if name not in apart] if options.graph != "nodes" else []


def separate_nodes(system: System[Any], options: RunOptions) -> list[str]:
    """The nodes that get a process of their own, beside the bridge's."""
    shared = local_stages(system, options)
    return [*(name for name in stage_names(system) if name not in shared), *options.off_cycle_nodes]


def node_arguments(name: str, folder: Path) -> list[str]:
    """What follows `exo` on a node's command line."""
    return ["node", name, str(folder.resolve())]


class NodeProcesses:
    """They end with this process, however it ends. Only this process hears the terminal, so it stops first."""

    def __init__(self, names: list[str], folder: Path) -> None:
        self._claim = claim_folder(folder) if names else None
        prctl = ctypes.CDLL(None).prctl
        self._processes = {
            name: subprocess.Popen(
                [sys.executable, "-m", "exo_bringup", *node_arguments(name, folder)],
                stdin=subprocess.DEVNULL,
                start_new_session=True,
                # A hung stage would never act on SIGTERM; the recorder must, to finish its bag.
                preexec_fn=partial(prctl, _PR_SET_PDEATHSIG, signal.SIGKILL if name in OUTPUTS else signal.SIGTERM),
            )
            for name in names
        }

    def __contains__(self, name: str) -> bool:
        return name in self._processes

    def dead(self, among: Container[str] = (*OUTPUTS, *OFF_CYCLE_NODES)) -> list[str]:
        return [name for name, process in self._processes.items() if name in among and process.poll() is not None]

    def end(self) -> None:
        for process in self._processes.values():
            process.terminate()
            process.send_signal(signal.SIGCONT)  # in case it was suspended
        start = time.monotonic()
        for name, process in self._processes.items():
            try:
                process.wait(max(start + (_PATIENCE if name == "recorder" else 2.0) - time.monotonic(), 0))
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()
        if self._claim:
            self._claim.close()
