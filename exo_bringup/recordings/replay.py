"""Feeds a recording's sensors through the stages again."""

from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

from exo_bringup.runtime.wiring import GREETING, TOPICS, StageRunner, signal_types, stage_names
from exo_bringup.systems.system import System
from exo_core.signals import Command
from exo_recording.bags.bag_reader import BagReader
from exo_recording.topics import COMMAND, PLAN, SENSORS
from exo_recording.wire.own_signals import make_codec
from exo_recording.wire.signal_codec import NOT_USED, Stamp, Stamped

_MEMORY = 5000  # outputs of a stage that are kept for the stages that use them late


class Replayed(NamedTuple):
    """One cycle's command, then and now."""

    recorded: Stamped
    command: Command  # computed now


def replay(
    bag: BagReader, system: System[Any], controller: str = "", fixed_gains: Collection[str] = ()
) -> Iterator[Replayed]:
    """Each stage runs on the cycles that its recorded stamp names; with none, as in lock-step.

    `controller` replaces the recorded choices, and `fixed_gains` keep the scenario's values whatever was set live.
    """
    runners = [StageRunner(system, name) for name in stage_names(system)]
    return _replayed(bag, system, runners, controller, fixed_gains)


def _replayed(
    bag: BagReader, system: System[Any], runners: list[StageRunner], controller: str, fixed_gains: Collection[str]
) -> Iterator[Replayed]:
    history: dict[str, dict[int, Stamped]] = {name: {} for name in TOPICS}
    skips = system.planner_off_cycle and PLAN in bag.types
    for number, recorded in enumerate(_cycles(bag, system)):
        stamp, sensors, channels = recorded[SENSORS]
        if controller or fixed_gains:
            stamp = _overridden(stamp, controller, fixed_gains)
        cycle = stamp.cycle
        if number == 0:
            _greet(runners, Stamped(stamp._replace(cycle=GREETING), sensors, channels))
        history["sensors"] = {cycle: Stamped(stamp, sensors, channels)}
        for runner in runners:
            then = recorded.get(runner.topic)
            if then is None and runner.name == "planner" and skips:
                continue
            inputs: dict[str, Stamped | None] = {name: history[name][cycle] for name in runner.same_cycle}
            for name in runner.lagged:
                inputs[name] = _newest(history[name], getattr(then.stamp, f"{name}_cycle") if then else cycle - 1)
            outputs = history[runner.output]
            outputs[cycle] = runner.run(inputs)
            if len(outputs) > 2 * _MEMORY:
                history[runner.output] = dict(list(outputs.items())[-_MEMORY:])
        if COMMAND in recorded:
            yield Replayed(recorded[COMMAND], history["command"][cycle].signal)


def _newest(outputs: dict[int, Stamped], cycle: int) -> Stamped | None:
    """That of `cycle`, or across a gap in the recording the one before it."""
    if cycle == NOT_USED:
        return None
    return outputs.get(cycle) or next((outputs[each] for each in reversed(outputs) if each < cycle), None)


def _overridden(stamp: Stamp, controller: str, fixed_gains: Collection[str]) -> Stamp:
    live = {
        name: value for name, value in zip(stamp.gain_names, stamp.gain_values, strict=True) if name not in fixed_gains
    }
    return stamp._replace(
        controller=controller or stamp.controller, gain_names=tuple(live), gain_values=tuple(live.values())
    )


def _greet(runners: list[StageRunner], frame: Stamped) -> None:
    signals: dict[str, Stamped | None] = {"sensors": frame}
    for runner in runners:
        signals[runner.output] = runner.run(signals | dict.fromkeys(runner.lagged))


def _cycles(bag: BagReader, system: System[Any]) -> Iterator[dict[str, Stamped]]:
    """Each sensor frame, with the other messages of its cycle, by topic."""
    types = signal_types(system)
    streams = {
        topic: decoded(bag, topic, types[topic], system.robot.names) for topic in TOPICS.values() if topic in types
    }
    frames = streams.pop(SENSORS)
    ahead = {topic: next(stream, None) for topic, stream in streams.items()}
    for frame in frames:
        messages = {SENSORS: frame}
        for topic, stream in streams.items():
            while (message := ahead[topic]) and message.stamp.cycle <= frame.stamp.cycle:
                if message.stamp.cycle == frame.stamp.cycle:
                    messages[topic] = message
                ahead[topic] = next(stream, None)
        yield messages


def decoded(bag: BagReader, topic: str, kind: type, joints: tuple[str, ...]) -> Iterator[Stamped]:
    """A topic's messages as signals of this class, whichever exo recorded them."""
    if topic not in bag.types:
        return
    try:
        decode = make_codec(kind, joints, bag.layouts(topic)).decode
        for _, block in bag.signals(topic):
            for row in block:
                yield decode(row.tobytes())
    except (ValueError, KeyError) as error:
        raise bag.misfit(topic, error) from None
