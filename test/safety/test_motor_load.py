"""Saturation and heat, judged by the torque that the plant's motors really make; and no torque under `no_drive`."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter

from exo_dynamics.description.robot_loader import load_robot
from exo_hardware.safety.limiter import EFFORT, Limiter
from exo_hardware.safety.motor_load import DERATED, HOT, SATURATED, MotorLoad
from exo_hardware.safety.settings import SafetySettings

KNEE = "left_knee_flexion"
AT_KNEE = np.array([0.0, 1, 0, 0])
NOMINAL = 39.08  # Nm, of the X2


def x2(holds=False, **drive):
    """Its motors heat five times as fast as by default, which keeps the tests short."""
    loop = {"velocity_gain": 100, "position_gain": 2000, "velocity_integral_gain": 1000}
    overlay = {"joints": {name: {"drive": {"thermal_time": 2, **loop, **drive}} for name in load_robot("x2").names}}
    overlay |= {"safe_state": {"kind": "hold", "stiffness": 1500, "damping": 80}} if holds else {}
    return load_robot("x2", overlays=[overlay])


def held_by_wearer(rig):
    """A stiff wearer keeps the left knee where it is."""
    rig.plant.model.opt.gravity[:] = 0
    rest, speed = rig.plant.truth.position[1], rig.plant.data.joint(KNEE).qvel
    rig.scene.hand = lambda plant: (600 * (rest - plant.truth.position[1]) - 40 * speed[0]) * AT_KNEE
    return rig.start()


def true_heat(torque, period, nominal=NOMINAL, thermal_time=2.0):
    return lfilter([period / thermal_time], [1, period / thermal_time - 1], (torque / nominal) ** 2, axis=0)


def drive_would_trip(torque, period, peak_time):
    """A drive's own I²t, as makers specify it: peak torque for `peak_time`, and continuous torque for ever."""
    used = 0.0
    for value in torque:
        used = max(used + (value**2 - NOMINAL**2) * period, 0.0)
        if used > (80**2 - NOMINAL**2) * peak_time:
            return True
    return False


@pytest.mark.parametrize("safety", [{}, {"effort_share": 0.3}])
def test_lasting_saturation_is_a_warning_that_names_the_joint_and_a_brief_one_is_none(rig, safety):
    rig = held_by_wearer(rig(x2(nominal_effort=None), blend_time=0.01, **safety))
    rig.run(0.4, rig.command(500 * AT_KNEE))
    assert rig.bridge.warnings == ()
    rig.run(0.6, rig.command(500 * AT_KNEE))
    assert rig.bridge.warnings == (f"{KNEE} {SATURATED}",)
    assert rig.run(4, rig.command(500 * AT_KNEE)).active.all(), "with no nominal_effort there is no heat to act on"
    assert rig.bridge.warnings == (f"{KNEE} {SATURATED}",)
    rig.run(5, rig.command(10 * AT_KNEE))
    assert rig.bridge.warnings == ()


def test_a_hot_motor_warns_and_then_fades_to_its_continuous_torque_before_the_drive_trips(rig):
    rig, warned = held_by_wearer(rig(x2(), blend_time=0.01)), []

    def push(_):
        warned.append(f"{KNEE} {HOT}" in rig.bridge.warnings)
        return rig.command(65 * AT_KNEE)

    rows, period = rig.run(4, push), rig.robot.period
    torque = rows.motor_effort[:, 1]
    assert 0 < warned.index(True) < np.flatnonzero(torque[50:] < 65)[0] + 50
    assert f"{KNEE} {DERATED}" in rig.bridge.warnings and rows.active.all()
    assert torque[-1] == pytest.approx(NOMINAL, rel=0.03) and np.abs(np.diff(torque[50:])).max() < 1
    assert true_heat(torque, period).max() < 1
    assert drive_would_trip(np.full_like(torque, 65), period, 0.65) and not drive_would_trip(torque, period, 0.65)

    rig.run(3, rig.command(0))
    assert rig.bridge.warnings == ()
    assert rig.run(0.1, push).motor_effort[-1, 1] == 65


