import re
import time
from pathlib import Path

import numpy as np
import pytest

from exo_bringup.cli import main
from exo_bringup.cli.checks.bus import scan_bus
from exo_core.errors import HardwareError, InputError
from exo_hardware.buses.description_files import read_descriptions
from exo_hardware.cia402 import objects as od
from exo_hardware.cia402.description import Entry
from exo_sim.emulated.dictionary import generic_drive

MAXON = "maxon_epos4/epos4_50_15_can_ec90flat_gp52c_mile800_node1.dcf"
GOLD, SIMPLIQ, SCHUNK = (f"elmo_schunk/{name}.dcf" for name in ("Elmo", "ElmoSimplIQ", "Schunk_0_63"))
SYNAPTICON, BECKHOFF = "synapticon_esi/Somanet_CiA402-single.xml", "non_drive_esi/Beckhoff_EK11xx.xml"
FIXED_DRIVE = Path(__file__).with_name("drive.xml")


def without(index):
    return lambda text: re.sub(rf"\[{index}\w*\][^\[]*", "", text)


def changed(index, key, value):
    return lambda text: re.sub(rf"(\[{index}\][^\[]*{key}=).*", rf"\g<1>{value}", text)


@pytest.mark.parametrize(
    ("file", "status", "words"),
    [
        *((file, 0, "can serve") for file in (MAXON, GOLD, SIMPLIQ, SYNAPTICON)),
        (SCHUNK, 2, "0x6071 (target torque) is missing"),
        (BECKHOFF, 2, "not a CiA 402 drive"),
    ],
)
def test_vendors_files_are_accepted_or_refused(vendors, capsys, file, status, words):
    assert main(["check", str(vendors / file)]) == status
    assert words in "".join(capsys.readouterr())


@pytest.mark.parametrize(("file", "mode"), [(MAXON, 10), (GOLD, 4), (SIMPLIQ, 4), (SYNAPTICON, 10)])
def test_the_driver_brings_up_a_drive_with_a_vendor_s_dictionary(bench, vendors, request, file, mode):
    if file == SYNAPTICON:
        request.getfixturevalue("namespaces")
    rig = bench("ethercat" if file == SYNAPTICON else "canopen", description_file=str(vendors / file)).start()
    sensors = rig.run(20, effort=-9)
    cannot_home = any("exo cannot home it" in warning for warning in rig.backend.warnings())
    assert cannot_home == (file in (MAXON, SYNAPTICON))  # they have no home offset
    assert rig.value(1, 0x1018, 1) == {MAXON: 0xFB, SYNAPTICON: 0x22D2}.get(file, 0x9A)
    assert rig.value(1, 0x6061) == mode
    np.testing.assert_allclose(rig.plant.truth.motor_effort, -9, atol=0.05)
    np.testing.assert_allclose(sensors.position, rig.plant.sensors().position, atol=1e-5)
    rig.emulator.idle(20)
    assert not rig.plant.truth.motor_effort.any()


@pytest.mark.parametrize(("file", "mode"), [(MAXON, "velocity"), (GOLD, "position")])
def test_vendors_drives_serve_in_the_other_modes(bench, vendors, x2_with, map_file, file, mode):
    robot = x2_with(mode, holds=True)
    path = map_file(robot, velocity_unit=100, brake=file == MAXON, description=str(vendors / file))
    rig = bench("canopen", robot, map=path).start()
    goal = rig.plant.truth.position + 0.12
    sensors = rig.run(40, velocity=0.5 * (mode == "velocity"), position=goal)
    np.testing.assert_allclose(sensors.position, goal, atol=0.06)  # half of the way; the loops are soft


def test_a_mode_that_travels_in_the_cycle_is_read_back_too(bench, vendors, namespaces):
    rig = bench("ethercat", description_file=str(vendors / SYNAPTICON))
    rig.backend.configure()
    rig.set(2, "device.refused_modes", (10,))
    with pytest.raises(HardwareError, match=r"left_knee_flexion .* refused cyclic torque mode"):
        rig.backend.activate()
    assert rig.get(1, "device.power_losses") == 0  # it was never enabled


def test_fixed_pdos_are_chosen_and_their_extra_outputs_keep_their_values(bench, namespaces, map_file):
    rig = bench("ethercat", map=map_file(homing=None, description=str(FIXED_DRIVE))).start()
    sensors = rig.run(20, effort=9)
    assert rig.call(1, "device.dictionary.members", 0x1C12) == [0x1601]
    assert sorted(rig.call(1, "device.dictionary.members", 0x1C13)) == [0x1A00, 0x1A01]
    np.testing.assert_allclose(rig.plant.truth.motor_effort, 9, atol=0.05)
    np.testing.assert_allclose(sensors.position, rig.plant.sensors().position, atol=1e-5)

    rig.call(2, "device.fail", 0x3210)  # its code is in no PDO, so it comes by mailbox
    deadline = time.monotonic() + 600
    while "over-voltage" not in rig.faults:
        assert time.monotonic() < deadline
        rig.run(1)


