"""Streams the messages of a recording, as far as it is whole."""

from collections.abc import Collection, Iterator
from pathlib import Path

from mcap.exceptions import McapError
from mcap.records import Channel, Message, Metadata, Schema
from mcap.stream_reader import StreamReader

from exo_analysis.bag_writer import FORMAT_VERSION
from exo_dynamics.errors import InputError


class BagReader:
    """`path` is a run's folder, a bag's folder or an MCAP file."""

    def __init__(self, path: Path) -> None:
        folder = path / "bag" if (path / "bag").is_dir() else path
        self.path = path
        self._files = [path] if path.is_file() else sorted(folder.glob("*.mcap"))
        if not self._files:
            raise InputError(f"{path}: no recording here. Give the folder that `exo run` wrote.")
        self.types: dict[str, str] = {}  # by topic, filled while reading
        self.truncated = False

    def scenario(self) -> str | None:
        """The resolved scenario's YAML, if exo wrote this bag."""
        for record in self._records():
            if isinstance(record, Metadata) and record.name == "exo":
                if int(record.metadata["version"]) > FORMAT_VERSION:
                    raise InputError(f"{self.path}: a newer exo wrote this recording. Upgrade exo.")
                return record.metadata["scenario"]
            if isinstance(record, Message):
                break
        return None

    def messages(self, topics: Collection[str]) -> Iterator[tuple[str, int, bytes]]:
        """Topic, time (ns) and bytes, in the order of writing: each topic's own order is kept."""
        schemas: dict[int, str] = {}
        wanted: dict[int, str] = {}
        for record in self._records():
            if isinstance(record, Message):
                if topic := wanted.get(record.channel_id):
                    yield topic, record.log_time, record.data
            elif isinstance(record, Schema):
                schemas[record.id] = record.name
            elif isinstance(record, Channel):
                topic = record.topic.lstrip("/")
                self.types[topic] = schemas[record.schema_id]
                wanted[record.id] = topic if topic in topics else ""

    def _records(self) -> Iterator[object]:
        for file in self._files:
            with file.open("rb") as stream:
                try:
                    yield from StreamReader(stream).records
                except McapError:
                    self.truncated = True
