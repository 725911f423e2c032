from dataclasses import replace

import numpy as np
import pytest

from exo_control.sit_to_stand.assistance import AssistanceSettings, CapabilityGap, StoredProfile
from exo_control.sit_to_stand.compensation import Compensation, CompensationSettings
from exo_control.sit_to_stand.series_elastic import SpringTorqueLoop, SpringTorqueSettings
from exo_control.sit_to_stand.strength import WearerWithStrength
from exo_core.errors import InputError
from exo_core.settings import validate
from exo_core.signals import State
from exo_dynamics.models.double_support import series_springs
from exo_fsm.sit_to_stand.phase import SitToStandPhase
from exo_fsm.sit_to_stand.sittings import Posture
from exo_sim.scenes.sit_to_stand.wearer import BendingWearer


def state_at(hip=1.8, knee=1.7, ankle=0.35, speed=(0.0, 0.0, 0.0)):
    position, velocity = np.array([hip, knee, ankle] * 2), np.array(speed * 2)
    rate = speed[0] - speed[1] + speed[2]
    return State(
        position=position,
        velocity=velocity,
        acceleration=np.zeros(6),
        link_torque=np.zeros(6),
        motor_position=position,
        motor_velocity=velocity,
        base_pitch=hip - knee + ankle,
        base_twist=np.array([0, 0, 0, 0, rate, 0]),
    )


def test_the_feedforward_is_the_rate_of_the_desired_motor_angle(mirad):
    """Eqs. 13 and 14, against the desired angle itself a moment later. As printed, eq. 14 has no derivatives."""

    def command(time, share):
        speed = (-1.0, -0.8, 0.2)
        state = state_at(*(np.array([1.6, 1.5, 0.3]) + np.array(speed) * time), speed)
        phase = SitToStandPhase(
            gravity_gain=0.6 + 2 * time,
            gravity_gain_rate=2.0,
            assistance_torque=np.full(6, -3 + 10 * time),
            assistance_torque_rate=np.full(6, 10.0),
        )
        settings = CompensationSettings(velocity_feedforward=share, position_gain=2)
        return Compensation(mirad, settings, assists=True).step(state, phase)

    rate = (command(0.004, 1).position - command(-0.002, 1).position) / 0.006
    assert command(0, 1).velocity - command(0, 0).velocity == pytest.approx(rate, abs=0.02)
    assert np.abs(rate - [-1.0, -0.8, 0.2] * 2).min() > 0.05


def test_the_current_feedforward_is_spring_torque_plus_motor_inertia_and_friction(mirad):
    loop = SpringTorqueLoop(mirad, SpringTorqueSettings(velocity_feedforward=1, current_feedforward=1))
    wanted = np.full((2, 6), 5.0)
    for cycle in range(200):
        state = state_at(speed=(4 * cycle * mirad.period,) * 3)
        state.motor_position = state.position + series_springs(mirad).deflection(wanted[0])
        command = loop.step(state, wanted)
    assert command.effort == pytest.approx(np.full(6, 5 + 0.477 * 4 + 0.6 + 0.3 * 1.52), abs=0.02)


def test_a_torque_that_never_comes_is_a_fault(mirad):
    loop = SpringTorqueLoop(mirad, SpringTorqueSettings())
    wanted = np.tile([0, 0, 0, 0, -12.0, 0], (2, 1))
    faults = [loop.step(state_at(), wanted).fault for _ in range(260)]
    assert not any(faults[:240]) and "right_knee_flexion" in faults[-1]


def test_only_assist_assists_and_an_error_stops_both(mirad):
    phase = SitToStandPhase(assistance_torque=np.full(6, -4.0), assistance_torque_rate=np.zeros(6))
    for assists in (False, True):
        controller = Compensation(mirad, CompensationSettings(), assists)
        assert controller.step(state_at(), phase).desired_link_torque == pytest.approx([-4.0 * assists] * 6)
        stopped = controller.step(state_at(), replace(phase, error="broken"))
        assert stopped.fault == "broken" and not stopped.effort.any() and not stopped.velocity.any()


