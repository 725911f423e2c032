"""`exo library`."""

import argparse
from pathlib import Path

from exo_bringup.cli.set_argument import add_set_argument
from exo_core.errors import InputError

_NAMES = ("fixed", "adjustable", "partly_adjustable")
_SCENARIO = "symbitron_stones"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "scenario",
        nargs="?",
        default=_SCENARIO,
        help=f"gives the robot, the pilot and the library; {', '.join(_NAMES)} stand for {_SCENARIO} with that library",
    )
    add_set_argument(parser, "change a key, such as wearer.height; library_file=FILE verifies and draws that file")
    parser.add_argument("--out", metavar="DIR", type=Path, help="a new folder for the results (default: under runs/)")


def main(arguments: argparse.Namespace) -> int:
    from exo_analysis.reports.page import write_page
    from exo_analysis.reports.result_files import REPORT_FILE
    from exo_analysis.stones.library_report import library_results
    from exo_bringup.scenario.loading import load_system
    from exo_bringup.systems.stones import Stones
    from exo_core.files.output_folder import new_output_folder
    from exo_planner.stones.library_file import write_library

    name, changes = arguments.scenario, arguments.changes
    if name in _NAMES:
        name, changes = _SCENARIO, [f"library={name}", *changes]
    system = load_system(name, changes)
    if not isinstance(system, Stones):
        raise InputError(f"{name}: its system '{system.scenario.system}' has no step libraries. Try {_SCENARIO}.")
    if system.scenario.library == "continuous":
        print("The continuous library plans each step when it is asked for, so this is the adjustable one.")
        system = Stones(system.scenario.model_copy(update={"library": "adjustable"}))
    library = system.libraries[system.scenario.library]
    folder = new_output_folder(arguments.out, f"{library.name}_library")
    try:
        system.check()
    except BaseException:
        folder.rmdir()
        raise
    write_library(folder / "library.json", library, system.wearer)
    results = library_results(library)
    try:
        write_page(folder / REPORT_FILE, f"exo library {library.name}", results.sections)
    except OSError as error:
        raise InputError(f"{folder}: cannot write the report: {error.strerror}. Choose another --out.") from None
    print(*results.summary, sep="\n")
    print(f"Library: {folder.resolve() / 'library.json'}", f"Report: {folder.resolve() / REPORT_FILE}", sep="\n")
    return 0
