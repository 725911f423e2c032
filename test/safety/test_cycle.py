"""The whole loop in this process, on the inline graph."""

import os
import resource
import signal
import time
from threading import Thread

import numpy as np
import pytest

from exo_bringup.operator.actions import operator_actions
from exo_bringup.operator.inputs import OperatorInputs
from exo_bringup.operator.names import ACTIVATE, EMERGENCY_STOP
from exo_bringup.recordings.replay import replay
from exo_bringup.runtime.run_options import RunOptions
from exo_bringup.runtime.runner import Run
from exo_bringup.scenario.loading import load_system
from exo_core.errors import HardwareError
from exo_recording.bags.bag_reader import BagReader
from exo_recording.recording import Recording


@pytest.fixture
def walk(tmp_path):
    """Runs the X2's walk. `events` maps a cycle to what happens just before it; `stage` misbehaves in cycle 40."""

    def run(*changes, events=None, stage=None, misbehave=None, **options):
        system = load_system("x2_transparent", ["duration=0.6", *changes])
        if stage:
            spoil(system, stage, lambda: cycle.cycle == 40, misbehave)
        prepared = Run(system, RunOptions("inline", **options))
        cycle, read = prepared.cycle, prepared.cycle.bridge.read

        def read_with_events(*arguments):
            if cycle.running and cycle.cycle in (events or {}):
                events[cycle.cycle](cycle)
            return read(*arguments)

        cycle.bridge.read = read_with_events
        status = prepared.execute(prepared.make_folder(tmp_path, "walk"))
        return prepared, status, Recording(BagReader(tmp_path)).beginning()

    return run


class Misbehaving:
    def __init__(self, stage, due, misbehave):
        def step(*inputs):
            return misbehave() if due() else stage.step(*inputs)

        step.__wrapped__ = stage.step
        self.reset, self.step, self.tune = stage.reset, step, getattr(stage, "tune", None)


def spoil(system, spoilt_kind, due, misbehave):
    make = system.stage

    def stage(kind, name=""):
        return Misbehaving(make(kind, name), due, misbehave) if kind == spoilt_kind else make(kind, name)

    system.stage = stage


def ends_in_damping(window):
    return np.allclose(window.bridge.effort[-5:], -10 * window.sensors.velocity[-5:]) and not window.bridge.active[-1]


@pytest.mark.parametrize(
    ("number", "backend"),
    [
        (signal.SIGINT, "sim"),
        (signal.SIGHUP, "sim"),
        (signal.SIGQUIT, "sim"),
        (signal.SIGTERM, "canopen_emulated"),
        (signal.SIGINT, "ethercat_emulated"),
    ],
)
def test_a_stop_signal_ends_in_the_safe_state_with_a_complete_bag(rig, walk, number, backend):
    rig(backend=backend)  # skips without the privilege for it
    twice = {cycle: lambda _: os.kill(os.getpid(), number) for cycle in (60, 65)}
    prepared, status, window = walk(f"backend={backend}", events=twice)
    assert np.abs(window.bridge.effort[59]).max() > 1
    assert (status.ending, status.fault) == ("stopped", "") and window.bridge.ending[-1] == "stopped"
    assert not window.bridge.active[61:].any() and ends_in_damping(window)
    assert prepared.cycle.bridge.lifecycle == "finalized"
    assert all(not axis.enabled for axis in getattr(prepared.backend, "axes", ()))


def test_ctrl_z_stops_a_real_time_run_instead_of_freezing_its_torque(walk):
    _, status, window = walk(events={20: lambda _: os.kill(os.getpid(), signal.SIGTSTP)}, realtime=True)
    assert status.ending == "stopped" and ends_in_damping(window)


@pytest.mark.parametrize("stage", ["estimator", "fsm", "controller"])
def test_a_stage_that_raises_is_named_and_the_safe_state_starts_in_that_cycle(walk, capfd, stage):
    _, status, window = walk(stage=stage, misbehave=lambda: 1 / 0, until_stopped=True)
    assert status.ending == "fault" and status.fault.startswith(f"the {stage} failed: ZeroDivisionError")
    # The state machine runs once that cycle's command has gone out.
    assert window.bridge.active.sum() == 40 + (stage == "fsm") and ends_in_damping(window)
    assert "1 / 0" in capfd.readouterr().err  # its author needs the place


