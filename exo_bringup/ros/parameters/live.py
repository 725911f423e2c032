"""The scenario's keys as ROS parameters of the bridge's node. Gains and limits can be set; the rest is read-only."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from rcl_interfaces.msg import FloatingPointRange, IntegerRange, ParameterDescriptor, SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter

from exo_bringup.operator.actions import order
from exo_bringup.ros.parameters.start import ENDS, RANGE, hard_stops_deg
from exo_bringup.runtime.cycle import Cycle
from exo_bringup.runtime.live_gains import RAMP_TIME, LiveGains, nested
from exo_bringup.systems.system import System
from exo_core.errors import InputError
from exo_core.gains import Key, keys_of
from exo_core.settings import validate
from exo_hardware.safety.settings import SafetySettings


def declare_parameters(node: Node, system: System[Any], cycle: Cycle, gains: LiveGains) -> None:
    """Give the bridge's node a parameter for each of the scenario's keys."""
    limits = {key.name: key for key in _limit_keys(system)}
    for key in {**{key.name: key for key in keys_of(system.scenario)}, **limits}.values():
        value = float(key.value) if key.name in gains.keys else key.value
        # The selected controller is not a key's value for long: `exo/list_controllers` has it.
        if isinstance(value, bool | float | str | int) and key.name not in ("controller", "seed"):
            rule = "It cannot be widened while the robot is active" if key.name in limits else ""
            rule = f"A change is ramped in over {RAMP_TIME:g} s" if key.name in gains.keys else rule
            node.declare_parameter(key.name, value, _descriptor(key, value, rule), ignore_override=True)

    def change(parameters: list[Parameter]) -> SetParametersResult:
        changes = {each.name: each.value for each in parameters if each.name != "use_sim_time"}
        try:
            refusal = _change(changes, limits, cycle, gains)
        except InputError as error:
            refusal = str(error)
        return SetParametersResult(successful=not refusal, reason=refusal)

    node.add_on_set_parameters_callback(change)


def _change(changes: Mapping[str, Any], limits: Mapping[str, Key], cycle: Cycle, gains: LiveGains) -> str:
    for name, value in changes.items():
        if isinstance(value, bool) or not isinstance(value, int | float) or not math.isfinite(value):
            return f"refused: {name} must be a finite number"
    new_limits = {name: value for name, value in changes.items() if name in limits}
    new_gains = {name: float(value) for name, value in changes.items() if name not in limits}
    gains.check(new_gains)
    settings = _with_limits(cycle.bridge.settings, new_limits, limits)

    def apply() -> str:
        if new_limits and (refusal := cycle.bridge.change_limits(settings)):
            return refusal
        gains.note({name: float(value) for name, value in new_limits.items()})
        gains.ramp_to(new_gains)
        return ""

    return order(cycle, apply, "").message


def _with_limits(settings: SafetySettings, changes: Mapping[str, float], limits: Mapping[str, Key]) -> SafetySettings:
    data, changed = settings.model_dump(), nested(changes).get("safety", {})
    for joint, ends in changed.pop("range_deg", {}).items():
        before = data["range_deg"].get(joint) or [limits[f"{RANGE}.{joint}.{end}"].value for end in ENDS]
        data["range_deg"][joint] = [ends.get(end, value) for end, value in zip(ENDS, before, strict=True)]
    return validate(SafetySettings, data | changed, "refused")


def _limit_keys(system: System[Any]) -> Iterator[Key]:
    safety = system.scenario.safety
    yield from (
        key for key in keys_of(safety, "safety.") if type(key.value) in (float, int) and "button" not in key.name
    )
    for joint, stops in hard_stops_deg(system).items():
        for end, value in zip(ENDS, safety.range_deg.get(joint, stops), strict=True):
            inside = float(min(max(value, stops[0]), stops[1]))
            yield Key(f"{RANGE}.{joint}.{end}", inside, "Of the wearer's own range of motion, °", *stops, False)


def _descriptor(key: Key, value: Any, rule: str) -> ParameterDescriptor:
    descriptor = ParameterDescriptor(description=key.description, additional_constraints=rule, read_only=not rule)
    # `ros2 param set` sends 1 as an integer, which a parameter of fixed type would refuse.
    descriptor.dynamic_typing = bool(rule)
    if key.lowest is not None or key.highest is not None:
        if isinstance(value, float):
            lowest, highest = (-math.inf if key.lowest is None else key.lowest), key.highest
            ends = float(lowest), float(math.inf if highest is None else highest)
            descriptor.floating_point_range = [FloatingPointRange(from_value=ends[0], to_value=ends[1])]
        elif key.lowest is not None and key.highest is not None:
            descriptor.integer_range = [IntegerRange(from_value=int(key.lowest), to_value=int(key.highest))]
    return descriptor
