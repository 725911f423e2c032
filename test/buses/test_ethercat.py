import os
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from exo_core.errors import HardwareError
from exo_hardware.buses.bus_settings import BusSettings
from exo_hardware.cia402 import objects as od
from exo_sim.emulated.namespace import MASTER_END

pytestmark = pytest.mark.usefixtures("namespaces")
DISABLED = ["switch on disabled"] * 4


def test_reading_only_leaves_the_slaves_in_safe_op(bench):
    rig = bench("ethercat")
    rig.backend.configure()
    rig.run(3)
    assert {rig.get(position, "state") for position in range(1, 11)} == {4}
    rig.backend.activate()
    assert {rig.get(position, "state") for position in range(1, 11)} == {8}
    assert rig.call(1, "read", 0x420, 2, 0) == (500).to_bytes(2, "little")  # 50 ms in steps of 100 µs


def test_the_cycle_goes_on_during_a_slow_mailbox_transfer(bench):
    rig = bench("ethercat").start()
    rig.transport.chain.master.sdo_read_timeout = 60_000_000
    rig.set(2, "mailbox_blocked", True)
    answer = rig.transport.read_later(rig.backend.axes[1], od.DEVICE_TYPE)
    rig.run(100, effort=6)
    assert not answer.done()
    assert rig.plant.cycle == 100
    assert not rig.faults
    rig.set(2, "mailbox_blocked", False)
    assert answer.result(60) == 0x20192


def test_a_mailbox_that_never_answers_is_named(bench):
    rig = bench("ethercat")
    rig.backend.configure()
    rig.transport.chain.master.sdo_read_timeout = 5000
    rig.set(3, "mailbox_blocked", True)
    with pytest.raises(HardwareError, match=r"right_hip_flexion \(slave 3\): reading 0x607C .* 3 tries"):
        rig.backend.activate()


@pytest.mark.parametrize("shows_in_working_counter", [True, False])
def test_a_drop_to_safe_op_is_latched_and_outputs_do_not_toggle(bench, shows_in_working_counter):
    rig = bench("ethercat").start()
    rig.run(3, effort=6)
    rig.set(2, "blocks_outputs_on_error", shows_in_working_counter)
    rig.call(2, "drop", 0x1A)
    for _ in range(40):
        sensors = rig.run(1, effort=6)
        np.testing.assert_allclose(rig.plant.truth.motor_effort, [6, 0, 6, 6], atol=0.05)
    assert rig.backend.faults()[0] == "left_knee_flexion (slave 2) is in SAFE-OP: Synchronization error (0x001A)"
    assert rig.get(2, "state") == 4
    np.testing.assert_allclose(sensors.position, rig.plant.sensors().position, atol=1e-5)
    rig.backend.reset_faults()
    rig.run(2, effort=6)
    np.testing.assert_allclose(rig.plant.truth.motor_effort, 6, atol=0.05)


@pytest.mark.parametrize(
    ("cause", "message"), [("counter", "working counter has been 15, not 18"), ("frames", "no frame")]
)
def test_a_few_bad_frames_are_counted_and_more_are_a_latched_fault(bench, cause, message):
    rig = bench("ethercat").start()

    def spoil(cycles):
        if cause == "counter":
            rig.set(2, "counts", False)
            rig.run(cycles, effort=6)
            rig.set(2, "counts", True)
        else:
            rig.set(0, "frames_to_lose", cycles)
            rig.transport.set_frame_timeout(0.001)
            rig.run(cycles, effort=6)
            rig.transport.set_frame_timeout(10)

    spoil(3)
    rig.run(3, effort=6)
    assert not rig.faults
    assert {"lost frames", "wrong working counters"} & set(rig.backend.diagnostics())
    spoil(4)
    assert message in rig.faults
    rig.run(10, effort=6)
    assert rig.states() == DISABLED


