import numpy as np
import pytest

from exo_core.signals import Command
from exo_hardware.bridge.interfaces import command_interfaces, state_interfaces

MODES = ("effort", "velocity", "position")


def is_damping(log, cycles=1):
    return np.allclose(log.effort[-cycles:], -10 * log.speed[-cycles:])


def test_nothing_moves_before_the_activation(rig, backend):
    made = rig(backend=backend, pose=0.3)
    log = made.run(0.06, made.command(50))
    assert made.bridge.lifecycle == "inactive" and not log.effort.any() and not log.motor_effort.any()
    assert made.bridge.activate() == ""
    assert made.run(0.06, made.command(50)).motor_effort[-1].min() > 5


def test_read_only_never_enables_a_drive(rig, backend):
    made = rig(backend=backend, read_only=True)
    made.backend.activate = made.backend.reset_faults = lambda: pytest.fail("a drive was enabled")
    made.bridge.trip("a test")
    assert made.bridge.reset_faults() == "" and "read-only" in made.bridge.activate()
    assert not made.run(0.06, made.command(50)).motor_effort.any()
    assert made.sensors.position.any()


@pytest.mark.parametrize("mode", MODES)
def test_after_a_deactivation_and_a_move_by_hand_no_old_command_is_applied(rig, mode):
    made = rig({"mode": mode}, pose=0.3).start()
    made.run(0.35, made.command(10, velocity=0.3, position=0.4))
    made.bridge.deactivate()
    made.run(0.35)
    assert made.bridge.lifecycle == "inactive"
    made.scene.hand = lambda plant: 200 * (0.9 - plant.truth.position) - 30 * made.sensors.velocity
    assert not made.run(0.8).motor_effort.any()
    assert made.sensors.position.min() > 0.75
    made.bridge.activate()
    assert np.abs(made.run(0.009).motor_effort).max() < 4  # the controller has not answered yet
    log = made.run(0.03, made.command(10, velocity=0.3, position=0.4))
    assert np.abs(np.diff(log.motor_effort, axis=0)).max() < 15 and np.ptp(log.position, axis=0).max() < 0.02


def test_the_same_holds_behind_the_buses(rig, backend):
    made = rig(backend=backend, pose=0.3).start()
    made.run(0.06, made.command(60))
    made.bridge.deactivate()
    made.run(0.31)
    made.scene.hand = lambda plant: 300 * (0.9 - plant.truth.position) - 40 * made.sensors.velocity
    assert not made.run(0.6).motor_effort.any() and made.sensors.position.min() > 0.75
    assert made.bridge.activate() == ""
    log = made.run(0.006, made.command(60))
    assert log.active.all() and np.abs(log.motor_effort).max() < 4


@pytest.mark.parametrize("holds", [False, True])
def test_enabled_away_from_zero_the_target_starts_at_the_measured_position(rig, holds):
    made = rig({"mode": "position", "holds": holds}, pose=[0.8, 1.2, -0.3, 0.6]).start()
    here = made.bridge.read().position
    assert made.bridge.write(made.command(position=0)).position == pytest.approx(here, abs=1e-9)


@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_a_command_that_is_not_finite_is_a_named_fault_and_never_clamped(rig, backend, value):
    made = rig(backend=backend).start()
    log = made.run(0.015, made.command([1, 1, value, 1]))
    assert made.bridge.faults == [f"the command's effort for right_hip_flexion is not finite: {value}"]
    assert not log.active.any() and is_damping(log, 5)


@pytest.mark.parametrize(
    ("command", "fault"),
    [
        (Command(effort=np.zeros(3)), "effort has 3 values for 4 joints"),
        (Command(effort=np.zeros(4)), "velocity has 0 values for 4 joints"),
        (Command(effort=np.zeros((4, 2))), "no usable command"),
        (Command(effort=np.zeros(4), fault="the wearer sat down again"), "the wearer sat down again"),
        ("forward", "no usable command: it is str, not exo.Command"),
    ],
)
def test_other_bad_commands_are_named(rig, command, fault):
    made = rig({"mode": "velocity"}).start()
    made.run(0, command)
    assert fault in made.bridge.fault


def test_the_watchdog_reaches_the_safe_state_within_five_cycles(rig, backend):
    made = rig(backend=backend, blend_time=0.01).start()
    made.run(0.03, made.command(10))
    log = made.run(5 * 0.003)
    assert log.active.tolist() == [True, True, True, False, False] and is_damping(log, 2)
    assert not made.run(0.01, made.command(10)).active.any()  # its return changes nothing


def test_an_emergency_stop_takes_a_release_a_reset_and_an_activation(rig, backend):
    made = rig(backend=backend).start()
    made.run(0.06, made.command(40))
    made.spoil = lambda sensors: setattr(sensors, "emergency_stop", True)
    log = made.run(0.01, made.command(40))
    assert not log.active.any() and is_damping(log)
    assert "button is pressed" in made.bridge.reset_faults()
    made.spoil = None
    made.run(0.01, made.command(40))
    assert "a fault is latched: emergency stop" in made.bridge.activate()
    assert made.bridge.reset_faults() == "" and not made.run(0.01, made.command(40)).active.any()
    assert made.bridge.activate() == "" and made.run(0.01, made.command(40)).active.all()


