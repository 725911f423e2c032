"""`exo design`: a linkage's three simulations, or what a motion asks of a linkage's or a robot's actuators."""

import argparse
import sys
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic import Field

from exo_analysis.reports.page import Results, Section
from exo_analysis.reports.result_files import REPORT_FILE, save_results
from exo_bringup.cli.set_argument import add_set_argument
from exo_bringup.scenario.keys import MotionSettings
from exo_core.changes import merged, parse_change
from exo_core.errors import InputError, choices_hint
from exo_core.files.output_folder import new_output_folder
from exo_core.files.resources import share_directory
from exo_core.files.yaml_file import read_yaml
from exo_core.settings import Settings, validate
from exo_dynamics.anthropometry import Wearer
from exo_recording.motion import read_motion

if TYPE_CHECKING:
    from exo_dynamics.linkage import Linkage


class _RobotKeys(Settings):
    links: dict[str, float] = Field({}, description="Adjustable links, m; the default follows each wearer's height")
    overrides: dict[str, Any] = Field({}, description="Keys of the robot file to change")


class _Keys(Settings):
    """What --set takes, named as in a scenario."""

    motion: MotionSettings = MotionSettings()
    wearer: dict[str, Any] = Field({}, description="mass and height, as --mass and --height")
    parameters: dict[str, Any] = Field({}, description="Of a linkage")
    robot: _RobotKeys = _RobotKeys()


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("machine", help="a linkage or a robot: a shipped name, or a file")
    parser.add_argument("--motion", type=Path, metavar="FILE", help="size the actuators for this motion")
    parser.add_argument("--mass", type=float, nargs="+", metavar="KG", help="the wearers' masses, as in --mass 50 90")
    parser.add_argument("--height", type=float, nargs="+", metavar="M", help="their heights; each goes with each mass")
    parser.add_argument("--user", nargs="+", metavar="NAME", help="users that the linkage names (default: all)")
    parser.add_argument("--stage", metavar="NAME", help="one of the linkage's stages of refinement (default: full)")
    parser.add_argument(
        "--assist", type=float, metavar="SHARE", help="the drives' share of the wearer's torque, 0 to 1 (default: 1)"
    )
    parser.add_argument("--cutoff", type=float, metavar="HZ", help="of the filter on the motion's angles (default: 6)")
    add_set_argument(
        parser, "as for `exo run`: motion.*, robot.links.*, robot.overrides.*; or a linkage's parameters.NAME"
    )
    parser.add_argument("--out", type=Path, metavar="DIR", help="a new folder for report.html and metrics.json")


def main(arguments: argparse.Namespace) -> int:
    changes: dict[str, Any] = {}
    for change in arguments.changes:
        changes = merged(changes, parse_change(change))
    keys = validate(_Keys, changes, "--set")
    arguments.motion = arguments.motion or keys.motion.file
    path, is_linkage = _find(arguments.machine)
    _refuse_idle_options(arguments, keys, path, is_linkage)
    wearers = _wearers(arguments, keys)
    if arguments.motion is None:
        from exo_analysis.linkage.report import linkage_results

        title = f"Simulations of {path.stem}"
        results = linkage_results(_linkages(path, wearers, arguments, keys))
    else:
        title = f"Actuators of {path.stem} for {arguments.motion.name}"
        results = _size(path, is_linkage, wearers, arguments, keys)

    # Nothing is made until the work has succeeded, so a refusal leaves no folder behind.
    folder = new_output_folder(arguments.out, f"design_{path.stem}")
    options = {"set" if key == "changes" else key: value for key, value in vars(arguments).items()}
    inputs = {key: value for key, value in options.items() if key != "out" and value not in (None, [])}
    given = "; ".join(f"{key}: {value}" for key, value in inputs.items() if key != "command")
    results.metrics = {"inputs": inputs, **results.metrics}
    results.sections.append(Section("Inputs", given))
    save_results(results, folder, title)
    for note in results.metrics.get("notes", ()):
        print(f"note: {note}", file=sys.stderr)
    print(*results.summary, f"Report: {folder / REPORT_FILE}", sep="\n")
    return 0


