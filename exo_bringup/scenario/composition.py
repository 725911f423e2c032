"""A scenario's keys are its system's, and the sections that its parts take."""

from collections.abc import Mapping
from functools import cache, reduce
from operator import or_
from typing import Annotated, Any, Literal

from pydantic import ConfigDict, Field, create_model

from exo_bringup.parts.lineup import Lineup
from exo_bringup.parts.part import Part
from exo_bringup.scenario.keys import Scenario
from exo_core.errors import InputError
from exo_hardware.sources.settings import SourceSettings

_REPLACEABLE = ("estimator", "fsm")  # sections that belong to whichever stage of that kind is chosen


class UninstalledSource(SourceSettings):
    """Its keys are kept as they are, so that a recording opens without the package that made it."""

    model_config = ConfigDict(extra="allow")


def scenario_model(base: type[Scenario], lineup: Lineup, data: Mapping[str, Any]) -> type[Scenario]:
    """`base` with a field for each section that it lacks, and with the kinds of sensor that `data` names."""
    added: dict[str, Any] = {}
    for part in lineup:
        for name, kind in part.sections.items():
            known = added.get(name) or (base.model_fields[name].annotation if name in base.model_fields else None)
            if isinstance(known, type) and issubclass(known, kind):
                continue
            if known and not (name == part.kind and name in _REPLACEABLE):
                raise InputError(f"{part} takes settings named '{name}', and so does another part. Rename them.")
            added[name] = kind
    if not lineup.is_whole:  # the other sections may be the missing part's
        added |= {
            key: Any
            for key in data
            if isinstance(key, str)
            and key.isidentifier()
            and key[0] != "_"
            and key not in {*added, *base.model_fields, *dir(base)}
        }
    sensors = data.get("sensors")
    entries = sensors.values() if isinstance(sensors, dict) else ()
    kinds = {entry["kind"] for entry in entries if isinstance(entry, dict) and isinstance(entry.get("kind"), str)}
    return _extended(base, tuple(added.items()), tuple(_source_settings(kind) for kind in sorted(kinds)))


def _source_settings(kind: str) -> type[SourceSettings]:
    try:
        part = Part.find("source", kind)
    except InputError:
        return _of_kind(UninstalledSource, kind)
    settings = part.sections.get("settings")
    if not (settings and issubclass(settings, SourceSettings)):
        raise InputError(f"{part} must take `settings`, annotated with a subclass of exo.SourceSettings.")
    return _of_kind(settings, kind)


@cache
def _of_kind(settings: type[SourceSettings], kind: str) -> type[SourceSettings]:
    field: Any = (Literal[kind], ...)
    return create_model(settings.__name__, __base__=settings, kind=field)


@cache
def _extended(
    base: type[Scenario], sections: tuple[tuple[str, Any], ...], sources: tuple[type[SourceSettings], ...]
) -> type[Scenario]:
    fields: dict[str, Any] = {name: (kind, Field({}, validate_default=True)) for name, kind in sections}
    if sources:
        source: Any = Annotated[reduce(or_, sources), Field(discriminator="kind")]
        fields["sensors"] = (dict[str, source], base.model_fields["sensors"])
    return create_model(base.__name__, __base__=base, **fields)