def test_tuning_equals_starting_with_those_gains(mirad):
    settings = CompensationSettings(position_gain=20, velocity_feedforward=0.5, inertia_gain=0.2)
    tuned, state = Compensation(mirad, CompensationSettings(), False), state_at(speed=(1.0, 0.5, 0.1))
    before = tuned.step(state, phase := SitToStandPhase(gravity_gain=0.3))
    tuned.tune(settings)
    expected = Compensation(mirad, settings, False).step(state, phase).velocity
    assert tuned.step(state, phase).velocity == pytest.approx(expected) != before.velocity


def test_strength_has_andersons_anchor_points():
    wearer = WearerWithStrength(mass=72.8, height=1.748)
    peak = wearer.capability(1, 1.133, 0)
    assert peak == pytest.approx(0.163 * 72.8 * 9.81 * 1.748)
    assert [wearer.capability(1, 1.133, -speed) / peak for speed in (1.517, 3.952)] == pytest.approx([0.75, 0.5])
    assert wearer.capability(1, 1.8, 0) < 0.7 * peak and wearer.capability(1, 4, 0) == pytest.approx(0)
    assert wearer.model_copy(update={"strength": 0.4}).capability(1, 1.133, 0) == pytest.approx(0.4 * peak)


def test_the_demand_agrees_with_the_simulated_wearers_inverse_dynamics(mirad):
    wearer, time = WearerWithStrength(), np.arange(-2, 3) * 1e-3
    start, speed, acceleration = np.array([[1.5, 1.4, 0.35], [-1.5, -1.2, -0.2], [-3, -4, 1]])
    angles = start[:, None] + speed[:, None] * time + acceleration[:, None] * time**2 / 2
    posture, body = Posture(1e-3, *angles, 0 * time), BendingWearer(mirad, wearer)
    hip = body.joints(posture)["hip"]
    base = np.array([hip.real, hip.imag, angles[0] - angles[1] + angles[2]])
    series = np.vstack([base, angles, angles])
    motion = np.array([series[:, 2], (series[:, 3] - series[:, 1]) / 2e-3, np.diff(series, 2)[:, 1] / 1e-6])
    demands = body.demands(posture)
    expected = [sign * demands[joint][1][2] / 2 for joint, sign in (("hip", -1), ("knee", 1), ("ankle", -1))]
    demand = CapabilityGap(mirad, wearer, AssistanceSettings(lumbar_ratio=0)).demand(motion)
    assert demand == pytest.approx(expected * 2, abs=0.05)


def test_the_gap_grows_with_weakness_and_speed(mirad):
    def knee(strength, speed=0.0):
        gap = CapabilityGap(mirad, WearerWithStrength(strength=strength), AssistanceSettings(limit=(99, 99, 99)))
        return -gap.torque(state_at(1.8, 1.6, 0.35, (-speed, -speed, 0.0)), 0.0)[1]

    assert 0 == knee(1.0) < knee(0.3) < knee(0.3, speed=1.0) < knee(0.1)


def test_the_profile_plays_by_time_and_never_pushes_a_straight_knee():
    profile = StoredProfile(AssistanceSettings(profile=[(0, 0, 0, 0), (0.2, 4, 20, 1)]))
    assert profile.torque(state_at(), 0.1) == pytest.approx([-2, -6, -0.5] * 2)
    assert not profile.torque(state_at(knee=0.3), 0.1).any()
    assert profile.torque(state_at(), 0.21) is None


@pytest.mark.parametrize("keys", [{"profile": [[0.2, 0, 0, 0], [0.1, 1, 1, 1]]}, {"limit": [6, -1, 3]}])
def test_bad_assistance_is_refused(keys):
    with pytest.raises(InputError, match=next(iter(keys))):
        validate(AssistanceSettings, keys, "scenario.yaml")
