import math
import os
import select
import struct
import time
import tty
from dataclasses import replace

import can
import canopen
import numpy as np
import pytest
from can.interfaces.virtual import VirtualBus

from exo_bringup.backends import buses
from exo_core.errors import HardwareError, InputError
from exo_dynamics.description.robot_loader import load_robot
from exo_hardware.buses.bus_plan import plan_bus
from exo_hardware.buses.bus_settings import BusSettings
from exo_hardware.canopen_bus.link import Link
from exo_hardware.canopen_bus.schedule import bus_load, frame_bits
from exo_sim.emulated.can_nodes import CanNetwork
from exo_sim.emulated.rig import Rig

DISABLED = ["switch on disabled"] * 4


@pytest.fixture
def x2(bench, monkeypatch):
    monkeypatch.setattr(Link, "sdo_timeout", 0.002)  # the emulator answers at once, or never
    return bench("canopen")


@pytest.fixture
def tap(x2):
    """Another connection to the X2's bus. Calling it gives the frames since the last call."""
    with VirtualBus(x2.emulator.channel) as port:

        def frames():
            return [(message.arbitration_id, bytes(message.data)) for message in iter(lambda: port.recv(0), None)]

        frames.port = port
        yield frames


def intercept_replies(rig, address, change):
    """`change` maps each SDO reply of a node to the replies that go out in its place."""
    node = rig.emulator.network.nodes[address]
    send = node.send_message

    def send_changed(identifier, data):
        for each in change(bytes(data)) if identifier == 0x580 + address else [data]:
            send(identifier, each)

    node.send_message = send_changed


def test_the_x2_s_frames_are_the_published_ones(x2, tap):
    x2.start().run(20, effort=10)
    tap()
    sensors = x2.run(1, effort=10)
    frames = {identifier: data for identifier, data in tap() if identifier < 0x700}
    drives = [base + node for base in (0x180, 0x280, 0x380, 0x500) for node in (1, 2, 3, 4)]
    assert sorted(frames) == sorted([0x80, *drives, *(0x180 + node for node in (17, 18, 19, 20, 33, 34))])
    assert [struct.unpack("<h", frames[0x500 + node])[0] for node in (1, 2)] == [256, 256]  # 10 / 0.0390775
    position, velocity = struct.unpack("<ii", frames[0x282])
    assert position == pytest.approx(math.degrees(sensors.position[1]) / 90 * 250_880, abs=0.5)
    assert velocity == pytest.approx(math.degrees(sensors.velocity[1]) / 90 * 250_880 / 0.1, abs=0.5)
    assert position > 0
    assert x2.value(1, 0x6061) == 4


def test_before_activation_no_command_frame_or_reset_is_sent(x2, tap):
    x2.backend.configure()
    x2.run(5, effort=30)
    x2.backend.shutdown()
    frames = tap()
    assert not [identifier for identifier, _ in frames if identifier & 0x780 in (0x200, 0x300, 0x400, 0x500)]
    assert not [data for identifier, data in frames if identifier & 0x780 == 0x600 and data[1:3] == b"\x40\x60"]
    assert {data[0] for identifier, data in frames if identifier == 0} == {0x01, 0x80}


def test_the_load_formula_gives_the_figures_known_for_corc_s_full_map():
    sizes = [0, *[2, 8, 2, 2, 4] * 4]
    assert [round(sum(frame_bits(size, stuffed) for size in sizes) / 20) for stuffed in (False, True)] == [78, 94]


def test_the_predicted_load_is_what_crosses_the_bus(x2, tap):
    x2.start().run(5)
    tap()
    x2.run(204)
    measured = sum(47 + 8 * len(data) for _, data in tap()) / (204 * 0.003 * 1e6)
    assert bus_load(x2.backend.plan)[0] == pytest.approx(measured, abs=0.002)


