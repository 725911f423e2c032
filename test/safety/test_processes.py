"""Real processes, signals and DDS. Each start of a graph costs seconds, so each meets several faults in turn."""

import os
import pty
import select
import signal
import subprocess
import sys
import time
from collections import deque
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

from exo_bringup.operator import names
from exo_bringup.ros.network import claim_domain, loopback_profile
from exo_bringup.runtime.wiring import make_codecs
from exo_bringup.scenario.loading import load_system
from exo_core.signals import Command
from exo_recording.bags.bag_reader import BagReader
from exo_recording.recording import Recording
from exo_recording.topics import BRIDGE, COMMAND, SENSORS

PATIENCE = 600  # s for anything, on a busy computer
# The empty X2, hung and shaken at 100 Hz: cheap, always under torque, and it cannot fall.
HUNG = """
version: 1
system: identification
robot: {file: x2, overrides: {period: 0.01}}
controller: chirp
"""
PLUGINS = """
import os, time
from exo_sim.plant.backend import SimBackend
from exo_sim.plant.plant import Plant
from exo_sim.scenes.scene import Scene

class Logged(SimBackend):
    def __init__(self, robot, log):
        super().__init__(Plant(robot, Scene()))
        self.log = open(log, "w", buffering=1)
    def activate(self):
        self.log.write("activate\\n")
        super().activate()
    def shutdown(self):
        self.log.write("shutdown\\n")

class Hangs:
    def __init__(self, robot, when_exists):
        self.path = when_exists
    def reset(self):
        pass
    def step(self, state):
        from exo_core.signals import Command
        time.sleep(600 * os.path.exists(self.path))
        return Command(effort=0 * state.position + 3)
"""


def wait_for(condition, each=lambda: time.sleep(0.02)):
    give_up = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert time.monotonic() < give_up, "it never happened"
        each()
    return result


def is_running(pid):
    with suppress(FileNotFoundError, ProcessLookupError):
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    return False


class Started:
    def __init__(self, folder, words, **options):
        self.out, self.log, self.domain = folder / "run", folder / "log", claim_domain()
        environment = os.environ | {"ROS_DOMAIN_ID": str(self.domain), "PYTHONPATH": str(folder)}
        with self.log.open("w") as log:
            options = {"stdin": subprocess.DEVNULL, "stdout": log, "stderr": log} | options
            command = [sys.executable, "-m", "exo_bringup", *map(str, words), "--out", str(self.out)]
            self.process = subprocess.Popen(command, env=environment, cwd=folder, start_new_session=True, **options)
        self.nodes = {}

    def find_nodes(self):
        pid = self.process.pid
        for child in Path(f"/proc/{pid}/task/{pid}/children").read_text().split():
            words = Path(f"/proc/{child}/cmdline").read_text().split("\0")
            if "node" in words:
                self.nodes[words[words.index("node") + 1]] = int(child)

    def ends_with(self, status):
        assert self.process.wait(PATIENCE) == status, self.log.read_text()
        try:
            wait_for(lambda: not any(map(is_running, self.nodes.values())))
        except AssertionError:
            left = [name for name, pid in self.nodes.items() if is_running(pid)]
            pytest.fail(f"{left} outlived the bridge\n{self.log.read_text()}")
        return self.log.read_text()

    def recorded(self):
        return Recording(BagReader(self.out)).beginning(("sensors", "command"))


@pytest.fixture
def start(tmp_path):
    (tmp_path / "hung.yaml").write_text(HUNG)
    (tmp_path / "bench_plugins.py").write_text(PLUGINS)
    (package := tmp_path / "bench_plugins-1.dist-info").mkdir()
    (package / "METADATA").write_text("Metadata-Version: 2.1\nName: bench_plugins\nVersion: 1\n")
    entries = "[exo.backends]\nlogged = bench_plugins:Logged\n[exo.controllers]\nhangs = bench_plugins:Hangs\n"
    (package / "entry_points.txt").write_text(entries)
    started = []

    def run(*words, **options):
        started.append(Started(tmp_path, words, **options))
        return started[-1]

    yield run
    for each in started:
        for pid in filter(is_running, each.nodes.values()):
            os.kill(pid, signal.SIGKILL)
        each.process.kill()
        each.process.wait()


