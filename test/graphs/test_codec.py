"""Our CDR against the ROS middleware's own, in both directions."""

import pickle
from dataclasses import fields

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from rclpy.serialization import deserialize_message, serialize_message

from exo_bringup.parts.part import Part
from exo_bringup.parts.registry import installed
from exo_bringup.ros.session import message_class
from exo_core.channels import Channels
from exo_core.signals import BridgeStatus, Command, Sensors, State, Truth
from exo_recording.wire.message_types import OWN_SIGNAL, message_type
from exo_recording.wire.signal_codec import SignalCodec, Stamp

SIGNALS = {Sensors, State, Command, BridgeStatus, Truth}
SIGNALS |= {Part.find(kind, entry.name).gives for kind in ("fsm", "planner") for entry in installed(kind)}
SIGNALS = {kind for kind in SIGNALS if message_type(kind) != OWN_SIGNAL}
words = st.text(st.characters(codec="utf-8", exclude_characters="\0"), max_size=9)


def numbers(value):
    """Every number in a ROS message's field, in order."""
    if hasattr(value, "get_fields_and_field_types"):
        return [number for name in value.get_fields_and_field_types() for number in numbers(getattr(value, name))]
    return [number for item in value for number in numbers(item)] if hasattr(value, "__len__") else [value]


@pytest.mark.parametrize("kind", sorted(SIGNALS, key=lambda kind: kind.__name__), ids=lambda kind: kind.__name__)
@given(seed=st.integers(0, 2**32), names=st.lists(words, max_size=5).map(tuple), text=words)
def test_a_signal_survives_the_middlewares_serialiser(kind, seed, names, text):
    codec, random = SignalCodec(kind, names), np.random.default_rng(seed)
    leaves = {leaf.path: leaf for leaf in codec.own_leaves}

    def draw(leaf):
        if leaf.kind == "number":
            return {"d": random.normal(), "?": bool(random.integers(2))}.get(leaf.code, int(random.integers(100)))
        if leaf.kind in ("string", "strings"):
            return text if leaf.kind == "string" else names
        return random.normal(size=(random.integers(4), *leaf.shape) if leaf.kind == "sequence" else leaf.shape)

    values = {field.name: draw(leaves[field.name]) for field in fields(kind)}
    stamp = Stamp(12_345_678_901, 2**53 - 1, 7, 6, -1, 2, text)
    channels = Channels(names, names[::-1], tuple(random.normal(size=len(names))))
    message = deserialize_message(codec.encode(stamp, kind(**values), channels), message_class(codec.message))
    assert (message.header.stamp.sec, message.header.stamp.nanosec) == (12, 345_678_901)
    assert (message.stamp.run_id, message.stamp.phase_cycle, message.stamp.controller) == (2**53 - 1, 6, text)
    decoded = codec.decode(serialize_message(message))
    assert (decoded.stamp, decoded.channels) == (stamp, channels)
    assert tuple(map(tuple, (message.channels.names, message.channels.units, message.channels.values))) == channels
    for name, value in values.items():
        if leaves[name].kind not in ("string", "strings"):
            assert numbers(getattr(message, name)) == np.ravel(value).tolist()
        np.testing.assert_array_equal(getattr(decoded.signal, name), value)


def test_foreign_or_cut_bytes_are_refused():
    codec, stamp = SignalCodec(Command, ("a", "b")), Stamp(0, 1, 2)
    data = codec.encode(stamp, Command(effort=np.ones(2)))
    codec.decode(data)
    for bad in (data[:-5], b"", SignalCodec(Command, ("a", "c")).encode(stamp, Command(effort=np.ones(2)))):
        with pytest.raises(ValueError, match="exo_interfaces/msg/Command"):
            codec.decode(bad)


@pytest.mark.parametrize(
    "effort",
    [
        [1, 2],
        (1.0, 2.0),
        np.array([1, 2]),
        np.float32([1, 2]),
        np.array([1, 2], ">f8"),
        np.array([1.0, 0, 2])[::2],
        pickle.loads(pickle.dumps(np.array([1.0, 2.0]))),
    ],
)
def test_any_sequence_of_numbers_is_sent_as_float64(effort):
    codec = SignalCodec(Command, ("a", "b"))
    message = deserialize_message(codec.encode(Stamp(0, 1, 2), Command(effort=effort)), message_class(codec.message))
    assert list(message.effort) == [1.0, 2.0]


def test_an_array_of_the_wrong_fixed_size_is_refused():
    with pytest.raises(ValueError, match="com takes arrays of shape"):
        SignalCodec(State, ()).encode(Stamp(0, 1, 2), State(position=np.zeros(0), velocity=np.zeros(0), com=np.ones(2)))
