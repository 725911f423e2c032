"""Drives with no heartbeat consumer, and with a fault bit beside other state bits, as the X2's Copleys are."""

from dataclasses import replace

import numpy as np
import pytest
from can.interfaces.virtual import VirtualBus

from exo_core.errors import HardwareError, InputError
from exo_dynamics.description.robot_loader import load_robot
from exo_hardware.cia402 import objects as od
from exo_hardware.cia402.description import Entry
from exo_sim.emulated.dictionary import generic_drive

ENABLED, DISABLED = ["operation enabled"] * 4, ["switch on disabled"] * 4


def give_guarding(rig, node, keep_heartbeat=False):
    entries = rig.get(node, "dictionary.entries")
    for each in od.NODE_GUARDING:
        entries[each.address] = Entry(each.bits, 0, writable=True)
        rig.get(node, "dictionary")[each] = 0
    if not keep_heartbeat:
        del entries[od.HEARTBEAT_CONSUMER.address]


def error_control(tap):
    return [message for message in iter(lambda: tap.recv(0), None) if 0x700 < message.arbitration_id < 0x77F]


def test_each_drive_is_asked_in_turn_and_only_while_armed(bench):
    rig = bench("canopen")
    with VirtualBus(rig.emulator.channel) as tap:
        rig.backend.configure()
        rig.run(120)
        assert not error_control(tap)
        rig.backend.activate()
        assert (rig.value(2, 0x100C), rig.value(2, 0x100D), rig.value(2, 0x1017)) == (12, 4, 0)
        error_control(tap)
        answers = []
        for _ in range(16):
            rig.run(1)
            request, answer = error_control(tap)
            assert (request.is_remote_frame, request.dlc, request.arbitration_id) == (True, 1, answer.arbitration_id)
            answers += [answer.data[0]] * (answer.arbitration_id == 0x702)
        assert answers in ([0x05, 0x85] * 2, [0x85, 0x05] * 2)
        rig.backend.deactivate()
        error_control(tap)
        rig.run(120)
        assert not error_control(tap)
    assert rig.value(2, 0x100D) == 0
    assert not rig.faults
    rig.backend.activate()
    rig.run(120)
    assert rig.states() == ENABLED


def test_each_drive_gets_what_it_has_whatever_the_map_expects(bench, map_file):
    rig = bench("canopen", map=map_file(node_guarding=False))
    give_guarding(rig, 2)
    give_guarding(rig, 3, keep_heartbeat=True)
    rig.get(2, "dictionary")[od.HEARTBEAT_PRODUCER] = 100  # left by other software; it rules guarding out
    rig.start().run(120, effort=1)
    assert [axis.guarded for axis in rig.backend.axes] == [False, True, False, False]
    assert rig.value(1, 0x1016, 1) == 127 << 16 | 50
    assert not rig.faults
    rig.emulator.idle(11)
    assert rig.states() == ENABLED
    rig.emulator.idle(7)
    assert rig.states() == DISABLED
    rig.run(5)
    rig.backend.reset_faults()
    assert rig.states() == ENABLED
    rig.backend.deactivate()
    assert rig.value(1, 0x1016, 1) == rig.value(2, 0x100D) == 0


def test_a_drive_with_neither_is_refused(bench):
    rig = bench("canopen")
    del rig.get(3, "dictionary.entries")[od.LIFE_TIME_FACTOR.address]
    with pytest.raises(HardwareError, match=r"right_hip_flexion .* neither heartbeats .* nor node guarding"):
        rig.backend.configure()


def test_answers_that_do_not_toggle_are_no_sign_of_life(bench):
    rig = bench("canopen").start()
    rig.set(3, "toggles", False)
    rig.run(112, effort=1)
    assert rig.faults == "right_hip_flexion (node 3) has stopped answering its guard requests"
    assert rig.states() == [*ENABLED[:2], DISABLED[0], ENABLED[0]]


def test_guarding_that_turns_out_not_to_fit_the_bus_is_refused(bench, map_file):
    rig = bench("canopen", load_robot("x2", overlays=[{"period": 0.0027}]), map=map_file(node_guarding=False))
    for node in (1, 2, 3, 4):
        give_guarding(rig, node)
    with pytest.raises(InputError, match=r"to 10\d% of a 2.7 ms cycle"):
        rig.backend.configure()


@pytest.mark.parametrize("watchdog", [0.024, 0.031, 0.333, 1.0])
def test_the_life_time_is_the_watchdog_s_and_the_requests_keep_it(bench, x2_with, map_file, watchdog):
    robot = x2_with()
    rig = bench("canopen", robot, map=map_file(robot, node_guarding=True), watchdog=watchdog)
    rig.start().run(180)
    assert 0.8 * watchdog < rig.value(1, 0x100C) * rig.value(1, 0x100D) * 1e-3 <= watchdog + 1e-9
    assert not rig.faults


@pytest.mark.parametrize("statusword", [0x1778, 0x1739, 0x173F])
def test_a_fault_bit_beside_other_state_bits_is_a_fault_and_resets(bench, bus, statusword):
    rig = bench(bus)
    rig.backend.configure()
    rig.set(2, "device.fault_statusword", statusword)
    rig.call(2, "device.fail", 0x3120)
    rig.run(2)
    rig.backend.activate()  # an X2 is often found like this
    assert rig.states() == ENABLED
    rig.call(2, "device.fail", 0x2310)
    rig.run(5, effort=4)
    assert "left_knee_flexion" in rig.faults
    assert "has a fault: continuous over-current" in rig.faults
    rig.backend.reset_faults()
    rig.run(3, effort=4)
    np.testing.assert_allclose(rig.plant.truth.motor_effort, 4, atol=0.05)


def test_the_x2_starts_on_drives_with_only_an_accelnet_s_objects(bench, eds):
    """Copley's public file has no 0x1016, 0x6007, 0x603F or 0x6072, four entries a PDO, and a fixed 0x60C2:2."""
    entries = generic_drive("canopen", 1, guarded=True).entries
    entries = {key: entry for key, entry in entries.items() if key[0] not in (0x6007, 0x603F, 0x6072) and key[1] <= 4}
    entries[0x60C2, 2] = replace(entries[0x60C2, 2], writable=False)
    rig = bench("canopen", description_file=str(eds(entries=entries))).start()
    rig.run(10, effort=4)
    np.testing.assert_allclose(rig.plant.truth.motor_effort, 4, atol=0.05)
    assert "its maker decides what a lost master does" in rig.backend.warnings()[0]
    rig.set(4, "device.fault_persists", True)
    rig.call(4, "device.fail", 0x4210)
    rig.run(2)
    rig.backend.reset_faults()
    assert "does not reset: device too hot" in rig.faults  # from its emergency message, with no 0x603F to ask