class Operator:
    """A node of the test's own in the run's domain."""

    def __init__(self, run, scenario):
        import rclpy
        from rclpy.executors import SingleThreadedExecutor

        self.run, self.context, self.codecs = run, rclpy.Context(), make_codecs(load_system(scenario))
        rclpy.init(args=[], context=self.context, domain_id=run.domain)
        self.node = rclpy.create_node("operator", context=self.context)
        self.executor = SingleThreadedExecutor(context=self.context)
        self.executor.add_node(self.node)
        self.latest = {}
        self.listen(BRIDGE)
        self.until(lambda: self.status.lifecycle)
        run.find_nodes()

    @property
    def status(self):
        return self.signal(BRIDGE)

    def signal(self, topic):
        return self.stamped(topic).signal

    def stamped(self, topic):
        self.until(lambda: self.latest[topic])
        return self.codecs[topic].decode(self.latest[topic][0])

    def settle(self, seconds):
        end = time.monotonic() + seconds
        self.until(lambda: time.monotonic() > end)

    def message_class(self, topic):
        import exo_interfaces.msg

        return getattr(exo_interfaces.msg, self.codecs[topic].message.rpartition("/")[2])

    def listen(self, topic):
        from rclpy.qos import qos_profile_sensor_data

        kept = self.latest[topic] = deque(maxlen=1)
        kind, keep = self.message_class(topic), lambda data: kept.append(data)
        return self.node.create_subscription(kind, topic, keep, qos_profile_sensor_data, raw=True)

    def until(self, condition, publish=lambda: None):
        def spin():
            assert self.run.process.poll() is None, self.run.log.read_text()
            publish()
            time.sleep(0.01)
            for _ in range(8):
                self.executor.spin_once(0)

        return wait_for(condition, spin)

    def call(self, service, kind=None, **fields):
        from std_srvs.srv import Trigger

        client = self.node.create_client(kind or Trigger, service)
        self.until(client.service_is_ready)
        future = client.call_async((kind or Trigger).Request(**fields))
        self.until(future.done)
        return future.result()

    def close(self):
        self.executor.shutdown(0)
        self.node.destroy_node()
        self.context.try_shutdown()


@pytest.fixture
def join(monkeypatch):
    for variable, value in loopback_profile().items():
        monkeypatch.setenv(variable, value)
    joined = []
    yield lambda run, scenario: joined.append(Operator(run, scenario)) or joined[-1]
    for each in joined:
        each.close()


def test_a_real_backend_waits_for_a_typed_activation_and_stops_when_its_terminal_closes(start, tmp_path):
    import fcntl
    import termios

    terminal, far_end = pty.openpty()
    os.write(terminal, b"activate\n")  # typed ahead, so it must not count
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), far_end)
    words = ("--graph", "inline", "--set", "backend=logged", "--set", "backend_settings.log=calls")
    run = start("run", "hung.yaml", *words, **streams, preexec_fn=lambda: fcntl.ioctl(0, termios.TIOCSCTTY, 0))
    os.close(far_end)

    def expect(text):
        shown = []
        wait_for(
            lambda: text in b"".join(shown).decode(errors="replace"),
            lambda: select.select([terminal], [], [], 0.1)[0] and shown.append(os.read(terminal, 4096)),
        )

    expect("emergency stop.")
    time.sleep(0.3)
    assert (tmp_path / "calls").read_text() == ""
    os.write(terminal, b"activate\n")
    expect("exo: active")
    time.sleep(0.3)
    os.close(terminal)
    run.ends_with(0)
    window = run.recorded()
    assert (tmp_path / "calls").read_text().split() == ["activate", "shutdown"]
    assert not window.bridge.active[0] and window.bridge.active.any() and window.bridge.ending[-1] == "stopped"
    np.testing.assert_allclose(window.bridge.effort[-5:], -10 * window.sensors.velocity[-5:])
    assert (run.out / "report.html").exists()


