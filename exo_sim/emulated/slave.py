"""An emulated EtherCAT slave controller: its registers, state machine, sync managers, FMMUs and watchdog."""

import struct
from collections import deque

from exo_sim.emulated import slave_mailbox
from exo_sim.emulated.dictionary import ASSIGNMENTS, Mapping
from exo_sim.emulated.drive import Drive
from exo_sim.emulated.rack import Sensor
from exo_sim.emulated.slave_mailbox import INPUTS, MAILBOX_IN, MAILBOX_OUT, MAILBOX_SIZE, OUTPUTS

INIT, PRE_OP, SAFE_OP, OP, ERROR = 0x01, 0x02, 0x04, 0x08, 0x10
# Registers
_FEATURES, _STATION, _DL_STATUS, _AL_CONTROL, _AL_STATUS, _AL_CODE = 0x008, 0x010, 0x110, 0x120, 0x130, 0x134
_WATCHDOG_DIVIDER, _WATCHDOG_TIME, _EEPROM_CONTROL, _EEPROM_ADDRESS, _EEPROM_DATA = 0x400, 0x420, 0x502, 0x504, 0x508
_FMMU, _SYNC_MANAGER, _PORT_TIMES, _SYSTEM_TIME, _RECEIVE_TIME, _TIME_OFFSET = 0x600, 0x800, 0x900, 0x910, 0x918, 0x920
_MAILBOX_IN_STATUS, _REPEAT_REQUEST, _REPEAT_ACKNOWLEDGE = 0x80D, 0x80E, 0x80F
# AL status codes
_UNSPECIFIED = 0x01
_BAD_TRANSITION = 0x11
_BAD_MAILBOX = 0x16
_NO_OUTPUTS = 0x19
WATCHDOG_EXPIRED = 0x1B
_BAD_OUTPUTS = 0x1D
_BAD_INPUTS = 0x1E


