"""Feeds a recording's sensors through the stages again."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from exo_analysis.bag_reader import BagReader
from exo_analysis.signal_codec import NOT_USED, Stamped
from exo_analysis.topics import COMMAND, SENSORS
from exo_bringup.system import System
from exo_bringup.wiring import GREETING, TOPICS, StageRunner, make_codecs, stage_names
from exo_dynamics.errors import InputError
from exo_dynamics.signals import Command

_LOOKAHEAD = 5000  # cycles by which one topic may lead another in the file


class Replayed(NamedTuple):
    recorded: Stamped
    command: Command  # computed now


def replay(bag: BagReader, system: System[Any]) -> Iterator[Replayed]:
    """Each stage runs in the cycles in which it ran then, on the cycles that its recorded stamp names."""
    runners = [StageRunner(system, name) for name in stage_names(system)]
    history: dict[str, dict[int, Stamped]] = {name: {} for name in TOPICS}
    for number, recorded in enumerate(_cycles(bag, system)):
        frame = recorded[SENSORS]
        cycle = frame.stamp.cycle
        if number == 0:
            _greet(runners, Stamped(frame.stamp._replace(cycle=GREETING), frame.signal))
        history["sensors"] = {cycle: frame}
        for runner in runners:
            then = recorded.get(runner.topic)
            if then is None or not all(cycle in history[name] for name in runner.same_cycle):
                continue
            inputs: dict[str, Stamped | None] = {name: history[name][cycle] for name in runner.same_cycle}
            for name in runner.lagged:
                used = getattr(then.stamp, f"{name}_cycle")
                inputs[name] = None if used == NOT_USED else history[name].get(used)
            outputs = history[runner.output]
            outputs[cycle] = runner.run(inputs)
            outputs.pop(cycle - _LOOKAHEAD, None)
        if COMMAND in recorded and cycle in history["command"]:
            yield Replayed(recorded[COMMAND], history["command"][cycle].signal)


def _greet(runners: list[StageRunner], frame: Stamped) -> None:
    signals: dict[str, Stamped | None] = {"sensors": frame}
    for runner in runners:
        signals[runner.output] = runner.run(signals | dict.fromkeys(runner.lagged))


def _cycles(bag: BagReader, system: System[Any]) -> Iterator[dict[str, Stamped]]:
    """Each cycle's messages by topic, in the order of the sensor frames."""
    codecs = make_codecs(system)
    pending: dict[int, dict[str, Stamped]] = {}
    for topic, _, data in bag.messages(set(TOPICS.values()) & set(codecs)):
        try:
            stamped = codecs[topic].decode(data)
        except ValueError as error:
            raise InputError(f"{bag.path}: {topic} does not fit the scenario: {error}.") from None
        pending.setdefault(stamped.stamp.cycle, {})[topic] = stamped
        if len(pending) > 2 * _LOOKAHEAD:
            oldest = [pending.pop(cycle) for cycle in sorted(pending)[:_LOOKAHEAD]]
            yield from (messages for messages in oldest if SENSORS in messages)
    yield from (pending[cycle] for cycle in sorted(pending) if SENSORS in pending[cycle] and cycle != GREETING)