def spin():
    while True:
        try:
            sum(range(100))
        except Exception:
            continue


@pytest.mark.parametrize("hang", [spin, lambda: time.sleep(600)])
def test_a_stage_that_hangs_in_the_bridge_s_own_process_is_interrupted(walk, hang):
    _, status, window = walk(stage="controller", misbehave=hang, realtime=True)
    assert status.fault == "the controller hung" and window.bridge.active.sum() == 40 and ends_in_damping(window)


def test_a_stage_that_fails_at_start_up_never_sees_a_drive_enabled(tmp_path):
    system = load_system("x2_transparent")
    spoil(system, "fsm", lambda: True, lambda: {}["left"])
    prepared = Run(system, RunOptions("inline"))
    with pytest.raises(HardwareError, match="the fsm failed: KeyError"):
        prepared.execute(prepared.make_folder(tmp_path, "walk"))
    assert prepared.cycle.bridge.activation == 0


def test_after_a_nan_frame_the_walk_goes_on_with_a_reset_and_replays_exactly(walk, tmp_path):
    def spoil_one_frame(cycle):
        backend, read = cycle.bridge.backend, cycle.bridge.backend.read

        def spoilt():
            backend.read, sensors = read, read()
            sensors.position, sensors.angular_velocity = np.full(4, np.nan), np.full(3, np.inf)
            return sensors

        backend.read = spoilt

    events = {
        30: spoil_one_frame,
        40: lambda cycle: cycle.request(cycle.bridge.reset_faults),
        50: lambda cycle: cycle.request(cycle.activate),
        60: lambda cycle: cycle.operator.receive_torque(["left_hip_flexion"], [5.0]),
        70: lambda cycle: cycle.operator.receive_buttons([0, 1]),
        80: lambda cycle: cycle.request(lambda: cycle.switch_controller("simplified")),
    }
    prepared, status, window = walk(events=events, until_stopped=True)
    assert "left_hip_flexion/position is not finite" in window.bridge.fault[30]
    assert "imu/angular_velocity.x is not finite" in " ".join(window.bridge.details[30])
    assert (status.ending, status.fault) == ("finished", "") and window.bridge.active[51:190].all()
    assert np.isfinite(window.state.interaction_torque).all() and window.sensors.buttons[70] == 2
    assert window.command.controller[80:82].tolist() == ["wecc", "simplified"]
    assert window.bridge.effort[81] == pytest.approx(window.bridge.effort[80])
    pairs = list(replay(BagReader(tmp_path), prepared.system))
    assert len(pairs) > 200 and all((then.signal.effort == now.effort).all() for then, now in pairs)


def test_a_step_of_the_system_clock_changes_nothing(walk, monkeypatch):
    def step_by(seconds):
        now, now_ns = time.time, time.time_ns
        monkeypatch.setattr(time, "time", lambda: now() + seconds)
        monkeypatch.setattr(time, "time_ns", lambda: now_ns() + seconds * 10**9)

    _, status, window = walk(events={50: lambda _: step_by(86400), 100: lambda _: step_by(-200_000)}, realtime=True)
    assert (status.ending, status.fault) == ("finished", "")
    assert np.diff(window.time) == pytest.approx(0.003) and status.missed_cycles < 10_000  # a day has 29 million


