"""The X2 as it really is: which way its knees count, homing against the right stop, and first-release copies."""

import math
import shutil
from pathlib import Path

import pytest
import yaml

from exo_bringup.backends.buses import empty_robot_backend, plan_backend
from exo_bringup.cli import main
from exo_bringup.scenario.loading import load_system
from exo_bringup.scenario.mirrored_knees import mirrored_knees
from exo_core.errors import HardwareError
from exo_dynamics.description.robot_loader import load_robot
from exo_hardware.buses.bus_settings import BusSettings
from exo_hardware.cia402 import objects as od
from exo_hardware.cia402.homing_travel import wrong_stop

QUICK = {"stop": "upper", "speed_deg": 30, "torque": 50, "hold": 0.05, "acceleration": 240_000}
START_DEG = 5.7  # the simulated knees start 0.1 rad off their stops
KNEES = ["left_knee_flexion", "right_knee_flexion"]


@pytest.fixture
def hung(map_file):
    """An empty X2 with drives that have just been switched on, and the wiring that the changes give it."""
    backends = []

    def make(*changes, **homing):
        path = map_file(homing=QUICK | homing)
        system = load_system("x2_transparent", ["backend=canopen_emulated", f"bus.map={path}", *changes])
        backends.append(backend := empty_robot_backend(system))
        backend.configure()
        for axis in backend.axes:
            backend.emulator.access("call", axis.address, "device.lose_position")
        return backend

    yield make
    for backend in backends:
        backend.shutdown()


def test_homing_from_the_hanging_pose_finds_the_knee_s_true_angle(hung):
    backend = hung("plant.wiring.encoder_sign={left_knee_flexion: 1}")
    backend.emulator.access("set", 2, "device.home_offset_sign", -1)  # as a real X2's drives
    assert math.degrees(backend.home("left_knee_flexion")) == pytest.approx(120 - START_DEG, abs=2)
    assert math.degrees(backend.read().position[1]) == pytest.approx(START_DEG, abs=2)
    found = [backend.emulator.access("call", 2, "device.dictionary.number", index, 0) for index in (0x6083, 0x6084)]
    assert found == [240_000] * 2


@pytest.mark.parametrize("joint", ["left_hip_flexion", "right_knee_flexion"])
def test_a_mirrored_joint_is_not_homed_against_its_other_stop(hung, joint):
    backend = hung(f"plant.wiring.encoder_sign={{{joint}: -1}}")
    with pytest.raises(HardwareError, match=rf"{joint} .* is not homed: .* set `encoder_sign: -1` for {joint}"):
        backend.home(joint)
    axis = backend.axes[backend.plan.robot.names.index(joint)]
    assert backend.transport.read(axis, od.HOME_OFFSET) == 0
    assert str(axis.state) == "switch on disabled"
    assert abs(math.degrees(axis.position)) < 2  # it was brought back, not dropped


def test_a_joint_that_goes_too_far_is_stopped_on_the_way(hung):
    backend = hung("plant.wiring.encoder_sign={left_hip_flexion: -1}", stop="lower")
    with pytest.raises(HardwareError, match=r"it moved 85°, but its lower stop is 40°"):
        backend.home("left_hip_flexion")


@pytest.mark.parametrize(("joint", "other_stop", "friction"), [(0, 40, 15), (1, 0, 40)])
@pytest.mark.parametrize("true_stop", [110, 120])
def test_friction_neither_hides_a_mirrored_joint_nor_fails_a_right_one(joint, other_stop, friction, true_stop):
    """`friction` is how far, in degrees, 1.2 times the X2's Coulomb friction holds that joint from hanging."""
    axis = plan_backend("canopen_emulated", load_robot("x2"), BusSettings()).axes[joint]
    stop = true_stop if joint == 0 else 120
    for start in range(max(-friction, -other_stop), friction + 1):
        assert wrong_stop(axis, axis.entry.homing, math.radians(stop - start)) is None
        assert "other way" in wrong_stop(axis, axis.entry.homing, math.radians(other_stop + start))


