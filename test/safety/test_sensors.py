import numpy as np
import pytest

from exo_core.rotations import from_rpy
from exo_core.signals import Sensors
from exo_dynamics.description.robot_loader import load_robot
from exo_estimation.walking.estimator import WalkingEstimator, WalkingEstimatorSettings
from exo_hardware.safety.plausibility import SensorMonitor
from exo_hardware.safety.settings import SafetySettings

QUIET = dict.fromkeys(["velocity", "torque", "gyro", "accelerometer", "foot_force", "foot_torque"], 0)


def swinging(made):
    """Every joint follows a 1 Hz sine about where it starts."""
    centre = made.bridge.read().position

    def controller(sensors):
        target = centre + 0.4 * np.sin(2 * np.pi * sensors.time)
        return made.command(150 * (target - sensors.position) - 10 * sensors.velocity)

    return controller


def setting(field, index, value):
    return lambda sensors: getattr(sensors, field).__setitem__(index, value)


def freezing(*fields, index=1):
    kept = {}

    def spoil(sensors):
        for field in fields:
            array = getattr(sensors, field)
            array[index] = kept.setdefault(field, array[index].copy())

    return spoil


@pytest.mark.parametrize("value", [np.nan, np.inf, -1e200])
@pytest.mark.parametrize(
    ("field", "name"),
    [
        ("position", "left_knee_flexion/position"),
        ("velocity", "left_knee_flexion/velocity"),
        ("link_torque", "left_knee_flexion/effort"),
        ("linear_acceleration", "imu/linear_acceleration.y"),
        ("right_foot_wrench", "right_foot/force.y"),
    ],
)
def test_a_reading_that_is_not_finite_is_named_and_reaches_neither_stages_nor_drives(rig, field, name, value):
    made = rig().start()
    made.run(0.05, made.command(30))
    made.spoil = setting(field, 1, value)
    log = made.run(0.05, made.command(30))
    assert len(made.bridge.faults) == 1 and made.bridge.fault.startswith(name)
    assert not log.active.any() and np.isfinite(log.effort).all()
    assert made.sensors.patched and abs(getattr(made.sensors, field)[1]) < 100
    assert name in made.bridge.reset_faults()
    made.spoil = None
    made.run(0.01)
    assert made.bridge.reset_faults() == "" and not made.sensors.patched


def test_a_jump_in_an_encoder_is_named_in_its_own_cycle(rig, backend):
    made = rig(backend=backend).start()
    controller = swinging(made)
    made.run(0.06, controller)
    made.spoil = lambda sensors: sensors.position.__iadd__([0, 0, 0.12, 0])
    log = made.run(0.03, controller)
    assert made.bridge.fault.startswith("right_hip_flexion/position jumped") and not log.active.any()
    assert log.effort[-1, 2] == 0  # no damping on a sensor that cannot be trusted
    assert log.effort[-1, 0] == pytest.approx(-10 * log.speed[-1, 0])


def test_a_frozen_encoder_is_named(rig, backend):
    made = rig(backend=backend).start()
    controller = swinging(made)
    made.run(0.15, controller)
    made.spoil = freezing("position")
    made.run(0.06, controller)
    assert made.bridge.fault.startswith("left_knee_flexion/position is frozen")
    assert "frozen" in made.bridge.reset_faults()


def stuck_at_rest(sensors):
    sensors.position[1], sensors.velocity[1] = 1.047, 0