@pytest.mark.parametrize("bus", ["canopen_emulated", "ethercat_emulated"])
def test_a_drive_s_fault_puts_the_others_in_the_safe_state_until_a_reset(rig, bus):
    made = rig(backend=bus).start()
    made.run(0.06, made.command(40))
    made.backend.emulator.access("call", made.backend.axes[1].address, "device.fail", 0x4310)
    log = made.run(0.03, made.command(40))
    assert "left_knee_flexion" in made.bridge.fault and is_damping(log)
    assert made.bridge.reset_faults() == "" and made.bridge.activate() == ""
    assert made.run(0.1, made.command(40)).motor_effort[-1].min() > 5


def test_a_switch_of_controller_makes_no_torque_step(rig):
    made = rig(pose=0.8).start()
    before = made.run(0.35, made.command(9), "first").effort
    after = made.run(0.35, made.command(-9), "second").effort
    assert after[0] == pytest.approx(before[-1]) and after[-1] == pytest.approx(-9)
    assert np.abs(np.diff(after, axis=0)).max() < 0.2


def test_a_wild_first_command_does_not_kick_the_other_way_during_the_handover(rig):
    made = rig(pose=0.8).start()
    made.run(0, made.command(80))
    assert not made.run(0.1, made.command(0)).effort.any()


@pytest.mark.parametrize("elastic", [False, True])
@pytest.mark.parametrize("mode", MODES)
def test_damping_yields_to_the_wearer_and_then_rests_in_every_drive_mode(rig, mode, elastic):
    made = rig({"mode": mode, "elastic": elastic}, pose=[0, 0.1, 0, 0.1]).start()
    made.bridge.stop()
    made.scene.hand = np.array([0, 18, 0, 18])
    log = made.run(0.7)
    assert 0.25 < log.speed[-1, 1] < 18 / 10  # not locked, and not free
    made.scene.hand = 0
    log = made.run(1.0)
    assert np.abs(log.speed[-30:]).max() < 0.8 and made.bridge.faults == []


def test_the_mirad_s_motors_yield_in_the_safe_state(rig):
    made = rig("mirad", pose=0.1).start()
    made.bridge.stop()
    made.scene.hand = np.array([0, 6, 0, 0, 6, 0])
    assert made.run(0.8).position[-1, 1] > 0.6


FAILURES = {
    "stop": lambda made: made.bridge.stop(),
    "deactivate": lambda made: made.bridge.deactivate(),
    "silence": lambda made: None,
    "encoder": lambda made: setattr(made, "spoil", lambda sensors: sensors.position.fill(np.nan)),
    "no frame": lambda made: setattr(made, "spoil", lambda sensors: 1 / 0),
}


@pytest.mark.parametrize(
    ("mode", "elastic", "failure"),
    [*(("effort", False, failure) for failure in FAILURES), *((mode, True, "silence") for mode in MODES)],
)
def test_a_robot_that_carries_its_wearer_never_goes_limp(rig, mode, elastic, failure):
    made = rig({"mode": mode, "elastic": elastic, "holds": True}, pose=0.6).start()
    made.scene.hand = lambda plant: 35 * min(plant.time / 0.3, 1)

    def standing(sensors):
        motor = sensors.motor_position if elastic else sensors.position
        speed = sensors.motor_velocity if elastic else sensors.velocity
        effort = (1500 * (0.6 - motor) - 80 * speed) * (mode == "effort")
        return made.command(effort, velocity=10 * (0.6 - motor) * (mode == "velocity"), position=0.6)

    start = made.run(0.6, standing).position[-1]
    FAILURES[failure](made)
    log = made.run(0.6)
    assert not log.active[-1] and np.abs(log.position - start).max() < 0.035
    assert (made.bridge.lifecycle == "active") == (failure not in ("encoder", "no frame"))


@pytest.mark.parametrize("robot", ["atalante", "symbitron"])
def test_the_shipped_carrying_robots_hold_a_load_that_comes_after_the_fault(rig, robot):
    made = rig(robot, pose=0.1).start()
    made.bridge.trip("a test")
    made.scene.hand = 0.3 * made.robot.per_drive("max_effort")
    log = made.run(0.8)
    assert np.abs(log.position[-200:].mean(axis=0) - 0.1).max() < 0.05 and np.abs(log.speed[-100:]).max() < 0.2


def test_a_backend_that_raises_is_a_fault_and_is_disabled(rig):
    made = rig().start()
    made.backend.write = lambda command: [][0]
    made.run(0.01, made.command(10))
    assert "failed to write: IndexError" in made.bridge.fault and made.bridge.lifecycle == "inactive"


def test_interfaces_have_ros2_control_s_names(rig):
    robot = rig("mirad").robot
    assert command_interfaces(robot)[1] == "left_knee_flexion/velocity"
    expected = {f"left_knee_flexion/{kind}" for kind in ("position", "velocity", "effort", "motor_position")}
    assert expected | {"imu/angular_velocity.x"} <= set(state_interfaces(robot))
