"""Emulated CANopen nodes on a python-can bus: NMT, SDO, PDO, SYNC, heartbeat, node guarding and EMCY (CiA 301)."""

from collections.abc import Callable
from typing import cast

import can
import canopen
from canopen.sdo import SdoAbortedError, SdoServer

from exo_hardware.canopen_bus.link import waiting_frame
from exo_hardware.canopen_bus.schedule import EMCY, HEARTBEAT, NMT, PDO_STEP, SDO_REPLY, SDO_REQUEST, SYNC, TPDO
from exo_hardware.cia402 import objects as od
from exo_sim.emulated.dictionary import Abort, Mapping
from exo_sim.emulated.drive import Drive
from exo_sim.emulated.rack import Rack, Sensor, World

STOPPED, OPERATIONAL, PRE_OPERATIONAL = 0x04, 0x05, 0x7F
_NMT_STATES = {0x01: OPERATIONAL, 0x02: STOPPED, 0x80: PRE_OPERATIONAL}
_RESETS = (0x81, 0x82)
_LAST_SYNCHRONOUS_TYPE = 240


class CanNode:
    """canopen's SDO server runs on it, so it also has the methods of that library's node and network."""

    def __init__(self, address: int, device: Drive | Sensor, send: Callable[[int, bytes], None]) -> None:
        self.address, self.device, self.send_message = address, device, send
        self.dictionary = device.dictionary
        self.object_dictionary = canopen.ObjectDictionary()
        self.sdo = SdoServer(SDO_REQUEST + address, SDO_REPLY + address, self)
        self.sdo.network = cast(canopen.Network, self)
        self.connected = True
        self.toggles = True  # false: its answers to guard requests repeat their toggle bit
        self._toggle = 0
        self.receive_pdos: dict[int, tuple[Mapping, bool]] = {}  # by identifier; whether it waits for SYNC
        self._transmit_pdos: list[tuple[int, Mapping, int]] = []  # each on every so many SYNCs
        self._waiting: dict[Mapping, bytes] = {}
        self._defaults = dict(self.dictionary.values)
        self._master_heard: float | None = None
        self._last_beat = 0.0
        self.state = PRE_OPERATIONAL

    def get_data(self, index: int, subindex: int, check_readable: bool = False) -> bytes:
        """Answer an SDO upload."""
        try:
            return self.dictionary.read(index, subindex)
        except Abort as abort:
            raise SdoAbortedError(abort.code) from None

    def set_data(self, index: int, subindex: int, data: bytes, check_writable: bool = False) -> None:
        """Take an SDO download."""
        try:
            self.dictionary.write(index, subindex, bytes(data))
        except Abort as abort:
            raise SdoAbortedError(abort.code) from None
        if index in (od.HEARTBEAT_CONSUMER.index, od.LIFE_TIME_FACTOR.index):
            self._master_heard = None  # monitoring starts with the next heartbeat or guard request
        if isinstance(self.device, Drive):
            self.device.obey()

    def restart(self) -> None:
        """Lose every setting and the power stage, and announce it."""
        self.dictionary.values.update(self._defaults)
        self._master_heard = None
        self._toggle = 0
        self.enter(PRE_OPERATIONAL)
        if isinstance(self.device, Drive):
            self.device.obey()
        self.send_message(HEARTBEAT + self.address, b"\0")

    def enter(self, state: int) -> None:
        """Change the NMT state. The PDOs are laid out on becoming operational."""
        self.state = state
        self.dictionary.mapping_locked = state == OPERATIONAL
        self.receive_pdos, self._transmit_pdos, self._waiting = {}, [], {}
        for index in (*range(0x1400, 0x1404), *range(0x1800, 0x1804)) if state == OPERATIONAL else ():
            identifier, kind = self.dictionary.number(index, 1), self.dictionary.number(index, 2)
            mapping = Mapping(self.dictionary, [index + 0x200])
            if identifier >> 31 or not mapping.size:
                continue
            if index < 0x1800:
                self.receive_pdos[identifier & 0x7FF] = (mapping, kind <= _LAST_SYNCHRONOUS_TYPE)
            elif 1 <= kind <= _LAST_SYNCHRONOUS_TYPE:
                self._transmit_pdos.append((identifier & 0x7FF, mapping, kind))

    def take(self, identifier: int, data: bytes, now: float) -> None:
        """Handle one frame from the bus, at the time `now` (s)."""
        if pdo := self.receive_pdos.get(identifier):
            if len(data) < pdo[0].size:
                self.device.emergencies.append(0x8210)
            else:
                self._waiting[pdo[0]] = data
                if not pdo[1]:
                    self.apply_commands()
        elif identifier == SDO_REQUEST + self.address and self.state != STOPPED:
            self.sdo.on_request(identifier, data, now)
        elif identifier == NMT and data[1] in (0, self.address):
            if data[0] in _RESETS:
                self.restart()
            elif _NMT_STATES.get(data[0], self.state) != self.state:
                self.enter(_NMT_STATES[data[0]])
        elif identifier > HEARTBEAT and identifier - HEARTBEAT == self.dictionary[od.HEARTBEAT_CONSUMER] >> 16:
            self._master_heard = now

    def answer_guard_request(self, now: float) -> None:
        """A node that sends heartbeats does not: CiA 301 allows only one of the two."""
        if od.GUARD_TIME.address in self.dictionary.entries and not self.dictionary[od.HEARTBEAT_PRODUCER]:
            self._master_heard = now
            self.send_message(HEARTBEAT + self.address, bytes([self._toggle | self.state]))
            self._toggle ^= 0x80 * self.toggles

    def apply_commands(self) -> None:
        """Pass the PDOs that have arrived to the drive."""
        if self._waiting and isinstance(self.device, Drive):
            for mapping, data in self._waiting.items():
                mapping.unpack(data)
            self._waiting = {}
            self.device.obey()

    def answer_sync(self, cycle: int) -> None:
        """Send the PDOs that are due in this cycle."""
        for identifier, mapping, every in self._transmit_pdos:
            if not cycle % every:
                self.send_message(identifier, mapping.pack())
        if isinstance(self.device, Sensor) and self.state == OPERATIONAL and not cycle % self.device.every:
            for number, frame in enumerate(self.device.frames):
                self.send_message(TPDO + number * PDO_STEP + self.address, frame)

    def keep_time(self, now: float) -> None:
        """Run the node's timers up to `now` (s), such as its watch on the master."""
        life_time = self.dictionary[od.GUARD_TIME] * self.dictionary[od.LIFE_TIME_FACTOR]
        timeout = (self.dictionary[od.HEARTBEAT_CONSUMER] & 0xFFFF or life_time) * 1e-3
        if timeout and self._master_heard is not None and now - self._master_heard > timeout:
            self._master_heard = None
            self.device.emergencies.append(0x8130)
            self.enter(PRE_OPERATIONAL)
            if isinstance(self.device, Drive):
                self.device.lose_master()
        while self.device.emergencies and self.connected:
            code = self.device.emergencies.pop(0)
            self.send_message(EMCY + self.address, code.to_bytes(2, "little") + bytes([code != 0]) + bytes(5))
        interval = self.dictionary[od.HEARTBEAT_PRODUCER] * 1e-3
        if interval and now - self._last_beat >= interval and self.connected:
            self._last_beat = now
            self.send_message(HEARTBEAT + self.address, bytes([self.state]))