def test_a_map_that_does_not_fit_the_cycle_is_refused():
    robot = load_robot("x2", overlays=[{"period": 0.002}])
    with pytest.raises(InputError, match=r"10\d% to 13\d% of a 2 ms cycle"):
        buses.canopen(robot, BusSettings(interface="unopened"))


@pytest.mark.parametrize("fault", ["lost", "doubled", "late"])
def test_start_up_survives_bad_sdo_replies(x2, fault):
    replies = []

    def change(reply):
        replies.append(reply)
        if fault == "doubled":  # each reply comes again, just ahead of the next
            return replies[-2:]
        if len(replies) % 4 == 1:
            return []
        return replies[-2:] if fault == "late" and len(replies) % 4 == 2 else [reply]

    intercept_replies(x2, 2, change)
    x2.start().run(3, effort=5)
    np.testing.assert_allclose(x2.plant.truth.motor_effort, 5, atol=0.05)
    assert (int(x2.backend.diagnostics()["SDO retries"]) > 0) == (fault != "doubled")


def test_an_old_acknowledgement_does_not_pass_for_a_lost_one(x2):
    replies = []

    def change(reply):
        if reply[1:3] == b"\x17\x10":
            replies.append(None)
            return [next(each for each in reversed(replies) if each and each[0] == 0x60)]
        replies.append(reply)
        return [reply]

    intercept_replies(x2, 3, change)
    with pytest.raises(HardwareError, match=r"right_hip_flexion \(node 3\): writing 0 to 0x1017 .* in 3 tries"):
        x2.backend.configure()
    assert replies.count(None) == 3


@pytest.mark.parametrize(
    ("node", "message"), [(4, r"node 4\): reading 0x1000"), (18, "left_knee_gauge .* no PDO 0x192")]
)
def test_a_missing_node_is_named_at_start_up(x2, node, message):
    x2.set(node, "connected", False)
    with pytest.raises(HardwareError, match=message):
        x2.backend.configure()


def overflow(rig, patch, blocked=lambda identifier: True):
    send = rig.transport.link.bus.send

    def full(message, timeout=None):
        if blocked(message.arbitration_id):
            raise can.CanOperationError("Failed to transmit: No buffer space available", 105)  # as SocketCAN does
        send(message, timeout)

    patch.setattr(rig.transport.link.bus, "send", full)


def test_a_brief_overflow_is_counted_and_ridden_out(x2, monkeypatch):
    x2.start().run(3, effort=5)
    with monkeypatch.context() as patch:
        overflow(x2, patch, lambda identifier: identifier == 0x502)
        x2.run(3, effort=5)
    x2.run(30, effort=7)
    assert x2.backend.diagnostics()["frames not sent"] == "3"
    assert not x2.faults
    np.testing.assert_allclose(x2.plant.truth.motor_effort, 7, atol=0.05)


def test_a_lasting_overflow_stops_the_drives_even_if_no_command_gets_through(x2, monkeypatch):
    x2.start().run(3, effort=5)
    overflow(x2, monkeypatch, lambda identifier: 0x200 <= identifier < 0x580)
    x2.run(4, effort=5)
    assert "send buffer" in x2.faults
    x2.run(18, effort=5)
    assert x2.states() == DISABLED  # by their watchdogs: the heartbeat was withheld


def test_a_node_that_falls_silent_is_named_and_comes_back_only_by_a_reset(x2):
    x2.start().run(3, effort=5)
    x2.set(3, "connected", False)
    x2.run(3, effort=5)
    assert not x2.faults
    x2.run(1, effort=5)
    assert x2.faults == "right_hip_flexion (node 3) has sent no PDO 0x183 for 4 cycles"
    x2.backend.reset_faults()
    assert "node 3" in x2.faults
    x2.set(3, "connected", True)
    x2.run(5, effort=5)
    np.testing.assert_allclose(x2.plant.truth.motor_effort, 0)
    x2.backend.reset_faults()
    x2.run(2, effort=5)
    np.testing.assert_allclose(x2.plant.truth.motor_effort, 5, atol=0.05)


