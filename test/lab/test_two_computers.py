"""A robot's PC and a laptop: two network namespaces, each with its own shared memory, joined by a cable."""

import json
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from exo_bringup.runtime.run_options import PEER_DOMAIN

ROBOT, LAPTOP = "10.77.0.1", "10.77.0.2"


@pytest.fixture
def computers(lab):
    """The command prefix that runs something on each."""
    tools = all(map(shutil.which, ("unshare", "nsenter", "ip")))
    if not tools or subprocess.run(["unshare", "-n", "-m", "true"], capture_output=True).returncode:
        pytest.skip("network namespaces need root, iproute2 and util-linux")
    script = "mount -t tmpfs none /dev/shm && ip link set lo up && echo ready && exec cat"
    holders = [lab.start(f"{name}_holder", "unshare", "-n", "-m", "sh", "-c", script) for name in ("robot", "laptop")]
    prefixes = [("nsenter", "-n", "-m", f"--wd={lab.folder}", "-t", str(each.popen.pid)) for each in holders]
    for holder in holders:
        holder.expect("ready")
    ip(prefixes[0], f"link add cable type veth peer name cable netns {holders[1].popen.pid}")
    for prefix, address in zip(prefixes, (ROBOT, LAPTOP), strict=True):
        ip(prefix, f"addr add {address}/24 dev cable")
        ip(prefix, "link set cable up")
    lab.until(lambda: all(state(prefix) == "UP" for prefix in prefixes))  # Linux takes up to a second
    return prefixes


def ip(prefix, words):
    subprocess.run([*prefix, "ip", *words.split()], check=True)


def state(prefix):
    return subprocess.check_output([*prefix, "ip", "-brief", "link", "show", "cable"], text=True).split()[1]


def ask(process, line):
    before = len(process.text)
    process.popen.stdin.write(line + "\n")
    process.popen.stdin.flush()
    return process.expect(r"answer: (.*)\n", before)[1]


def test_a_laptop_watches_orders_and_records_through_a_cut_link(lab, computers, read):
    on_robot, on_laptop = computers
    link = (sys.executable, Path(__file__).with_name("laptop.py"), ROBOT)
    robot = lab.start(
        "robot", *on_robot, *lab.exo, "up", "x2_transparent", *lab.light, "--peer", LAPTOP, "--out", "own"
    )
    recorder = lab.start("recorder", *on_laptop, *lab.exo, "record", "--peer", ROBOT, "--out", "remote")
    console = lab.start("console", *on_laptop, *link, PEER_DOMAIN)
    uninvited = lab.start("uninvited", *on_laptop, *link, lab.domain)  # it names the robot, on the cycle's own domain

    lab.until(lambda: "ACTIVE" in (status := ask(console, "status")) and " 0 markers" not in status)
    recorder.expect("exo: recording")
    assert ask(console, "press") == "pressed"
    assert ask(console, "exo/stop").startswith("stopped")
    lab.until(lambda: ask(console, "exo/activate") == "active")

    ip(on_laptop, "link set cable down")
    assert "no answer" in ask(console, "exo/emergency_stop")
    assert "NO SIGNAL" in ask(console, "status")
    assert "not sent" in ask(console, "exo/activate")
    recorder.expect("no signal from the robot")
    ip(on_laptop, "link set cable up")
    lab.until(lambda: "NO SIGNAL" not in ask(console, "status"))
    time.sleep(3.5)  # a heartbeat, after which DDS would send the order again
    assert "ACTIVE" in lab.until(lambda: "NO SIGNAL" not in (status := ask(console, "status")) and status)

    assert "WAITING" in ask(uninvited, "status")
    assert "no answer" in ask(uninvited, "exo/stop")
    assert robot.end() == 0
    assert recorder.end(None) == 0
    own, remote = (read(lab.folder / name, "exo/sensors")["exo/sensors"] for name in ("own", "remote"))
    assert 2 in {each.buttons for each in own}
    assert remote[-1].stamp.cycle == own[-1].stamp.cycle
    np.testing.assert_array_equal(
        [each.position for each in remote], [own[each.stamp.cycle].position for each in remote]
    )
    assert json.loads((lab.folder / "own/metrics.json").read_text())["fault"] == ""


def test_a_peer_is_refused_while_the_cable_is_out(lab, computers):
    on_robot, on_laptop = computers
    ip(on_laptop, "link set cable down")
    lab.until(lambda: state(on_robot) != "UP")
    for prefix, words in ((on_laptop, ("record", "--peer", ROBOT)), (on_robot, ("up", "x2_spring", "--peer", LAPTOP))):
        process = lab.start(words[0], *prefix, *lab.exo, *words)
        assert process.end(None) == 2 and "Connect it first" in process.text
