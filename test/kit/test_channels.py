"""Channels in and out, and a lab's own signals on the wire."""

import enum
from dataclasses import dataclass, field

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from rclpy.serialization import deserialize_message, serialize_message

import exo
from exo_bringup.cli import main
from exo_interfaces.msg import OwnSignal
from exo_recording.wire.blocks import columns_of, to_blocks
from exo_recording.wire.own_signals import make_codec
from exo_recording.wire.signal_codec import Stamp

MUSCLES = {"kind": "ramps", "channels": {"emg/soleus": "mV", "strap": "N", "emg/vastus": "mV"}}


class Ramps(exo.Source):
    def __init__(self, robot, name, settings: exo.ChannelSettings):
        super().__init__(name, settings)
        self._count = 0

    def open(self):
        pytest.fail("a simulation opens no device")

    def poll(self, now):
        pass

    def simulate(self, truth, random):
        self._count += 1
        truth.position[:] = 0  # which must reach nothing
        return 0.01 * self._count, random.normal(), -0.01 * self._count


class Reader:
    def __init__(self, robot):
        pass

    def reset(self):
        pass

    def step(self, state, emg, strap, log):
        log("twice", 2 * emg, "mV")
        if state.time > 0.1:
            log("late", strap)
        return exo.Command(effort=[*emg, strap, 0])


@pytest.fixture
def reading(install):
    install("source", "ramps", Ramps)
    install("controller", "reader", Reader)
    return lambda sensors, **more: exo.simulate(
        "x2_transparent", {"sensors": sensors}, duration=0.3, **{"controller": "reader"} | more
    )


def test_channels_reach_the_step_and_what_it_logs_reaches_table_replay_and_report(reading, tmp_path):
    run = reading({"muscles": MUSCLES}, out=tmp_path / "run")
    sensors, command = run.table("exo/sensors"), run.table("exo/command")
    np.testing.assert_array_equal(
        command.filter(like="effort").iloc[:, :3], sensors[["emg/soleus [mV]", "emg/vastus [mV]", "strap [N]"]]
    )
    np.testing.assert_array_equal(command["twice/1 [mV]"], 2 * sensors["emg/vastus [mV]"])
    assert np.diff(sensors["emg/soleus [mV]"]) == pytest.approx(0.01)
    late = command["late [-]"]
    assert late.loc[:0.1].isna().all() and late.loc[0.101:].equals(sensors["strap [N]"].loc[0.101:])
    assert run.metrics["channels"]["command"]["late [-]"]["rms"] == pytest.approx(np.sqrt((late**2).mean()))
    assert "emg/vastus [mV]" in (tmp_path / "run/report.html").read_text()
    assert main(["replay", str(tmp_path / "run")]) == 0


def test_a_sensor_s_model_changes_no_other_reading_and_follows_the_seed(reading):
    plain, sensed, other = (
        reading(*each[:1], controller="wecc", seed=each[1])
        for each in (({}, 1), ({"a": MUSCLES}, 1), ({"a": MUSCLES}, 2))
    )
    assert plain.table("sim/truth").equals(sensed.table("sim/truth")) and "channels" not in plain.metrics
    assert not sensed.table("exo/sensors")["strap [N]"].equals(other.table("exo/sensors")["strap [N]"])


def test_a_sensor_without_a_model_reads_zero_and_says_so(reading):
    run = reading({"muscles": MUSCLES | {"kind": "channels", "topic": "amplifier"}})
    assert not run.table("exo/sensors")["strap [N]"].any()
    assert "sensors.muscles is not simulated, so its channels read zero" in run.metrics["warnings"]


@pytest.mark.parametrize(
    ("sensors", "message"),
    [
        ({}, r"step\(\) takes 'emg'"),
        ({"a": MUSCLES | {"kind": "ramp"}}, "Did you mean 'ramps'"),
        ({"a": MUSCLES | {"channels": {"state": "V"}}}, "no channel name"),
        ({"a": MUSCLES | {"channels": {"my emg": "V"}}}, "no channel name"),
        ({"a": MUSCLES | {"chanels": {}}}, "Did you mean 'channels'"),
        ({"a": MUSCLES, "b": MUSCLES | {"channels": {"emg": "V"}}}, "'emg' clashes with 'emg/soleus' of sensors.a"),
        ({"a": MUSCLES, "b": MUSCLES | {"channels": {"imu/angular_velocity_x": "V"}}}, "robot's own sensors"),
        ({"a": MUSCLES | {"channels": {"emg": "V", "strap": "N"}}}, "3 numbers for 2 channels"),
    ],
)
def test_channels_that_do_not_fit_are_refused(reading, sensors, message):
    with pytest.raises(exo.InputError, match=message):
        reading(sensors)


class Stage(enum.IntEnum):
    REST = 0
    PUSH = 7


class Side(enum.Enum):
    LEFT = "l"
    RIGHT = "r"


@dataclass
class Everything:
    flag: bool = False
    count: int = 0
    path: exo.Array = field(default_factory=lambda: np.zeros(0))
    share: float = 0
    stage: Stage = Stage.REST
    side: Side = Side.LEFT
    note: str = ""


@given(
    st.builds(
        Everything,
        flag=st.booleans(),
        count=st.integers(-(2**53), 2**53),
        path=st.sampled_from([(0,), (1,), (12,), (11, 3)]).map(
            lambda shape: np.random.default_rng(0).normal(size=shape)
        ),
        share=st.floats(),
        stage=st.sampled_from(Stage),
        side=st.sampled_from(Side),
        note=st.text(st.characters(codec="utf-8", exclude_characters="\0"), max_size=9),
    )
)
def test_a_lab_s_own_signal_survives_the_middleware_and_becomes_columns(signal):
    codec = make_codec(Everything, ())
    data = serialize_message(deserialize_message(codec.encode(Stamp(0, 1, 2), signal), OwnSignal))
    decoded = codec.decode(data).signal
    np.testing.assert_equal(vars(decoded), vars(signal))
    assert type(decoded.stage) is Stage and type(decoded.flag) is bool and decoded.path.shape == signal.path.shape

    columns = columns_of(codec.message, to_blocks([data] * 2))
    assert (columns.flag[1], columns.count[1], columns.side[1]) == (signal.flag, signal.count, signal.side.name)
    np.testing.assert_array_equal(getattr(columns, "path", np.zeros((2, 0)))[1], signal.path)


def test_a_value_that_another_process_would_get_changed_is_refused():
    with pytest.raises(ValueError, match=r"Everything.count is 0.5, which is no int"):
        make_codec(Everything, ()).encode(Stamp(0, 1, 2), Everything(count=0.5))