def test_a_drive_whose_heartbeat_stops_is_named(bench, map_file):
    x2 = bench("canopen", map=map_file(node_guarding=False)).start()
    x2.call(1, "dictionary.write", 0x1017, 0, bytes(2))
    x2.run(105)
    assert x2.faults == "left_hip_flexion (node 1) has stopped sending its heartbeat"


def test_a_drive_that_restarts_is_not_trusted_again(x2):
    x2.start().run(2)
    x2.call(2, "restart")
    x2.run(1)
    assert "left_knee_flexion (node 2) has restarted" in x2.faults
    x2.backend.reset_faults()
    assert "lost its set-up" in x2.faults


def test_a_slow_sensor_on_its_own_clock_is_not_taken_for_dead(bench, map_file):
    path = map_file(edit=lambda data: data["sensors"]["left_hip_gauge"].update(period=0.02, timeout=None))
    rig = bench("canopen", map=path).start()
    assert rig.run(30).link_torque[0] == pytest.approx(rig.plant.sensors().link_torque[0], abs=1)
    assert not rig.faults
    rig.set(17, "connected", False)
    rig.run(20)
    assert "left_hip_gauge (node 17)" in rig.faults


@pytest.mark.parametrize("timeout", [0.025, None])
def test_a_sensor_that_turns_out_to_be_slower_than_the_cycle_needs_its_timeout(bench, map_file, timeout):
    rig = bench("canopen", map=map_file(edit=lambda data: data["sensors"]["left_foot"].update(timeout=timeout)))
    rig.start().set(33, "device.every", 6)
    rig.run(30)
    assert not rig.faults if timeout else "give its `period`" in rig.faults


def test_short_error_and_foreign_frames_change_nothing(x2, tap):
    before = x2.start().run(2).position
    for odd in (
        {"data": b"\x01"},
        {"data": bytes(8), "is_extended_id": True},
        {"data": bytes(8), "is_error_frame": True},
    ):
        tap.port.send(can.Message(**({"arbitration_id": 0x281, "is_extended_id": False} | odd)))
    x2.transport.link.poll(lambda: True, 0)
    assert x2.backend.axes[0].position == before[0]
    assert {"short PDOs", "error frames", "foreign frames"} <= set(x2.backend.diagnostics())


def test_a_second_master_is_a_fault(x2, tap):
    x2.start().run(2, effort=5)
    tap.port.send(can.Message(arbitration_id=0x80, is_extended_id=False))
    x2.run(2, effort=5)
    assert "another master" in x2.faults
    assert x2.states() == DISABLED


def test_the_system_clock_can_step(x2, monkeypatch):
    x2.start()
    steps = iter(range(10**9, 0, -3600))
    x2.transport.patience = 0.75
    x2.set(4, "connected", False)  # so that the master has a frame to wait for
    monkeypatch.setattr(can.bus, "time", lambda: next(steps))
    x2.run(3, effort=5)
    assert not x2.faults
    x2.run(1, effort=5)
    assert "node 4" in x2.faults


def test_the_canopen_library_reads_back_the_mapping_that_the_driver_wrote(x2):
    x2.backend.configure()
    with canopen.Network(x2.transport.link.bus) as network:
        network.NOTIFIER_CYCLE = 0.01
        network.connect()
        sdo = network.add_node(2, canopen.ObjectDictionary()).sdo
        sdo.RESPONSE_TIMEOUT = 20
        found = [
            int.from_bytes(sdo.upload(*each), "little") for each in ((0x1801, 1), (0x1801, 2), (0x1A01, 1), (0x1A01, 2))
        ]
        assert found == [0x282, 1, 0x60640020, 0x606C0020]
        assert sdo.upload(0x100C, 0) == struct.pack("<H", 12)
        assert sdo.upload(0x1008, 0) == b"exo emulated drive"