class Slave:
    """The attributes without an underscore are there to be changed, to make faults."""

    def __init__(self, device: Drive | Sensor | None, is_last: bool) -> None:
        self.device = device
        self.memory = bytearray(0x2000)
        self.state = INIT
        self.station = 0
        self.connected = True  # false: the cable before it is pulled
        self.counts = True  # false: it leaves the working counter alone
        self.blocks_outputs_on_error = True  # false: the working counter does not show that it left OP
        self.needs_overlap = False  # as on a TI controller: see `follows_read_write`
        self.mailbox_blocked = False  # its answers wait
        self._eeprom = slave_mailbox.eeprom(device.dictionary if device else None)
        self._replies: deque[bytes] = deque()
        self._last_reply = b""
        self._windows: list[tuple[int, int, int, bool]] = []  # FMMUs: logical start and end, memory, whether written
        self._outputs: Mapping | None = None
        self._inputs: Mapping | None = None
        self._output_time: float | None = None
        self._put(_AL_STATUS, INIT)
        self._put(_DL_STATUS, 0x5610 if is_last else 0x5A30)  # link on port 0, and on port 1 if another follows
        self._put(_FEATURES, 0x0C if device and device.dictionary.description.has_distributed_clock else 0)
        self._put(_WATCHDOG_DIVIDER, 2498)  # steps of 100 µs
        self._put(_WATCHDOG_TIME, 1000)
        self._put(_EEPROM_CONTROL, 0x40)  # reads give 8 bytes

    def read(self, address: int, size: int, now: float) -> bytes | None:
        """None where the controller does not count the access."""
        has_reply = bool(self._replies) and not self.mailbox_blocked
        if address == MAILBOX_IN and self.device:
            if not has_reply:
                return None
            self._last_reply = self._replies.popleft()
            return self._last_reply[:size]
        self.memory[_MAILBOX_IN_STATUS] = 0x08 * has_reply
        if address == _SYSTEM_TIME:
            self._put(_SYSTEM_TIME, round(now * 1e9) + self._get(_TIME_OFFSET, 8), 8)
        return bytes(self.memory[address : address + size]).ljust(size, b"\0")

    def write(self, address: int, data: bytes, now: float) -> None:
        """Write to its memory at the time `now` (s), and act on the register that is there."""
        if address + len(data) > len(self.memory):
            return
        self.memory[address : address + len(data)] = data
        if address == _AL_CONTROL:
            self._request(data[0])
        elif address == _STATION:
            self.station = self._get(_STATION)
        elif address == _EEPROM_CONTROL:
            words = self._eeprom[2 * self._get(_EEPROM_ADDRESS) :][:8]
            self.memory[_EEPROM_DATA : _EEPROM_DATA + 8] = words.ljust(8, b"\xff")
            self._put(_EEPROM_CONTROL, 0x40)
        elif address == _PORT_TIMES:
            self._put(_RECEIVE_TIME, round(now * 1e9), 8)
        elif _FMMU <= address < _SYNC_MANAGER:
            units = struct.iter_unpack("<IHBBHBBB3x", self.memory[_FMMU : _FMMU + 64])
            self._windows = [(start, start + size, at, kind == 2) for start, size, _, _, at, _, kind, on in units if on]
        elif address == _MAILBOX_IN_STATUS:  # the master lost a reply, and toggles a bit to get it again
            self.memory[_REPEAT_ACKNOWLEDGE] = self.memory[_REPEAT_REQUEST] & 0x02
            self._replies.appendleft(self._last_reply)
        elif address == MAILBOX_OUT and self.device and self.state != INIT:
            self._replies.append(slave_mailbox.answer(self.device.dictionary, data))
            if isinstance(self.device, Drive):
                self.device.obey()

    def follows_read_write(self) -> bool:
        """TI's erratum PINDSW-141: a read-write datagram fails if other slaves' data part its outputs and inputs."""
        if not self.needs_overlap or len(self._windows) < 2:
            return True
        (_, first_end, _, _), (second_start, _, _, _) = sorted(self._windows)[:2]
        return second_start <= first_end

    def take_outputs(self, address: int, data: bytearray, now: float) -> int:
        """The write half of a logical datagram. Returns whether any of it was for this slave."""
        if self.memory[_AL_STATUS] & ERROR and self.blocks_outputs_on_error:
            return 0
        touched = self._copy(address, data, written=True)
        if touched and self._outputs:
            self._output_time = now
            if self.state == OP and isinstance(self.device, Drive):
                self._outputs.unpack(self.memory[OUTPUTS : OUTPUTS + self._outputs.size])
                self.device.obey()
        return touched

    def give_inputs(self, address: int, data: bytearray) -> int:
        """Copy its inputs into a frame's `data`, which starts at the logical `address`."""
        if isinstance(self.device, Sensor) and not self.device.frames:
            self.drop(_UNSPECIFIED)
        elif self.state >= SAFE_OP and self.device and self._inputs:
            inputs = self._inputs.pack() if isinstance(self.device, Drive) else self.device.frames[0]
            self.memory[INPUTS : INPUTS + len(inputs)] = inputs
        return self._copy(address, data, written=False)

    def keep_time(self, now: float) -> None:
        """Run its watchdog up to `now` (s), and post its device's emergencies."""
        if self.state == OP and self._output_time is not None:
            timeout = self._get(_WATCHDOG_TIME) * (self._get(_WATCHDOG_DIVIDER) + 2) * 40e-9
            if timeout and now - self._output_time > timeout:
                self.drop(WATCHDOG_EXPIRED)
        while self.device and self.device.emergencies:
            self._replies.append(slave_mailbox.emergency(self.device.emergencies.pop(0)))

    def drop(self, code: int) -> None:
        """Leave OP with an error."""
        self._enter(min(self.state, SAFE_OP), code)

    def _copy(self, address: int, data: bytearray, written: bool) -> int:
        touched = 0
        for start, end, at, is_output in self._windows if self.state >= SAFE_OP else ():
            low, high = max(start, address), min(end, address + len(data))
            if is_output == written and low < high:
                inside, outside = slice(at + low - start, at + high - start), slice(low - address, high - address)
                if written:
                    self.memory[inside] = data[outside]
                else:
                    data[outside] = self.memory[inside]
                touched = int(self.counts)
        return touched

    def _request(self, control: int) -> None:
        wanted = control & 0x0F
        if self._get(_AL_STATUS) & ERROR and not control & ERROR and wanted != INIT:
            return  # an error must be acknowledged first
        code = 0
        if wanted not in (INIT, PRE_OP, SAFE_OP, OP) or wanted > 2 * self.state:
            code = _BAD_TRANSITION
        elif wanted > self.state and self.device:
            code = self._obstacle(wanted, self.device)
        self._enter(self.state if code else wanted, code)

    def _obstacle(self, wanted: int, device: Drive | Sensor) -> int:
        """What a slave checks on its way up."""
        if wanted == PRE_OP:
            return 0 if self._size(0) == self._size(1) == MAILBOX_SIZE else _BAD_MAILBOX
        if wanted == SAFE_OP:
            dictionary = device.dictionary
            self._outputs, self._inputs = (Mapping(dictionary, dictionary.members(each)) for each in ASSIGNMENTS)
            self._output_time = None
            if self._size(2) != self._outputs.size:
                return _BAD_OUTPUTS
            return 0 if self._size(3) == self._inputs.size else _BAD_INPUTS
        return _NO_OUTPUTS if self._size(2) and self._output_time is None else 0

    def _enter(self, state: int, code: int) -> None:
        if self.state == OP and state != OP and isinstance(self.device, Drive):
            self.device.lose_master()
        if state == INIT:
            self._replies.clear()
        self.state = state
        if self.device:
            self.device.dictionary.mapping_locked = state > PRE_OP
        self._put(_AL_STATUS, state | (ERROR if code else 0))
        self._put(_AL_CODE, code)

    def _size(self, sync_manager: int) -> int:
        return self._get(_SYNC_MANAGER + 8 * sync_manager + 2)

    def _get(self, address: int, size: int = 2) -> int:
        return int.from_bytes(self.memory[address : address + size], "little")

    def _put(self, address: int, value: int, size: int = 2) -> None:
        self.memory[address : address + size] = (value % 256**size).to_bytes(size, "little")
