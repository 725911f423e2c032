"""`exo keys`: the reference for scenario and robot files, from the models that validate them."""

import argparse
from typing import Any


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scenario", help="a shipped scenario's name, or a scenario file")
    parser.add_argument("prefix", nargs="?", default="", help="only the keys that start with this")
    parser.add_argument("--robot", action="store_true", help="the keys of the scenario's robot file instead")


def main(arguments: argparse.Namespace) -> int:
    from pydantic import TypeAdapter

    from exo_bringup.scenario.loading import load_system
    from exo_core.errors import InputError, choices_hint
    from exo_core.gains import keys_of

    system = load_system(arguments.scenario)
    keys = list(keys_of(system.robot.file if arguments.robot else system.scenario))
    if arguments.robot:
        keys = [key for key in keys if key.name != "joints"]
        keys += [key for name, joint in system.robot.file.joints.items() for key in keys_of(joint, f"joints.{name}.")]
    chosen = [key for key in keys if key.name.startswith(arguments.prefix)]
    if not chosen:
        sections = {key.name.split(".")[0] for key in keys}
        raise InputError(f"no key starts with '{arguments.prefix}'. {choices_hint(arguments.prefix, sections)}")
    for key in chosen:
        bounds = [
            f"{word} {bound:g}" for word, bound in (("from", key.lowest), ("to", key.highest)) if bound is not None
        ]
        remarks = [key.description, " ".join(bounds), "may change live" * key.is_gain]
        value = TypeAdapter(Any).dump_json(key.value).decode()
        print(f"{key.name}: {value}", *(f"    {line}" for line in ["; ".join(filter(None, remarks))] if line), sep="\n")
    return 0