def test_services_inputs_intruders_a_killed_recorder_and_a_killed_stage(start, join):
    run = start("run", "x2_transparent", "--duration", 600)
    operator = join(run, "x2_transparent")
    check_services(operator)
    check_inputs(operator)
    check_intruders(operator)

    os.kill(run.nodes["recorder"], signal.SIGKILL)
    operator.until(lambda: "recorder ended" in operator.status.warning)
    assert operator.status.active
    os.kill(run.nodes["estimator"], signal.SIGKILL)
    log = run.ends_with(3)
    assert "safety stop: the estimator stopped answering: its process has ended" in log and "Traceback" not in log
    window = run.recorded()
    assert len(window.time) > 100 and window.sensors.buttons.any()


def check_services(operator):
    from exo_interfaces.srv import ListControllers, ListHardwareInterfaces, SwitchController

    listed = operator.call(names.LIST_CONTROLLERS, ListControllers)
    assert "simplified" in listed.name and (listed.selected, listed.active) == ("wecc", True)
    hardware = operator.call(names.LIST_HARDWARE_INTERFACES, ListHardwareInterfaces)
    assert (hardware.component, hardware.lifecycle, hardware.claimed) == ("sim", "active", True)
    assert "left_hip_flexion/effort" in hardware.command_interfaces
    assert "left_hip_flexion/velocity" in hardware.state_interfaces
    assert "Did you mean 'wecc'" in operator.call(names.SWITCH_CONTROLLER, SwitchController, name="wec").message
    for name in ("simplified", "wecc"):
        assert operator.call(names.SWITCH_CONTROLLER, SwitchController, name=name).success
        assert operator.call(names.LIST_CONTROLLERS, ListControllers).selected == name
    assert operator.call(names.STOP).success
    assert not operator.call(names.LIST_CONTROLLERS, ListControllers).active
    assert operator.call(names.ACTIVATE).success


def check_inputs(operator):
    from geometry_msgs.msg import Point, PointStamped
    from sensor_msgs.msg import JointState, Joy

    messages = {
        names.JOY: Joy(buttons=[0, 0, 1]),
        names.FOOTHOLD: PointStamped(point=Point(x=0.5, y=0.25)),
        names.DESIRED_TORQUE: JointState(name=["left_knee_flexion"], effort=[2.0]),
    }
    publishers = {operator.node.create_publisher(type(each), topic, 1): each for topic, each in messages.items()}
    subscription = operator.listen(SENSORS)

    def arrived():
        frame = operator.signal(SENSORS)
        return frame.buttons == 4 and frame.foothold[1] == 0.25 and frame.requested_torque[1:2].sum() > 0.5

    operator.until(arrived, lambda: [publisher.publish(message) for publisher, message in publishers.items()])
    operator.until(lambda: not (frame := operator.signal(SENSORS)).buttons and not frame.requested_torque.size)
    operator.node.destroy_subscription(subscription)


def check_intruders(operator):
    """A second controller with this run's id, this run's own bag, and another run's."""
    codec, subscription = operator.codecs[COMMAND], operator.listen(COMMAND)
    stamp, command, _ = operator.stamped(COMMAND)
    operator.node.destroy_subscription(subscription)
    publisher = operator.node.create_publisher(operator.message_class(COMMAND), COMMAND, 10)
    command.effort = np.full(4, 77.0)
    operator.until(lambda: publisher.get_subscription_count() >= 2)  # the bridge and the recorder

    # With the real controller held up, the intruder's answer to the open frame is certain to come first.
    os.kill(operator.run.nodes["controller"], signal.SIGSTOP)
    operator.settle(1.0)
    last = operator.stamped(BRIDGE).stamp
    for _ in range(5):
        publisher.publish(codec.encode(last._replace(cycle=last.cycle + 1, phase_cycle=last.cycle), command))
        operator.settle(0.05)
    assert operator.stamped(BRIDGE).stamp.cycle == last.cycle
    os.kill(operator.run.nodes["controller"], signal.SIGCONT)
    operator.until(lambda: "a second controller" in operator.status.warning)

    for played in (stamp._replace(cycle=0), stamp._replace(run_id=stamp.run_id + 1)):
        before = operator.status.rejected_commands
        operator.until(
            lambda before=before: operator.status.rejected_commands > before and "a bag" in operator.status.warning,
            lambda played=played: publisher.publish(codec.encode(played, command)),
        )
    assert operator.status.active


