import numpy as np
import pytest

from exo_bringup.scenario.loading import load_system
from exo_core.signals import State


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))


@pytest.fixture(scope="session")
def stones():
    """The shipped scenario: a pilot of 1.80 m. Its libraries fill as tests ask for steps."""
    system = load_system("symbitron_stones")
    assert not any(library.steps for library in system.libraries.values())
    return system


@pytest.fixture(scope="session")
def generator(stones):
    return stones.generator


@pytest.fixture(scope="session")
def standing(generator):
    """A state at rest, by default in parallel stance, with level soles."""

    def state(position=generator.neutral[:8], time=0.0):
        position = np.array(position)
        return State(time=time, position=position, velocity=np.zeros(8), passive_position=position[[0, 4]])

    return state


@pytest.fixture(scope="session")
def sole_to_sole(stones):
    """The swinging sole from the standing one (ahead, outward, up), by the robot's plain NumPy kinematics."""
    robot = stones.robot

    def measure(pose, swinging):
        standing = "left" if swinging == "right" else "right"
        order = [name for side in (standing, swinging) for name in robot.names if name.startswith(side)]
        angles = dict(zip([*order, f"{standing}_ankle_inversion"], pose, strict=True))
        ground = robot.frames(angles)[robot.soles[standing].segment][1]
        foot = ground.T @ robot.frames(angles)[robot.soles[swinging].segment][1]
        outward = 1 if swinging == "left" else -1
        angles[f"{swinging}_ankle_inversion"] = outward * np.arctan2(foot[2, 1], foot[2, 2])
        apart = robot.locate(robot.soles[swinging], angles) - robot.locate(robot.soles[standing], angles)
        return ground.T @ apart * [1, outward, 1]

    return measure
