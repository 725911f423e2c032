import json

import pytest
from can.interfaces.virtual import VirtualBus

from exo_bringup.backends.buses import plan_backend
from exo_bringup.cli import main
from exo_core.errors import InputError
from exo_dynamics.description.robot_loader import load_robot
from exo_hardware.buses.bus_settings import BusSettings
from exo_hardware.cia402.transport import claim_interface
from exo_sim.emulated.namespace import Namespace


def drive(**keys):
    return lambda data: data["drives"]["left_knee_flexion"].update(keys)


def gauge(**keys):
    return lambda data: data["sensors"]["left_hip_gauge"]["frames"][0][0].update(keys)


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (lambda data: data.update(version=2), "Update exo"),
        (lambda data: data["drives"].pop("left_knee_flexion"), "'left_knee_flexion' is missing"),
        (
            lambda data: data["drives"].update(left_knee=data["drives"]["left_hip_flexion"]),
            "Did you mean 'left_knee_flexion'",
        ),
        (lambda data: data.update(bitrate=500_000), "of a 3 ms cycle"),
        (drive(node=1), "both have node 1"),
        (drive(homing={"stop": "upper", "torque": 50, "stop_deg": -120}), "in which flexion is positive"),
        (lambda data: data["sensors"]["left_foot"].update(period=0.05), "Raise timeout"),
        (drive(node=127), "master_node"),
        (drive(torque_unit=0.000319), "torque_unit"),
        (drive(counts_per_turn=0), "counts_per_turn is 0"),
        (drive(description="absent.eds"), "absent.eds: cannot be read"),
        (drive(setup=[{"index": 0x6040, "type": "uint16", "value": 15}]), "commands the drive"),
        (drive(setup=[{"index": 0x2000, "type": "int8", "value": 200}]), "does not fit int8"),
        (drive(pdos={"transmit": [["statusword"]], "receive": [["controlword"]]}), "has no 'position'"),
        (drive(pdos={"transmit": [["position", "velocity", "torque"]], "receive": [["controlword"]]}), "8 bytes"),
        (gauge(signal="left_hip_flexion/torque"), "Did you mean 'left_hip_flexion/link_torque'"),
        (gauge(signal="left_knee_flexion/link_torque"), "mapped twice"),
        (gauge(type="int64"), "four frames of 8 bytes"),
    ],
)
def test_a_bad_map_is_refused_with_its_place_and_cause(bench, map_file, edit, words):
    with pytest.raises(InputError) as refusal:
        bench("canopen", map=map_file(edit=edit))
    assert words in str(refusal.value)


def test_the_map_s_setup_reaches_drives_and_sensors(bench, bus, map_file):
    setup = [{"index": 0x2100, "subindex": 3, "type": "int16", "value": -7}]
    rig = bench(
        bus, map=map_file(setup=setup, edit=lambda data: data["sensors"]["right_foot"].update(setup=setup))
    ).start()
    assert rig.value(1, 0x2100, 3) == rig.value(rig.backend.plan.sensors[-1].address, 0x2100, 3) == -7


@pytest.mark.parametrize(
    ("words", "status", "said"),
    [
        ("x2", 0, "left_knee_flexion"),
        ("x2_transparent --set backend=canopen_emulated", 0, "68% of a cycle"),
        ("x2_transparent --set wearer.mass=-1", 2, "wearer.mass"),
        ("x2_transparnt", 2, "Did you mean 'x2_transparent'"),
        ("x2_transparent --bus", 2, "has no bus"),
        ("x2_transparent --json", 2, "goes with --capture"),
        ("x2 --capture log.txt", 2, "go with a scenario"),
        ("x2 --bus", 2, "go with a scenario"),
        ("x2_transparent --set backend=canopen --bus", 2, "has no default"),
        ("x2_transparent --set backend=ethercat --bus", 2, "has no default"),
    ],
)
def test_check(capsys, words, status, said):
    assert main(["check", *words.split()]) == status
    assert said in "".join(capsys.readouterr())


def test_a_real_bus_takes_no_guessed_map_but_takes_the_printed_one(capsys, tmp_path):
    robot = load_robot("mirad")
    with pytest.raises(InputError, match="--print-map"):
        plan_backend("ethercat", robot, BusSettings(interface="unopened"))
    assert main(["check", "mirad", "--print-map"]) == 0
    (tmp_path / "map.yaml").write_text(capsys.readouterr().out)
    plan = plan_backend("ethercat", robot, BusSettings(interface="unopened", map=str(tmp_path / "map.yaml")))
    assert [axis.interface for axis in plan.axes] == ["velocity"] * 6


