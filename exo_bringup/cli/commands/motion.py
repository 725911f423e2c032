"""`exo motion`: what is understood of a motion file, before any fitting to a robot."""

import argparse
import json
import math
import sys
from pathlib import Path

from exo_bringup.cli.set_argument import add_set_argument, motion_keys
from exo_core.settings import validate
from exo_recording.motion import MotionOptions, read_motion


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, help="OpenSim .mot or .sto, CSV, TSV, xlsx, or a JointState bag")
    parser.add_argument("--json", action="store_true", help="print JSON, in s and rad; the notes go to standard error")
    add_set_argument(
        parser, f"an option, as for `exo run`: {', '.join(f'motion.{key}' for key in MotionOptions.model_fields)}"
    )


def main(arguments: argparse.Namespace) -> int:
    motion = read_motion(arguments.file, validate(MotionOptions, motion_keys(arguments.changes), "--set motion"))
    ranges = {joint: {"min": float(each.min()), "max": float(each.max())} for joint, each in motion.angles.items()}
    if arguments.json:
        print(json.dumps({"duration": motion.duration, "joints": ranges}, indent=2))
    else:
        print(f"{motion.duration:.2f} s, {len(motion.time)} samples\n{'':26}{'min':>8}{'max':>8}")
        for name, angle in (
            motion.angles | {"pelvis_pitch": motion.pelvis_pitch, "trunk_pitch": motion.trunk_pitch}
        ).items():
            if angle is not None:
                print(f"{name:26}{math.degrees(angle.min()):7.1f}°{math.degrees(angle.max()):7.1f}°")
    for note in motion.notes:
        print(f"note: {note}", file=sys.stderr if arguments.json else sys.stdout)
    return 0
