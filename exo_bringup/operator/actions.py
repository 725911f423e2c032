"""What an operator can order, by service or at the terminal. Call these from any thread but the cycle's."""

from collections.abc import Callable
from concurrent.futures import TimeoutError as FutureTimeout
from functools import partial
from typing import NamedTuple

from exo_bringup.operator import names
from exo_bringup.runtime.cycle import Cycle

_PATIENCE = 2.0  # s for the cycle to take an order up
_LONGEST_ORDER = 30.0  # s; enabling drives takes seconds at worst


class Outcome(NamedTuple):
    """The answer to an operator's order."""

    success: bool
    message: str


def order(cycle: Cycle, action: Callable[[], str | None], done: str, stops: bool = False) -> Outcome:
    """An order that `stops` stands until it is served. Any other is dropped rather than served late."""
    if not cycle.running and not stops:
        return Outcome(False, "refused: the cycle is not running")
    future = cycle.request(lambda: action() or "")
    try:
        refusal = future.result(_PATIENCE if cycle.running else 0)
    except FutureTimeout:
        if stops:
            return Outcome(True, "the cycle is not running; this is served before it goes on")
        if future.cancel():
            return Outcome(False, "refused: the cycle is not running")
        try:
            refusal = future.result(_LONGEST_ORDER)
        except FutureTimeout:
            return Outcome(False, "the hardware does not answer; the order is still under way")
    return Outcome(False, f"refused: {refusal}") if refusal else Outcome(True, done)


def operator_actions(cycle: Cycle) -> dict[str, Callable[[], Outcome]]:
    """By the name of their service."""
    bridge, kind = cycle.bridge, cycle.bridge.robot.file.safe_state.kind
    afterwards = "the drives stay enabled, because they carry the wearer" if kind == "hold" else "then no torque"

    def stop(action: Callable[[], None]) -> None:
        cycle.awaits_activation = cycle.awaits_activation or not cycle.running  # a simulation must not start itself
        action()

    emergency = partial(bridge.trip, "emergency stop: ordered by the operator")
    stopping: dict[str, tuple[Callable[[], None], str]] = {
        names.STOP: (bridge.stop, f"stopped: {kind}"),
        names.DEACTIVATE: (bridge.deactivate, f"deactivated: {kind}; {afterwards}"),
        names.EMERGENCY_STOP: (emergency, f"emergency stop: {kind}, until a reset and an activation"),
    }
    return {
        names.ACTIVATE: partial(order, cycle, cycle.activate, "active"),
        names.RESET_FAULTS: partial(order, cycle, bridge.reset_faults, "no fault is latched"),
        **{name: partial(order, cycle, partial(stop, act), done, True) for name, (act, done) in stopping.items()},
    }
