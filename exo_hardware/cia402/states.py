"""The CiA 402 state machine as the master sees it. The state is always read from the statusword, never assumed."""

from enum import Enum


class State(Enum):
    """Each value is (mask, pattern) of the statusword."""

    NOT_READY_TO_SWITCH_ON = (0x4F, 0x00)
    SWITCH_ON_DISABLED = (0x4F, 0x40)
    READY_TO_SWITCH_ON = (0x6F, 0x21)
    SWITCHED_ON = (0x6F, 0x23)
    OPERATION_ENABLED = (0x6F, 0x27)
    QUICK_STOP_ACTIVE = (0x6F, 0x07)
    FAULT_REACTION_ACTIVE = (0x4F, 0x0F)
    FAULT = (0x08, 0x08)  # the standard asks for 0x4F, but Copley's drives set this bit beside any state's
    UNDEFINED = (0x00, 0x00)

    def __str__(self) -> str:
        return self.name.lower().replace("_", " ")


DISABLE_VOLTAGE = 0x00
QUICK_STOP = 0x02
SHUTDOWN = 0x06
SWITCH_ON = 0x07
ENABLE_OPERATION = 0x0F
START_HOMING = 0x10
FAULT_RESET = 0x80

HOMING_ATTAINED = 1 << 12
HOMING_ERROR = 1 << 13

POWERED = (State.OPERATION_ENABLED, State.QUICK_STOP_ACTIVE)
FAULTED = (State.FAULT, State.FAULT_REACTION_ACTIVE)

_STATES = [next(state for state in State if word & state.value[0] == state.value[1]) for word in range(0x80)]
_TOWARDS_ENABLED = {
    State.SWITCH_ON_DISABLED: SHUTDOWN,
    State.READY_TO_SWITCH_ON: SWITCH_ON,
    State.SWITCHED_ON: ENABLE_OPERATION,
    State.OPERATION_ENABLED: ENABLE_OPERATION,
}


def state_of(statusword: int) -> State:
    """The state that a statusword's low seven bits encode."""
    return _STATES[statusword & 0x7F]


def towards_enabled(state: State, holds: bool) -> int:
    """The controlword that takes a drive one step nearer to operation enabled. It never resets a fault.

    A drive that `holds` a load leaves quick stop by transition 16, under power. The usual way out, through switch
    on disabled, would drop the load.
    """
    if holds and state is State.QUICK_STOP_ACTIVE:
        return ENABLE_OPERATION
    return _TOWARDS_ENABLED.get(state, DISABLE_VOLTAGE)
