"""The firmware of an emulated CiA 402 drive. It knows counts only; the rig turns them into physics."""

from typing import NamedTuple

from exo_hardware.cia402 import objects as od
from exo_hardware.cia402.objects import Mode
from exo_hardware.cia402.states import HOMING_ATTAINED, HOMING_ERROR, POWERED, State
from exo_sim.emulated.dictionary import Dictionary

_VOLTAGE_AND_REMOTE = 0x0210
_STOP_TIME = 0.02  # s that a quick stop's ramp takes
_HEARTBEAT_LOST, _SENSOR_FAULT = 0x8130, 0x7300
_HOME_HERE = (0, 35, 37)  # 0 is what the X2's drives take


class Demand(NamedTuple):
    """What the power stage does, in the drive's units. `position` is in the encoder's own counts."""

    kind: str  # off, effort, velocity or position
    torque: int = 0
    velocity: int = 0
    position: int = 0


class Drive:
    """The attributes without an underscore are there to be changed, to imitate other makes and their faults."""

    def __init__(self, dictionary: Dictionary, period: float, has_brake: bool, home_offset: int = 0) -> None:
        self.dictionary = dictionary
        self._state = State.SWITCH_ON_DISABLED
        self.power_losses = 0  # how often the power stage has gone off
        self.emergencies: list[int] = []  # for the bus to send
        self.refused_modes: tuple[int, ...] = ()  # taken by 0x6060, but never shown in 0x6061
        self.falls_through_quick_stop = False  # whatever 0x605A says
        self.home_offset_sign = 1
        self.fault_persists = False
        self.fault_statusword: int | None = None  # in place of the standard's; Copley's drives show 0x1778 or 0x1739
        self._period = period
        self._has_brake = has_brake
        self._controlword = 0
        self._homing_bits = 0
        self._encoder = self._shift = 0  # the position is their sum
        self._held: int | None = None
        self._stopping = self._torque = 0.0
        dictionary[od.HOME_OFFSET] = home_offset
        dictionary[od.ERROR_CODE] = dictionary[od.CONTROLWORD] = 0
        if od.SUPPORTED_MODES.address in dictionary.entries and not dictionary[od.SUPPORTED_MODES]:
            dictionary[od.SUPPORTED_MODES] = sum(mode.bit for mode in Mode)  # the vendor's file gives no value

    @property
    def state(self) -> State:
        """Its CiA 402 state. Each change that takes the power away counts in `power_losses`."""
        return self._state

    @state.setter
    def state(self, state: State) -> None:
        self.power_losses += self._state in POWERED and state not in POWERED
        self._state = state

    def measure(self, sample: tuple[int, int, int] | None) -> None:
        """Take the position, velocity and torque in the drive's own units. With no sample, it has a sensor fault."""
        if sample is None:
            if self.state is not State.FAULT:
                self.fail(_SENSOR_FAULT)
            return
        self._encoder, velocity, torque = sample
        self.dictionary[od.POSITION] = od.wrap(self._encoder + self._shift, 32)
        self.dictionary[od.VELOCITY] = od.wrap(velocity, 32)
        self.dictionary[od.TORQUE] = od.wrap(torque, 16)
        self._publish()

    def fail(self, code: int) -> None:
        """Go into the fault state, and announce this error code."""
        self.state = State.FAULT
        self.dictionary[od.ERROR_CODE] = code
        self.emergencies.append(code)
        self._publish()

    def lose_position(self) -> None:
        """As after switching on with an incremental encoder: it reads zero wherever it is."""
        self._shift = -self._encoder
        self.dictionary[od.HOME_OFFSET] = 0

    def lose_master(self) -> None:
        """React as 0x6007 says. A drive without that object switches off."""
        listed = od.ABORT_CONNECTION_OPTION.address in self.dictionary.entries
        option = self.dictionary[od.ABORT_CONNECTION_OPTION] if listed else 2
        if option == 1 and self.state in POWERED:
            self.fail(_HEARTBEAT_LOST)
        elif option in (2, 3):
            self.dictionary[od.CONTROLWORD] = 0x00 if option == 2 else 0x02
            self.obey()

    def obey(self) -> None:
        """Act on the mode and the controlword, as they now stand in the dictionary."""
        dictionary = self.dictionary
        mode, supported = dictionary[od.MODE], dictionary[od.SUPPORTED_MODES] or -1
        if mode > 0 and supported >> mode - 1 & 1 and mode not in self.refused_modes:
            dictionary[od.MODE_DISPLAY] = mode
        word = dictionary[od.CONTROLWORD]
        rising, self._controlword = word & ~self._controlword, word
        before, self.state = self.state, self._next_state(word, rising)
        if before is State.FAULT and self.state is not before:
            dictionary[od.ERROR_CODE] = 0
            self.emergencies.append(0)
        if self.state is not before and self.state is State.QUICK_STOP_ACTIVE:
            self._stopping = 0.0
        if dictionary[od.MODE_DISPLAY] != Mode.HOMING or not word & 0x10:
            self._homing_bits = 0
        elif rising & 0x10 and self.state is State.OPERATION_ENABLED:
            self._home()
        self._publish()

    def cycle(self) -> Demand:
        """One period of the power stage."""
        if self.state is State.QUICK_STOP_ACTIVE:
            self._stopping += self._period
            option = self.dictionary[od.QUICK_STOP_OPTION]
            if option == 0 or (self._stopping > _STOP_TIME and (option < 5 or self.falls_through_quick_stop)):
                self.state = State.SWITCH_ON_DISABLED
        if self.state is State.OPERATION_ENABLED and (demand := self._follow()):
            self._held = None
            return demand
        self._torque = self.dictionary[od.TORQUE]
        if self.state in POWERED or self._has_brake:
            self._held = self._encoder if self._held is None else self._held
            return Demand("position", position=self._held)
        self._held, self._torque = None, 0.0
        return Demand("off")

    def _follow(self) -> Demand | None:
        dictionary = self.dictionary
        mode = dictionary[od.MODE_DISPLAY]
        if mode in od.MODES["effort"]:
            limit = dictionary[od.MAX_TORQUE] if od.MAX_TORQUE.address in dictionary.entries else 0x7FFF
            target = max(-limit, min(limit, dictionary[od.TARGET_TORQUE]))
            has_slope = mode == Mode.PROFILE_TORQUE and od.TORQUE_SLOPE.address in dictionary.entries
            step = dictionary[od.TORQUE_SLOPE] * self._period if has_slope else 0x10000
            self._torque += max(-step, min(step, target - self._torque))
            return Demand("effort", round(self._torque))
        if mode in od.MODES["velocity"]:
            offset = dictionary[od.TORQUE_OFFSET] if mode == Mode.CYCLIC_VELOCITY else 0
            return Demand("velocity", offset, dictionary[od.TARGET_VELOCITY])
        if mode == Mode.CYCLIC_POSITION:
            target = self._encoder + od.wrap(dictionary[od.TARGET_POSITION] - dictionary[od.POSITION], 32)
            return Demand("position", dictionary[od.TORQUE_OFFSET], dictionary[od.VELOCITY_OFFSET], target)
        return None

    def _next_state(self, word: int, rising: int) -> State:
        """The transitions of CiA 402, by their numbers."""
        state = self.state
        if state is State.FAULT:
            return State.SWITCH_ON_DISABLED if rising & 0x80 and not self.fault_persists else state  # 15
        if word & 0x80:
            return state
        if not word & 0x02:
            return State.SWITCH_ON_DISABLED  # 7, 9, 10, 12
        if not word & 0x04:
            return State.QUICK_STOP_ACTIVE if state in POWERED else State.SWITCH_ON_DISABLED  # 11; 7, 10
        if state is State.QUICK_STOP_ACTIVE:
            stays = self.dictionary[od.QUICK_STOP_OPTION] >= 5
            return State.OPERATION_ENABLED if word & 0x0F == 0x0F and stays else state  # 16
        if not word & 0x01:
            return State.READY_TO_SWITCH_ON  # 2, 6, 8
        if state is State.SWITCH_ON_DISABLED:
            return state
        return State.OPERATION_ENABLED if word & 0x08 else State.SWITCHED_ON  # 4; 3, 5

    def _home(self) -> None:
        self._homing_bits = HOMING_ERROR
        if self.dictionary[od.HOMING_METHOD] in _HOME_HERE:
            self._shift = self.home_offset_sign * self.dictionary[od.HOME_OFFSET] - self._encoder
            self._homing_bits = HOMING_ATTAINED

    def _publish(self) -> None:
        self.dictionary[od.STATUSWORD] = self.state.value[1] | _VOLTAGE_AND_REMOTE | self._homing_bits
        if self.state is State.FAULT and self.fault_statusword:
            self.dictionary[od.STATUSWORD] = self.fault_statusword