def _find(name: str) -> tuple[Path, bool]:
    """The machine's file, and whether it is a linkage."""
    folder = share_directory() / "config"
    shipped = {path.stem: path for kind in ("linkages", "robots") for path in (folder / kind).glob("*.yaml")}
    path = shipped.get(name, Path(name).expanduser())
    if not path.is_file():
        raise InputError(f"'{name}' is neither a file nor a shipped linkage or robot. {choices_hint(name, shipped)}")
    data = read_yaml(path)
    if not {"bodies", "coordinates", "urdf"} & set(data):
        raise InputError(f"{path}: it has neither a linkage's 'bodies' nor a robot's 'urdf'. Give one of those files.")
    return path, "urdf" not in data


def _refuse_idle_options(arguments: argparse.Namespace, keys: _Keys, path: Path, is_linkage: bool) -> None:
    if not is_linkage and arguments.motion is None:
        raise InputError(f"{path} is a robot, whose actuators are sized for a motion. Add --motion FILE.")
    if not is_linkage and (arguments.user or arguments.stage or keys.parameters):
        raise InputError(f"{path} is a robot: --user, --stage and parameters.* are a linkage's. Leave them out.")
    if is_linkage and keys.robot.model_fields_set:
        raise InputError(f"{path} is a linkage: robot.* does not apply. Use --set parameters.NAME=VALUE.")
    if arguments.motion is None and ({arguments.assist, arguments.cutoff} != {None} or keys.motion.model_fields_set):
        raise InputError("--assist, --cutoff and motion.* apply to sizing. Add --motion FILE.")
    if arguments.assist is not None and not 0 <= arguments.assist <= 1:
        raise InputError(f"--assist is {arguments.assist:g}. Give a share from 0 to 1, such as 0.3.")
    if arguments.cutoff is not None and not 0.5 <= arguments.cutoff <= 20:
        raise InputError(f"--cutoff is {arguments.cutoff:g}. Give 0.5 to 20 Hz; 6 suits walking.")


def _wearers(arguments: argparse.Namespace, keys: _Keys) -> list[Wearer]:
    """Every mass with every height; empty if neither was given."""
    ranges = {key: value if value and isinstance(value, list) else [value] for key, value in keys.wearer.items()}
    for key in ("mass", "height"):
        if values := getattr(arguments, key):
            ranges[key] = [*ranges.get(key, []), *values]
    combinations = product(*ranges.values()) if ranges else ()
    return [validate(Wearer, dict(zip(ranges, each, strict=True)), "the wearer") for each in combinations]


def _linkages(path: Path, wearers: list[Wearer], arguments: argparse.Namespace, keys: _Keys) -> dict[str, "Linkage"]:
    from exo_dynamics.linkage.loading import FULL, LinkageFile, user_label

    file = LinkageFile(path)
    users: list[str | Wearer] = [*(arguments.user or ()), *wearers] or [*file.users] or [Wearer()]
    return {user_label(user): file.build(user, arguments.stage or FULL, keys.parameters) for user in users}


def _size(path: Path, is_linkage: bool, wearers: list[Wearer], arguments: argparse.Namespace, keys: _Keys) -> Results:
    from exo_analysis.sizing.report import sizing_results
    from exo_analysis.sizing.sampling import CUTOFF, resampled

    stretch = keys.motion.time_stretch
    motion = resampled(read_motion(arguments.motion, keys.motion), stretch, arguments.cutoff or CUTOFF)
    if is_linkage:
        from exo_analysis.sizing.linkage_duties import linkage_workload

        workload = linkage_workload(_linkages(path, wearers, arguments, keys), motion)
    else:
        from exo_analysis.sizing.robot_duties import robot_workload

        workload = robot_workload(path, wearers or [Wearer()], motion, stretch, keys.robot.links, keys.robot.overrides)
    return sizing_results(workload, 1.0 if arguments.assist is None else arguments.assist)
