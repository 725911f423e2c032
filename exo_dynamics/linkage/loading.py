"""From a linkage file, a user and a stage of refinement to a model."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import Field

from exo_core.changes import merged
from exo_core.errors import InputError, choices_hint
from exo_core.files.resources import find_config
from exo_core.files.yaml_file import read_yaml
from exo_core.settings import Settings, validate
from exo_dynamics.anthropometry import Wearer
from exo_dynamics.linkage.description import Description, describe
from exo_dynamics.linkage.formulas import CONSTANTS, Parameters
from exo_dynamics.linkage.limbs import limb_measures
from exo_dynamics.linkage.model import Linkage

VERSION = 1
FULL = "full"


class User(Wearer):
    """A wearer that a linkage file names, with their own measurements."""

    parameters: dict[str, Any] = Field({}, description="Measured values that replace the tables'")


class _Variants(Settings):
    """The keys that choose among mechanisms, as opposed to describing one."""

    version: int = Field(ge=1)
    parameters: dict[str, Any] = Field({}, description="Numbers or formulas, for use in other formulas")
    users: dict[str, User] = Field({}, description="The first is the default")
    stages: dict[str, dict[str, Any]] = Field({}, description="Each is laid over the rest of the file")


class LinkageFile:
    """A shipped name or a path, read once and built for any user and stage."""

    def __init__(self, name: str | Path) -> None:
        self.path = find_config("linkages", name)
        data = read_yaml(self.path)
        if isinstance(data.get("version"), int) and data["version"] > VERSION:
            raise InputError(f"{self.path}: version {data['version']} is newer than this exo reads. Update exo.")
        keys = [*_Variants.model_fields, *Description.model_fields]
        for key in data:
            if key not in keys:
                raise InputError(f"{self.path}: unknown key '{key}'. {choices_hint(str(key), keys)}")
        self._mechanism = {key: value for key, value in data.items() if key in Description.model_fields}
        variants = {key: value for key, value in data.items() if key in _Variants.model_fields}
        self._variants = validate(_Variants, variants, self.path)
        if FULL in self._variants.stages:
            raise InputError(f"{self.path}: stages.{FULL}: that name stands for the file as written. Rename it.")
        self.users = self._variants.users
        self.stages = [*self._variants.stages, FULL]

    def build(
        self,
        user: str | Wearer | None = None,
        stage: str = FULL,
        parameters: Mapping[str, float | str] | None = None,
        assembly: Mapping[str, float] | None = None,
    ) -> Linkage:
        """The model for one user (by default the file's first) at one `stage` of assembly.

        `parameters` replace the file's values, and `assembly` its guesses of the joints' positions (rad or m).
        """
        if user is None:
            user = next(iter(self.users), Wearer())
        if not isinstance(user, Wearer) and user not in self.users:
            hint = choices_hint(str(user), self.users) if self.users else "It names none."
            raise InputError(f"{self.path}: no user '{user}'. {hint} A mass and a height serve too.")
        if stage not in self.stages:
            raise InputError(f"{self.path}: no stage '{stage}'. {choices_hint(stage, self.stages)}")
        wearer = user if isinstance(user, Wearer) else self.users[user]
        source = f"{self.path} ({user_label(user)}{'' if stage == FULL else f', stage {stage}'})"
        changes = dict(self._variants.stages.get(stage, {}))
        overrides = {
            f"users.{user}.parameters": wearer.parameters if isinstance(wearer, User) else {},
            f"stages.{stage}.parameters": changes.pop("parameters", {}),
            "the parameters given": parameters or {},
        }
        values = self._parameters(wearer, overrides, source)
        data = merged(merged(self._mechanism, changes), {"assembly": dict(assembly)} if assembly else {})
        return Linkage(describe(data, values, source), source)

    def _parameters(self, wearer: Wearer, overrides: Mapping[str, Any], source: str) -> Parameters:
        declared = self._variants.parameters
        formulas = limb_measures(wearer) | declared
        for place, changes in overrides.items():
            if not isinstance(changes, Mapping):
                raise InputError(f"{source}: {place}: expected lines of 'name: value'.")
            for name in changes:
                if name not in declared:
                    raise InputError(
                        f"{source}: {place}: '{name}' is no parameter. {choices_hint(str(name), declared)}"
                    )
            formulas.update(changes)
        values = Parameters(formulas)
        for name in declared:
            if name in CONSTANTS or not name.isidentifier():
                raise InputError(f"{source}: parameters.{name}: use letters, digits and _, and neither pi nor deg.")
            try:
                values[name]
            except ValueError as error:
                raise InputError(f"{source}: parameters.{name}: {error}") from None
        return values


def user_label(user: str | Wearer) -> str:
    """A user's name for a table or a plot; their mass and height if they have no name."""
    return user if isinstance(user, str) else f"{user.mass:g} kg, {user.height:g} m"


def load_linkage(
    name: str | Path,
    user: str | Wearer | None = None,
    stage: str = FULL,
    parameters: Mapping[str, float | str] | None = None,
    assembly: Mapping[str, float] | None = None,
) -> Linkage:
    """Build a shipped linkage, or the one in a file.

    `user` is one that the file names (by default its first), or a `Wearer` of any mass and height. `stage` is one
    of the file's simplifications. `parameters` replace the file's, and `assembly` chooses another branch.
    """
    return LinkageFile(name).build(user, stage, parameters, assembly)


def check_linkage(name: str | Path) -> list[str]:
    """Assemble the linkage for each of its users and stages. Gives lines to print, or raises InputError."""
    file = LinkageFile(name)
    users: list[str | Wearer] = [*file.users, Wearer()]
    for stage in reversed(file.stages):
        for user in users:
            file.build(user, stage)
    linkage = file.build()
    description = linkage.description
    if description.follows:
        linkage.follow(np.empty((0, linkage.mobility)))
    return [
        f"bodies {', '.join(description.bodies)}; loops {', '.join(description.loops) or 'none'}",
        f"mobility {linkage.mobility}: {', '.join(linkage.coordinates)}",
        f"assembles at stages {', '.join(file.stages)} for {', '.join([*file.users, 'a user from the tables'])}",
    ]
