import numpy as np
import pytest

from exo_bringup.cli import main
from exo_bringup.scenario.loading import load_system
from exo_core.rotations import from_rpy
from exo_dynamics.anthropometry import GRAVITY, Wearer
from exo_dynamics.description.robot_loader import load_robot
from exo_dynamics.models.passive_wearer import wearer_loads
from exo_dynamics.robot import BASE
from exo_planner.rehabilitation.cop_area import CopArea
from exo_planner.rehabilitation.nominal_gait import BASE_POSITION, COM, JOINTS
from exo_planner.rehabilitation.virtual_guide import SwingPath, target_velocity


def com_in_base(robot, angles=None):
    frames = robot.frames(angles)
    bodies = {BASE: robot.base_inertia} | {name: segment.inertia for name, segment in robot.segments.items()}
    return sum(body.mass * body.moved(*frames[name]).com for name, body in bodies.items()) / robot.mass


@pytest.mark.parametrize("name", ["atalante", "x2"])
def test_a_passive_wearer_has_a_human_mass_and_centre_of_mass(name):
    robot, wearer = load_robot(name), Wearer(mass=80)
    alone = robot.scaled(0).carrying(wearer_loads(robot, wearer))
    height = com_in_base(alone)[2] - robot.locate(robot.soles["left"])[2]
    assert alone.mass == pytest.approx(80)
    assert 0.53 < height / wearer.height < 0.6  # a standing adult's is at about 56%
    assert com_in_base(alone)[1] == pytest.approx(0, abs=1e-9)


def test_the_robot_weighs_what_is_published():
    assert load_robot("atalante").mass == pytest.approx(82)


@pytest.mark.parametrize(("kind", "start", "end"), [("first", 0, 0.15), ("middle", -0.15, 0.15), ("last", -0.15, 0)])
def test_the_gait_walks_by_the_robots_own_kinematics_between_its_nodes(system, kind, start, end):
    robot, gait = system.loaded_robot, system.walk.gait
    step, pelvis, times = gait.steps[kind], from_rpy((0, gait.pitch, 0)), np.linspace(0, 0.75, 41)
    swing, coms = [], []
    for node in step.curve(times):
        angles = dict(zip(robot.names, node[JOINTS], strict=True))
        left, right = (node[BASE_POSITION] + pelvis @ robot.locate(sole, angles) for sole in robot.soles.values())
        assert right == pytest.approx(0, abs=1e-4)
        swing.append(left)
        coms.append(node[BASE_POSITION] + pelvis @ com_in_base(robot, angles))
    swing, coms = np.array(swing), np.array(coms)
    assert swing[[0, -1]] == pytest.approx(np.array([[start, 0.26, 0], [end, 0.26, 0]]), abs=1e-5)
    assert swing[:, 2].min() > -1e-4 and swing[20, 2] >= 0.02
    assert coms[:, 2] == pytest.approx(gait.com_height, abs=1e-4)
    cops = coms[:, :2] - step.curve(times, 2)[:, COM] * gait.com_height / GRAVITY
    assert cops == pytest.approx(np.tile(CopArea.of(robot).centre, (41, 1)), abs=1e-3)


def test_the_path_is_by_arc_length_and_its_derivatives_are_its_own(system):
    path, gap = SwingPath(system.walk.gait.steps["middle"]), np.array([0.01, 0, -0.03, 0.04, 0.02, 0])
    sigmas = np.linspace(0, path.length, 400)
    assert np.linalg.norm(np.diff([path.at(s).position for s in sigmas], axis=0), axis=1) == pytest.approx(
        sigmas[1], rel=0.01
    )
    for sigma in np.linspace(0.15, 0.95, 7) * path.length:
        before, point, after = (path.at(sigma + change, gap) for change in (-2e-3, 0, 2e-3))
        assert (after.position - before.position) / 4e-3 == pytest.approx(point.tangent, abs=2e-3)
        assert (after.tangent - before.tangent) / 4e-3 == pytest.approx(point.curvature, rel=0.03, abs=0.03)
        assert 4e-3 / (after.time - before.time) == pytest.approx(point.speed, rel=0.01)
    assert path.at(0, gap).position - path.at(0).position == pytest.approx(gap)
    assert path.at(path.length, gap).position == pytest.approx(path.at(path.length).position)


def test_at_the_target_velocity_the_guide_makes_no_effort_along_the_path(system):
    """Eq. 5 solves eq. 4."""
    random, point = np.random.default_rng(0), SwingPath(system.walk.gait.steps["middle"]).at(0.4)
    for _ in range(20):
        stiffness, damping = random.uniform(10, 5000, (2, 6))
        position, velocity = point.position + random.normal(0, 0.02, 6), random.normal(0, 1, 6)
        speed = target_velocity(point, position, velocity, stiffness, damping)
        torque = stiffness * (point.position - position) + damping * (point.tangent * speed - velocity)
        assert point.tangent @ torque == pytest.approx(0, abs=1e-8)


def test_a_damaged_cache_is_rebuilt(system, gait_cache):
    before = system.walk.gait.steps["middle"].nodes
    files = list(gait_cache.glob("exo/nominal_gait_*.npz"))
    assert files
    for file in files:
        file.write_bytes(file.read_bytes()[:200])
    assert np.array_equal(load_system("atalante_rehab").walk.gait.steps["middle"].nodes, before)


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ("gait.step_length=0.4", ["gait.step_length", "ankle_dorsiflexion", "range"]),
        ("wearer.mass=140", ["wearer.mass", "torque limit"]),
        ("wearer.mass=200", ["wearer.mass", "82 Nm", "ankle_inversion"]),
        ("gait.step_width=0.1", ["gait.step_width", "0.15 m"]),
        ("robot=x2", ["needs a drive at left_hip_abduction", "x2 drives only"]),
        ("patient.schedule=[[2, 1], [0.3, 0.5]]", ["patient.schedule", "times must rise"]),
        ("patient.schedule=[[0, 70]]", ["patient.schedule", "1 is the nominal speed"]),
        ("planner=bisect", ["planner", "rescale"]),
        ("steps=1", ["steps", "2"]),
    ],
)
def test_refusals_name_the_limit(change, named, tmp_path, capsys):
    assert main(["run", "atalante_rehab", "--graph", "inline", "--set", change, "--out", str(tmp_path / "run")]) == 2
    message = capsys.readouterr().err
    assert all(words in message for words in named), message
    assert not (tmp_path / "run").exists()