class CanNetwork:
    """Every node of a rack, behind one connection to the bus."""

    def __init__(self, rack: Rack, bus: can.BusABC) -> None:
        self.rack, self.bus = rack, bus
        self.nodes = {address: CanNode(address, device, self._send) for address, device in rack.devices.items()}

    def serve(self, world: World | None) -> None:
        """Answer every frame that is waiting. Each SYNC is one period of the `world`."""
        if self.rack.realtime:
            self._keep_time()
        while (message := waiting_frame(self.bus)) is not None:
            nodes = [node for node in self.nodes.values() if node.connected]
            if message.is_remote_frame:
                for node in nodes:
                    if message.arbitration_id == HEARTBEAT + node.address:
                        node.answer_guard_request(self.rack.now)
                continue
            if message.arbitration_id != SYNC:
                identifier, data, now = message.arbitration_id, bytes(message.data), self.rack.now
                for node in nodes:
                    node.take(identifier, data, now)
                continue
            for node in nodes:
                node.apply_commands()
            self.idle(world)
            for node in nodes:
                node.answer_sync(self.rack.cycles)

    def idle(self, world: World | None) -> None:
        """Let one period pass, with or without a master."""
        self.rack.cycle(world)
        self._keep_time()

    def _keep_time(self) -> None:
        now = self.rack.now
        for node in self.nodes.values():
            node.keep_time(now)

    def _send(self, identifier: int, data: bytes) -> None:
        self.bus.send(can.Message(arbitration_id=identifier, data=data, is_extended_id=False))
