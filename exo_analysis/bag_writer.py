"""Writes rosbag2's MCAP layout, with the message definitions embedded."""

from collections import Counter
from pathlib import Path
from typing import Any

import yaml
from mcap.writer import CompressionType, IndexType, Writer

from exo_analysis.message_types import typestore

FORMAT_VERSION = 1  # of what exo stores in a bag
_FILE = "bag_0.mcap"
_FLUSH_INTERVAL = 500_000_000  # ns of recorded time: the most that a killed recorder loses
_LATCHED = {"robot_description", "tf_static"}


class BagWriter:
    """`scenario` is the resolved scenario's YAML, stored so that the bag alone can be replayed."""

    def __init__(self, folder: Path, scenario: str) -> None:
        folder.mkdir(parents=True)
        self._folder = folder
        self._file = (folder / _FILE).open("xb")
        self._writer = Writer(
            self._file,
            chunk_size=1 << 24,
            compression=CompressionType.ZSTD,
            index_types=IndexType.CHUNK | IndexType.MESSAGE | IndexType.METADATA,
        )
        self._writer.start(profile="ros2")
        self._writer.add_metadata("exo", {"version": str(FORMAT_VERSION), "scenario": scenario})
        self._channels: dict[str, int] = {}
        self._schemas: dict[str, int] = {}
        self._types: dict[str, str] = {}
        self._counts: Counter[str] = Counter()
        self._latest = self._flushed = 0

    def write(self, topic: str, message_type: str, nanoseconds: int, data: bytes) -> None:
        channel = self._channels.get(topic) or self._add_topic(topic, message_type)
        self._writer.add_message(channel, nanoseconds, data, nanoseconds)
        self._counts[topic] += 1
        if nanoseconds > self._latest:
            self._latest = nanoseconds
            if nanoseconds - self._flushed >= _FLUSH_INTERVAL:
                self._flushed = nanoseconds
                self._writer.flush()

    def close(self) -> None:
        with self._file:
            self._writer.finish()
        (self._folder / "metadata.yaml").write_text(yaml.safe_dump(self._metadata(), sort_keys=False))

    def _add_topic(self, topic: str, message_type: str) -> int:
        if message_type not in self._schemas:
            definition, _ = typestore().generate_msgdef(message_type, ros_version=2)
            self._schemas[message_type] = self._writer.register_schema(message_type, "ros2msg", definition.encode())
        metadata = {"offered_qos_profiles": _qos(topic)}
        self._channels[topic] = self._writer.register_channel(f"/{topic}", "cdr", self._schemas[message_type], metadata)
        self._types[topic] = message_type
        return self._channels[topic]

    def _metadata(self) -> dict[str, Any]:
        def extent() -> dict[str, Any]:
            return {
                "starting_time": {"nanoseconds_since_epoch": 0},
                "duration": {"nanoseconds": self._latest},
                "message_count": self._counts.total(),
            }

        topics = [
            {
                "topic_metadata": {
                    "name": f"/{topic}",
                    "type": message_type,
                    "serialization_format": "cdr",
                    "offered_qos_profiles": _qos(topic),
                    "type_description_hash": typestore().hash_rihs01(message_type),
                },
                "message_count": self._counts[topic],
            }
            for topic, message_type in self._types.items()
        ]
        information = {
            "version": 8,
            "storage_identifier": "mcap",
            **extent(),
            "topics_with_message_count": topics,
            "compression_format": "",
            "compression_mode": "",
            "relative_file_paths": [_FILE],
            "files": [{"path": _FILE, **extent()}],
            "custom_data": {"exo_version": str(FORMAT_VERSION)},
            "ros_distro": "",
        }
        return {"rosbag2_bagfile_information": information}


def _qos(topic: str) -> str:
    """Playback must latch the robot's description for rviz; other topics take the player's default."""
    if topic not in _LATCHED:
        return ""
    never = {"sec": 0, "nsec": 0}
    profile = {"history": 1, "depth": 1, "reliability": 1, "durability": 1, "deadline": never, "lifespan": {**never}}
    profile |= {"liveliness": 1, "liveliness_lease_duration": {**never}, "avoid_ros_namespace_conventions": False}
    return yaml.safe_dump([profile], sort_keys=False)
