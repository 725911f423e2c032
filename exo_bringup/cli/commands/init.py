"""`exo init`: a robot file and a first scenario for a lab's own URDF."""

import argparse
import re
import shlex
import tempfile
from pathlib import Path

from exo_core.errors import InputError
from exo_core.files.output_folder import new_output_folder
from exo_dynamics.description.robot_loader import load_robot
from exo_dynamics.description.survey.draft import draft_robot
from exo_recording.motion import read_motion


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's flags."""
    parser.add_argument("urdf", type=Path, help="the robot's URDF or xacro file")
    parser.add_argument("--out", type=Path, metavar="DIR", help="a new or empty folder (default: the file's name)")
    parser.add_argument("--motion", type=Path, metavar="FILE", help="a recording for the simulated wearer to follow")
    parser.add_argument("--arg", action="append", default=[], metavar="NAME=VALUE", help="a xacro argument")
    parser.add_argument("--turn-around", action="store_true", help="the robot faces the other way than exo finds")
    parser.add_argument(
        "--joint",
        action="append",
        default=[],
        metavar="NAME=URDF_JOINT",
        help="which joint a hinge is, as in right_knee_flexion=hinge; give every joint of the robot, or none",
    )
    for flag, meaning in (("--leave-out", "a dummy's"), ("--keep", "the robot's, whatever its name")):
        text = f"this link, with what hangs from it, is {meaning}"
        parser.add_argument(flag, action="append", default=[], metavar="LINK", help=text)


def main(arguments: argparse.Namespace) -> int:
    """Survey the URDF, write the folder, and say what was assumed. A refusal writes nothing."""
    from exo_bringup.scenario.first_scenario import first_scenario

    name = re.sub(r"[^a-z0-9]+", "_", arguments.urdf.name.lower().split(".")[0]).strip("_")
    name = "robot" if name in ("", "scenario") else name
    draft = draft_robot(
        arguments.urdf,
        f"{name}.urdf",
        _assignments(arguments.arg, "--arg", "thigh_length=0.42"),
        arguments.turn_around,
        arguments.leave_out,
        arguments.keep,
        _assignments(arguments.joint, "--joint", "right_knee_flexion=hinge"),
    )
    motion = read_motion(arguments.motion) if arguments.motion else None
    files = {f"{name}.yaml": draft.robot_file, f"{name}.urdf": draft.urdf}
    # Load it as a run will, so that a refusal leaves no half-made folder.
    with tempfile.TemporaryDirectory() as scratch:
        _write(Path(scratch), files)
        try:
            robot = load_robot(Path(scratch) / f"{name}.yaml")
        except InputError as error:
            cause = str(error).partition(": ")[2]
            raise InputError(f"{arguments.urdf}: its legs were found, but make no robot: {cause}") from None
    files["scenario.yaml"], problems = first_scenario(robot, motion)
    folder = new_output_folder(arguments.out or Path(name), name)
    _write(folder, files)

    print(*draft.joints, sep="\n")
    for limit in draft.limits:
        print(f"limit: {limit}.")
    print(f"{robot.mass:.1f} kg. Assumed, and marked so in {name}.yaml: {', '.join(draft.assumed_keys)}.")
    for warning in [*draft.warnings, *(f"the walk does not fit yet: {problem.rstrip('.')}" for problem in problems)]:
        print(f"check: {warning}.")
    print(f"Wrote {', '.join(files)} in {folder}. Next:\n  exo run {shlex.quote(str(folder / 'scenario.yaml'))}")
    return 0


def _write(folder: Path, files: dict[str, str]) -> None:
    try:
        for name, text in files.items():
            (folder / name).write_text(text, encoding="utf-8", errors="replace")
    except OSError as error:
        raise InputError(f"cannot write in {folder}: {error.strerror}. Choose another --out.") from None


def _assignments(assignments: list[str], flag: str, example: str) -> dict[str, str]:
    for assignment in assignments:
        if "=" not in assignment:
            raise InputError(f"{flag} {assignment}: expected NAME=VALUE, as in {flag} {example}.")
    return {name.removesuffix(":"): value for name, _, value in (each.partition("=") for each in assignments)}
