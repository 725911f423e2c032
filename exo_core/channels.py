"""Named numbers with units that travel beside a signal: a lab's sensors going in, a stage's own values going out."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from exo_core.arrays import Array
from exo_core.errors import InputError

RESERVED = ("self", "sensors", "state", "phase", "plan", "log")  # the other parameters of a stage's `step`
_NAME = re.compile(r"[A-Za-z_]\w*(/\w+)*", re.ASCII)


class Channels(NamedTuple):
    """`exo_interfaces/Channels`. Names that share what stands before a slash, as `emg/soleus`, are a group."""

    names: tuple[str, ...] = ()
    units: tuple[str, ...] = ()
    values: tuple[float, ...] = ()

    def pick(self, group: str) -> float | Array:
        """The channel of this name, or the group's values in their order."""
        if group in self.names:
            return self.values[self.names.index(group)]
        picked = [value for name, value in zip(self.names, self.values, strict=True) if group_of(name) == group]
        if not picked:
            raise InputError(f"the sensor frame has no channel '{group}'. Record with a sensor that gives it.")
        return np.array(picked)


NO_CHANNELS = Channels()


def group_of(name: str) -> str:
    """The parameter of `step` by which a stage gets this channel."""
    return name.partition("/")[0]


def check_name(name: str) -> str:
    """Raises ValueError for a name that no parameter of `step` could ask for."""
    if not _NAME.fullmatch(name) or group_of(name) in RESERVED:
        raise ValueError(
            f"'{name:.60}' is no channel name. Write `emg` or `emg/soleus`: letters, digits and '_', and none of "
            f"{', '.join(RESERVED)}."
        )
    return name


class Log:
    """What `step` gets as `log`. The values go out with that step's signal, and so into the bag and the plots."""

    def __init__(self) -> None:
        self._entries: dict[str, tuple[str, float]] = {}

    def __call__(self, name: str, value: float | Sequence[float] | Array, unit: str = "") -> None:
        """Log a number, or an array as `name/0`, `name/1` and so on."""
        if not isinstance(name, str) or not isinstance(unit, str):
            raise TypeError(f"log({name!r:.40}, …, {unit!r:.40}): give a name, a value and a unit, in that order")
        number: Any = value
        if isinstance(value, float | int) or np.ndim(value) == 0:
            self._entries[name] = unit, float(number)
            return
        for index, each in enumerate(np.ravel(value).tolist()):
            self._entries[f"{name}/{index}"] = unit, float(each)

    def take(self) -> Channels:
        """All that was logged since the last call."""
        entries = self._entries
        self._entries = {}
        if not entries:
            return NO_CHANNELS
        units, values = zip(*entries.values(), strict=True)
        return Channels(tuple(entries), units, values)