def test_an_interface_that_does_not_exist_is_bad_input(capsys, namespaces):
    namespace = Namespace()
    try:
        for backend in ("canopen", "ethercat"):
            words = [
                "check",
                "x2_transparent",
                "--bus",
                "--set",
                f"backend={backend}",
                "--set",
                "bus.interface=absent0",
            ]
            assert namespace.call(main, words) == 2
            assert "'absent0'" in capsys.readouterr().err
    finally:
        namespace.close()


def test_check_bus_lists_what_answers(capsys, bus):
    assert main(["check", "x2_transparent", "--bus", "--set", f"backend={bus}_emulated"]) == 0
    listing = capsys.readouterr().out
    assert "10 devices answer" in listing
    assert listing.count("a drive in switch on disabled") == 4


def test_a_real_x2_with_no_imu_can_be_looked_at_and_homed_but_not_run(bench, map_file, monkeypatch, capsys):
    rig = bench("canopen")
    rig.emulator.advancing = True
    monkeypatch.setattr("exo_hardware.canopen_bus.link.open_bus", lambda *_: rig.emulator.connect())
    real = ["x2_transparent", "--set", "backend=canopen", "--set", f"bus.interface={rig.emulator.channel}"]
    assert main(["check", *real, "--bus"]) == 0
    listing = capsys.readouterr().out
    assert "the bus is fine. An active run also needs imu/angular_velocity_x" in listing
    assert "OK" not in listing
    assert main(["check", *real]) == 2
    assert "imu/angular_velocity_x" in capsys.readouterr().err
    assert main(["check", *real, "--set", "safety.read_only=true"]) == 0

    rig.plant.place({"left_hip_flexion": 2.05})
    path = map_file(homing={"stop": "upper", "speed_deg": 30, "torque": 50, "hold": 0.05, "start_deg": 115})
    assert main(["home", *real, "--set", f"bus.map={path}", "--joint", "left_hip_flexion", "--empty"]) == 0
    assert "to its stop at 120°. That angle is only assumed" in capsys.readouterr().out


def test_a_can_scan_only_reads(bench):
    rig = bench("canopen")
    rig.set(18, "connected", False)
    with VirtualBus(rig.emulator.channel) as tap:
        assert sorted(rig.transport.scan()) == [1, 2, 3, 4, 17, 19, 20, 33, 34]
        rig.transport.close()
        frames = [each for each in iter(lambda: tap.recv(0), None) if each.arbitration_id & 0x780 != 0x580]
    assert {each.arbitration_id & 0x780 for each in frames} == {0x600}
    assert {each.data[0] & 0xE0 for each in frames} == {0x40, 0x60}  # upload, and its segments


def test_an_interface_serves_one_exo_at_a_time(bench):
    rig = bench("canopen")
    with claim_interface(rig.emulator.channel), pytest.raises(InputError, match="another exo"):
        rig.backend.configure()


def test_home(capsys, map_file):
    path = map_file(homing={"stop": "lower", "speed_deg": 30, "torque": 25, "hold": 0.05})
    words = ["home", "x2_transparent", "--set", f"bus.map={path}", "--joint", "left_knee_flexion"]
    assert main([*words, "--set", "backend=canopen", "--set", "bus.interface=unopened"]) == 2
    assert "nobody in it" in capsys.readouterr().err
    assert main([*words, "--set", "backend=canopen_emulated"]) == 0
    assert "left_knee_flexion: homed, after moving -" in capsys.readouterr().out


def test_walking_on_either_bus_is_within_15_percent_of_sim(tmp_path, shared, namespaces):
    motion = ["--motion", str(shared / "data/walking_moore/UnpertPre_data.csv"), "--set", "motion.time_stretch=2.4"]
    torques = {}
    for backend in ("sim", "canopen_emulated", "ethercat_emulated"):
        words = [
            "--graph",
            "inline",
            "--duration",
            "4",
            "--set",
            f"backend={backend}",
            "--out",
            str(tmp_path / backend),
        ]
        assert main(["run", "x2_transparent", *motion, *words]) == 0
        torques[backend] = json.loads((tmp_path / backend / "metrics.json").read_text())["interaction_torque_error"][
            "truth"
        ]
        assert torques[backend] == pytest.approx(torques["sim"], rel=0.15)
