"""A Python program or launch file that was written against a release keeps working.

`python_names.json` only grows: `python test/released/test_python_names.py` adds what `PUBLIC` has gained.
"""

import ast
import dataclasses
import enum
import inspect
import json
import pkgutil
from pathlib import Path

import pytest
from pydantic import BaseModel

import exo

HERE = Path(__file__).parent
STORED = HERE / "python_names.json"
# What docs/architecture.md lists, and what the manual or the examples use.
PUBLIC = {
    "exo": tuple(name for name in exo.__all__ if name not in ("Field", "Robot", "System", "JointSystem")),
    "exo_analysis.motion": ("read_motion", "MotionOptions"),
    "exo_dynamics.anthropometry": ("Wearer",),
    "exo_dynamics.errors": ("ExoError", "InputError", "HardwareError"),
    "exo_dynamics.gains": ("Gain",),
    "exo_dynamics.linkage": ("load_linkage", "Linkage"),
    "exo_dynamics.motion": ("Motion",),
    "exo_dynamics.robot": ("Robot.per_drive",),
    "exo_dynamics.signals": ("Sensors", "State", "Command"),
    "exo_fsm.chirp_schedule": ("ChirpPhase",),
    "exo_fsm.gait": ("GaitPhase", "Support"),
    "exo_fsm.rehabilitation": ("RehabilitationPhase", "Activity"),
    "exo_fsm.sit_to_stand.phase": ("SitToStandPhase", "Activity", "Assisting", "Event"),
    "exo_fsm.step_signals": ("StepPhase", "StepPlan"),
    "exo_hardware.backend": ("Backend",),
    "exo_planner.lip": ("replan", "LipPlan"),
    "exo_planner.rehabilitation.balance_plan": ("BalancePlan",),
}
ONLY_RETURNED = ("Linkage", "LipPlan", "Motion")  # no program makes one itself
ROBOT_ATTRIBUTES = ("names", "period", "lower", "upper", "mass")


def parameters_of(function):
    """As they stand in a signature: `name`, with `=` if it has a default, and a leading `*` if it needs its name."""
    return [
        "*" * (each.kind is each.KEYWORD_ONLY) + each.name + "=" * (each.default is not each.empty)
        for each in inspect.signature(function).parameters.values()
        if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
    ]


def describe(thing):
    """Parameters for what can be called, the number for a member of an enumeration, and None for an attribute."""
    if inspect.isfunction(thing):
        return {"": parameters_of(thing)}
    if not inspect.isclass(thing) or thing.__module__ == "typing":
        return {"": None}
    if issubclass(thing, enum.Enum):
        return {"": None} | {f".{member.name}": member.value for member in thing}
    if issubclass(thing, BaseModel):
        return {"": parameters_of(thing)}
    is_made = dataclasses.is_dataclass(thing) and thing.__name__ not in ONLY_RETURNED
    members = dict.fromkeys(getattr(thing, "__dataclass_fields__", ()))
    for owner in (each for each in thing.__mro__ if each.__module__.startswith("exo")):
        members |= {name: getattr(thing, name) for name in vars(owner)}
    described = {
        f".{name}": parameters_of(member) if inspect.isfunction(member) else None
        for name, member in members.items()
        if not name.startswith("_")
    }
    return {"": parameters_of(thing) if is_made else None} | described


def launch_arguments():
    """Read from the file's text, since `launch` is not installed everywhere."""
    for statement in ast.parse((HERE.parents[1] / "launch/exo.launch.py").read_text()).body:
        if isinstance(statement, ast.Assign) and statement.targets[0].id == "ARGUMENTS":
            return {name: default for name, (default, _) in ast.literal_eval(statement.value).items()}
    return {}


def todays_names():
    names = {f"launch:{name}": default for name, default in launch_arguments().items()}
    for path in (f"{module}:{name}" for module, offered in PUBLIC.items() for name in offered):
        names |= {path + member: value for member, value in describe(pkgutil.resolve_name(path)).items()}
    return names


def takes_every_call(now, then):
    """Whether each call that fitted the parameters `then` fits those of `now`, with the same meaning."""
    by_place = [[each.rstrip("=") for each in parameters if each[0] != "*"] for parameters in (now, then)]
    optional, was_optional = ({each.strip("*="): each.endswith("=") for each in both} for both in (now, then))
    return (
        by_place[0][: len(by_place[1])] == by_place[1]
        and was_optional.keys() <= optional.keys()
        and all(optional[name] for name in optional if was_optional.get(name, True))
    )


def test_every_released_name_is_there_and_takes_the_calls_that_it_took():
    now, broken = todays_names(), {}
    for name, then in json.loads(STORED.read_text()).items():
        fits = takes_every_call(now.get(name) or [], then) if isinstance(then, list) else now.get(name) == then
        if name not in now or not fits:
            broken[name] = (then, now.get(name, "gone"))
    assert not broken


def test_a_robot_has_the_attributes_that_a_controller_may_use():
    robot = pkgutil.resolve_name("exo_dynamics.description.robot_loader:load_robot")("x2")
    assert [name for name in ROBOT_ATTRIBUTES if not hasattr(robot, name)] == []


def test_a_backend_need_implement_no_more_than_it_had_to():
    assert pkgutil.resolve_name("exo_hardware.backend:Backend").__abstractmethods__ == {"read", "write"}


@pytest.mark.parametrize(
    ("now", "fits"),
    [
        (["a", "b=", "d=", "*c="], True),
        (["a=", "b=", "c="], True),
        (["a", "b", "*c="], False),
        (["b=", "a=", "*c="], False),
        (["a", "*b=", "*c="], False),
        (["a", "b="], False),
        (["a", "b=", "*c=", "*d"], False),
    ],
)
def test_the_comparison_knows_a_break_from_an_addition(now, fits):
    assert takes_every_call(now, ["a", "b=", "*c="]) == fits


if __name__ == "__main__":
    kept = todays_names() | (json.loads(STORED.read_text()) if STORED.exists() else {})
    lines = (f"  {json.dumps(name)}: {json.dumps(kept[name])}" for name in sorted(kept))
    STORED.write_text("{\n" + ",\n".join(lines) + "\n}\n")