class SerialPort:
    """The device's side of an slcan adapter on a pseudo-terminal."""

    def __init__(self):
        self.descriptor, self.other = os.openpty()
        tty.setraw(self.other)
        self._text = b""

    def send(self, message):
        os.write(self.descriptor, f"t{message.arbitration_id:03X}{message.dlc}{message.data.hex()}\r".encode())

    def _recv_internal(self, timeout):
        while select.select([self.descriptor], [], [], timeout)[0] or b"\r" in self._text:
            if b"\r" not in self._text:
                self._text += os.read(self.descriptor, 4096)
                continue
            line, self._text = self._text.split(b"\r", 1)
            if line.startswith(b"t"):
                return can.Message(arbitration_id=int(line[1:4], 16), data=bytes.fromhex(line[5:].decode())), False
            if line.startswith(b"r"):
                return can.Message(arbitration_id=int(line[1:4], 16), is_remote_frame=True), False
        return None, False


@pytest.mark.parametrize(("kind", "state"), [("damping", "switch on disabled"), ("hold", "quick stop active")])
def test_killing_the_master_s_process_leaves_the_drives_to_their_watchdogs(x2, master_process, kind, state):
    pytest.importorskip("serial")
    port = SerialPort()
    settings = BusSettings(interface=os.ttyname(port.other), adapter="slcan")
    rig = Rig(plan_bus("canopen", x2.robot, settings, emulated=True), x2.plant)
    network = CanNetwork(rig.build_rack(realtime=False), port)
    master = master_process("canopen", settings, kind)
    deadline = time.monotonic() + 600
    while not x2.plant.truth.motor_effort.min() > 9.9:
        assert master.poll() is None
        assert time.monotonic() < deadline
        select.select([port.descriptor], [], [], 0.1)
        network.serve(rig.advance)
    master.kill()
    master.wait()
    network.serve(rig.advance)
    for _ in range(18):
        network.idle(rig.advance)
    assert [str(network.nodes[node].device.state) for node in (1, 2, 3, 4)] == [state] * 4
    os.close(port.descriptor)
    os.close(port.other)


def test_a_new_master_takes_over_a_holding_robot_without_letting_go(bench, x2_with):
    first = bench("canopen", x2_with(holds=True)).start()
    first.emulator.idle(12)
    first.transport.close()
    second = bench("canopen", first.robot)
    second.emulator.network = first.emulator.network
    second.start()
    assert second.states() == ["operation enabled"] * 4
    assert [second.get(node, "device.power_losses") for node in (1, 2, 3, 4)] == [0] * 4
    second.backend.shutdown()
    first.backend._open = False  # it is dead


@pytest.mark.parametrize("holds", [False, True])
def test_a_lower_torque_limit_in_the_drive_is_kept_and_told(bench, x2_with, holds):
    rig = bench("canopen", x2_with(holds=holds))
    rig.call(2, "dictionary.write", 0x6072, 0, (500).to_bytes(2, "little"))
    if holds:
        with pytest.raises(HardwareError, match=r"20\.0 of 80 Nm"):
            rig.backend.configure()
    else:
        rig.backend.configure()
        assert "20.0 of 80 Nm" in rig.backend.diagnostics()["warning 1"]
    assert [rig.value(node, 0x6072) for node in (1, 2)] == [2000, 500]


def test_a_drive_with_its_own_loop_that_refuses_the_torque_limit_is_told(bench, x2_with):
    rig = bench("canopen", x2_with(mode="velocity"))
    entries = rig.get(2, "dictionary.entries")
    entries[0x6072, 0] = replace(entries[0x6072, 0], writable=False)
    rig.backend.configure()
    assert "can exceed max_effort" in rig.backend.diagnostics()["warning 1"]


def test_a_drive_that_needs_homing_and_cannot_keep_an_offset_is_not_enabled(bench, map_file):
    rig = bench("canopen", map=map_file(homing={"stop": "upper", "torque": 25}))
    del rig.get(1, "dictionary.entries")[0x607C, 0]
    rig.backend.configure()
    with pytest.raises(HardwareError, match="cannot be homed"):
        rig.backend.activate()
