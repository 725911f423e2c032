"""Which stage reads what, and from which cycle. All three graphs and replay run stages through this."""

import inspect
from collections.abc import Mapping
from typing import Any

from exo_bringup.parts.part import Part
from exo_bringup.runtime.live_gains import tuned_sections
from exo_bringup.systems.system import System
from exo_core.channels import NO_CHANNELS, Log
from exo_core.errors import InputError, choices_hint
from exo_core.gains import keys_of, with_values
from exo_core.signals import BridgeStatus, Command, Sensors, State, Truth, copied
from exo_recording import topics
from exo_recording.wire.own_signals import make_codec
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
    """The kinds of stage that this system has, in the order in which they run."""
    return [name for name in OUTPUTS if name != "planner" or system.plan_type]


def make_codecs(system: System[Any]) -> dict[str, SignalCodec]:
    """By topic, for every signal of the system."""
    return {topic: make_codec(kind, system.robot.names) for topic, kind in signal_types(system).items()}


def signal_types(system: System[Any]) -> dict[str, type]:
    """The class of each topic's signal."""
    types = {
        topics.SENSORS: Sensors,
        topics.STATE: State,
        topics.PHASE: system.phase_type,
        topics.PLAN: system.plan_type,
        topics.COMMAND: Command,
        topics.BRIDGE: BridgeStatus,
        topics.TRUTH: Truth,
    }
    return {topic: kind for topic, kind in types.items() if kind}


class _Member:
    """One stage of a runner, with the arguments that its `step` takes and the gains that it has been given."""

    def __init__(self, system: System[Any], part: Part) -> None:
        self.part = part
        self.stage: Any = system.stage(part.kind, part.name)
        self.parameters = tuple(inspect.signature(self.stage.step).parameters)
        self.is_foreign = not part.is_shipped
        self.sections = tuned_sections(system, part)
        self.gains: dict[str, float] = {}
        keys = [key for name in self.sections for key in keys_of(system.section(name), f"{name}.")]
        if loose := [key.name for key in keys if key.is_gain and None in (key.lowest, key.highest)]:
            raise InputError(f"{part}: {loose[0]} can be changed while the robot runs. Give its Field `ge` and `le`.")
        if self.sections and not hasattr(self.stage, "tune"):
            raise InputError(
                f"{part} has a Gain among its settings, but no way to take a new value. Give it "
                f"tune({', '.join(self.sections)}), or annotate the field as a float."
            )


class StageRunner:
    """Calls one stage with its inputs, and stamps the output with the cycles they came from.

    The controller's holds every controller to which the bridge can switch.
    """

    def __init__(self, system: System[Any], name: str) -> None:
        self.name, self.output = name, OUTPUTS[name]
        self.topic = TOPICS[self.output]
        parts = system.usable_controllers if name == "controller" else {"": system.lineup.part(name)}
        self._members = {key: _Member(system, part) for key, part in parts.items()}
        self._before_first = {"phase": system.phase_type()} | ({"plan": system.plan_type()} if system.plan_type else {})
        self._gives = {"estimator": State, "fsm": system.phase_type, "planner": system.plan_type}.get(name) or object
        self._log = Log()

        wanted = {parameter for member in self._members.values() for parameter in member.parameters}
        self._logs = "log" in wanted
        # The stamp comes with a signal of the same cycle, and the channels come with the sensor frame.
        if wanted - {*TOPICS, "log"} or not wanted & set(_SAME_CYCLE[name]):
            wanted.add("sensors")
        if name == "controller":  # its stamp is how the bridge sees that the other stages are alive
            wanted |= {"state", *self._before_first}
        self.same_cycle = tuple(signal for signal in _SAME_CYCLE[name] if signal in wanted)
        self.lagged = tuple(signal for signal in self._before_first if signal in wanted - set(self.same_cycle))
        self._stamped = [signal for signal in ("phase", "plan") if signal in wanted]
        self._running: tuple[str, int] | None = None
        self._orders: tuple[Any, ...] = ()  # the part of the last stamp that seldom changes
        self._key = ""
        self._scenario = system.scenario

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
        signal = self._step(self._members[self._key], inputs, stamp.activation)
        return _new(Stamped, (stamp, signal, self._log.take() if self._logs else NO_CHANNELS))

    def _follow_orders(self, stamp: Stamp, inputs: Mapping[str, Any]) -> None:
        key = stamp.controller if self.name == "controller" else ""
        if key not in self._members:
            raise InputError(f"the controller '{key[:60]}' is unknown. {choices_hint(key[:60], self._members)}")
        self._key, self._orders = key, () if stamp.cycle == GREETING else stamp[5:]
        if stamp.gain_names:
            self._tune(self._members[key], stamp)
        running = (key, GREETING if stamp.cycle == GREETING else 0 if self.name == "estimator" else stamp.activation)
        if running != self._running:
            self._running = running
            self._members[key].stage.reset()
        if stamp.cycle == GREETING:
            # Every controller, so that a switch finds it warm; twice, since a first step skips a filter's kernel.
            for member in [*self._members.values()] * 2:
                output = self._step(member, inputs, stamp.activation)
                if not isinstance(output, self._gives):
                    raise TypeError(f"{member.part} returned {type(output).__name__}, not {self._gives.__name__}")
            self._log.take()

    def _tune(self, member: _Member, stamp: Stamp) -> None:
        changed = zip(stamp.gain_names, stamp.gain_values, strict=True)
        own = {name: value for name, value in changed if name.partition(".")[0] in member.sections}
        if own != member.gains:
            member.gains = own
            scenario = with_values(self._scenario, own)
            member.stage.tune(*(getattr(scenario, section) for section in member.sections))

    def _step(self, member: _Member, inputs: Mapping[str, Any], activation: int) -> Any:
        arguments = []
        for name in member.parameters:
            given: Any = inputs.get(name)
            # A phase or plan from before this activation is an old trajectory.
            if name in self.lagged and (
                not given or (given.stamp.activation != activation and self.name != "estimator")
            ):
                arguments.append(self._before_first[name])
            elif name in TOPICS:
                arguments.append(given.signal)
            else:
                arguments.append(self._log if name == "log" else inputs["sensors"].channels.pick(name))
        if member.is_foreign:  # as in a process of its own, it may write into its inputs and reuse its arrays
            return copied(member.stage.step(*map(copied, arguments)))
        return member.stage.step(*arguments)
