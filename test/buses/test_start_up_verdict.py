"""Fixed PDOs, and `exo check` saying yes exactly when the driver starts on the emulated bus."""

import random
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from exo_bringup.backends.buses import plan_backend
from exo_bringup.cli import main
from exo_bringup.cli.checks.bus import rehearse_start_up
from exo_core.errors import ExoError
from exo_dynamics.description.robot_loader import load_robot
from exo_hardware.buses.bus_settings import BusSettings
from exo_hardware.cia402 import objects as od
from exo_hardware.cia402.description import Entry
from exo_sim.emulated.dictionary import generic_drive

CONTROL, STATUS = [od.CONTROLWORD], [od.STATUSWORD]
FIXED = {
    0x1600: CONTROL,
    0x1601: [od.CONTROLWORD, od.TARGET_TORQUE],
    0x1602: CONTROL,
    0x1603: CONTROL,
    0x1A00: STATUS,
    0x1A01: [od.POSITION, od.VELOCITY],
    0x1A02: [od.TORQUE],
    0x1A03: STATUS,
}
OTHER_FRAMES = {
    0x1600: [CONTROL, [od.TARGET_TORQUE], [od.CONTROLWORD, od.MODE], [od.CONTROLWORD, od.MAX_TORQUE, od.TARGET_TORQUE]],
    0x1A00: [STATUS, [od.STATUSWORD, od.TORQUE, od.POSITION], [od.VELOCITY, od.MODE_DISPLAY], [od.TORQUE]],
}


def fix(entries, index, objects):
    for subindex in range(9):
        entries.pop((index, subindex), None)
    entries[index, 0] = Entry(8, len(objects))
    entries |= {(index, place): Entry(32, each.mapping) for place, each in enumerate(objects, 1)}


def fixed_drive(changes=None):
    entries = generic_drive("canopen", 1).entries
    for index, objects in (FIXED | (changes or {})).items():
        fix(entries, index, objects)
    return entries


def lock(entries, *addresses):
    entries |= {address: replace(entries[address], writable=False) for address in addresses}


def random_drive(seed):
    """A plausible drive with a few things wrong with it, some of them fatal."""
    pick = random.Random(seed)
    entries = generic_drive("canopen", 1, guarded=pick.random() < 0.4).entries
    fixed_share = pick.choice([0, 0.5, 1])
    for index, objects in FIXED.items():
        if pick.random() < fixed_share:
            fix(entries, index, objects if pick.random() < 0.8 else pick.choice(OTHER_FRAMES[index & 0xFF00]))
    settings = [key for key in entries if key[0] < 0x1600 or key[0] & 0xFF00 == 0x1800 or key[0] >= 0x6000]
    lock(entries, *pick.sample(settings, pick.choice([0, 2, 6])))
    for index, _ in pick.sample(sorted(entries), pick.choice([0, 1, 3])):
        entries = {key: entry for key, entry in entries.items() if key[0] != index}
    return entries


def starts(bench, bus, **settings):
    """Whether the emulated robot really comes up, and then follows a torque."""
    try:
        rig = bench(bus, **settings).start()
    except ExoError:
        return False
    sensors = rig.run(8, effort=5)
    assert not rig.faults
    np.testing.assert_allclose(rig.plant.truth.motor_effort, 5, atol=0.05)
    np.testing.assert_allclose(sensors.position, rig.plant.sensors().position, atol=1e-5)
    rig.backend.shutdown()
    return True


def scenario_passes(bus, **settings):
    try:
        rehearse_start_up(plan_backend(f"{bus}_emulated", load_robot("x2"), BusSettings(**settings)), activates=True)
    except ExoError:
        return False
    return True


def test_a_drive_runs_on_its_fixed_pdos(eds, tmp_path, capsys):
    entries = {key: entry for key, entry in fixed_drive().items() if key[0] not in (0x60FF, 0x607A, 0x6502, 0x6007)}
    changes = ["--set", "backend=canopen_emulated", "--set", f"bus.description_file={eds(entries=entries)}"]
    assert main(["check", str(tmp_path / "drive.eds")]) == 0
    assert "PDOs: its fixed ones" in capsys.readouterr().out
    assert main(["check", "x2_transparent", *changes]) == 0
    assert "exo cannot home it" in capsys.readouterr().out
    run = ["--graph", "inline", "--duration", "0.3", "--out", str(tmp_path / "run")]
    assert main(["run", "x2_transparent", *changes, *run]) == 0
    assert main(["home", "x2_transparent", *changes]) == 2
    assert "0x60FF (target velocity) is missing" in capsys.readouterr().err


