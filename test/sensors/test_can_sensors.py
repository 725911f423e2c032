"""Sensors on a second CAN interface. The frames are packed here with `struct`, and time is the test's own."""

import struct

import can
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from exo_bringup.runtime.run_options import RunOptions
from exo_bringup.runtime.runner import Run
from exo_bringup.scenario.loading import load_system
from exo_core.errors import InputError
from exo_core.signals import Sensors
from exo_dynamics.description.robot_loader import load_robot
from exo_hardware.signal_names import ACCELEROMETER, GYRO
from exo_hardware.sources.can_source import CanSource
from exo_hardware.sources.outside_sensors import OutsideSensors
from exo_hardware.sources.settings import CanDevice

ROBOT = load_robot("x2")
EXTENDED = 0x18FF0102
IMU = {
    "kind": "can",
    "interface": "second",
    "adapter": "virtual",
    "frames": [
        {"id": 0x1A8, "fields": [{"signal": name, "type": "int16", "scale": 0.001} for name in GYRO]},
        {"id": EXTENDED, "fields": [{"signal": name, "type": "int16", "scale": 0.01} for name in ACCELEROMETER]},
    ],
}
GAUGE = {"signal": "left_knee_flexion/link_torque", "type": "uint16", "zero": 2048, "scale": -0.1}


class Bench:
    def __init__(self, required=True, **keys):
        self.device, self.now = can.Bus("second", "virtual"), 0.0
        self.source = CanSource("trunk", CanDevice.model_validate(IMU | keys))
        self.outside = OutsideSensors(ROBOT, [self.source], required, clock=lambda: self.now)
        self.source.open()

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.outside.close()
        self.device.shutdown()

    def send(self, identifier, data, **kind):
        kind = {"is_extended_id": identifier > 0x7FF} | kind
        self.device.send(can.Message(arbitration_id=identifier, data=data, **kind))

    def send_imu(self, gyro=(1, 2, 3), accelerometer=(0, 0, 981)):
        self.send(0x1A8, struct.pack("<3h", *gyro))
        self.send(EXTENDED, struct.pack("<3h", *accelerometer))

    def read(self, later=0.01):
        self.now += later
        return self.outside.add_to(Sensors(position=np.zeros(4), velocity=np.zeros(4), link_torque=np.ones(4)))


@given(st.lists(st.lists(st.integers(-(2**15), 2**15 - 1), min_size=6, max_size=6), min_size=1, max_size=4))
def test_the_newest_frames_enter_the_sensor_frame(readings):
    with Bench() as bench:
        for counts in readings:
            bench.send_imu(counts[:3], counts[3:])
        bench.send(0x1A8, bytes(6), is_extended_id=True)  # another frame, though its number is the same
        bench.send(0x1A8, b"", is_remote_frame=True)
        frame = bench.read()
        assert frame.angular_velocity == pytest.approx(0.001 * np.array(counts[:3]))
        assert frame.linear_acceleration == pytest.approx(0.01 * np.array(counts[3:]))
        assert (frame.link_torque == 1).all() and not bench.outside.faults


def test_one_silent_frame_is_a_latched_fault_until_it_is_back_and_reset():
    with Bench(start=[{"id": 0, "data": [1, 40]}]) as bench:
        assert bytes(bench.device.recv(0).data) == b"\x01\x28"
        bench.send_imu()
        bench.read()
        for _ in range(6):
            assert not bench.outside.faults
            bench.send(0x1A8, bytes(6))
            frame = bench.read(0.009)
        assert bench.outside.faults == ("the sensor trunk (on second) is stale: no frame 0x18FF0102 for 0.05 s",)
        assert frame.linear_acceleration[2] == pytest.approx(9.81)
        bench.outside.reset_faults()
        assert bench.outside.faults and bytes(bench.device.recv(0).data) == b"\x01\x28"
        bench.send_imu()
        bench.read()
        assert bench.outside.faults
        bench.outside.reset_faults()
        assert not bench.outside.faults


def test_a_stale_gauge_is_named_first_and_then_withheld_from_the_safe_state():
    with Bench(frames=[{"id": 0x191, "fields": [GAUGE]}], request=[{"id": 0x80}]) as bench:
        bench.send(0x191, struct.pack("<H", 2000))
        assert bench.read().link_torque == pytest.approx([1, 4.8, 1, 1])
        assert bench.device.recv(0).arbitration_id == 0x80
        assert np.isfinite(bench.read(0.06).link_torque).all() and bench.outside.faults
        assert np.isnan(bench.read().link_torque).tolist() == [False, True, False, False]


def test_a_short_frame_is_not_decoded_and_is_named():
    with Bench() as bench:
        bench.send(0x1A8, b"\xff\x7f")
        assert not bench.read().angular_velocity.any()
        assert "sends 2 bytes in frame 0x1A8, whose fields need 6" in bench.outside.faults[0]


def test_in_a_read_only_run_silence_is_a_warning_while_it_lasts():
    with Bench(required=False) as bench:
        bench.read()
        assert not bench.outside.faults and "has never sent frame 0x1A8" in bench.outside.warnings[0]
        bench.send_imu()
        bench.read()
        assert not bench.outside.warnings


def test_an_interface_that_does_not_open_stops_only_a_run_that_needs_it(lab):
    changes = lab({"trunk": IMU | {"adapter": "no_such_adapter"}})
    with pytest.raises(InputError, match=r"sensors\.trunk\.interface: cannot open"):
        Run(load_system("x2_transparent", changes), RunOptions("inline")).simulate()
    watching = Run(
        load_system("x2_transparent", [*changes, "safety.read_only=true", "duration=0.1"]), RunOptions("inline")
    )
    status = watching.simulate()
    assert status.ending == "finished" and "cannot open" in status.warning
