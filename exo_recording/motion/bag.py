"""JointState messages in a ROS bag, as a table."""

import struct
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from exo_core.errors import InputError, choices_hint
from exo_recording.motion.options import MotionOptions
from exo_recording.motion.table import Table, check_length, choose_columns

_JOINT_STATE = "sensor_msgs/msg/JointState"
_LITTLE_ENDIAN_CDR = b"\x00\x01"


@dataclass
class _Series:
    """The messages that name the same joints in the same order."""

    stamps: bytearray = field(default_factory=bytearray)  # int32 s and uint32 ns
    positions: bytearray = field(default_factory=bytearray)  # float64
    received: bytearray = field(default_factory=bytearray)  # int64 ns


def read_bag(path: Path, options: MotionOptions) -> Table:
    """Read a rosbag2 folder, one of its .db3 or .mcap files, or a ROS 1 .bag."""
    from rosbags.highlevel import AnyReader
    from rosbags.typesys import Stores, get_typestore

    if path.name == "metadata.yaml":
        path = path.parent
    elif (path / "bag").is_dir():  # the output of a run
        path = path / "bag"
    if path.is_dir() and not (path / "metadata.yaml").is_file():
        raise InputError(f"{path}: a folder, but no bag: it has no metadata.yaml. Give a file or a bag's folder.")
    try:
        with AnyReader([path], default_typestore=get_typestore(Stores.LATEST)) as reader:
            topic = _topic(
                {c.topic for c in reader.connections if c.msgtype == _JOINT_STATE and c.msgcount}, options, path
            )
            connections = [c for c in reader.connections if c.topic == topic and c.msgtype == _JOINT_STATE]
            check_length(sum(connection.msgcount for connection in connections), str(path))
            series = _collect(reader.messages(connections), reader)
    except InputError:
        raise
    except Exception as error:  # rosbags passes on whatever SQLite, YAML and the decompressors raise
        raise InputError(f"{path}: not a readable bag ({error}). Try `ros2 bag reindex`, or copy it again.") from None
    return _table(series, options, f"{path}, topic {topic}", [f"The joint angles are those of the topic {topic}."])


def _topic(topics: set[str], options: MotionOptions, path: Path) -> str:
    if not topics:
        raise InputError(f"{path}: the bag holds no sensor_msgs/JointState messages. Record joint_states.")
    if options.topic is not None:
        matches = [topic for topic in topics if topic.lstrip("/") == options.topic.lstrip("/")]
        if not matches:
            raise InputError(
                f"{path}: no JointState on motion.topic '{options.topic}'. {choices_hint(options.topic, topics)}"
            )
        return matches[0]
    usual = [topic for topic in topics if topic.rpartition("/")[2] == "joint_states"] or sorted(topics)
    if len(usual) > 1:
        raise InputError(f"{path}: {', '.join(sorted(usual))} all hold joint states. Choose one with motion.topic.")
    return usual[0]


def _collect(messages: Iterable[tuple[Any, int, bytes]], reader: Any) -> dict[tuple[str, ...], _Series]:
    """Decode a message fully only when its bytes between the stamp and the positions differ from the last one's."""
    found: dict[tuple[str, ...], _Series] = {}
    series, layout, start, end = _Series(), None, 0, 0
    for connection, received, raw in messages:
        if raw[12:start] == layout and len(raw) >= end:
            series.stamps += raw[4:12]
            series.positions += raw[start:end]
        else:
            message = reader.deserialize(raw, connection.msgtype)
            layout = None
            if not message.name or len(message.position) != len(message.name):
                continue  # a message may carry efforts alone
            series = found.setdefault(tuple(message.name), _Series())
            series.stamps += struct.pack("<iI", message.header.stamp.sec, message.header.stamp.nanosec)
            series.positions += message.position.astype("<f8").tobytes()
            if reader.is2 and raw[:2] == _LITTLE_ENDIAN_CDR:
                start = _positions_offset(raw, len(message.name))
                layout, end = bytes(raw[12:start]), start + 8 * len(message.name)
        series.received += received.to_bytes(8, "little", signed=True)
    return found


def _positions_offset(raw: bytes, joints: int) -> int:
    """Where the positions start in a CDR JointState. Alignment counts from the end of the 4-byte preamble."""

    def after_string(offset: int) -> int:
        offset += 4 + int.from_bytes(raw[offset : offset + 4], "little")
        return offset + -offset % 4

    offset = after_string(12) + 4  # the frame id, and the number of names
    for _ in range(joints):
        offset = after_string(offset)
    offset += 4  # the number of positions
    return offset + (4 - offset) % 8


def _table(found: dict[tuple[str, ...], _Series], options: MotionOptions, source: str, notes: list[str]) -> Table:
    if not found:
        raise InputError(f"{source}: its messages hold no positions. Choose another topic with motion.topic.")
    names = list(dict.fromkeys(name for joints in found for name in joints))
    columns = choose_columns(["time (s)", *names], options, source)
    used = {names[column.index - 1] for column in columns if column.index}
    found = {joints: series for joints, series in found.items() if used & set(joints)}
    stamps = [np.frombuffer(series.stamps, "<i4").astype(np.int64) for series in found.values()]
    times = [stamp[::2] * 1_000_000_000 + stamp[1::2] for stamp in stamps]
    if all(np.ptp(each) == 0 for each in times):
        times = [np.frombuffer(series.received, "<i8") for series in found.values()]
        notes.append("The messages have no stamps, so the times are those at which they were recorded.")
    if len(times) == 1:  # in recorded order, so that a clock that steps back is noticed
        time, rows = times[0], [np.arange(len(times[0]))]
    else:
        time = np.unique(np.concatenate(times))
        rows = [np.searchsorted(time, each) for each in times]
    for column in columns:
        column.values = np.full(len(time), np.nan) if column.index else (time - time[0]) / 1e9
        for (joints, series), samples in zip(found.items(), rows, strict=True):
            if column.index and column.name in joints:
                positions = np.frombuffer(series.positions, "<f8").reshape(-1, len(joints))
                column.values[samples] = positions[:, joints.index(column.name)]
    return Table(source, columns, np.arange(1, len(time) + 1), "message", notes, angle_unit="rad")
