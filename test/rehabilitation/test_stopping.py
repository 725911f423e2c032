"""Ending a walk by a button, and what is counted while the robot is stopped."""

import json

import numpy as np
import pytest

from exo_bringup.cli import main
from exo_bringup.runtime.run_options import RunOptions
from exo_bringup.runtime.runner import Run
from exo_bringup.scenario.loading import load_system
from exo_fsm.rehabilitation.machine import Activity
from exo_recording.bags.bag_reader import BagReader
from exo_recording.recording import Recording


def operated(folder, operate, *changes):
    """A recorded walk. `operate(cycle, phase)` is called before each sensor frame, with the last phase."""
    run = Run(load_system("atalante_rehab", changes), RunOptions("inline"))
    read = run.cycle.bridge.read

    def operate_and_read(*arguments):
        if run.cycle.cycle:
            operate(run.cycle, run.stages.phase)
        return read(*arguments)

    run.cycle.bridge.read = operate_and_read
    status = run.execute(run.make_folder(folder, ""))
    assert (status.ending, status.fault) == ("finished", "")
    return Recording(BagReader(folder)).beginning()


@pytest.mark.parametrize(
    ("activity", "steps_before", "steps"),
    [(Activity.STANDING, 0, 0), (Activity.TRANSFER, 1, 3), (Activity.SWING, 0, 2)],
)
def test_a_button_ends_the_walk_with_the_feet_together_in_balance(activity, steps_before, steps, tmp_path):
    def operate(cycle, phase):
        cycle.operator.receive_buttons([(phase.activity, phase.steps_taken) == (activity, steps_before)])

    run = operated(tmp_path / "run", operate)
    assert (run.phase.activity[-1], run.phase.steps_taken[-1]) == (Activity.FINISHED, steps)
    left, right = run.truth.left_foot_pose[-1], run.truth.right_foot_pose[-1]
    assert abs(left[0] - right[0]) < 0.02
    assert right[1] + 0.05 < run.truth.com[-1, 1] < left[1] - 0.05
    assert np.ptp(run.truth.com[-300:], axis=0).max() < 0.01
    assert main(["replay", str(tmp_path / "run")]) == 0


def test_a_stopped_robot_takes_no_steps_and_walks_once_it_is_activated(tmp_path):
    def operate(cycle, _):
        if cycle.cycle in (300, 4100):
            cycle.bridge.stop()
        elif cycle.cycle in (4000, 4200):
            assert not cycle.activate()

    run = operated(tmp_path / "run", operate, "steps=2")
    stopped = slice(301, 4000)
    assert not run.bridge.active[stopped].any()
    assert set(run.phase.activity[stopped]) == {Activity.STANDING}
    assert not run.phase.steps_taken[stopped].any()
    assert np.abs(run.plan.com[stopped] - run.truth.com[stopped]).max() < 0.1
    assert run.phase.steps_taken[-1] == 2
    assert main(["replay", str(tmp_path / "run")]) == 0


def test_the_report_counts_the_steps_of_every_activation(tmp_path):
    def operate(cycle, phase):
        if phase.activity == Activity.FINISHED and cycle.bridge.activation == 1:
            cycle.bridge.stop()
            assert not cycle.activate()

    operated(tmp_path / "run", operate, "steps=2")
    assert main(["report", str(tmp_path / "run"), "--out", str(tmp_path / "report")]) == 0
    assert json.loads((tmp_path / "report/metrics.json").read_text())["steps_taken"] == 4