def test_a_pulled_cable_names_the_slaves_behind_it(bench):
    rig = bench("ethercat").start()
    before = rig.run(2, effort=6)
    rig.set(4, "connected", False)
    after = rig.run(20, effort=6)
    assert after.position[3] == before.position[3]  # not its outputs, which come back in the same place
    np.testing.assert_array_equal(after.link_torque, before.link_torque)
    assert rig.backend.faults()[0] == "right_knee_flexion (slave 4) does not answer"
    assert "right_foot (slave 10) does not answer" in rig.faults
    np.testing.assert_allclose(rig.plant.truth.motor_effort, [6, 6, 6, 0], atol=0.05)


@pytest.mark.parametrize(("on_ti", "overlapping"), [(True, True), (True, False), (False, False)])
def test_drives_on_ti_controllers_need_the_overlapping_image(bench, monkeypatch, on_ti, overlapping):
    rig = bench("ethercat", **({} if overlapping else {"overlapping_image": False}))
    start = rig.emulator.start

    def start_as_ti():
        start()
        for position in (1, 2, 3, 4):
            rig.set(position, "needs_overlap", on_ti)

    monkeypatch.setattr(rig.emulator, "start", start_as_ti)
    monkeypatch.setattr("exo_hardware.ethercat_bus.transport._STATE_TIMEOUT", 0.06)
    if on_ti and not overlapping:
        with pytest.raises(HardwareError, match="working counter"):
            rig.start()
        return
    sensors = rig.start().run(5, effort=np.array([3, 4, 5, 6]))
    np.testing.assert_allclose(rig.plant.truth.motor_effort, [3, 4, 5, 6], atol=0.05)
    np.testing.assert_allclose(sensors.position, rig.plant.sensors().position, atol=1e-5)


def test_couplers_may_stand_in_the_chain_but_not_unannounced(bench, map_file):
    def edit(data):
        data["drives"]["left_hip_flexion"]["position"] = 2
        data["slaves"] = 13

    rig = bench("ethercat", map=map_file(edit=edit)).start()
    rig.run(2, effort=6)
    assert rig.value(2, 0x6071) == 154
    rig.backend.shutdown()
    rig.transport.plan = bench("ethercat").backend.plan
    with pytest.raises(HardwareError, match=r"has 13 slaves \(exo emulated coupler, .* expects 10"):
        rig.backend.configure()


def test_distributed_clocks_set_sync0_to_the_period(bench):
    rig = bench("ethercat", distributed_clocks=True).start()
    first = rig.transport.chain.master.dc_time
    rig.run(10, effort=6)
    assert not rig.faults
    assert rig.call(4, "read", 0x981, 1, 0) == b"\x03"
    assert rig.call(4, "read", 0x9A0, 4, 0) == (3_000_000).to_bytes(4, "little")
    assert rig.transport.chain.master.dc_time - first == pytest.approx(10 * 3e6, abs=10)


def test_the_period_correction_locks_onto_a_drifting_clock(bench):
    transport = bench("ethercat", distributed_clocks=True).transport
    transport._master = clock = SimpleNamespace(dc_time=100_000)
    for _ in range(2000):
        clock.dc_time += round((0.003 + transport.period_correction()) * 1.0001 * 1e9)  # 100 ppm fast
    assert clock.dc_time % 3_000_000 == pytest.approx(1_500_000, abs=20_000)


def test_starting_over_is_refused_while_drives_may_be_holding_the_wearer(bench, x2_with, monkeypatch):
    rig = bench("ethercat", x2_with(holds=True)).start()
    with monkeypatch.context() as patch:
        patch.setattr(rig.emulator, "stop", lambda: None)
        patch.setattr(rig.emulator, "start", lambda: None)
        rig.backend.shutdown()
        for start_over in (rig.backend.configure, rig.transport.scan):
            with pytest.raises(HardwareError, match="Support the wearer"):
                start_over()
    assert rig.get(1, "device.power_losses") == 0
    rig.emulator.stop()