def test_in_real_time_each_hung_stage_is_named_within_five_cycles_and_ctrl_c_leaves_nothing(start, join, tmp_path):
    run = start("up", "hung.yaml")
    operator = join(run, tmp_path / "hung.yaml")

    def recover():
        """A busy computer can trip the watchdog on its own."""
        operator.until(lambda: operator.call(names.RESET_FAULTS).success and operator.call(names.ACTIVATE).success)
        operator.latest[BRIDGE].clear()
        operator.until(lambda: operator.status.active or operator.status.fault)

    def hanging(stage):
        recover()
        os.kill(run.nodes[stage], signal.SIGSTOP)
        fault = operator.until(lambda: operator.status.fault)
        assert not operator.call(names.ACTIVATE).success
        os.kill(run.nodes[stage], signal.SIGCONT)
        return fault

    for stage in ("estimator", "fsm", "controller"):
        assert any(hanging(stage) == f"the {stage} stopped answering" for _ in range(3))
    recover()
    assert operator.call(names.EMERGENCY_STOP).success and "emergency stop" in run_fault(operator)
    operator.until(lambda: recover() or operator.status.active)
    os.killpg(run.process.pid, signal.SIGINT)
    assert run.process.wait(PATIENCE) in (0, 3)
    log = run.ends_with(run.process.returncode)
    assert "Traceback" not in log and "fault: the fsm stopped answering" in log
    window = run.recorded()
    status = window.bridge
    assert status.ending[-1] and (np.diff(status.cycle) == 1).all() and (run.out / "bag/metadata.yaml").exists()
    np.testing.assert_allclose(status.effort[-5:], -10 * window.sensors.velocity[-5:])
    assert run.process.returncode == 3 * bool(status.fault[-1])
    for stage in ("estimator", "fsm", "controller"):
        trips = np.flatnonzero(status.active[:-1] & (status.fault[1:] == f"the {stage} stopped answering")) + 1
        if stage == "fsm":
            assert (status.cycle - window.command.phase_cycle)[trips].min() <= 5
        else:  # five cycles before the safe state, the command still came in time
            assert status.latency[trips - 5].min() < 0.01 <= status.latency[trips].min()


def run_fault(operator):
    operator.until(lambda: operator.status.fault)
    return " ".join((operator.status.fault, *operator.status.details))


def test_a_composed_stage_that_hangs_ends_the_run_in_the_safe_state(start, join, tmp_path):
    words = ("--graph", "composed", "--set", "controller=hangs", "--set", "controller_settings.when_exists=now")
    run = start("up", "hung.yaml", *words, "--set", "safety.watchdog_cycles=20")
    operator = join(run, tmp_path / "hung.yaml")
    operator.until(lambda: operator.status.effort[0] == 3)
    stamp = operator.stamped(BRIDGE).stamp
    assert operator.status.rejected_commands == 0  # its own commands come back to it, and are no intruder's
    publisher = operator.node.create_publisher(operator.message_class(COMMAND), COMMAND, 10)
    played = operator.codecs[COMMAND].encode(stamp._replace(run_id=1), Command(effort=np.full(4, 77.0)))
    operator.until(lambda: "a bag" in operator.status.warning, lambda: publisher.publish(played))
    assert operator.status.effort[0] == 3
    (tmp_path / "now").touch()
    assert "safety stop: the controller hung" in run.ends_with(3)
    assert run.recorded().bridge.ending[-1] == "fault"


def test_a_killed_bridge_takes_its_nodes_along_even_a_hung_one_and_its_bag_opens(start, join, tmp_path):
    run = start("run", "hung.yaml")
    operator = join(run, tmp_path / "hung.yaml")
    operator.until(lambda: operator.stamped(BRIDGE).stamp.cycle > 100)
    os.kill(run.nodes["fsm"], signal.SIGSTOP)
    run.process.kill()
    assert "Traceback" not in run.ends_with(-signal.SIGKILL)
    assert len(run.recorded().time) > 100
