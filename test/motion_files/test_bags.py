import numpy as np
import pytest
from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore

from exo_core.errors import InputError
from exo_recording.motion import MotionOptions, read_motion

STORE = get_typestore(Stores.LATEST)
TYPE = "sensor_msgs/msg/JointState"


def record(gait, publishers, storage=StoragePlugin.SQLITE3, stamped=True, frame=""):
    """`publishers` are pairs of a topic and the prefix of the joints that it sends."""
    path = gait.folder / "bag"
    with Writer(path, version=9, storage_plugin=storage) as writer:
        connections = {topic: writer.add_connection(topic, TYPE, typestore=STORE) for topic in dict(publishers)}
        for step in range(151):
            now = 1_700_000_000_000_000_000 + step * 20_000_000
            for topic, prefix in publishers:
                angles = {name: angle for name, angle in gait.angles(step / 50).items() if name.startswith(prefix)}
                stamp = STORE.types["builtin_interfaces/msg/Time"](*divmod(now * stamped, 10**9))
                header = STORE.types["std_msgs/msg/Header"](stamp, frame)
                position = np.array(list(angles.values()))
                message = STORE.types[TYPE](header, list(angles), position, 9 * position, np.empty(0))
                writer.write(
                    connections[topic], now + (stamped and step * 7919 % 10**6), STORE.serialize_cdr(message, TYPE)
                )
    return path


@pytest.mark.parametrize("frame", ["", "base", "base_link"])  # each moves the positions' alignment
@pytest.mark.parametrize("storage", StoragePlugin)
def test_folder_or_file(gait, storage, frame):
    path = record(gait, [("/exo/joint_states", ""), ("/exo/applied", "left")], storage, frame=frame)
    for each in (path, *path.iterdir()):
        gait.check(read_motion(each))


def test_a_publisher_for_each_leg(gait):
    motion = read_motion(record(gait, [("/joint_states", "left"), ("/joint_states", "right")]))
    gait.check(motion)
    assert not any("Only the" in note for note in motion.notes)


def test_messages_without_stamps(gait):
    motion = read_motion(record(gait, [("/joint_states", "")], stamped=False))
    gait.check(motion)
    assert any("no stamps" in note for note in motion.notes)


def test_two_robots_need_a_topic(gait):
    path = record(gait, [("/a/joint_states", ""), ("/b/joint_states", "")])
    with pytest.raises(InputError, match=r"motion\.topic"):
        read_motion(path)
    gait.check(read_motion(path, MotionOptions(topic="b/joint_states")))


def test_a_cut_bag(gait):
    (file,) = record(gait, [("/joint_states", "")], StoragePlugin.MCAP).glob("*.mcap")
    file.write_bytes(file.read_bytes()[:5000])
    with pytest.raises(InputError, match="not a readable bag"):
        read_motion(file)
