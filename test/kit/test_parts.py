"""Stages from entry points: mixed where their needs are met, and refused by name where they are not."""

from dataclasses import dataclass, field

import numpy as np
import pytest

import exo
from exo_bringup.cli import main
from exo_bringup.runtime.live_gains import gain_keys
from exo_bringup.runtime.run_options import RunOptions
from exo_bringup.runtime.runner import Run
from exo_bringup.scenario.loading import load_system

NO_KNEE = "robot.overrides.joints.left_knee_flexion={drive: null, passive: {}}"


@dataclass
class Target:
    angles: exo.Array = field(default_factory=lambda: np.zeros(0))
    label: str = ""


class SwaySettings(exo.Settings):
    amplitude: exo.Gain = exo.Field(0.1, ge=0, le=0.3, description="rad")


class Sway:
    def __init__(self, robot, sway: SwaySettings):
        self.tune(sway)

    def tune(self, sway):
        self.amplitude = sway.amplitude

    def reset(self):
        pass

    def step(self, state) -> Target:
        return Target(np.full(len(state.position), self.amplitude), "held")


class Follow:
    def __init__(self, robot):
        pass

    def reset(self):
        pass

    def step(self, state, plan: Target):
        return exo.Command(effort=10 * (plan.angles - state.position) if plan.label else 0 * state.position)


@pytest.fixture
def swaying(install):
    install("planner", "sway", Sway)
    install("controller", "follow", Follow)
    return ["stages.planner=sway", "controller=follow"]


def check(scenario, *changes):
    return main(["check", scenario, *(word for change in changes for word in ("--set", change))])


@pytest.mark.parametrize(
    ("scenario", "changes", "named"),
    [
        ("x2_transparent", [NO_KNEE], ["estimator 'walking'", "a drive at left_knee_flexion"]),
        ("x2_transparent", ["robot.overrides.imu.present=false"], ["estimator 'walking'", "an IMU"]),
        ("x2_transparent", ["robot.overrides.foot.sensor=none"], ["estimator 'walking'", "foot sensors"]),
        ("x2_transparent", ["stages.estimator=leg_odometry"], ["controller 'wecc'", "state.interaction_torque"]),
        ("x2_transparent", ["stages.estimator=unfiltered"], ["state machine 'gait'", "state.left_foot_wrench"]),
        ("x2_transparent", ["stages.fsm=none"], ["controller 'wecc'", "GaitPhase", "support"]),
        ("x2_transparent", ["stages.fsm=gate"], ["Did you mean 'gait'"]),
        ("x2_transparent", ["stages.fms=gait"], ["Did you mean 'fsm'"]),
        ("x2_transparent", ["controller=assist"], ["controller 'assist'", "left_ankle_dorsiflexion"]),
        ("x2_transparent", ["controller=chirp"], ["only within the system Identification"]),
        ("x2_transparent", ["controller=follow"], ["there is no planner"]),
        ("x2_transparent", ["stages.planner=sway", "sway.amplitude=1"], ["sway.amplitude is 1", "0.3"]),
        ("x2_transparent", ["sway.amplitude=0.2"], ["unknown key 'sway'"]),
        ("x2_transparent", ["system=walk"], ["Did you mean 'walking'"]),
        ("mirad_sit_to_stand", ["controller=no_drive"], ["left_hip_flexion in effort mode"]),
        ("mirad_sit_to_stand", ["stages.fsm=none"], ["estimator 'sit_to_stand'", "gravity_gain"]),
        ("x2_transparent", ["sensors={trunk: {}, b: {kind: imu, topic: b}}"], ["sensors.trunk has no key 'kind'"]),
        ("atalante_rehab", ["robot=x2"], ["planner 'rehabilitation'", "left_hip_abduction"]),
        ("atalante_rehab", ["stages.planner=none"], ["state machine 'rehabilitation'", "no planner"]),
    ],
)
def test_a_part_that_does_not_fit_is_refused_with_what_it_lacks(swaying, capsys, scenario, changes, named):
    assert check(scenario, *changes) == 2
    message = capsys.readouterr().err
    assert all(text in message for text in named), message


def test_shipped_parts_of_different_systems_work_together(tmp_path):
    changes = {"stages.estimator": "leg_odometry", "estimator.level_ground": True, "controller": "simplified"}
    run = exo.simulate("x2_transparent", changes, duration=2, out=tmp_path / "run")
    state = run.table("exo/state")
    assert run.metrics["ending"] == "finished" and state["com.z"].mean() > 0.5  # only this estimator gives one
    assert run.table("exo/phase")["support"].nunique() > 1
    assert list(run.system.usable_controllers) == ["simplified", "no_drive"]  # no switch to one that does not fit
    assert "are left out" in (tmp_path / "run/report.html").read_text()
    assert main(["replay", str(tmp_path / "run")]) == 0


