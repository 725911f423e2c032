"""Changes to gains and limits during a run. They travel in each cycle's stamp, so that replay is exact."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from exo_bringup.parts.part import Part
from exo_bringup.systems.system import System
from exo_core.changes import merged, parse_change
from exo_core.errors import InputError
from exo_core.gains import Key, keys_of
from exo_core.settings import validate
from exo_core.trajectories.easing import smoothstep

RAMP_TIME = 1.0  # s


def tuned_sections(system: System[Any], part: Part) -> tuple[str, ...]:
    """The sections that a stage's `tune` takes: those of its own that hold a `Gain`, in its factory's order."""
    return tuple(name for name in part.sections if any(key.is_gain for key in keys_of(system.section(name))))


def gain_keys(system: System[Any]) -> dict[str, Key]:
    """The scenario's keys that a stage can take while it runs."""
    sections = {section for part in system.lineup for section in tuned_sections(system, part)}
    return {key.name: key for key in keys_of(system.scenario) if key.is_gain and key.name.split(".")[0] in sections}


def nested(values: Mapping[str, Any]) -> dict[str, Any]:
    """Dotted keys as a scenario's data."""
    data: dict[str, Any] = {}
    for key, value in values.items():
        for part in reversed(key.split(".")):
            value = {part: value}
        data = merged(data, value)
    return data


def is_set_by(key: str, changes: Iterable[str]) -> bool:
    """Whether one of these `--set` changes gives `key` a value."""
    for data in map(parse_change, changes):
        for part in key.split("."):
            data = data.get(part) if isinstance(data, dict) else None  # type: ignore[assignment]
        if data is not None:
            return True
    return False


class _Ramp(NamedTuple):
    start: float
    target: float
    share: float


class LiveGains:
    """`check` may be called from any thread; the rest belongs to the cycle's."""

    def __init__(self, system: System[Any]) -> None:
        self.keys = gain_keys(system)
        self._scenario, self._step = system.scenario, system.robot.period / RAMP_TIME
        self._targets: dict[str, float] = {}
        self._values: dict[str, float] = {}
        self._ramps: dict[str, _Ramp] = {}
        self._stamped: tuple[tuple[str, ...], tuple[float, ...]] = ((), ())

    def check(self, changes: Mapping[str, float]) -> None:
        """Raises InputError unless a scenario file could hold these values."""
        if fixed := [name for name in changes if name not in self.keys]:
            raise InputError(f"{fixed[0]} is read-only during a run. Start again with --set.")
        data = merged(self._scenario.model_dump(mode="json"), nested({**self._targets, **changes}))
        validate(type(self._scenario), data, "refused")

    def ramp_to(self, changes: Mapping[str, float]) -> None:
        self._targets = {**self._targets, **changes}
        for name, target in changes.items():
            self._ramps[name] = _Ramp(self._values.get(name, float(self.keys[name].value)), target, 0.0)

    def note(self, changes: Mapping[str, float]) -> None:
        """Only record them: limits, which the bridge applies itself."""
        self._values |= changes
        self._stamped = tuple(self._values), tuple(self._values.values())

    def step(self) -> tuple[tuple[str, ...], tuple[float, ...]]:
        """Once a cycle: the keys that have been changed, and their values now."""
        if self._ramps:
            values = {}
            for name, (start, target, share) in list(self._ramps.items()):
                share += self._step
                if share < 1:
                    self._ramps[name] = _Ramp(start, target, share)
                    values[name] = start + (target - start) * smoothstep(share)
                else:
                    values[name] = self._ramps.pop(name).target
            self.note(values)
        return self._stamped