@settings(max_examples=20)
@given(st.lists(st.tuples(st.floats(-200, 200), st.integers(1, 500)), min_size=1, max_size=8))
def test_no_sequence_of_torques_gets_the_drive_to_its_own_trip(steps):
    robot, joints, sent = x2(), np.zeros((5, 4)), []
    limiter, load = Limiter(robot, SafetySettings()), MotorLoad(robot)
    wanted, untrusted = np.zeros((3, 4)), np.zeros(4, bool)
    for wanted[EFFORT], cycles in steps:
        for _ in range(cycles):
            limiter.limit(wanted, joints, untrusted, True)
            load.update(limiter.sent, joints, limiter.table, True, 1)
            sent.append(limiter.sent[EFFORT, 0])
            assert not load.faults
    assert not drive_would_trip(sent, robot.period, peak_time=2 / ((80 / NOMINAL) ** 2 - 1))


@pytest.mark.parametrize("mode", ["velocity", "position"])
@pytest.mark.parametrize("spring", [None, {"stiffness": 600, "damping": 2}])
def test_a_drive_that_makes_its_own_torque_is_estimated_stopped_and_let_cool(rig, mode, spring):
    rig = rig(x2(mode=mode, spring=spring))
    rig.plant.model.opt.gravity[:] = 0
    rig.scene.hand = lambda plant: 55 * min(plant.time / 0.3, 1) * AT_KNEE * rig.bridge.active
    estimates, stay = [], rig.command(position=rig.plant.truth.position, velocity=0)

    def hold_still(_):
        estimates.append(rig.bridge.load.motors["heat"][1])
        return stay

    rows = rig.start().run(2, hold_still)
    assert not rows.effort[rows.active].any(), "what is sent says nothing of the motor's torque"
    heat = true_heat(rows.motor_effort[:, 1], rig.robot.period)
    # At rest the gear's friction bears a part of the load, which no sensor shows. So the estimate errs hot.
    assert (heat - 0.02 < estimates).all() and (estimates < 1.3 * heat + 0.02).all()
    assert 0.75 < heat[rows.active][-1] < 1.05 and not rows.active[-1]
    assert rig.bridge.faults == [rig.bridge.fault] and rig.bridge.fault.startswith(f"{KNEE} is overheated")
    rig.run(1)
    assert rig.bridge.reset_faults() == rig.bridge.activate() == ""


@pytest.mark.parametrize("mode", ["effort", "position"])
def test_an_overheated_robot_that_carries_its_wearer_stops_and_keeps_bearing_the_load(rig, mode):
    rig = rig(x2(holds=True, mode=mode))
    rig.plant.model.opt.gravity[:] = 0
    rest = rig.plant.truth.position
    rig.scene.hand = lambda plant: -60 * min(plant.time / 0.3, 1) * AT_KNEE

    def carry(sensors):
        spring = 1500 * (rest - sensors.position) - 60 * sensors.velocity
        return rig.command(spring * (mode == "effort"), position=rest)

    rows = rig.start().run(5, carry)
    assert rig.bridge.fault.startswith(f"{KNEE} is overheated") and "weight off the robot" in rig.bridge.fault
    assert f"{KNEE} {HOT}" in rig.bridge.warnings and f"{KNEE} {DERATED}" not in rig.bridge.warnings
    assert np.abs(rows.position[200:, 1] - rows.position[200, 1]).max() < 0.01
    assert rows.motor_effort[200:, 1].min() > 50
    assert "overheated" in rig.bridge.reset_faults() and len(rig.bridge.unrecorded) == 1


def test_a_torqueless_controller_gets_no_torque_even_past_the_limits_and_the_next_one_gets_the_limits(rig):
    rig = rig(speed_share=0.3, range_deg={KNEE: (50, 70)})
    rig.bridge.torqueless = ("free",)
    rig.plant.model.opt.gravity[:] = 0
    rig.scene.hand = lambda plant: 30 * np.cos(4 * plant.time) * AT_KNEE
    rig.start().run(0.006, None, "free")
    rows = rig.run(1.5, rig.command(50), "free")
    assert np.abs(rows.speed[:, 1]).max() > 1.5 and rows.position[:, 1].max() > np.radians(90)
    assert not rows.effort.any() and not rows.limited.any()

    assert np.abs(rig.run(1.5, rig.command(0), "another").effort[:, 1]).max() > 10
    rig.run(0.5, rig.command(20 - 20 * AT_KNEE), "another")
    fading = rig.run(0.5, rig.command(0), "free").effort
    assert fading[0].any() and not fading[-1].any() and np.abs(np.diff(fading, axis=0)).max() < 1

    rig.bridge.finish()
    assert not rig.run(0.1).effort.any()
    rig.bridge.trip("a fault")
    assert rig.run(0.1).effort.any(), "a fault gets the safe state's damping"
