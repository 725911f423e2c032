"""`exo train`: fit the seat-off predictor and the start of assistance to recorded rises."""

import argparse
import sys
from pathlib import Path

from exo_bringup.cli.set_argument import add_set_argument, motion_keys
from exo_core.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", metavar="FILE", type=Path, nargs="*", help="motion files, bags or runs' folders")
    parser.add_argument("--parametric", action="store_true", help="add the generated rises of the shipped model")
    add_set_argument(parser, "a motion.* key of `exo run`")
    parser.add_argument("--out", metavar="DIR", type=Path, help="a new folder for the model (default: under runs/)")


def main(arguments: argparse.Namespace) -> int:
    import yaml

    from exo_analysis.sit_to_stand.training import AHEAD, parametric_training_set, rises_in, train
    from exo_bringup.scenario.keys import MotionSettings
    from exo_core.files.output_folder import new_output_folder
    from exo_core.settings import validate
    from exo_recording.motion import read_motion

    options = validate(MotionSettings, motion_keys(arguments.changes), "--set motion")
    files = [*arguments.files, *([options.file] if options.file else [])]
    if not files and not arguments.parametric:
        raise InputError("there are no rises to train on. Give recordings, or --parametric.")
    rises, seen = parametric_training_set() if arguments.parametric else [], set()
    for file in files:
        motion = read_motion(file, options)
        found = rises_in(motion, options.time_stretch)
        for note in motion.notes:
            print(f"note: {file}: {note}", file=sys.stderr)
        # A copy among the training rises would make the held-out error look better than it is.
        fresh = [rise for rise in found if rise.hip_speed.tobytes() not in seen]
        seen |= {rise.hip_speed.tobytes() for rise in found}
        print(f"{file}: {len(found)} rises" + (", already given" if found and not fresh else ""))
        rises += fresh
    model = train(rises, ", ".join([*map(str, files), *["the parametric rises"] * arguments.parametric]))

    path = new_output_folder(arguments.out, "seat_off") / "model.yaml"
    text = yaml.safe_dump(model.model_dump(mode="json"), sort_keys=False, default_flow_style=None, allow_unicode=True)
    try:
        path.write_text(f"# Written by `exo train`. Times are in s.\n{text}", encoding="utf-8")
    except OSError as error:
        raise InputError(f"{path}: cannot write the model: {error.strerror}. Choose another --out.") from None
    errors = {key: f"{1000 * value:.0f} ms RMS" for key, value in model.training["held_out_rms"].items()}
    print(
        f"Held-out error over {len(rises)} rises, in {model.training['folds']} folds:",
        f"  seat-off, predicted {AHEAD} s ahead: {errors['seat_off']}",
        f"  start of assistance: {errors['start_by_rule']} by the rule, {errors['start_by_network']} by the network",
        f"Model: {path.resolve()} (use it with --set model_file=PATH)",
        sep="\n",
    )
    return 0