def test_a_full_disk_ends_the_recording_and_not_the_control(walk, tmp_path, capfd):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)

    def fill(_):
        size = sum(path.stat().st_size for path in (tmp_path / "bag").iterdir())
        resource.setrlimit(resource.RLIMIT_FSIZE, (size // 4, before[1]))

    try:
        prepared, status, window = walk("duration=1.8", events={400: fill})
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
    assert (status.ending, status.fault) == ("finished", "") and prepared.cycle.time > 1.8
    assert 0.4 < window.time[-1] < 1.3 and "Control goes on" in capfd.readouterr().err


@pytest.mark.parametrize("controller", ["wecc", "no_drive"])
def test_in_normal_gait_the_limiter_is_idle(walk, controller):
    _, status, window = walk(f"controller={controller}", "duration=4")
    assert status.fault == "" and np.ptp(window.sensors.position[:, 1]) > 0.6
    assert not window.bridge.limited.any()


def test_an_order_that_starts_is_dropped_while_the_cycle_is_not_running_and_one_that_stops_is_kept():
    system = load_system("x2_transparent", ["duration=0.05"])
    run = Run(system, RunOptions("inline"))
    actions = operator_actions(run.cycle)
    assert not actions[ACTIVATE]().success and actions[EMERGENCY_STOP]().success
    assert run.simulate().fault.startswith("emergency stop") and run.cycle.bridge.activation == 0


def test_the_duration_counts_from_the_activation(walk):
    def order_from_another_thread(cycle):
        Thread(target=operator_actions(cycle)[ACTIVATE]).start()
        while not cycle._requests:
            time.sleep(0.001)

    _, _, window = walk("safety.start_inactive=true", "duration=0.3", events={50: order_from_another_thread})
    assert not window.bridge.active[:51].any() and window.bridge.active.sum() == pytest.approx(100, abs=1)


class TestOperatorInputs:
    @pytest.fixture
    def made(self, rig, monkeypatch):
        made = rig(stop_button=7).start()
        monkeypatch.setattr("exo_bringup.operator.inputs.time", type("Clock", (), {"monotonic": lambda: made.now}))
        made.now, made.inputs = 0.0, OperatorInputs(made.bridge)
        return made

    def frames(self, made, seconds, publish=lambda: None):
        frames = []
        for _ in range(round(seconds / 0.003)):
            publish()
            frames.append(made.backend.read())
            made.inputs.add_to(frames[-1], 0)
            made.now += 0.003
        return frames

    def test_a_desired_torque_is_bounded_fades_in_and_fades_to_nothing_in_silence(self, made):
        names = ["right_knee_flexion", "left_hip_flexion"]
        frames = self.frames(made, 0.6, lambda: made.inputs.receive_torque(names, [-500, 4]))
        assert frames[-1].requested_torque.tolist() == [4, 0, 0, -20] and "cut to 20 Nm" in made.inputs.warning
        frames += self.frames(made, 1.05)
        knee = [frame.requested_torque[3] if frame.requested_torque.size else 0 for frame in frames]
        assert np.abs(np.diff([0, *knee])).max() < 0.13 and frames[-1].requested_torque.size == 0

    def test_bad_messages_are_rejected_and_reported(self, made):
        made.inputs.receive_torque(["knee"], [1])
        assert "'knee' is no driven joint" in made.inputs.warning
        made.inputs.receive_torque(["left_hip_flexion"], [])
        assert "one effort for each name" in made.inputs.warning
        made.inputs.receive_foothold(np.array([0, np.nan, 0]))
        frame = self.frames(made, 0.01)[-1]
        assert "not finite" in made.inputs.warning and (frame.foothold_count, frame.requested_torque.size) == (0, 0)
        made.inputs.receive_torque(["left_hip_flexion"], [np.nan])
        assert made.bridge.fault == "exo/desired_torque for left_hip_flexion is not finite"

    def test_a_button_is_released_when_its_publisher_dies(self, made):
        made.inputs.receive_buttons([1, 0, 1])
        assert [frame.buttons for frame in self.frames(made, 0.6)[::150]] == [5, 5]
        assert self.frames(made, 0.003)[0].buttons == 0

    def test_while_a_bag_plays_only_the_stop_button_is_heard_however_brief(self, made):
        made.inputs.ignore_for_now()
        made.inputs.receive_buttons([1, 0, 0, 0, 0, 0, 0, 1])
        made.inputs.receive_foothold(np.ones(3))
        frame = self.frames(made, 0.003)[0]
        made.inputs.receive_buttons([])
        assert (frame.buttons, frame.foothold_count) == (0, 0)
        assert made.inputs.take_stop_button() and not made.inputs.take_stop_button()