def test_fixed_pdos_are_read_back_from_a_drive_that_has_no_file(bench):
    rig = bench("canopen")
    dictionary = rig.get(2, "dictionary")
    limited = {0x1601: [od.CONTROLWORD, od.MAX_TORQUE, od.TARGET_TORQUE], 0x1A03: [od.ERROR_CODE]}
    for key, entry in fixed_drive(limited).items():
        if key[0] in FIXED:
            dictionary.entries[key], dictionary.values[key] = entry, entry.value
    sensors = rig.start().run(8, effort=5)
    np.testing.assert_allclose(rig.plant.truth.motor_effort, 5, atol=0.05)
    np.testing.assert_allclose(sensors.position, rig.plant.sensors().position, atol=1e-5)
    assert rig.value(2, 0x6072) == 2047  # it travels in the cycle, and keeps its value
    assert [rig.value(2, 0x1800 + number, 1) >> 31 for number in range(4)] == [0, 0, 0, 1]


def test_a_drive_is_homed_though_no_fixed_pdo_carries_a_speed(bench, eds, map_file):
    homing = {"stop": "upper", "speed_deg": 30, "torque": 25, "hold": 0.05, "start_deg": 115}
    rig = bench("canopen", map=map_file(homing=homing), description_file=str(eds(entries=fixed_drive())))
    rig.plant.place({"left_knee_flexion": 2.0})
    rig.backend.configure()
    rig.call(2, "device.lose_position")
    rig.backend.home("left_knee_flexion")
    assert rig.value(2, 0x60FF) == 0
    assert rig.run(1).position[1] == pytest.approx(rig.plant.sensors().position[1], abs=0.01)


def test_feedback_that_cannot_follow_sync_is_refused_by_name(eds, capsys):
    entries = fixed_drive()
    lock(entries, (0x1801, 2))
    assert main(["check", str(eds(entries=entries))]) == 2
    said = capsys.readouterr().err
    assert "no fixed PDO carries 0x6064 (position), 0x606C (velocity)" in said
    assert "transmit PDO 2" in said


def test_check_refuses_a_real_drive_that_could_never_be_activated(eds):
    entries = {key: entry for key, entry in fixed_drive().items() if key[0] != 0x607C}
    settings = BusSettings(interface="unopened", description_file=str(eds(entries=entries)))
    rehearse_start_up(plan_backend("canopen", load_robot("x2"), settings), activates=False)
    with pytest.raises(ExoError, match=r"start-up would fail: .* cannot be homed"):
        rehearse_start_up(plan_backend("canopen", load_robot("x2"), settings), activates=True)


def test_check_agrees_with_start_up_on_generated_dictionaries(bench, eds, map_file):
    """A file alone is judged for a map that asks nothing special; the X2's asks for profile modes."""
    plain = map_file(profile_modes=False, pdos=None, node_guarding=False)
    verdicts = []
    for seed in range(30):
        path = str(eds(entries=random_drive(seed)))
        settings = {"description_file": path, "map": plain if seed % 2 else "x2"}
        verdicts.append(starts(bench, "canopen", **settings))
        assert scenario_passes("canopen", **settings) == verdicts[-1], seed
        if seed % 2:
            assert (main(["check", path]) == 0) == verdicts[-1], seed
    assert 8 <= sum(verdicts) <= 22


def test_check_agrees_with_start_up_on_the_vendors_files(bench, vendors, namespaces):
    files = [*sorted(vendors.glob("*/*.dcf")), *sorted(vendors.glob("*/*.xml")), Path(__file__).with_name("drive.xml")]
    verdicts = []
    for path in files:
        bus = "ethercat" if path.suffix == ".xml" else "canopen"
        verdicts.append(starts(bench, bus, description_file=str(path)))
        assert (main(["check", str(path)]) == 0) == verdicts[-1], path
    assert (len(verdicts), sum(verdicts)) == (7, 5)
