"""The process that answers EtherCAT frames for a chain of emulated slaves.

It cannot be a thread of the master's process: pysoem keeps the interpreter's lock while it waits for most frames.
The plant stays with the master, at the other end of a pipe. When that pipe closes, this process ends.
"""

import select
import socket
import struct
import sys
from contextlib import suppress
from itertools import takewhile
from multiprocessing.connection import Connection
from operator import attrgetter
from typing import Any

from exo_sim.emulated.drive import Demand
from exo_sim.emulated.rack import Rack, access
from exo_sim.emulated.slave import Slave

_HEADER = struct.Struct("<BBHHHH")  # command, index, address, offset, length and flags, interrupt
_APRD, _APWR, _FPRD, _FPWR, _BRD, _BWR, _LRD, _LWR, _LRW, _FRMW = 1, 2, 4, 5, 7, 8, 10, 11, 12, 14
_FIRST_DATAGRAM = 16  # after the Ethernet and EtherCAT headers
_MORE = 0x8000


class Segment:
    """The slaves on one cable. Frames come over `wire`, and the emulator's orders over `pipe`."""

    def __init__(self, rack: Rack, length: int, wire: socket.socket, pipe: Connection) -> None:
        self.rack, self._wire, self._pipe = rack, wire, pipe
        self.slaves = [Slave(rack.devices.get(position), position == length) for position in range(1, length + 1)]
        self.frames_to_lose = 0  # of process data
        self._advancing = False

    def run(self) -> None:
        """Answer frames and orders until the pipe closes."""
        while True:
            ready, _, _ = select.select(
                [self._pipe.fileno(), self._wire.fileno()], [], [], 0.005 if self.rack.realtime else None
            )
            if self.rack.realtime:
                self._keep_time()
            if self._pipe.fileno() in ready:  # before the wire: a cycle is announced ahead of its frame
                self._obey(*self._pipe.recv())
            elif ready:
                self._answer(bytearray(self._wire.recv(2048)))

    def idle(self) -> None:
        """Let one period pass, with or without a master."""
        self.rack.cycle(self._ask_plant if self._advancing else None)
        self._advancing = False
        self._keep_time()

    def _obey(self, order: str, *details: Any) -> None:
        if order in ("advance", "idle"):
            self._advancing = True
            if order == "idle":
                self.idle()
            return
        position, path, arguments = details
        self._pipe.send(access(self.slaves[position - 1] if position else self, order, path, arguments))

    def _ask_plant(self, demands: list[Demand]) -> list[Any]:
        self._pipe.send([tuple(demand) for demand in demands])
        return list(self._pipe.recv() or self.rack.samples)

    def _keep_time(self) -> None:
        now = self.rack.now
        for slave in self.slaves:
            slave.keep_time(now)

    def _answer(self, frame: bytearray) -> None:
        slaves = list(takewhile(attrgetter("connected"), self.slaves))
        is_cycle = frame[_FIRST_DATAGRAM] in (_LRW, _LWR, _LRD)
        if is_cycle and self.frames_to_lose:
            self.frames_to_lose -= 1
            slaves = []
        start, flags = _FIRST_DATAGRAM, _MORE
        while flags & _MORE:
            command, index, address, offset, flags, interrupt = _HEADER.unpack_from(frame, start)
            end = start + _HEADER.size + (flags & 0x7FF)
            data = frame[start + _HEADER.size : end]
            if command in (_LRD, _LWR, _LRW):
                count = self._logical(slaves, command, offset << 16 | address, data)
            else:
                count = self._physical(slaves, command, address, offset, data)
                if command in (_APRD, _APWR, _BRD, _BWR):
                    address = (address + len(slaves)) & 0xFFFF
            header = _HEADER.pack(command, index, address, offset, flags, interrupt)
            frame[start : end + 2] = header + data + count.to_bytes(2, "little")
            start = end + 2
        if slaves:
            frame[6] |= 0x02  # a slave controller marks the source address
            self._wire.send(frame)

    def _logical(self, slaves: list[Slave], command: int, address: int, data: bytearray) -> int:
        """The inputs that go back already show this period: the plant's sensors carry the bus's delay themselves."""
        count = 0
        if command == _LRW:
            slaves = [slave for slave in slaves if slave.follows_read_write()]
        if command != _LRD:
            now = self.rack.now
            count = sum(slave.take_outputs(address, data, now) for slave in slaves) * (2 if command == _LRW else 1)
        if address == 0:  # a long process image takes several frames
            self.idle()
        return count + (sum(slave.give_inputs(address, data) for slave in slaves) if command != _LWR else 0)

    def _physical(self, slaves: list[Slave], command: int, address: int, offset: int, data: bytearray) -> int:
        if command in (_APRD, _APWR):
            slaves = slaves[-address & 0xFFFF :][:1]
        elif command in (_FPRD, _FPWR, _FRMW):
            slaves = [slave for slave in slaves if slave.station == address]
        elif command not in (_BRD, _BWR):
            return 0
        count, now = 0, self.rack.now
        for slave in slaves:
            if command in (_APWR, _FPWR, _BWR):
                slave.write(offset, bytes(data), now)
            elif (found := slave.read(offset, len(data), now)) is None:
                continue
            else:
                data[:] = bytes(a | b for a, b in zip(data, found, strict=True)) if command == _BRD else found
            count += 1
        return count


def main() -> None:
    """Run the segment on the two file descriptors that the command line gives."""
    wire, pipe = socket.socket(fileno=int(sys.argv[1])), Connection(int(sys.argv[2]))
    with suppress(EOFError, ConnectionError):
        segment = Segment(*pipe.recv(), wire, pipe)  # type: ignore[call-arg]
        pipe.send("ready")
        segment.run()


if __name__ == "__main__":
    main()