@pytest.mark.parametrize(
    ("edit", "encoding"),
    [
        (lambda text: text.replace("\n", "\r\n"), "cp1252"),
        (lambda text: text, "utf-16"),
        (lambda text: text, "utf-8-sig"),
        (str.lower, "utf-8"),
        (str.upper, "utf-8"),
        (lambda text: text.replace("=", " = ").replace("\n", " ; note\n  "), "utf-8"),
    ],
)
def test_an_eds_file_reads_the_same_however_it_was_saved(eds, edit, encoding):
    (device,) = read_descriptions(eds(edit, encoding), node_id=5)
    assert {key: entry.value for key, entry in device.entries.items()} == {
        key: entry.value for key, entry in generic_drive("canopen", 5).entries.items()
    }
    assert not device.lacks("position", feedforward=True)
    assert device.name.lower() == "müller servo"


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (without("6071"), "0x6071 (target torque) is missing. It can serve with --mode velocity or position"),
        (without("1016"), "neither heartbeats (0x1016 and 0x1017) nor node guarding"),
        (changed("6064", "PDOMapping", 0), "0x6064 (position) cannot be mapped"),
        (changed("6040", "AccessType", "ro"), "0x6040 (controlword) is read-only"),
        (changed("6077", "DataType", 4), "32 bits, not 16"),
        (changed("1000", "DefaultValue", "0x191"), "profile 401"),
        (changed("6502", "DefaultValue", "many"), "[6502] DefaultValue is 'many'"),
        (changed("6041", "DataType", ""), "[6041] has no DataType"),
        (lambda text: text + "[6041]\n", "already exists"),
        (lambda text: "time,angle\n0,1\n", "not an EDS or DCF file"),
        (lambda text: "", "describes no object"),
    ],
)
def test_a_bad_eds_file_is_refused_with_the_reason(eds, capsys, edit, words):
    assert main(["check", str(eds(edit))]) == 2
    assert words in capsys.readouterr().err


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("#x6071", "#x6073", "0x6071 (target torque) is missing"),
        ('PdoAssign="true"', "", "0x6071 (target torque) is missing"),
        ("<BitLen>3<", "<BitLen>three<", "a BitLen in PDO 0x1A00 is 'three'"),
        ("</Descriptions>", "", "not valid XML"),
        ("EtherCATInfo", "robot", "not an ESI file"),
    ],
)
def test_a_bad_esi_file_is_refused_with_the_reason(tmp_path, capsys, old, new, words):
    (tmp_path / "drive.xml").write_text(FIXED_DRIVE.read_text().replace(old, new))
    assert main(["check", str(tmp_path / "drive.xml")]) == 2
    assert words in capsys.readouterr().err


def test_a_drive_that_would_drop_the_wearer_needs_a_brake(bench, eds, x2_with, map_file):
    robot, path = x2_with(holds=True), str(eds(without("605A")))
    with pytest.raises(InputError, match=r"0x605A .* is missing. It would drop the wearer"):
        bench("canopen", robot, description_file=path)
    rig = bench("canopen", robot, description_file=path, map=map_file(robot, brake=True)).start()
    assert rig.states() == ["operation enabled"] * 4


def test_what_the_drive_itself_says_counts_more_than_its_file(bench, x2_with, eds):
    rig = bench("canopen", x2_with(holds=True))
    del rig.get(2, "dictionary.entries")[od.ABORT_CONNECTION_OPTION.address]
    with pytest.raises(HardwareError, match=r"left_knee_flexion .* 0x6007 .* would drop the wearer"):
        rig.backend.configure()

    rig = bench("canopen", description_file=str(eds()))
    rig.get(3, "dictionary")[od.PRODUCT_CODE] = 7
    with pytest.raises(HardwareError, match=r"right_hip_flexion .*product code\) is 0x7, but"):
        rig.backend.configure()


def test_an_epos4_holds_no_wearer_without_a_brake(bench, vendors, x2_with, map_file):
    robot, path = x2_with(holds=True), str(vendors / MAXON)
    with pytest.raises(InputError, match=r"EPOS4 disables itself .* Fit a brake"):
        bench("canopen", robot, description_file=path)
    assert not bench("canopen", robot, description_file=path, map=map_file(robot, brake=True)).start().faults


def test_an_epos4_is_known_on_the_bus_with_no_file(bench, bus, x2_with, monkeypatch):
    def epos4(*arguments):
        device = generic_drive(*arguments)
        device.entries[od.VENDOR_ID.address] = Entry(32, 0xFB)
        return device

    monkeypatch.setattr("exo_sim.emulated.devices.generic_drive", epos4)
    with pytest.raises(HardwareError, match=r"left_hip_flexion .*EPOS4 disables itself .* Fit a brake"):
        bench(bus, x2_with(holds=True)).backend.configure()
    with pytest.raises(InputError, match=r"left_hip_flexion .*EPOS4 disables itself"):
        list(scan_bus(bench(bus, x2_with(holds=True)).backend))
    assert not bench(bus, x2_with(holds=False)).start().faults
