"""Validated settings, and the errors that users see when a file does not fit them."""

from collections.abc import Mapping
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, ValidationError

from exo_dynamics.errors import InputError, choices_hint


class Settings(BaseModel):
    """Base of every configuration model. Give each field a default, bounds and a description with its unit."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


SettingsT = TypeVar("SettingsT", bound=BaseModel)


def validate(model: type[SettingsT], data: Any, source: object) -> SettingsT:
    """Build `model` from plain data; `source` names the file in the error."""
    try:
        return model.model_validate(data)
    except ValidationError as error:
        problems = [_describe(model, problem) for problem in error.errors()]
        raise InputError(f"{source}: " + "\n  ".join(problems)) from None


def _describe(model: type[BaseModel], problem: Mapping[str, Any]) -> str:
    place = problem["loc"]
    key = ".".join(str(part) for part in place)
    if problem["type"] == "extra_forbidden":
        return f"unknown key '{key}'. {choices_hint(str(place[-1]), _keys_at(model, place[:-1]))}"
    if problem["type"] == "missing":
        return f"the key '{key}' is missing. Add it."
    if problem["type"] == "value_error":
        return f"{key + ': ' if key else ''}{problem['ctx']['error']}"
    rule = problem["msg"].replace("Input should", "it should")
    return f"{key or 'the content'} is {problem['input']!r:.80}, but {rule}."


def _models_in(annotation: Any) -> list[type[BaseModel]]:
    if not get_args(annotation) and isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation]
    return [model for argument in get_args(annotation) for model in _models_in(argument)]


def _keys_at(model: type[BaseModel], place: tuple[Any, ...]) -> set[str]:
    models = [model]
    for part in place:
        fields = [each.model_fields[part] for each in models if part in each.model_fields]
        if fields:  # otherwise `part` is a list index or a mapping key
            models = [inner for field in fields for inner in _models_in(field.annotation)]
    return {key for each in models for key in each.model_fields}
