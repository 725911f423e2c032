"""Which stage reads what, and from which cycle. All three graphs and replay run stages through this."""

import inspect
from collections.abc import Mapping
from typing import Any

from exo_bringup.runtime.live_gains import tuned_sections
from exo_bringup.scenario.plugins import make_plugin
from exo_bringup.systems.system import System
from exo_core.errors import InputError, choices_hint
from exo_core.gains import with_values
from exo_core.signals import BridgeStatus, Command, Sensors, State, Truth, copied
from exo_core.stage import Stage
from exo_recording import topics
from exo_recording.wire.signal_codec import NOT_USED, SignalCodec, Stamp, Stamped

GREETING = -1  # the cycle of the frame that warms the stages up and proves every link, before the run starts

# In the order in which they run. A signal made earlier comes from the same cycle; one made later, from an earlier
# cycle. The controller takes phase and plan from an earlier cycle too, so that it never waits for them.
OUTPUTS = {"estimator": "state", "fsm": "phase", "planner": "plan", "controller": "command"}
_SAME_CYCLE = {
    "estimator": ("sensors",),
    "fsm": ("sensors", "state"),
    "planner": ("sensors", "state", "phase"),
    "controller": ("sensors", "state"),
}
TOPICS = {
    "sensors": topics.SENSORS,
    "state": topics.STATE,
    "phase": topics.PHASE,
    "plan": topics.PLAN,
    "command": topics.COMMAND,
}
_new: Any = tuple.__new__  # makes a named tuple in half the time


def stage_names(system: System[Any]) -> list[str]:
    return [name for name in OUTPUTS if name != "planner" or system.plan_type]


def make_codecs(system: System[Any]) -> dict[str, SignalCodec]:
    """By topic, for every signal of the system."""
    types = {
        topics.SENSORS: Sensors,
        topics.STATE: State,
        topics.PHASE: system.phase_type,
        topics.PLAN: system.plan_type,
        topics.COMMAND: Command,
        topics.BRIDGE: BridgeStatus,
        topics.TRUTH: Truth,
    }
    return {topic: SignalCodec(kind, system.robot.names) for topic, kind in types.items() if kind}


def make_controllers(system: System[Any]) -> dict[str, Stage]:
    """All that the bridge can switch between: the system's own, and the scenario's if it is another package's."""
    scenario = system.scenario
    controllers = {name: system.controller(name) for name in system.controllers}
    if scenario.controller not in controllers:
        controllers[scenario.controller] = make_plugin(
            "controller", scenario.controller, controllers, system.robot, scenario.controller_settings
        )
    elif scenario.controller_settings:
        raise InputError(
            f"controller_settings is for other packages' controllers, not '{scenario.controller}'. Remove it."
        )
    return controllers


class StageRunner:
    """Calls one stage with its inputs, and stamps the output with the cycles they came from."""

    def __init__(self, system: System[Any], name: str) -> None:
        self.name, self.output = name, OUTPUTS[name]
        self.topic = TOPICS[self.output]
        self._stages = make_controllers(system) if name == "controller" else {"": getattr(system, name)()}
        self._parameters = {key: tuple(inspect.signature(stage.step).parameters) for key, stage in self._stages.items()}
        self._foreign = set(self._stages) - {"", *system.controllers}
        self._before_first = {"phase": system.phase_type()} | ({"plan": system.plan_type()} if system.plan_type else {})

        wanted = {parameter for parameters in self._parameters.values() for parameter in parameters}
        offered = {*_SAME_CYCLE[name], *self._before_first} - {self.output}
        if unknown := wanted - offered:
            raise InputError(f"the {name}'s step() takes {sorted(unknown)}; its parameters may be {sorted(offered)}.")
        if name == "controller":  # its stamp is how the bridge sees that the other stages are alive
            wanted |= {"state", *self._before_first}
        self.same_cycle = tuple(signal for signal in _SAME_CYCLE[name] if signal in wanted)
        self.lagged = tuple(signal for signal in self._before_first if signal in wanted - set(self.same_cycle))
        self._stamped = [signal for signal in ("phase", "plan") if signal in wanted]
        self._running: tuple[str, int] | None = None
        self._orders: tuple[Any, ...] = ()  # the part of the last stamp that seldom changes
        self._key = ""
        self._scenario = system.scenario
        self._sections = {key: tuned_sections(system, key or name) for key in self._stages}
        self._tuned: dict[str, dict[str, float]] = {key: {} for key in self._stages}

    def run(self, inputs: Mapping[str, Any]) -> Stamped:
        """`inputs` holds a `Stamped` for each of `same_cycle`, and for each of `lagged` once there is one."""
        stamp = inputs[self.same_cycle[0]].stamp
        if stamp[5:] != self._orders or stamp.cycle == GREETING:
            self._follow_orders(stamp, inputs)
        if self._stamped:
            phase = inputs.get("phase") if "phase" in self._stamped else None
            plan = inputs.get("plan") if "plan" in self._stamped else None
            used = phase.stamp.cycle if phase else NOT_USED, plan.stamp.cycle if plan else NOT_USED
            stamp = _new(Stamp, stamp[:3] + used + stamp[5:])
        return _new(Stamped, (stamp, self._step(self._key, inputs, stamp.activation)))

    def _follow_orders(self, stamp: Stamp, inputs: Mapping[str, Any]) -> None:
        key = stamp.controller if self.name == "controller" else ""
        if key not in self._stages:
            raise InputError(f"the controller '{key[:60]}' is unknown. {choices_hint(key[:60], self._stages)}")
        self._key, self._orders = key, () if stamp.cycle == GREETING else stamp[5:]
        if stamp.gain_names:
            self._tune(key, stamp)
        running = (key, GREETING if stamp.cycle == GREETING else 0 if self.name == "estimator" else stamp.activation)
        if running != self._running:
            self._running = running
            self._stages[key].reset()
        if stamp.cycle == GREETING:
            # Every controller, so that a switch finds it warm; twice, since a first step skips a filter's kernel.
            for each in [*self._stages] * 2:
                self._step(each, inputs, stamp.activation)

    def _tune(self, key: str, stamp: Stamp) -> None:
        sections = self._sections[key]
        changed = zip(stamp.gain_names, stamp.gain_values, strict=True)
        own = {name: value for name, value in changed if name.partition(".")[0] in sections}
        if own != self._tuned[key]:
            self._tuned[key], scenario = own, with_values(self._scenario, own)
            stage: Any = self._stages[key]
            stage.tune(*(getattr(scenario, section) for section in sections))

    def _step(self, key: str, inputs: Mapping[str, Any], activation: int) -> Any:
        arguments = []
        for name in self._parameters[key]:
            given: Any = inputs.get(name)
            # A phase or plan from before this activation is an old trajectory.
            if name in self.lagged and (
                not given or (given.stamp.activation != activation and self.name != "estimator")
            ):
                arguments.append(self._before_first[name])
            else:
                arguments.append(given.signal)
        if key in self._foreign:  # as in a process of its own, it may write into its inputs and reuse its arrays
            return copied(self._stages[key].step(*map(copied, arguments)))
        return self._stages[key].step(*arguments)
