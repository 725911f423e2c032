"""Time and memory of reading long motion files: `python bench/motion_files.py [FORM…]`. Exits with 1 on a miss.

Each file is read by `exo motion` in a process of its own, at 1 kHz, for an hour and for a quarter of one.
"""

import json
import os
import sqlite3
import struct
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

MOST_SECONDS = 20.0
MOST_GIGABYTES = 1.5
MOST_GROWTH = 1.2  # of the CPU time per sample, from a quarter of an hour to an hour
NAMES = [f"{name}_{side}" for side in "rl" for name in ("hip_flexion", "knee_angle", "ankle_angle")]
# With these, an OpenSim file has the 36 padded columns of a full-body model.
OPENSIM_NAMES = [f"hip_{name}_{side}" for side in "rl" for name in ("adduction", "rotation")] + [
    *("pelvis_tilt", "pelvis_list", "pelvis_rotation", "pelvis_tx", "pelvis_ty", "pelvis_tz"),
    *("subtalar_angle_r", "subtalar_angle_l", "mtp_angle_r", "mtp_angle_l"),
    *("lumbar_extension", "lumbar_bending", "lumbar_rotation"),
    *(
        f"{name}_{side}"
        for side in "rl"
        for name in ("arm_flex", "arm_add", "arm_rot", "elbow_flex", "pro_sup", "beta")
    ),
]


def stride() -> np.ndarray:
    """A second of walking in degrees, a row a millisecond."""
    legs = [2 * np.pi * np.arange(1000) / 1000 + delay for delay in (0, np.pi)]
    return np.column_stack(
        [each for p in legs for each in (9 + 20 * np.cos(p), 5 + 7.5 * (1 - np.sin(p)) ** 3, 9 * np.sin(p))]
    )


def write_text(
    folder: Path, seconds: int, separator: str, decimal: str = ".", gaps: bool = False, wide: bool = False
) -> Path:
    names = ["time", *NAMES, *OPENSIM_NAMES * wide]
    rows = [
        [f"@.{k:03}", *(f"{value:{16 * wide}.8f}" for value in [*row, *[np.pi] * (len(names) - 7)])]
        for k, row in enumerate(stride())
    ]
    for row in rows[50::100] if gaps else ():
        row[2] = ""
    second = "".join(separator.join(row).replace(".", decimal) + "\n" for row in rows)
    with (folder / "walk.txt").open("w") as file:
        file.write("inDegrees=yes\nendheader\n" * wide + separator.join(names) + "\n")
        file.writelines(second.replace("@", str(each)) for each in range(seconds))
    return folder / "walk.txt"


def write_bag(folder: Path, seconds: int) -> Path:
    from rosbags.rosbag2 import Writer
    from rosbags.typesys import Stores, get_typestore

    store, kind = get_typestore(Stores.LATEST), "sensor_msgs/msg/JointState"
    header = store.types["std_msgs/msg/Header"](store.types["builtin_interfaces/msg/Time"](0, 0), "")
    messages = [
        bytes(store.serialize_cdr(store.types[kind](header, NAMES, row, row, row), kind))
        for row in np.radians(stride())
    ]
    with Writer(folder / "bag", version=9) as writer:
        connection = writer.add_connection("/joint_states", kind, typestore=store)
    (path,) = (folder / "bag").glob("*.db3")
    with sqlite3.connect(path) as database:  # several times as fast as the writer
        database.executemany(
            "INSERT INTO messages (topic_id, timestamp, data) VALUES (?, ?, ?)",
            (
                (connection.id, second * 10**9 + k * 10**6, raw[:4] + struct.pack("<iI", second, k * 10**6) + raw[12:])
                for second in range(seconds)
                for k, raw in enumerate(messages)
            ),
        )
    return path


FORMS: dict[str, Callable[[Path, int], Path]] = {
    "csv": partial(write_text, separator=","),
    "opensim": partial(write_text, separator="\t", wide=True),
    "gaps": partial(write_text, separator=";", decimal=",", gaps=True),
    "bag": write_bag,
}


def read(form: str, seconds: int) -> tuple[float, float, float, float]:
    """Seconds, seconds of CPU, peak GB and the file's GB."""
    with tempfile.TemporaryDirectory() as folder:
        path = FORMS[form](Path(folder), seconds)
        start = time.perf_counter()
        command = [sys.executable, "-m", "exo_bringup", "motion", str(path), "--json"]
        child = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE)
        _, _, usage = os.wait4(child.pid, 0)
        elapsed = time.perf_counter() - start
        output, errors = child.communicate()
        if not output or abs(json.loads(output)["duration"] - seconds) > 0.002:
            sys.exit(f"{form} was misread: {errors.decode()}")
        return elapsed, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e9, path.stat().st_size / 1e9


def main(forms: list[str]) -> int:
    print(f"An hour at 1 kHz. Targets: {MOST_SECONDS:g} s, {MOST_GIGABYTES} GB, growth {MOST_GROWTH} (1 is linear)")
    met = True
    for form in forms:
        shorter, (seconds, cpu, memory, size) = read(form, 900)[1], read(form, 3600)
        growth = cpu / (4 * shorter)
        print(f"{form:8}{size:5.2f} GB file: {seconds:5.1f} s ({cpu:.1f} of CPU), {memory:.2f} GB, growth {growth:.2f}")
        met &= seconds < MOST_SECONDS and memory < MOST_GIGABYTES and growth < MOST_GROWTH
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:] or ["csv", "opensim"]))
