"""The X2's missed cycles with console and recorder on, and the cost of writing and reporting on a long bag.

python bench/lab.py                 # about 40 s: the bag is 5 minutes long, and its figures are scaled to an hour
python bench/lab.py --minutes 60    # the whole hour; it needs 2.5 GB of temporary disk
"""

import argparse
import json
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import msgspec
import zstandard
from websockets.exceptions import ConnectionClosed
from websockets.sync.client import connect

from exo_bringup.recordings.recorder import Recorder
from exo_bringup.recordings.results import recorded_system
from exo_bringup.runtime.run_options import RunOptions
from exo_bringup.runtime.wiring import make_codecs
from exo_recording.bags.bag_reader import BagReader
from exo_recording.wire.blocks import ENVELOPE

EXO = [sys.executable, "-m", "exo_bringup"]
CAMERA = {"type": "ViewerCameraMessage", "wxyz": [1, 0, 0, 0], "position": [2, 0, 1], "look_at": [0, 0, 1]}
CAMERA |= {"up_direction": [0, 0, 1], "fov": 1.0, "near": 0.1, "far": 99.0, "image_height": 800, "image_width": 1200}


def answer_probes(page, frame: bytes) -> None:
    """As a fast browser does, so that the console sends at its full rate."""
    packed = frame[16 : 16 + int.from_bytes(frame[8:16], "little")]
    for message in msgspec.msgpack.decode(zstandard.decompress(packed))["messages"]:
        if message["type"] == "GetRenderRequestMessage":
            answer = {"type": "GetRenderResponseMessage", "payload": b"", "render_uuid": message["render_uuid"]}
            page.send(msgspec.msgpack.encode(answer))


def peak_memory(process: int) -> float:
    """MB."""
    return int(re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{process}/status").read_text())[1]) / 1024


def live(folder: Path, seconds: float) -> None:
    """A client takes all that the console sends to a page. Drawing it is the browser's cost, and is left out."""
    import viser

    options = ["--set", "safety.watchdog_cycles=100"]  # a stall is counted in full, and does not end the run
    options += ["--console", "--console-port", "0", "--duration", str(seconds), "--out", str(folder)]
    log, received, peaks = folder.with_suffix(".log"), 0, {}
    with log.open("w") as output:
        run = subprocess.Popen(
            [*EXO, "up", "x2_transparent", *options], stdin=subprocess.DEVNULL, stdout=output, stderr=output
        )
    try:
        while not (found := re.search(r"websocket=(\S+)\n", log.read_text())):
            if run.poll() is not None:
                sys.exit(log.read_text())
            time.sleep(0.1)
        with (
            suppress(ConnectionClosed, OSError, TypeError),
            connect(found[1], subprotocols=[f"viser-v{viser.__version__}"], proxy=None) as page,
        ):
            looked = 0.0
            page.send(msgspec.msgpack.encode(CAMERA))
            for message in page:
                received += len(message)
                answer_probes(page, message)
                if time.monotonic() > looked + 1:
                    looked, children = time.monotonic(), Path(f"/proc/{run.pid}/task/{run.pid}/children").read_text()
                    peaks |= {each: peak_memory(each) for each in [run.pid, *map(int, children.split())]}
        run.wait(120)
    finally:
        run.send_signal(signal.SIGINT)
    metrics = json.loads((folder / "metrics.json").read_text())
    missed, latency = metrics["missed_cycles"], metrics["latency"]
    print(f"nodes graph with console and recorder, {metrics['duration']:.0f} s, {metrics['ending']} {metrics['fault']}")
    print(f"  missed cycles    {100 * missed / metrics['cycles']:6.2f} %    target: under 0.5 ({missed} cycles)")
    print(f"  latency          {1e3 * latency['median']:6.2f} ms   median; p99 {1e3 * latency['p99']:.2f}")
    print(f"  largest process  {max(peaks.values()):6.0f} MB   target: under 500")
    print(f"  sent to the page {received / 1e3 / seconds:6.0f} kB/s")


def lengthen(source: Path, folder: Path, minutes: float) -> None:
    """The run's cycles, over and over with new stamps, through the recorder."""
    bag = BagReader(source)
    system, options = recorded_system(bag), RunOptions.load(source)
    blocks = {topic: [block for _, block in bag.signals(topic)] for topic in make_codecs(system)}
    blocks["exo/bridge"] = blocks.pop("exo/bridge")  # a cycle's last
    lap, cycles = min(sum(map(len, each)) for each in blocks.values()) - 200, round(60 * minutes / system.robot.period)
    if lap < 100:
        sys.exit("The run is too short to lengthen. Give another with --run.")
    folder.mkdir()
    shutil.copy(source / "scenario.yaml", folder)
    recorder, spent = Recorder(system, folder, options), 0.0
    for first in range(0, cycles, lap):
        messages = {}
        for topic, parts in blocks.items():
            for block in parts:
                stamps = block[:, : ENVELOPE.itemsize].view(ENVELOPE)[:, 0]
                stamps["cycle"] += lap * bool(first)
                stamps["sec"], stamps["nanosec"] = divmod(stamps["cycle"] * round(system.robot.period * 1e9), 10**9)
            messages[topic] = [row.tobytes() for block in parts for row in block]
        start = time.process_time()
        for row in range(min(lap, cycles - first)):
            for topic, rows in messages.items():
                recorder.add(topic, rows[row])
        spent += time.process_time() - start
    recorder.close()
    size = sum(file.stat().st_size for file in (folder / "bag").iterdir())
    print(f"a bag of {minutes:g} minutes")
    print(
        f"  writing          {1e6 * spent / cycles:6.1f} µs of CPU a cycle; {size / 1e9 * 60 / minutes:.1f} GB an hour"
    )


def report(folder: Path, out: Path) -> tuple[float, float, float]:
    """Seconds, seconds of CPU, and peak MB. A parent's peak would count as its child's, so the child reads its own."""
    script = "import sys, exo_bringup.cli as c; s = c.main(); print(open('/proc/self/status').read()); sys.exit(s)"
    start, spent = time.monotonic(), sum(os.times()[2:4])
    command = [sys.executable, "-c", script, "report", folder, "--out", out]
    status = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return time.monotonic() - start, sum(os.times()[2:4]) - spent, int(re.search(r"VmHWM:\s*(\d+)", status)[1]) / 1024


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seconds", type=float, default=12, help="of the live run")
    parser.add_argument("--minutes", type=float, default=5, help="of the long bag")
    parser.add_argument("--run", type=Path, help="an X2 run to lengthen, in place of the live one")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        root = Path(scratch)
        source = arguments.run or root / "live"
        if not arguments.run:
            live(source, arguments.seconds)
        lengthen(source, root / "long", arguments.minutes)
        (fixed, *_), (seconds, cpu, memory) = report(source, root / "short"), report(root / "long", root / "report")
    hour = seconds if arguments.minutes == 60 else fixed + max(seconds - fixed, 0) * 60 / arguments.minutes
    print(f"  exo report       {seconds:6.1f} s, {cpu:.1f} of CPU; the short run's takes {fixed:.1f} s")
    print(f"  for an hour      {hour:6.1f} s    target: under 60" + " (scaled)" * (arguments.minutes != 60))
    print(f"  its memory       {memory:6.0f} MB   target: under 1000")


if __name__ == "__main__":
    main()
