"""A finished run, as a program or a notebook sees it."""

import json
import os
from functools import cached_property
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from exo_analysis.reports.page import Results, page_html
from exo_analysis.reports.result_files import METRICS_FILE, METRICS_VERSION, REPORT_FILE, save_results
from exo_bringup.extras import require
from exo_bringup.recordings.replay import decoded
from exo_bringup.recordings.results import analyse, recorded_system
from exo_bringup.runtime.wiring import signal_types
from exo_bringup.systems.system import System
from exo_core.errors import InputError, choices_hint
from exo_core.files.format_version import refuse_newer
from exo_recording.bags.bag_reader import BagReader
from exo_recording.recording import PARTS, Recording
from exo_recording.tables import Table

if TYPE_CHECKING:
    from pandas import DataFrame

_FRAME = (
    '<iframe srcdoc="{}" sandbox="allow-scripts" style="width:100%;height:720px;border:0;background:#fff"></iframe>'
)


class RecordedRun:
    """What `simulate` and `load` return. As a notebook cell's last value, it shows its report."""

    def __init__(self, folder: Path, system: System[Any] | None = None, namespace: str | None = None) -> None:
        self.folder = folder
        self._system = system
        self._namespace = namespace

    def __repr__(self) -> str:
        return f"<exo run in {self.folder}>"

    @cached_property
    def system(self) -> System[Any]:
        """With the run's `scenario` and `robot`."""
        return self._system or recorded_system(self.recording.bag)

    @cached_property
    def recording(self) -> Recording:
        """The signals as NumPy arrays, a window at a time."""
        return Recording(BagReader(self.folder, self._namespace))

    @cached_property
    def results(self) -> Results:
        """The recording as this exo judges it: metrics, summary, and the report's sections."""
        return analyse(self.recording.bag, self.system)

    @cached_property
    def metrics(self) -> dict[str, Any]:
        """As in `metrics.json`. They are worked out from the recording if the folder has none."""
        path = self.folder / METRICS_FILE
        if not path.is_file():
            return dict(json.loads(json.dumps(self.results.metrics)))
        try:
            stored = dict(json.loads(path.read_text(encoding="utf-8-sig")))
        except (OSError, ValueError, TypeError) as error:
            raise InputError(f"{path} cannot be read: {error}. Remove it; the recording gives them again.") from None
        refuse_newer(stored, METRICS_VERSION, path)
        return stored

    def table(self, topic: str) -> "DataFrame":
        """A signal such as `exo/state`. Its index is the time in s, and its columns are those of `exo export`."""
        require("pandas")
        from pandas import DataFrame, Index

        table = Table(self.recording.bag, self._recorded(topic))
        time, *columns = map(np.concatenate, zip(*table.batches(), strict=True))
        return DataFrame(dict(zip(table.titles[1:], columns, strict=True)), Index(time, name=table.titles[0]))

    def signals(self, topic: str) -> list[Any]:
        """A topic's signals as the objects that a stage gets, such as a `State` for each cycle."""
        topic = self._recorded(topic)
        messages = decoded(self.recording.bag, topic, signal_types(self.system)[topic], self.system.robot.names)
        return [stamped.signal for stamped in messages]

    def write_results(self) -> Results:
        """Put `metrics.json` and `report.html` into the run's folder."""
        save_results(self.results, self.folder, self._title, "Mend that, then run `exo report`.")
        return self.results

    def _repr_html_(self) -> str:
        """In a frame, so that neither the notebook's style nor a second report reaches it."""
        path = self.folder / REPORT_FILE
        page = path.read_text("utf-8", "replace") if path.is_file() else page_html(self._title, self.results.sections)
        return _FRAME.format(escape(page))

    @property
    def _title(self) -> str:
        return f"exo run {self.folder.resolve().name}"

    def _recorded(self, topic: str) -> str:
        bag, topic = self.recording.bag, str(topic).lstrip("/")
        held = [each for each in PARTS.values() if each in bag.types]
        if topic not in held or next(bag.signals(topic), None) is None:
            raise InputError(f"{self.folder} has no signal on '{topic}'. {choices_hint(topic, set(held) - {topic})}")
        return topic


def load(path: str | os.PathLike[str], namespace: str | None = None) -> RecordedRun:
    """Open a run's folder, or a bag. `namespace` chooses among several robots in one bag. It needs no ROS."""
    run = RecordedRun(Path(path).expanduser().resolve(), namespace=namespace)
    if not os.path.isfile(run.folder / METRICS_FILE):  # a sweep's point keeps no more than that
        run.recording.bag.require([PARTS["bridge"]])
    return run
