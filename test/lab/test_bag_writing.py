"""What exo writes, read by the `rosbags` and `mcap` libraries."""

import json
import os
import resource
from collections import Counter

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from mcap.reader import NonSeekingReader, SeekingReader
from rosbags.highlevel import AnyReader
from rosbags.rosbag2 import Reader

from exo_bringup.cli import main
from exo_recording.bags.bag_writer import BagWriter
from exo_recording.wire.stencil import single

EVERY_CYCLE = "joint_states imu/data exo/sensors exo/state exo/phase exo/command exo/applied clock sim/base".split()  # noqa: SIM905


def test_both_libraries_find_every_topic_in_time_order_with_sound_checksums(walk):
    with AnyReader([walk / "bag"]) as reader:
        listed = Counter({each.topic: each.msgcount for each in reader.connections})
        times = [time for _, time, _ in reader.messages()]
    assert times == sorted(times)
    assert len(times) == listed.total()
    assert {listed[f"/{topic}"] for topic in EVERY_CYCLE} == {811}
    assert all(listed[f"/{topic}"] for topic in ("diagnostics", "tf", "robot_description", "exo/markers", "joy"))
    for kind in (SeekingReader, NonSeekingReader):
        with (walk / "bag/bag_0.mcap").open("rb") as file:
            assert Counter(channel.topic for _, channel, _ in kind(file, validate_crcs=True).iter_messages()) == listed


def test_the_standard_topics_mirror_the_signals(walk, read):
    bag = read(walk, *EVERY_CYCLE, "exo/bridge", "sim/truth", "sim/interaction_torque", "sim/left_foot")
    for cycle in (0, 150, 333, 810):
        at = {topic: messages[cycle] for topic, messages in bag.items()}
        sensors, truth, joints = at["exo/sensors"], at["sim/truth"], at["joint_states"]
        assert joints.name == sensors.name
        np.testing.assert_array_equal(
            [
                joints.position,
                joints.velocity,
                joints.effort,
                at["exo/applied"].effort,
                at["sim/interaction_torque"].effort,
            ],
            [
                sensors.position,
                sensors.velocity,
                sensors.link_torque,
                at["exo/bridge"].effort,
                truth.interaction_torque,
            ],
        )
        assert at["imu/data"].linear_acceleration == sensors.linear_acceleration
        assert at["imu/data"].angular_velocity == sensors.angular_velocity
        assert (at["sim/base"].pose, at["sim/left_foot"].pose) == (truth.base_pose, truth.left_foot_pose)
        assert at["clock"].clock == joints.header.stamp == at["sim/base"].header.stamp == sensors.header.stamp


def test_joy_and_diagnostics_follow_what_happened(walk, read):
    bag = read(walk, "joy", "diagnostics")
    presses = [(each.header.stamp.nanosec // 3_000_000, each.buttons.tolist()) for each in bag["joy"]]
    assert presses == [(0, [0, 0, 0, 0]), (200, [0, 1, 0, 0]), (300, [0, 0, 0, 0])]
    reports = [each.status[0] for each in bag["diagnostics"]]
    assert {each.header.stamp.sec for each in bag["diagnostics"]} == {0, 1, 2}
    active = [{value.key: value.value for value in report.values}["active"] for report in reports]
    assert (active[0], active[-1]) == ("True", "False")


@settings(max_examples=4, phases=[Phase.generate])
@given(st.lists(st.lists(st.integers(1, 3000), min_size=1, max_size=4), min_size=6, max_size=12))
def test_the_bag_is_whole_after_every_system_call(tmp_path_factory, batches):
    """A killed process stops between two of them."""
    folder = tmp_path_factory.mktemp("killed") / "bag"
    writer = BagWriter(folder, {"a": "std_msgs/msg/String", "b": "std_msgs/msg/String"})
    committed, write, random = [], os.pwrite, np.random.default_rng(0)

    def write_and_check(*arguments):
        written = write(*arguments)
        if not committed:
            return written
        with Reader(folder) as reader:
            assert [bytes(data) for _, _, data in reader.messages()][: len(committed)] == committed
        for kind in (SeekingReader, NonSeekingReader):
            with (folder / "bag_0.mcap").open("rb") as file:
                assert [each.data for _, _, each in kind(file).iter_messages()][: len(committed)] == committed
        return written

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(os, "pwrite", write_and_check)
        for sizes in batches:
            new = [random.bytes(size) for size in sizes]
            writer.write(single("ab"[len(data) % 2], len(committed) + i, data) for i, data in enumerate(new))
            committed += new
    writer.close()
    with Reader(folder) as reader:
        assert [bytes(data) for _, _, data in reader.messages()] == committed


@pytest.mark.parametrize(("room", "status"), [(2_200_000, 0), (60_000, 2)])
def test_a_full_disk_ends_the_recording_but_not_the_run(tmp_path, capsys, read, walk, room, status):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, before[1]))
    try:
        result = main(["run", "x2_transparent", "--graph", "inline", "--duration", "4.5", "--out", str(tmp_path)])
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
    said = capsys.readouterr().err
    assert result == status
    assert "the recording stops here: File too large. Control goes on." in said
    if status:
        assert "the run is over, but there is no report" in said
    else:
        metrics = json.loads((tmp_path / "metrics.json").read_text())
        assert metrics["ending"] == "cut off"
        assert 0 < len(read(tmp_path, "exo/command")["exo/command"]) == metrics["cycles"] < 1500
