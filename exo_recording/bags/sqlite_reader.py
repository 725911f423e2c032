"""Reads one topic of a rosbag2 SQLite file at a time, in blocks, as far as the file is whole."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path

from exo_recording.wire.blocks import Block, to_blocks

_BATCH = 2000  # messages
_DEFINITIONS = "SELECT topic_type, encoded_message_definition FROM message_definitions WHERE encoding = 'ros2msg'"
_MESSAGES = "SELECT data FROM messages WHERE topic_id IN (SELECT id FROM topics WHERE name = ?) ORDER BY id"


class SqliteReader:
    """Making one reads the topics, and raises ValueError if it cannot. `whole` is false once damage is found."""

    def __init__(self, path: Path) -> None:
        # A file without a write-ahead log is opened as immutable, which needs no write access to its folder.
        has_log = any(path.with_name(path.name + ending).exists() for ending in ("-wal", "-journal"))
        self._address = f"{path.resolve().as_uri()}?{'mode=ro' if has_log else 'immutable=1'}"
        self.whole = True
        self.definitions: dict[str, str] = {}  # by message, as in a .msg file
        try:
            with closing(self._connect()) as database:
                self.types = {str(name): str(kind) for name, kind in database.execute("SELECT name, type FROM topics")}
                with suppress(sqlite3.Error):  # before ROS 2 Iron there is no such table
                    self.definitions = {str(kind): str(text) for kind, text in database.execute(_DEFINITIONS) if text}
        except sqlite3.Error as error:
            raise ValueError(f"SQLite says: {error}") from None

    def blocks(self, topic: str) -> Iterator[Block]:
        batch: list[bytes] = []
        try:
            with closing(self._connect()) as database:
                for (data,) in database.execute(_MESSAGES, [topic]):
                    batch.append(data if isinstance(data, bytes) else b"")
                    if len(batch) == _BATCH:
                        yield from to_blocks(batch)
                        batch = []
        except sqlite3.Error:
            self.whole = False
        yield from to_blocks(batch)

    def _connect(self) -> sqlite3.Connection:
        database = sqlite3.connect(self._address, uri=True)
        database.execute("PRAGMA writable_schema = ON")  # lets SQLite read a file that is shorter than its header says
        return database