@pytest.mark.parametrize(
    ("spoil", "after", "fault"),
    [
        (lambda: freezing("velocity"), 0.3, "left_knee_flexion/velocity is frozen"),
        (lambda: freezing("position", "velocity"), 0.3, "left_knee_flexion/position is frozen"),
        (lambda: stuck_at_rest, 0, "left_knee_flexion/position is frozen at 1.047 rad against the motor's torque"),
        (lambda: freezing("link_torque"), 0.3, "left_knee_flexion/effort is frozen"),
        (lambda: freezing("angular_velocity", "linear_acceleration", index=slice(3)), 0.3, "imu/"),
        (lambda: setting("left_foot_wrench", 2, 400.0), 0.3, "left_foot/force.z is frozen"),
        (lambda: lambda sensors: sensors.velocity.__imul__([1, -1, 1, 1]), 0.3, "check its sign and unit"),
        (lambda: lambda sensors: sensors.link_torque.__iadd__([0, 900, 0, 0]), 0.3, "far beyond what the drive makes"),
    ],
)
def test_other_implausible_readings_are_named(rig, spoil, after, fault):
    made = rig().start()
    controller = swinging(made)
    made.run(after, controller)
    made.spoil = spoil()
    made.run(0.5, controller)
    assert fault in made.bridge.fault


def test_an_encoder_far_outside_the_range_refuses_the_activation(rig):
    made = rig()
    made.spoil = lambda sensors: sensors.position.__imul__([1, -1, 1, 1])
    assert made.bridge.read().position[1] < -1  # a lab that checks its signs sees the reading
    assert "left_knee_flexion/position is -1.05 rad, outside 0.00 to 2.09" in made.bridge.activate()
    assert made.bridge.lifecycle == "inactive"


def test_overspeed_is_a_fault_but_not_while_a_hand_moves_disabled_drives(rig):
    for active in (False, True):
        made = rig(pose=[0, 0.1, 0, 0.1])
        if active:
            made.start()
        made.scene.hand = np.array([0, 150, 0, 0])
        assert made.run(0.25, made.command()).speed.max() > 7
        assert ("overspeed" in made.bridge.fault) == active


@pytest.mark.parametrize("robot", ["x2", "mirad", "atalante", "symbitron"])
@pytest.mark.parametrize("noise", [{}, QUIET])
def test_a_robot_that_stands_still_is_not_taken_for_frozen(rig, robot, noise):
    made = rig(robot, pose=0.02, plant={"noise": noise}).start()
    made.bridge.stop()
    made.run(0.8)
    assert made.bridge.faults == []


def test_a_knee_that_rests_on_its_stop_is_neither_limited_nor_a_fault(rig):
    made = rig(pose=0).start()
    log = made.run(1.0, made.command())
    assert log.active.all() and not log.limited.any()


def test_frames_that_repeat_or_come_late_are_no_jump():
    robot, zeros = load_robot("x2"), np.zeros(4)
    monitor, faults = SensorMonitor(robot, SafetySettings()), []
    # At 3 rad/s: three lost frames, and then a stall of 30 periods whose travel shows one frame late.
    for tick, periods in [*((n, 1) for n in range(9)), (8, 1), (8, 1), (8, 1), (12, 1), (13, 30), (43, 1), (44, 1)]:
        sensors = Sensors(position=zeros + 0.2 + 3 * robot.period * tick, velocity=zeros + 3, link_torque=zeros)
        faults += monitor.check(sensors, zeros, True, periods)[1]
    assert faults == []


def test_an_imu_mounted_rotated_gives_the_same_pitch():
    def pitch(rpy_deg):
        robot = load_robot("x2", overlays=[{"imu": {"rpy_deg": rpy_deg}}])
        estimator, zeros = WalkingEstimator(robot, WalkingEstimatorSettings()), np.zeros(4)
        gravity = (from_rpy(np.array([0, 0.2, 0])) @ from_rpy(np.radians(rpy_deg))).T @ [0, 0, 9.81]
        frame = Sensors(position=zeros, velocity=zeros, link_torque=zeros, linear_acceleration=gravity)
        return [estimator.step(frame).base_pitch for _ in range(50)][-1]

    assert pitch([90, 180, -30]) == pytest.approx(0.2, abs=1e-3)
    assert pitch([0, 0, 0]) == pytest.approx(0.2, abs=1e-3)
