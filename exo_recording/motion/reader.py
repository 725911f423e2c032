"""The path from a file to a Motion."""

from pathlib import Path

import numpy as np

from exo_core.errors import InputError
from exo_core.files.text_file import read_bytes
from exo_dynamics.motion import Motion
from exo_recording.motion.angles import pitches, to_angles
from exo_recording.motion.bag import read_bag
from exo_recording.motion.clock import read_clock
from exo_recording.motion.gaps import close_gaps
from exo_recording.motion.options import JOINTS, SAGITTAL, MotionOptions, without_side
from exo_recording.motion.other_leg import other_leg
from exo_recording.motion.roles import settle_roles
from exo_recording.motion.table import MAX_FILE_BYTES, Table
from exo_recording.motion.text_table import read_text_table
from exo_recording.motion.workbook import read_workbook

_DEFAULTS = MotionOptions()
_BAG_STARTS = (b"SQLite format 3", b"\x89MCAP", b"#ROSBAG")


def read_motion(path: Path | str, options: MotionOptions = _DEFAULTS) -> Motion:
    """Read joint angles from a text table, a workbook or a bag. The motion's `notes` say what was inferred."""
    table = _read_table(Path(path), options)
    with np.errstate(over="ignore", invalid="ignore"):  # absurd values are refused by name further on
        roles = settle_roles(table)
        time, cycle = read_clock(table, roles, options)
        time = close_gaps(time, table, roles, options.max_gap)
        found = to_angles(time, table, roles, options)
    angles = {joint: found[joint] for joint in JOINTS if joint in found}
    used = ", ".join(
        f"{role} = '{roles[role].name or roles[role].index + 1}'" for role in angles if roles[role].name != role
    )
    notes = [f"Columns: {used}."] * bool(used) + table.notes
    angles |= other_leg(time, angles, options.other_leg, cycle, notes)
    if absent := [joint for joint in JOINTS if without_side(joint) in SAGITTAL and joint not in angles]:
        notes.append(f"No column was recognised for {', '.join(absent)} (motion.columns).")
    ordered = {joint: angles[joint] for joint in JOINTS if joint in angles}
    return Motion(time, ordered, *pitches(found), source=str(path), notes=notes)


def _read_table(path: Path, options: MotionOptions) -> Table:
    """The content decides the format, since extensions are often wrong."""
    if path.is_dir() or path.name == "metadata.yaml":
        return read_bag(path, options)
    start = read_bytes(path, MAX_FILE_BYTES, 65536)
    if not start.strip():
        raise InputError(f"{path}: the file is empty. Export it again.")
    if start.startswith(_BAG_STARTS):
        return read_bag(path, options)
    if start.startswith(b"PK\x03\x04"):
        return read_workbook(path, options)
    try:
        return read_text_table(path, start, options)
    except (OSError, UnicodeError) as error:
        raise InputError(f"{path}: cannot be read: {error}. Check the file and motion.encoding.") from None