@pytest.mark.parametrize(("joint", "travel"), [(0, 54.1), (1, 54.6), (2, 55.7), (3, 47.6)])
def test_a_robot_that_does_not_hang_straight_must_say_where_it_starts(joint, travel):
    """These are the distances of a real X2's homing, in data/can_x2."""
    axis = plan_backend("canopen_emulated", load_robot("x2"), BusSettings()).axes[joint]
    assert "homing.start_deg" in wrong_stop(axis, axis.entry.homing, math.radians(travel))
    assert wrong_stop(axis, axis.entry.homing.model_copy(update={"start_deg": 65}), math.radians(travel)) is None


def test_a_measured_stop_sets_the_zero(hung):
    backend = hung("robot.overrides={joints: {left_hip_flexion: {range_deg: [-40, 110]}}}", stop_deg=110)
    backend.home("left_hip_flexion")
    assert abs(backend.transport.read(backend.axes[0], od.HOME_OFFSET)) == 306_631  # as in data/can_x2
    assert math.degrees(backend.read().position[0]) == pytest.approx(0, abs=2)
    assert not [warning for warning in backend.warnings() if "left_hip" in warning]
    assert "right_hip_flexion has its stop at 110°, but its range goes to 120°" in "".join(backend.warnings())


def test_a_real_x2_is_told_that_its_hip_stops_are_assumed():
    plan = plan_backend("canopen", load_robot("x2"), BusSettings(interface="unopened"))
    assert [warning.split("'")[0] for warning in plan.warnings] == ["left_hip_flexion", "right_hip_flexion"]
    assert "only assumed to be at 120°" in plan.warnings[0]
    assert [name.split("/")[0] for name in plan.unmeasured] == ["imu"] * 6


@pytest.fixture
def first_release(tmp_path, monkeypatch):
    shutil.unpack_archive(Path(__file__).parents[1] / "released" / "version_1.tar.xz", tmp_path)
    monkeypatch.chdir(tmp_path)
    Path("capture.log").write_text("can0 282#AA1A050000000000\n")


@pytest.mark.parametrize(
    "command",
    [
        "check robot.yaml",
        "check lab.yaml",
        "check lab.yaml --bus",
        "check lab.yaml --capture capture.log --json",
        "run lab.yaml --graph inline --duration 0.1 --out run",
    ],
)
def test_a_first_release_copy_works_and_its_user_is_told_once(first_release, capsys, command):
    assert main(command.split()) == 0
    printed, said = capsys.readouterr()
    assert said.count("Set `encoder_sign: 1`") == 1
    assert "encoder_sign" not in printed


def test_a_first_release_copy_cannot_home_a_real_x2_s_knee(first_release, capsys):
    real = "plant.wiring.encoder_sign={left_knee_flexion: 1}"
    assert main(["home", "lab.yaml", "--joint", "left_knee_flexion", "--set", real]) == 3
    said = capsys.readouterr().err
    assert said.count("exo's first X2 file") == 1
    assert "set `encoder_sign: 1` for left_knee_flexion" in said


def test_which_robot_files_are_told(first_release):
    def knees(overlays=(), urdf="x2.urdf.xacro", drive=(), **joint):
        data = yaml.safe_load(Path("robot.yaml").read_text()) | {"urdf": urdf}
        shutil.copy("x2.urdf.xacro", "ours.xacro")
        for name in KNEES:
            data["joints"][name] |= joint | {"drive": data["joints"][name]["drive"] | dict(drive)}
        Path("edited.yaml").write_text(yaml.safe_dump(data))
        return mirrored_knees(load_robot("edited.yaml", overlays=overlays))

    def signs(sign):
        return [{"joints": {name: {"encoder_sign": sign} for name in KNEES}}]

    assert knees(urdf="ours.xacro", encoder_resolution=1e-4) == knees(drive={"gear_ratio": 100}) == KNEES
    assert not knees(urdf="ours.xacro", encoder_resolution=1e-4, drive={"gear_ratio": 100})  # another robot
    assert not knees(encoder_sign_checked=True)
    assert not knees(signs(1))
    assert not mirrored_knees(load_robot("x2", overlays=signs(-1)))  # as by a calibration
