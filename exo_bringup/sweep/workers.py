"""Runs points in worker processes, each on the inline graph."""

import multiprocessing
import os
import shutil
import signal
import threading
from collections.abc import Generator, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from pathlib import Path

from exo_bringup.runtime.run_options import SCENARIO_FILE, RunOptions
from exo_bringup.runtime.stop_signals import StopFlag, on_stop_signal
from exo_bringup.sweep.folder import point_folder
from exo_core.errors import ExoError, InputError


def run_points(folder: Path, scenarios: Mapping[int, str], jobs: int, keep_bags: bool) -> Generator[int, None, None]:
    """Yields each point as it completes. Ctrl-C or SIGTERM drops those in progress and raises KeyboardInterrupt."""
    waiting, stop = list(scenarios)[::-1], StopFlag()
    running: dict[Future[bool], int] = {}
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"), initializer=_follow_parent)
    with on_stop_signal(stop.set, suspendable=True):
        try:
            while (waiting or running) and not stop.is_set():
                while waiting and len(running) < jobs:
                    index = waiting.pop()
                    running[pool.submit(_run_point, scenarios[index], point_folder(folder, index), keep_bags)] = index
                for future in wait(running, 0.2, FIRST_COMPLETED).done:
                    if future.result():
                        yield running.pop(future)
                    else:
                        stop.set()
        except BrokenProcessPool:
            if not stop.is_set():
                raise ExoError(
                    f"a worker died while points {sorted(running.values())} ran, perhaps for lack of memory. "
                    "Resume with fewer --jobs."
                ) from None
        finally:
            for worker in set(multiprocessing.active_children()) - others if running else ():
                worker.terminate()
            pool.shutdown()
    if stop.is_set():
        raise KeyboardInterrupt


def _follow_parent() -> None:
    """The parent decides what Ctrl-C means, and a worker must not outlive it."""

    def leave_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=leave_with_parent, daemon=True).start()


def _run_point(scenario: str, point: Path, keep_bag: bool) -> bool:
    """False if it was interrupted."""
    from exo_analysis.reports.result_files import write_metrics
    from exo_bringup.recordings.recorded_run import RecordedRun
    from exo_bringup.recordings.results import described_system
    from exo_bringup.runtime.runner import Run

    draft = point.with_suffix(".unfinished")
    shutil.rmtree(draft, ignore_errors=True)
    try:
        run = Run(described_system(scenario, (), f"point {point.name}"), RunOptions("inline"))
    except InputError as refusal:  # as for a gait that cannot be made: that is a result too
        draft.mkdir(parents=True)
        (draft / SCENARIO_FILE).write_text(scenario, encoding="utf-8")
        write_metrics(draft, {"ending": "refused", "fault": str(refusal)})
    else:
        run.execute(run.make_folder(draft, ""))
        if run.cycle.stop_requested:
            shutil.rmtree(draft)
            return False
        RecordedRun(draft, run.system).write_results()
        if not keep_bag:
            shutil.rmtree(draft / "bag")
    shutil.rmtree(point, ignore_errors=True)  # an earlier refusal
    draft.rename(point)
    return True
