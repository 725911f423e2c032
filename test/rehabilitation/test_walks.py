import json
from dataclasses import replace

import numpy as np
import pytest

from exo_bringup.cli import main
from exo_core.rotations import from_quaternion
from exo_sim.plant.mjcf import add, section


def test_a_heavy_patient_who_freezes_and_rushes_does_not_fall(walk):
    schedule = "[[0, 0], [1.2, 2], [2.4, 0], [2.6, 2]]"
    run = walk("steps=3", "wearer.mass=95.3", f"patient.schedule={schedule}")
    assert (run.status.ending, run.status.fault, run("phase.steps_taken")[-1]) == ("finished", "", 3)
    assert run("truth.com")[-1, 0] == pytest.approx(0.3, abs=0.06)
    assert not run("truth.support_wrench").any()
    assert run("plan.feasible").all()

    # Frozen, the patient stands on one leg for as long as they like.
    frozen = (run("phase.walking_time") > 0.5) & (run("phase.walking_time") < 1.2)
    assert run("plan.granted_speed", frozen).max() < 0.05
    assert run("truth.left_foot_pose", frozen)[:, 2].min() > 0.005

    # The estimator, against MuJoCo. The sensors are one cycle late.
    com = run("truth.com")
    assert np.abs(run("state.com")[1:] - com[:-1]).max() < 0.012
    velocity = np.diff(com, axis=0) / 1e-3
    assert np.sqrt(np.mean((run("state.com_velocity")[2:] - velocity[:-1]) ** 2)) < 0.005
    soles, wrenches = run("truth.right_foot_pose", frozen), run("truth.right_foot_wrench", frozen)
    cop = soles[:, :2] + wrenches[:, [4, 3]] * [-1, 1] / wrenches[:, 2:3]
    assert np.abs(run("state.cop", frozen)[:, :2] - cop).mean() < 0.004
    up = [from_quaternion(poses[-1, 3:])[2] for poses in (run("state.base_pose"), run("truth.base_pose"))]
    assert up[0] == pytest.approx(up[1], abs=0.006)


def test_a_pushing_patient_sets_the_speed_through_the_leg_alone(walk):
    def adapt(scene):
        """The stages are told of no schedule: only the simulated patient knows it."""
        wishes = scene._walk.patient.model_copy(update={"schedule": [(0, 0.55), (1.5, 1.3)]})
        scene._walk = replace(scene._walk, patient=wishes)

    run = walk("steps=2", "patient.kind=pushing", adapt_scene=adapt)
    assert (run.status.fault, run("phase.steps_taken")[-1]) == ("", 2)
    swing, steps = run("plan.support") > 0, run("phase.steps_taken")
    slow, fast = (1e-3 * np.sum(swing & (steps == step)) for step in (0, 1))
    assert slow > 1.1 and fast < 0.75

    # In mid-swing nothing overrides them, and the guide's PD leaves the path to the patient (eq. 4).
    granted = swing & (steps == 0) & (np.abs(run("plan.swing_progress") - 0.45) < 0.2)
    stiffness, damping = run.system.scenario.balance.guide_gains.arrays(run.system.robot.names[:6])
    torque = sum(
        gain * (run(f"command.{name}", granted) - run(f"state.{name}", granted))[:, :6]
        for gain, name in ((stiffness, "position"), (damping, "velocity"))
    )
    assert np.abs(np.sum(torque * run("plan.swing_tangent", granted), axis=1)).mean() < 3
    assert np.abs(run("truth.interaction_torque")).max() > 15


@pytest.mark.parametrize(("rise", "delays"), [(0.01, (-0.2, -0.06)), (-0.006, (0.04, 0.15))], ids=["early", "late"])
@pytest.mark.parametrize("seed", [0, 3])
def test_ground_at_another_height_is_found_by_the_footfall(walk, rise, delays, seed):
    def adapt(scene):
        """The left foot's lane moves while that foot is in the air."""

        def build(mjcf):
            world = section(mjcf, "worldbody")
            world.find("geom").set("pos", "0 0 -0.1")
            for side in (1, -1):
                lane = add(world, "body", mocap="true", pos=(0, side * 0.5, -0.05))
                add(lane, "geom", type="box", size=(2, 0.5, 0.05), conaffinity=1)

        def apply_forces(plant):
            if plant.time > 2:
                plant.data.mocap_pos[0, 2] = rise - 0.05

        scene.build, scene.apply_forces = build, apply_forces

    run = walk("steps=2", f"seed={seed}", adapt_scene=adapt)
    first = np.argmax(run("phase.steps_taken") == 1)
    assert (run.status.ending, run.status.fault) == ("finished", "")
    assert run("phase.footfall_measured")[first] and delays[0] < run("phase.footfall_delay")[first] < delays[1]
    assert run("truth.left_foot_pose")[-1, 2] == pytest.approx(rise, abs=1e-3)


def run_command(folder, *changes):
    arguments = ["run", "atalante_rehab", "--graph", "inline", "--out", str(folder)]
    return main(arguments + [f"--set={change}" for change in changes]), json.loads(
        (folder / "metrics.json").read_text()
    )


def test_a_nominal_walk_reports_and_replays(tmp_path):
    status, metrics = run_command(tmp_path / "run", "steps=2")
    assert (status, metrics["steps_taken"], metrics["fell"], metrics["limited_cycles"]) == (0, 2, False, 0)
    assert metrics["granted_share"] > 0.98
    assert metrics["distance"] == pytest.approx(0.15, abs=0.03)
    assert "Centre of pressure in the foot" in (tmp_path / "run" / "report.html").read_text()
    assert main(["replay", str(tmp_path / "run")]) == 0


def test_time_rescaling_falls_with_exit_3_and_a_complete_bag(tmp_path, capsys):
    status, metrics = run_command(tmp_path / "run", "planner=rescale", "patient.schedule=[[0, 0.5]]")
    assert (status, metrics["fell"]) == (3, True)
    assert metrics["ending"] != "cut off" and metrics["steps_taken"] < 10
    assert "FALL" in capsys.readouterr().out