def test_setting_a_watchdog_outwaits_slaves_that_get_no_processor_time(bench):
    rig = bench("ethercat")
    rig.backend.configure()
    rig.emulator.process.send_signal(signal.SIGSTOP)
    waker = subprocess.Popen(["sh", "-c", f"sleep 2; kill -CONT {rig.emulator.process.pid}"])
    rig.transport.chain.set_watchdog(1, "the hip", 0.02)
    waker.wait()
    assert rig.call(1, "read", 0x420, 2, 0) == (200).to_bytes(2, "little")


def test_the_emulator_s_death_is_a_fault_and_no_hang(bench):
    rig = bench("ethercat").start()
    rig.run(1)
    rig.emulator.process.kill()
    rig.emulator.process.wait()
    rig.run(2)
    assert "process has ended" in rig.faults


@pytest.mark.parametrize(("kind", "state"), [("damping", "switch on disabled"), ("hold", "quick stop active")])
def test_killing_the_master_s_process_leaves_the_drives_to_their_watchdogs(bench, master_process, kind, state):
    rig = bench("ethercat")
    rig.emulator.start()
    try:
        master = rig.emulator.namespace.call(master_process, "ethercat", BusSettings(interface=MASTER_END), kind)
        deadline = time.monotonic() + 600
        while rig.value(4, 0x6071) != 256:
            assert master.poll() is None
            assert time.monotonic() < deadline
            time.sleep(0.05)
        master.kill()
        master.wait()
        assert rig.states() == ["operation enabled"] * 4
        rig.emulator.idle(18)
        assert rig.states() == [state] * 4
    finally:
        rig.emulator.stop()


def test_the_rest_of_the_process_keeps_its_own_network(bench):
    before = (os.readlink("/proc/thread-self/ns/net"), socket.if_nameindex())
    rig = bench("ethercat").start()
    assert (os.readlink("/proc/thread-self/ns/net"), socket.if_nameindex()) == before
    inside = rig.emulator.namespace.call(socket.if_nameindex)
    assert {"exo-master", "exo-slaves"} <= {name for _, name in inside}


EMULATION = """
import sys
from exo_bringup.backends import buses
from exo_dynamics.description.robot_loader import load_robot
from exo_hardware.buses.bus_settings import BusSettings
from exo_sim.plant.plant import Plant
from exo_sim.scenes.scene import Scene

robot = load_robot("x2")
backend = buses.ethercat_emulated(robot, BusSettings(), Plant(robot, Scene()), False)
backend.configure()
print(backend.emulator.process.pid, flush=True)
sys.stdin.read()
"""


def test_nothing_is_left_after_kill_9():
    with subprocess.Popen([sys.executable, "-c", EMULATION], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as run:
        slaves = int(run.stdout.readline())
        namespace = os.readlink(f"/proc/{slaves}/ns/net")
        assert namespace != os.readlink("/proc/self/ns/net")
        assert namespace not in Path("/proc/self/mountinfo").read_text()
        run.send_signal(signal.SIGKILL)
        assert run.stdout.read() == b""  # the slaves' process shares this pipe, so it has ended too
    deadline = time.monotonic() + 600
    while os.path.exists(f"/proc/{slaves}/ns/net"):
        assert time.monotonic() < deadline
        time.sleep(0.01)


WITHOUT_PRIVILEGE = """
import ctypes, struct
from exo_core.errors import InputError
from exo_sim.emulated.namespace import Namespace

assert ctypes.CDLL(None).capset(ctypes.create_string_buffer(struct.pack("Ii", 0x20080522, 0)), bytes(24)) == 0
try:
    Namespace()
except InputError as error:
    print(error)
"""


def test_without_the_privilege_it_says_what_is_missing():
    said = subprocess.run([sys.executable, "-c", WITHOUT_PRIVILEGE], capture_output=True, text=True, check=True).stdout
    assert "CAP_SYS_ADMIN" in said
    assert "unshare --map-root-user" in said
