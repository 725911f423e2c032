"""The state machine, planner and playback together, on a robot that follows its reference exactly."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import Phase, example, given, settings
from hypothesis import strategies as st

from exo_control.stones.playback import StepPlayback
from exo_core.signals import Sensors
from exo_fsm.stones.crutch_buttons import BUTTONS, ButtonSettings, Debouncer
from exo_fsm.stones.step_signals import (
    MENU,
    PARALLEL_STANCE,
    PLANNING,
    SHIFTED,
    STANDING,
    STEP,
    STRIDE_STANCE,
    WEIGHT_SHIFT,
    StepPlan,
)

PERIOD = 0.01


class Cockpit:
    def __init__(self, stones, standing, position=None, sag=0.0):
        self.fsm, self.planner, self._standing, self._sag = stones.stage("fsm"), stones.stage("planner"), standing, sag
        self.position = standing().position if position is None else position
        self.playback, self.plan, self.references = StepPlayback(self.position), StepPlan(), []
        self.sensors = Sensors(position=self.position, velocity=np.zeros(8), link_torque=np.zeros(8))
        self.planner_answers = True
        self.wait(0.1)

    def wait(self, duration):
        for _ in range(round(duration / PERIOD)):
            self.sensors.time += PERIOD
            state = self._standing(self.position + self._sag, self.sensors.time)
            self.phase = self.fsm.step(self.sensors, state, self.plan)
            if self.planner_answers:
                self.plan = self.planner.step(state, self.phase)
            self.references.append(self.playback.advance(PERIOD, self.phase, self.plan))
            self.position = self.references[-1][0]

    def press(self, *buttons):
        for button in buttons:
            for self.sensors.buttons in (ButtonSettings().bit(button), 0):
                self.wait(0.06)

    def offer(self, *foothold):
        self.sensors = replace(
            self.sensors, foothold=np.array(foothold), foothold_count=self.sensors.foothold_count + 1
        )
        self.wait(0.02)

    def finish(self):
        while self.phase.state in (WEIGHT_SHIFT, STEP):
            self.wait(PERIOD)

    def step(self, button="far"):
        for _ in range(2):
            self.press(button)
            self.finish()
        assert self.phase.state in STANDING
        assert not self.phase.refusal

    @property
    def moved(self):
        return bool(np.ptp(np.array(self.references)[:, 0], axis=0).any())


@pytest.fixture
def cockpit(stones, standing):
    return Cockpit(stones, standing)


@settings(max_examples=3, phases=[Phase.explicit, Phase.generate])
@example(2, True, [0, 3, 1], 0.0)
@given(st.integers(0, 3), st.booleans(), st.lists(st.integers(0, 2), min_size=1, max_size=3), st.floats(0, 0.003))
def test_any_sequence_is_c2_at_every_joint(stones, standing, triggers, change_leg, turns, sag):
    """Each order must be the derivative of the one before. A linear bridge over a gap, or linear homing, is not."""
    cockpit = Cockpit(stones, standing, sag=sag)
    cockpit.press(*["trigger"] * triggers, *["near"] * change_leg)
    for count in turns:
        if cockpit.phase.library != "fixed":
            cockpit.press("thumb", *["far"] * count, "thumb")
        wanted = cockpit.phase.length, cockpit.phase.width
        cockpit.press("far")
        assert (cockpit.plan.length, cockpit.plan.width) == pytest.approx(wanted, abs=1e-3)
        cockpit.finish()
        cockpit.press("far")
        cockpit.finish()
    cockpit.step("near")
    assert (cockpit.phase.state, cockpit.phase.steps) == (PARALLEL_STANCE, len(turns) + 1)
    assert cockpit.position == pytest.approx(standing().position, abs=1e-12)

    position, velocity, acceleration = np.array(cockpit.references).swapaxes(0, 1)
    by_velocity = (velocity[1:] + velocity[:-1]) / 2 * PERIOD - np.diff(acceleration, axis=0) * PERIOD**2 / 12
    assert np.abs(np.diff(position, axis=0) - by_velocity).max() < 2e-5
    assert np.abs(np.diff(velocity, axis=0) - (acceleration[1:] + acceleration[:-1]) / 2 * PERIOD).max() < 0.02
    trajectory = cockpit.playback._trajectory
    jumps = trajectory.sample(trajectory.times + 1e-9) - trajectory.sample(trajectory.times - 1e-9)
    assert np.abs(jumps).max() < 1e-5
    assert not trajectory.knots[[0, -1], 1:].any()


def test_the_buttons_choose_leg_library_and_size(cockpit):
    cockpit.press("near")
    assert cockpit.phase.leg == "left"
    cockpit.press("trigger", "thumb")
    assert (cockpit.phase.library, cockpit.phase.state) == ("fixed", PARALLEL_STANCE)  # it has no menu
    cockpit.press("trigger", "thumb", "near", "near", "far")
    phase = cockpit.phase
    assert (phase.state, phase.library, phase.size, phase.length, phase.width) == (MENU, "adjustable", 4, 0.3, 0.45)
    cockpit.press("thumb")
    assert cockpit.phase.state == PARALLEL_STANCE
    assert not cockpit.moved
    cockpit.step()
    assert (cockpit.phase.state, cockpit.phase.leg, cockpit.phase.step_type) == (STRIDE_STANCE, "right", "intermediate")
    cockpit.press("trigger", "trigger")
    assert cockpit.phase.library == "continuous"  # the only one that can start from another's stride


def test_nothing_changes_between_the_weight_shift_and_the_step(cockpit):
    cockpit.press("far")
    chosen, plan = cockpit.phase, cockpit.plan
    cockpit.press(*BUTTONS)
    cockpit.finish()
    cockpit.press("thumb", "near", "trigger")
    cockpit.offer(0.5, -0.4, 0)
    shifted = cockpit.position
    cockpit.wait(1.0)
    assert cockpit.phase == replace(chosen, state=SHIFTED)
    assert cockpit.plan is plan
    assert np.array_equal(cockpit.position, shifted)
    cockpit.press("far")
    cockpit.finish()
    assert cockpit.phase.length == chosen.length  # the offer was from a foot that no longer stands


def test_a_foothold_waits_for_the_pilot(cockpit, sole_to_sole):
    cockpit.offer(0.41, -0.44, 0.03)
    cockpit.press("far")  # too soon to have seen it
    request = cockpit.phase.request
    cockpit.offer(0.413, -0.44, 0.03)
    cockpit.wait(2.0)
    assert not cockpit.moved
    assert (cockpit.phase.size, cockpit.phase.request) == (0, request)
    cockpit.step()
    pose = np.append(cockpit.position, cockpit.position[0])
    assert sole_to_sole(pose, "right")[:2] == pytest.approx([0.41, 0.44], abs=1e-3)


@pytest.mark.parametrize(
    ("triggers", "foothold", "words"),
    [
        (0, (1.2, -0.47, 0), "nearest reachable step"),
        (0, (np.nan, -0.47, 0), "not a finite number"),
        (2, (0.5, -0.4, 0), "nearest step, 0.350 m by 0.450 m"),
    ],
)
def test_a_bad_foothold_is_refused_and_the_pilot_can_choose_again(cockpit, triggers, foothold, words):
    cockpit.press(*["trigger"] * triggers)
    cockpit.offer(*foothold)
    cockpit.wait(0.4)
    cockpit.press("far", "far")
    assert words in cockpit.phase.refusal
    assert not cockpit.moved
    cockpit.press("thumb", "thumb")
    cockpit.step()


def test_a_press_that_the_planner_does_not_answer_is_forgotten(cockpit):
    cockpit.planner_answers = False
    cockpit.press("far")
    assert cockpit.phase.state == PLANNING
    cockpit.wait(5.1)
    cockpit.planner_answers = True
    cockpit.wait(0.5)
    assert "gave no step" in cockpit.phase.refusal
    assert not cockpit.moved


def test_a_step_is_planned_again_if_the_robot_has_moved_since(cockpit):
    cockpit.press("thumb", "thumb")
    cockpit._sag = np.tile([0, 0.02, 0.04, 0.02], 2)
    cockpit.press("far")
    assert cockpit.plan.knot_position[:8] == pytest.approx(cockpit.references[0][0] + cockpit._sag)


def test_after_a_stop_in_mid_course_the_foot_behind_steps_first(stones, standing, cockpit):
    cockpit.press("trigger")
    cockpit.step()
    again = Cockpit(stones, standing, cockpit.position)
    assert (again.phase.state, again.phase.leg, again.phase.library) == (STRIDE_STANCE, "left", "continuous")
    again.step("near")
    assert again.position == pytest.approx(standing().position)


def test_after_a_stop_in_mid_swing_the_foot_in_the_air_steps_first(stones, standing, cockpit):
    cockpit.press("far")
    cockpit.finish()
    cockpit.press("far")
    cockpit.wait(0.8)
    state = replace(standing(cockpit.position), left_load_share=1.0)
    assert cockpit.position[5] > cockpit.position[1]  # it is ahead
    phase = stones.stage("fsm").step(cockpit.sensors, state, StepPlan())
    assert (phase.state, phase.leg) == (STRIDE_STANCE, "right")


def presses(levels):
    debouncer = Debouncer(ButtonSettings())
    return [name for cycle, level in enumerate(levels) if (name := debouncer.step(level, cycle / 1000))]


@given(st.lists(st.sampled_from([0, 4]), max_size=25), st.lists(st.sampled_from([0, 4]), max_size=25))
def test_a_bouncing_contact_is_one_press_and_a_glitch_none(closing, opening):
    assert presses([0] * 40 + closing + [4] * 40 + opening + [0] * 40) == ["thumb"]
    assert presses([0] * 40 + closing + [0] * 40) == []


def test_a_stuck_button_and_two_at_once_do_nothing():
    assert presses([1] * 200 + [3] * 100) == []
    assert presses([0] * 40 + [3] * 100 + [1] * 100) == []
    assert presses([256] * 40 + [257] * 40) == ["far"]  # a gamepad's other buttons do not matter