def test_a_lab_s_planner_has_its_own_plan_settings_and_live_gain(swaying, tmp_path, capsys):
    system = load_system("x2_transparent", [*swaying, "sway.amplitude=0.2", "duration=1.5"])
    assert "sway.amplitude" in gain_keys(system)
    prepared = Run(system, RunOptions("inline"))
    with pytest.raises(exo.InputError, match=r"sway\.amplitude"):
        prepared.cycle.gains.check({"sway.amplitude": 0.5})
    prepared.cycle.gains.ramp_to({"sway.amplitude": 0.05})
    prepared.execute(prepared.make_folder(tmp_path, ""))

    plan = exo.load(tmp_path).table("exo/plan")
    assert plan["angles.3"].iloc[[0, -1]].tolist() == pytest.approx([0.2, 0.05], abs=1e-4)
    assert plan["angles.3"].equals(plan["sway.amplitude"]) and set(plan["label"]) == {"held"}
    assert main(["replay", str(tmp_path)]) == 0
    assert main(["replay", str(tmp_path), "--set", "sway.amplitude=0.3"]) == 1
    assert main(["keys", str(tmp_path / "scenario.yaml"), "sway"]) == 0
    assert "rad; from 0 to 0.3; may change live" in capsys.readouterr().out


def test_a_stage_that_is_replaced_takes_its_settings_with_it(swaying, tmp_path):
    exo.simulate(
        "x2_transparent", {"stages.planner": "sway", "wecc.inertia_scale": 0.5}, duration=0.1, out=tmp_path / "run"
    )
    (tmp_path / "child.yaml").write_text("extends: run/scenario.yaml\nstages: {planner: none, estimator: joints}\n")
    for system in (
        load_system(tmp_path / "child.yaml"),
        load_system(tmp_path / "run/scenario.yaml", ["stages.planner=none", "stages.estimator=joints"]),
    ):
        keys = system.scenario.model_dump()
        assert "sway" not in keys and "jerk" in keys["estimator"] and keys["wecc"]["inertia_scale"] == 0.5
    given_first = load_system(tmp_path / "run/scenario.yaml", ["estimator.jerk=77", "stages.estimator=joints"])
    assert given_first.scenario.estimator.jerk == 77


def test_a_run_is_reported_and_exported_without_the_package_that_made_it(swaying, monkeypatch, tmp_path, capsys):
    exo.simulate("x2_transparent", {"stages.planner": "sway"}, controller="follow", duration=0.3, out=tmp_path / "run")
    monkeypatch.undo()
    assert main(["report", str(tmp_path / "run"), "--out", str(tmp_path / "report")]) == 0
    assert exo.load(tmp_path / "run").table("exo/plan")["angles.0"].max() == 0.1
    assert main(["replay", str(tmp_path / "run")]) == 2
    assert "'sway' is unknown" in capsys.readouterr().err


def test_a_lab_s_estimator_serves_a_shipped_controller_once_it_says_what_it_fills(install, capsys):
    class Plain:
        def __init__(self, robot):
            pass

        def reset(self):
            pass

        def step(self, sensors):
            feet = {"left_foot_wrench": sensors.left_foot_wrench, "right_foot_wrench": sensors.right_foot_wrench}
            return exo.State(time=sensors.time, position=sensors.position, velocity=sensors.velocity, **feet)

    install("estimator", "plain", Plain)
    changes = {"stages.estimator": "plain", "controller": "friction_compensation"}
    with pytest.raises(exo.InputError, match="the estimator 'plain' does not fill"):
        exo.simulate("x2_transparent", changes, duration=0.2)
    exo.declare(fills=["left_foot_wrench", "right_foot_wrench"])(Plain)
    assert exo.simulate("x2_transparent", changes, duration=0.2).metrics["ending"] == "finished"


def test_a_lab_s_name_holds_where_it_did_before_exo_s_controllers_had_entry_points(install):
    install("controller", "passive", Follow)
    install("controller", "wecc", Follow)
    assert load_system("x2_transparent", ["controller=passive"]).lineup.part("controller").factory is Follow
    assert load_system("mirad_sit_to_stand", ["controller=passive"]).lineup.part("controller").is_shipped
    assert load_system("x2_transparent").lineup.part("controller").is_shipped


def returning(kind):
    class Machine(Follow):
        def step(self, state) -> kind:
            return kind()

    return Machine


@dataclass
class NeedsArguments:
    count: int


@dataclass
class Unsendable:
    history: list[float] = field(default_factory=list)


@dataclass
class Clashing:
    cycle: int = 0


class Untunable(Follow):
    def __init__(self, robot, sway: SwaySettings):
        pass

    def step(self, state) -> Target:
        return Target()


class LooseSettings(exo.Settings):
    gain: exo.Gain = 1.0


class Unbounded(Sway):
    def __init__(self, robot, loose: LooseSettings):
        pass


class Grabbing(Untunable):
    def __init__(self, robot, safety: SwaySettings):
        pass


@pytest.mark.parametrize(
    ("machine", "message"),
    [
        (returning(None), "Annotate its step()"),
        (returning(NeedsArguments), "each field of NeedsArguments a default"),
        (returning(Unsendable), "Unsendable.history cannot be sent"),
        (returning(Clashing), "Clashing.cycle"),
        (Untunable, "tune(sway)"),
        (Unbounded, "loose.gain can be changed while the robot runs"),
        (Grabbing, "settings named 'safety'"),
        (exo.declare(reads=["dmc"])(returning(Target)), "Did you mean 'dcm'"),
    ],
)
def test_a_mistake_in_a_lab_s_stage_is_named(install, capsys, machine, message):
    install("fsm", "own", machine)
    assert check("x2_transparent", "stages.fsm=own", "controller=no_drive") == 2
    assert message in capsys.readouterr().err
