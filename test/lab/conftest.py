"""Recorded walks, and live runs with a plain ROS node beside them."""

import os
import re
import signal
import subprocess
import sys
import time
from collections import defaultdict
from contextlib import suppress
from dataclasses import replace

import pytest
from rosbags.highlevel import AnyReader

from exo_bringup.runtime.run_options import RunOptions
from exo_bringup.runtime.runner import Run
from exo_bringup.scenario.loading import load_system

PATIENCE = 900  # s, for a busy computer


def record(folder, duration, *changes, scenario="x2_transparent", notes=(), each_cycle=None):
    """An inline run. `each_cycle(cycle)` is called before each sensor frame."""
    run = Run(load_system(scenario, [f"duration={duration}", *changes]), RunOptions("inline"))
    run.options = replace(run.options, notes=notes)
    read = run.cycle.bridge.read
    if each_cycle:
        run.cycle.bridge.read = lambda *arguments: each_cycle(run.cycle) or read(*arguments)
    assert run.execute(run.make_folder(folder, "")).ending == "finished"
    return folder


def read(folder, *topics):
    """By topic, through a library that knows nothing of exo."""
    found = defaultdict(list)
    with AnyReader([folder / "bag"]) as reader:
        connections = [each for each in reader.connections if each.topic[1:] in topics]
        for connection, _, data in reader.messages(connections):
            found[connection.topic[1:]].append(reader.deserialize(data, connection.msgtype))
    return found


@pytest.fixture(scope="session", name="record")
def record_fixture():
    return record


@pytest.fixture(scope="session", name="read")
def read_fixture():
    return read


@pytest.fixture(scope="session")
def walk(tmp_path_factory):
    """2.4 s, in which a gain is ramped from cycle 100 and a button is down from cycle 200 to 299."""

    def operate(cycle):
        if cycle.cycle == 100:
            cycle.gains.ramp_to({"wecc.virtual_mass_scale": 2.0})
        cycle.operator.receive_buttons([0, 200 <= cycle.cycle < 300])

    notes = ("<script>alert(1)</script> was taken for a knee",)
    return record(tmp_path_factory.mktemp("walk") / "run", 2.4, notes=notes, each_cycle=operate)


class Process:
    """In a session of its own, with its output in a file."""

    def __init__(self, log, *command, **environment):
        self.log = log
        with log.open("w") as output:
            self.popen = subprocess.Popen(
                list(map(str, command)),
                stdin=subprocess.PIPE,
                stdout=output,
                stderr=output,
                cwd=log.parent,
                env=os.environ | {"ROS_HOME": str(log.parent), "PYTHONUNBUFFERED": "1"} | environment,
                start_new_session=True,
                text=True,
            )

    @property
    def text(self):
        return self.log.read_text()

    def expect(self, pattern, after=0):
        end = time.monotonic() + PATIENCE
        while True:
            ended = self.popen.poll() is not None
            if match := re.search(pattern, self.text[after:]):
                return match
            assert not ended, self.text
            assert time.monotonic() < end, self.text
            time.sleep(0.05)

    def end(self, number=signal.SIGINT):
        if number:
            self.popen.send_signal(number)
        status = self.popen.wait(PATIENCE)
        assert "Traceback" not in self.text, self.text
        return status

    def descendants(self):
        """Their command lines by process id."""
        found, parents = {}, [self.popen.pid]
        for parent in parents:
            with suppress(OSError), open(f"/proc/{parent}/task/{parent}/children") as children:
                for child in map(int, children.read().split()):
                    parents.append(child)
                    with open(f"/proc/{child}/cmdline") as line:
                        found[child] = line.read().replace("\0", " ")
        return found

    def kill(self):
        if self.popen.poll() is None:
            for process in [self.popen.pid, *self.descendants()]:
                with suppress(ProcessLookupError):
                    os.kill(process, signal.SIGKILL)
        self.popen.wait()
        self.popen.stdin.close()


class Lab:
    """Starts processes on a private domain, and listens to them as any user's node would."""

    exo = (sys.executable, "-m", "exo_bringup")
    # A busy computer's pauses are not what these tests are about.
    lenient = ("--graph", "composed", "--set", "safety.watchdog_cycles=100")
    # Where the controller does not matter, a slow cycle leaves the computer to the other processes.
    light = (*lenient, "--set", "robot.overrides.period=0.012", "--set", "controller=no_drive")
    light += ("--set", "safety.frozen_time=5")

    def __init__(self, folder):
        from exo_bringup.ros.network import claim_domain

        self.folder, self.domain, self.processes = folder, claim_domain(), []
        self._node = None

    def start(self, name, *command, **environment):
        environment = {"ROS_DOMAIN_ID": str(self.domain)} | environment
        self.processes.append(Process(self.folder / f"{name}.log", *command, **environment))
        return self.processes[-1]

    @property
    def node(self):
        import rclpy
        from rclpy.executors import SingleThreadedExecutor
        from rclpy.signals import SignalHandlerOptions

        if self._node is None:
            context = rclpy.Context()
            rclpy.init(args=[], context=context, domain_id=self.domain, signal_handler_options=SignalHandlerOptions.NO)
            self._node = rclpy.create_node("user", context=context)
            self._executor = SingleThreadedExecutor(context=context)
            self._executor.add_node(self._node)
        return self._node

    def until(self, condition):
        end = time.monotonic() + PATIENCE
        while not (result := condition()):
            assert time.monotonic() < end, "\n".join(process.text for process in self.processes)
            assert not self.processes[0].popen.poll(), self.processes[0].text
            self._executor.spin_once(0.05) if self._node else time.sleep(0.05)
        return result

    def hear(self, topic, kind, condition=lambda message: True, qos=1):
        """The next message that meets the condition."""
        heard = []
        subscription = self.node.create_subscription(
            kind, topic, lambda each: condition(each) and heard.append(each), qos
        )
        self.until(lambda: heard)
        self.node.destroy_subscription(subscription)
        return heard[0]

    def call(self, service, kind, **fields):
        client = self.node.create_client(kind, service)
        self.until(client.service_is_ready)
        future = client.call_async(kind.Request(**fields))
        self.until(future.done)
        self.node.destroy_client(client)
        return future.result()

    def close(self):
        for process in self.processes:
            process.kill()
        if self._node:
            self._executor.shutdown(0)
            self._node.destroy_node()
            self._node.context.shutdown()


@pytest.fixture
def lab(tmp_path):
    made = Lab(tmp_path)
    yield made
    made.close()
