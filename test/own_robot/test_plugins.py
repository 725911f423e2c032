"""The example package, installed by pip and found through its entry points."""

import socket
import threading
from pathlib import Path

import numpy as np
import pytest

from exo_bringup.cli import main
from exo_bringup.parts.part import Part
from exo_core.signals import Command
from exo_dynamics.description.robot_loader import load_robot
from exo_recording.bags.bag_reader import BagReader
from exo_recording.recording import Recording

ROOT = Path(__file__).parents[2]


@pytest.fixture
def run(my_lab, monkeypatch, tmp_path):
    monkeypatch.syspath_prepend(my_lab)

    def run(*changes, out="run"):
        options = [word for change in changes for word in ("--set", change)]
        return main(["run", "x2_transparent", "--graph", "inline", "--out", str(tmp_path / out), *options])

    return run


def test_the_controller_takes_load_off_the_knees_and_replays(run, tmp_path):
    support = {}
    for stiffness in (0, 30):
        out = f"stiffness_{stiffness}"
        assert (
            run("controller=stance_support", f"controller_settings.stiffness={stiffness}", "duration=4", out=out) == 0
        )
        truth = Recording(BagReader(tmp_path / out / "bag")).beginning(["truth"]).truth
        support[stiffness] = truth.interaction_torque[:, [1, 3]].mean()
    # The robot pushes the knees straight, so the wearer presses on it towards flexion.
    assert support[30] > support[0] + 1
    assert main(["replay", str(tmp_path / out)]) == 0


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (["controller=stance_suport"], "Did you mean 'stance_support'?"),
        (["controller=stance_support", "controller_settings.stifness=1"], "stifness"),
        (["controller=os:getcwd"], "is unknown"),  # a scenario names installed entry points, never code
        (["backend=udp_board"], "port"),
    ],
)
def test_mistakes_are_named(run, capsys, changes, message):
    assert run(*changes) == 2
    assert message in capsys.readouterr().err


@pytest.fixture
def board():
    """Answers 30 packets from a robot that stands on both feet, then goes away. Yields its port and what it got."""
    readings, efforts = np.zeros((10, 3)), []
    readings[:4, 0] = 0.3
    readings[[5, 6, 8], 2] = 9.81, 400, 500
    link = socket.socket(type=socket.SOCK_DGRAM)
    link.bind(("127.0.0.1", 0))

    def serve():
        with link:
            for count in range(30):
                packet, sender = link.recvfrom(4096)
                efforts.append(np.frombuffer(packet).tolist())
                link.sendto((readings + 1e-5 * (-1) ** count).tobytes(), sender)  # live sensors are never quite still

    port = link.getsockname()[1]
    threading.Thread(target=serve, daemon=True).start()
    return port, efforts


def test_the_backend_sends_torque_only_while_active(run, board):
    port, efforts = board
    backend = Part.find("backend", "udp_board").factory(load_robot("x2"), port=port, timeout=10)
    for change in (backend.configure, backend.activate, backend.deactivate):
        change()
        backend.write(Command(effort=np.array([1.0, 2, 3, 4])))
    sensors = backend.read()
    backend.shutdown()
    assert efforts == [[0] * 4, [0] * 4, [1, 2, 3, 4], [0] * 4]
    found = [
        sensors.position[3],
        sensors.linear_acceleration[2],
        sensors.left_foot_wrench[2],
        sensors.right_foot_wrench[2],
    ]
    assert found == pytest.approx([0.3, 9.81, 400, 500], abs=1e-4)


def test_a_run_on_the_backend_stops_when_the_board_is_lost(run, board, capsys):
    port, efforts = board
    patient = ["robot.overrides.period=0.02", "safety.watchdog_cycles=100"]
    assert run("backend=udp_board", f"backend_settings={{port: {port}, timeout: 2}}", "duration=60", *patient) == 3
    assert f"the board at 127.0.0.1:{port}" in capsys.readouterr().err
    assert efforts == [[0] * 4] * 30  # nobody activated the drives


def test_the_tutorial_shows_the_tested_controller():
    code = (ROOT / "examples" / "my_lab" / "my_lab" / "controller.py").read_text(encoding="utf-8")
    assert code[code.index("import") :] in (ROOT / "docs" / "own-controller.md").read_text(encoding="utf-8")
