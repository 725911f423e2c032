"""`exo calibrate`."""

import argparse
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from exo_bringup.cli.set_argument import add_set_argument
from exo_core.errors import HardwareError, InputError

if TYPE_CHECKING:
    from exo_bringup.calibration.procedure import Procedure
    from exo_bringup.systems.system import System


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scenario", help="a shipped scenario's name, or a scenario file")
    add_set_argument(parser)
    parser.add_argument("--seed", type=int, help="of a simulation's noise")
    parser.add_argument("--empty", action="store_true", help="confirm that the robot hangs free, with nobody in it")
    parser.add_argument(
        "--weight",
        metavar="KG",
        type=float,
        help="a known weight that you have for each leg, for the gauges' scales (a simulation brings its own)",
    )
    parser.add_argument(
        "--only",
        choices=("hung", "standing"),
        help="`hung` needs no wearer; `standing` weighs a new one, and adds to robot.calibration",
    )
    parser.add_argument("--namespace", default="", help="of the sensors' topics, where their names are relative")
    parser.add_argument("--out", metavar="DIR", type=Path, help="a new folder for the result (default: under runs/)")


def main(arguments: argparse.Namespace) -> int:
    from exo_bringup.calibration.procedure import Procedure
    from exo_bringup.calibration.workshop import Workshop
    from exo_bringup.scenario.loading import load_system
    from exo_bringup.scenario.mirrored_knees import tell_about_knees
    from exo_core.files.output_folder import new_output_folder

    seed = [] if arguments.seed is None else [f"seed={arguments.seed}"]
    system = load_system(arguments.scenario, [*arguments.changes, *seed])
    tell_about_knees(system.robot)
    _check_start(system, arguments)
    weight = _weight(system, arguments.weight)
    procedure = Procedure(Workshop(system, arguments.namespace), report=lambda text: print(text, flush=True))
    folder = new_output_folder(arguments.out, f"calibrate_{system.robot.name}")
    if arguments.only != "standing":
        procedure.hung(weight)
    if arguments.only != "hung" and not procedure.calibration.contradictions:
        procedure.stand()
    return _conclude(procedure, system, folder)


def _check_start(system: "System[Any]", arguments: argparse.Namespace) -> None:
    earlier = system.calibration
    if arguments.only == "standing":
        if not earlier.measured_on or earlier.contradictions:
            raise InputError(
                "--only standing adds to a calibration whose hung part has passed. Name one in robot.calibration, "
                "or leave --only out."
            )
    elif not (system.scenario.simulated or arguments.empty):
        raise InputError("the calibration moves every joint. Hang the robot up with nobody in it, then add --empty.")


def _weight(system: "System[Any]", given: float | None) -> float:
    from exo_hardware.calibration.poses import suggested_weight

    suggested = suggested_weight(system.robot)
    if given is None:
        return suggested if system.scenario.simulated else 0.0
    if not 0 <= given <= 2 * suggested:
        raise InputError(
            f"--weight {given:g}: {system.robot.name}'s drives take 0 to {2 * suggested:g} kg. Use about {suggested:g}."
        )
    return given


def _conclude(procedure: "Procedure", system: "System[Any]", folder: Path) -> int:
    from exo_hardware.calibration.overlay import OVERLAY_FILE

    calibration, path = procedure.calibration, folder.resolve() / OVERLAY_FILE
    text = calibration.text(f"Measured by `exo calibrate` on the robot {system.robot.name!r}.")
    try:
        path.write_text(text, encoding="utf-8")
    except OSError as error:
        print(text)  # it has cost a person's time
        raise InputError(f"{path}: cannot be written: {error.strerror}. Save the lines above as that file.") from None
    if unknown := [*calibration.undetermined.get("hung", ()), *calibration.undetermined.get("standing", ())]:
        print("Not determined:", *unknown, sep="\n  ")
    print(f"Overlay: {path}")
    if calibration.contradictions:
        print("exo: the robot will not be activated with it:", *calibration.contradictions, sep="\n  ", file=sys.stderr)
        return HardwareError.exit_status
    print(f"Use it with --set robot.calibration={path}")
    if procedure.stopped:
        raise HardwareError(f"the standing part did not finish: {procedure.stopped}. Repeat it with --only standing.")
    return 0
