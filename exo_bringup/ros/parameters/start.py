"""ROS parameters that are given at the start, as changes to the scenario. Each is applied, refused or named."""

import json
import math
from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from pathlib import Path
from typing import Any, NamedTuple

from exo_bringup.parts.lineup import Lineup
from exo_bringup.parts.registry import SHIPPED, installed, package_of
from exo_bringup.ros.parameters.arguments import Given, RosArguments, Stray
from exo_bringup.runtime.live_gains import is_set_by
from exo_bringup.runtime.nodes import NODES
from exo_bringup.scenario.composition import scenario_model
from exo_bringup.scenario.keys import Scenario
from exo_bringup.scenario.loading import load_system
from exo_bringup.systems.system import System
from exo_core.errors import InputError, choices_hint
from exo_core.gains import keys_of

RANGE = "safety.range_deg"
ENDS = ("lower", "upper")
_ROS_OWN = ("use_sim_time", "start_type_description_service", "qos_overrides")
_SLIP = 0.8  # how like a name another must be, to be taken for a misspelling of it


class Parameterised(NamedTuple):
    system: System[Any]
    notes: list[str]  # what became of each parameter


def hard_stops_deg(system: System[Any]) -> dict[str, tuple[int, int]]:
    """By joint, rounded outwards: a range that narrows nothing."""
    robot = system.robot
    stops = zip(robot.names, robot.lower, robot.upper, strict=True)
    return {name: (math.floor(math.degrees(low)), math.ceil(math.degrees(high))) for name, low, high in stops}


def load_with_parameters(scenario: str | Path, changes: Sequence[str], arguments: RosArguments) -> Parameterised:
    """The system of `scenario`, with its `--set` changes and the ROS parameters. Raises InputError."""
    before = load_system(scenario, changes)
    names = _Names(before.scenario)
    for stray in arguments.strays:
        _refuse_if_meant_for_the_run(stray, names, arguments.namespace)
    values = {key: given.value for key, given in arguments.parameters.items() if names.is_key(key, given)}
    ends = {key: value for key, value in values.items() if key.startswith(f"{RANGE}.") and key.count(".") > 2}
    whole = {key: value for key, value in values.items() if key not in ends}
    try:
        system = load_system(scenario, [*changes, *_as_changes(whole)])
        if ends:
            system = load_system(scenario, [*changes, *_as_changes(whole), *_as_changes(_ranges(ends, system))])
    except InputError as error:
        raise InputError(f"ROS parameters for {error}") from None
    for key, value in values.items():
        set_key = key.rpartition(".")[0] if key in ends else key
        if is_set_by(set_key, changes) and _value(before.scenario, set_key) != _value(system.scenario, set_key):
            raise InputError(
                f"{set_key} is set to {_value(before.scenario, set_key)} by an option or launch argument, but the ROS "
                f"parameter {key} is {value}. Give it in one place."
            )
    return Parameterised(system, _notes(values, [key for key in arguments.parameters if key not in values]))


class _Names:
    """Tells the scenario's keys, and slips of them, from the parameters of other packages' nodes."""

    def __init__(self, scenario: Scenario) -> None:
        self._system = scenario.system
        self._sections = set(type(scenario).model_fields)
        self._keys = [key.name for key in keys_of(scenario)]

    def is_key(self, name: str, given: Given) -> bool:
        """False for another node's parameter. A name in one of the scenario's sections is left to its validation."""
        section = name.partition(".")[0]
        if section in self._sections or section in _ROS_OWN:
            return section in self._sections
        if nearest := self.nearest(name):
            mend = f"Did you mean '{nearest}'? If it is another package's parameter, give it to that node alone."
        elif given.by_name or ("." in name and section in _shipped_sections()):
            mend = "Remove it. `exo keys SCENARIO` lists the keys."
        else:
            return False
        raise InputError(f"{given.source}: '{name}' is no key of this {self._system} scenario. {mend}")

    def nearest(self, name: str) -> str:
        """The key that `name` is, or is a slip of: misspelt, or with a section too few or too many."""
        name = name.lower().replace("/", ".").strip(".")
        section, _, rest = name.partition(".")
        for key in self._keys:
            has_more = "." in key and f".{key}." in f".{name}."
            has_fewer = key.endswith(f".{name}") and ("_" in name or key.startswith(("safety.", "wearer.")))
            if has_more or has_fewer or (key == RANGE and section == "range_deg"):
                return name[name.index(key) :] if has_more else key
        near_keys = get_close_matches(name, self._keys, 1, _SLIP)
        near_sections = get_close_matches(section, self._sections, 1, _SLIP) if rest else []
        return near_keys[0] if near_keys else f"{near_sections[0]}.{rest}" if near_sections else ""


def _shipped_sections() -> set[str]:
    """The top-level keys of every shipped system's scenario."""
    systems = [entry.load() for entry in installed("system") if package_of(entry.module) == SHIPPED]
    models = [scenario_model(system.scenario_type, Lineup(system, {}, system.controllers[0]), {}) for system in systems]
    return {section for model in models for section in model.model_fields}


def _refuse_if_meant_for_the_run(stray: Stray, names: _Names, namespace: str) -> None:
    """ROS drops parameters whose node is misspelt, or is in another namespace, without a word."""
    node = stray.node.rpartition("/")[2]
    like_ours = "*" in node or bool(get_close_matches(node, NODES, 1, _SLIP))
    if node in (*NODES, "*", "**") and stray.beside_own:  # one file for two robots
        return
    for key in stray.keys:
        if (nearest := names.nearest(key)) and (like_ours or ("." in key and nearest == key)):
            raise InputError(
                f"{stray.source}: {key} is for the node '{stray.node}', which this run does not have. Did you mean "
                f"'{namespace.rstrip('/')}/bridge'? '/**', or -p with no node, reaches it in any namespace."
            )


def _ranges(ends: Mapping[str, Any], system: System[Any]) -> dict[str, list[Any]]:
    """`JOINT.lower` and `JOINT.upper` as the scenario's pairs. An end that is not given stays."""
    known = hard_stops_deg(system) | system.scenario.safety.range_deg
    ranges: dict[str, list[Any]] = {}
    for key, value in ends.items():
        joint, _, end = key.removeprefix(f"{RANGE}.").partition(".")
        if joint not in known:
            raise InputError(f"{key}: '{joint}' is no driven joint. {choices_hint(joint, known)}")
        if end not in ENDS:
            raise InputError(f"{key}: '{end}' is no end of a range. {choices_hint(end, ENDS)}")
        if isinstance(value, bool) or not isinstance(value, int | float):
            raise InputError(f"{key}: {value!r} is no number. Give degrees, with a decimal point if any.")
        ranges.setdefault(f"{RANGE}.{joint}", list(known[joint]))[ENDS.index(end)] = value
    return ranges


def _as_changes(values: Mapping[str, Any]) -> list[str]:
    return [f"{key}={json.dumps(value, ensure_ascii=False)}" for key, value in values.items()]


def _value(scenario: Scenario, key: str) -> Any:
    value: Any = scenario.model_dump(mode="json")
    for part in key.split("."):
        value = value.get(part) if isinstance(value, dict) else None
    return value


def _notes(applied: Mapping[str, Any], left: Sequence[str]) -> list[str]:
    notes = [f"ROS parameters are applied: {', '.join(_as_changes(applied))}"] if applied else []
    if left:
        notes.append(f"ROS parameters that are no keys of the scenario are left to other nodes: {', '.join(left)}")
    return notes
