"""Bags as other recorders write them: by other libraries, in a namespace, with the wall clock's times."""

import json
import shutil

import numpy as np
import pytest
import zstandard
from hypothesis import example, given, settings
from hypothesis import strategies as st
from mcap.writer import CompressionType, IndexType
from mcap.writer import Writer as McapWriter
from rosbags.rosbag2 import Reader, Writer

from exo_bringup.cli import main
from exo_core.errors import InputError
from exo_recording.bags.bag_reader import BagReader
from exo_recording.bags.bag_writer import FORMAT_VERSION
from exo_recording.recording import Recording
from exo_recording.wire.message_types import typestore

EPOCH = 1_700_000_000 * 10**9


@pytest.fixture(scope="module")
def messages(walk):
    with Reader(walk / "bag") as reader:
        connections = [each for each in reader.connections if each.topic.startswith(("/exo/", "/sim/truth"))]
        return [
            (each.topic, each.msgtype, EPOCH + time, bytes(data)) for each, time, data in reader.messages(connections)
        ]


def as_sqlite(folder, messages, pack=bytes):
    with Writer(folder, version=8) as writer:
        kinds = {topic: kind for topic, kind, _, _ in messages}
        connections = {
            topic: writer.add_connection(topic, kind, typestore=typestore()) for topic, kind in kinds.items()
        }
        for topic, _, time, data in messages:
            writer.write(connections[topic], time, pack(data))
    return next(folder.glob("*.db3"))


def as_mcap(folder, messages, name="rosbag2_0.mcap", **options):
    folder.mkdir(exist_ok=True)
    with (folder / name).open("wb") as file:
        writer, channels = McapWriter(file, chunk_size=100_000, **options), {}
        writer.start("ros2")
        for topic, kind, time, data in messages:
            if topic not in channels:
                channels[topic] = writer.register_channel(topic, "cdr", writer.register_schema(kind, "ros2msg", b""))
            writer.add_message(channels[topic], time, data + bytes(-len(data) % 4), time)  # DDS pads
        writer.finish()
    return folder / name


def as_split_files(folder, messages):
    for number in range(12):
        as_mcap(
            folder, messages[number * len(messages) // 12 : (number + 1) * len(messages) // 12], f"bag_{number}.mcap"
        )


def as_packed_file(folder, messages):
    file = as_sqlite(folder, messages)
    file.with_suffix(".db3.zstd").write_bytes(zstandard.compress(file.read_bytes()))
    file.unlink()


FORMS = {
    "sqlite": as_sqlite,
    "mcap": lambda *given: as_mcap(*given, compression=CompressionType.NONE),
    "lz4": lambda *given: as_mcap(*given, compression=CompressionType.LZ4),
    "no index": lambda *given: as_mcap(*given, index_types=IndexType.NONE),
    "no chunks": lambda *given: as_mcap(*given, use_chunking=False),
    "split": as_split_files,
    "packed file": as_packed_file,
    "packed messages": lambda *given: as_sqlite(*given, pack=zstandard.compress),
}


def renamed(messages, namespace):
    return [(namespace + topic, *rest) for topic, *rest in messages]


def efforts(path, window=300):
    parts = [each.command.effort for each in Recording(BagReader(path)).windows(["command"], window) if each.command]
    return np.concatenate(parts or [np.zeros((0, 4))])


@pytest.mark.parametrize("form", FORMS)
def test_every_storage_gives_the_same_commands(form, messages, walk, read, tmp_path):
    FORMS[form](tmp_path / "bag", renamed(messages, "/lab/x2"))
    np.testing.assert_array_equal(
        efforts(tmp_path / "bag"), [each.effort for each in read(walk, "exo/command")["exo/command"]]
    )
    assert not BagReader(tmp_path / "bag").truncated


def test_a_foreign_recording_replays_and_reports_as_the_runs_own_does(messages, walk, tmp_path, capsys):
    as_sqlite(tmp_path / "bag", renamed(messages, "/x2"))
    assert main(["replay", str(tmp_path / "bag")]) == 0
    assert "All 811 commands are identical" in capsys.readouterr().out
    for name, source in (("own", walk), ("foreign", tmp_path / "bag")):
        assert main(["report", str(source), "--out", str(tmp_path / name)]) == 0
    own, foreign = (json.loads((tmp_path / name / "metrics.json").read_text()) for name in ("own", "foreign"))
    assert own == foreign
    assert own["duration"] == pytest.approx(2.43)


def test_sensors_and_commands_are_enough_to_replay_given_the_scenario(messages, tmp_path, capsys):
    file = as_mcap(tmp_path, [each for each in messages if each[0] in ("/exo/sensors", "/exo/command")])
    assert main(["replay", str(file)]) == 2
    assert "no messages on exo/run" in capsys.readouterr().err
    assert main(["replay", str(file), "--scenario", "x2_transparent"]) == 0
    assert main(["report", str(file)]) == 2
    assert "no messages on exo/bridge, exo/state, exo/phase." in capsys.readouterr().err


def test_a_recording_that_starts_late_says_so(messages, tmp_path, capsys):
    file = as_mcap(tmp_path, [each for each in messages if each[2] >= EPOCH + 1_800_000_000 or each[0] == "/exo/run"])
    assert main(["replay", str(file)]) == 1
    assert "The recording starts at cycle 600" in capsys.readouterr().out


def test_one_of_two_robots_must_be_chosen(messages, tmp_path):
    file = as_mcap(tmp_path, renamed(messages[:200], "/a") + renamed(messages[:400], "/b"))
    with pytest.raises(InputError, match="--namespace: '/a', '/b'"):
        BagReader(file)
    a, b = (len(Recording(BagReader(file, name)).beginning().time) for name in ("a", "/b"))
    assert b > 1.9 * a


def test_a_newer_recording_is_refused(messages, tmp_path, capsys):
    version = bytes([FORMAT_VERSION + 1])
    newer = [
        (*each[:3], each[3][:4] + version + each[3][5:]) if each[0] == "/exo/run" else each for each in messages[:99]
    ]
    assert main(["report", str(as_mcap(tmp_path, newer))]) == 2
    assert "a newer exo" in capsys.readouterr().err


@pytest.fixture(scope="module")
def whole_files(messages, walk, tmp_path_factory):
    root = tmp_path_factory.mktemp("whole")
    return [
        walk / "bag/bag_0.mcap",
        *(FORMS[form](root / form, messages) for form in ("sqlite", "mcap", "lz4", "no chunks")),
    ]


@example(which=1, share=0.9)
@settings(max_examples=25)
@given(which=st.integers(0, 4), share=st.floats(0, 0.9))
def test_a_cut_file_gives_what_came_before_the_cut(whole_files, tmp_path_factory, which, share):
    source = whole_files[which]
    cut = tmp_path_factory.getbasetemp() / f"cut{source.suffix}"
    data = source.read_bytes()
    cut.write_bytes(data[: int(share * len(data))])
    try:
        bag = BagReader(cut)
    except InputError:
        assert share < 0.05
        return
    got, whole = (b"".join(block.tobytes() for block in each.blocks("exo/state")) for each in (bag, BagReader(source)))
    assert whole.startswith(got)
    if source.suffix != ".db3" or share == 0.9:  # SQLite's tree has its inner pages far into the file
        assert len(got) >= (share - 0.3) * len(whole)
    assert bag.truncated or got == whole


@settings(max_examples=25)
@given(place=st.floats(0, 1, exclude_max=True), byte=st.integers(1, 255))
def test_a_damaged_byte_never_becomes_a_wrong_number(walk, tmp_path_factory, place, byte):
    data = bytearray((walk / "bag/bag_0.mcap").read_bytes())
    data[int(place * len(data))] ^= byte
    damaged = tmp_path_factory.getbasetemp() / "damaged.mcap"
    damaged.write_bytes(data)
    try:
        got = efforts(damaged)
    except InputError:
        assert place < 0.05
        return
    assert set(map(bytes, got)) <= set(map(bytes, efforts(walk)))


def test_a_truncated_run_is_reported_as_far_as_it_goes(walk, tmp_path, capsys):
    folder = shutil.copytree(walk, tmp_path / "run")
    file = folder / "bag/bag_0.mcap"
    file.write_bytes(file.read_bytes()[: file.stat().st_size * 2 // 3])
    assert main(["report", str(folder)]) == 0
    assert "cut short" in capsys.readouterr().err
    assert "cut short" in (folder / "report.html").read_text()
    assert 300 < json.loads((folder / "metrics.json").read_text())["cycles"] < 811
    assert main(["replay", str(folder)]) == 0


@pytest.mark.parametrize("command", ["report", "replay", "export"])
@pytest.mark.parametrize(("name", "topic"), [("rosbag2_talker_mcap", "/topic"), ("turtlebot3_walker", "/cmd_vel")])
def test_another_robots_bag_is_refused_by_its_missing_topics(shared, capsys, command, name, topic):
    assert main([command, str(shared / "data/bags" / name)]) == 2
    said = capsys.readouterr().err
    assert "exo/sensors" in said
    assert topic in said
