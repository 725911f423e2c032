"""`canopen_emulated`: the nodes share python-can's virtual bus with the driver, in its process."""

import os
from itertools import count
from typing import Any

import can
from can.interfaces.virtual import VirtualBus

from exo_hardware.buses.bus_plan import BusPlan
from exo_hardware.canopen_bus.transport import CanopenTransport
from exo_sim.emulated.can_nodes import CanNetwork
from exo_sim.emulated.rack import access
from exo_sim.emulated.rig import Rig

_channels = count()


class CanEmulator:
    """The nodes answer each frame as it is sent. With no thread between them and the driver, runs repeat exactly."""

    def __init__(self, plan: BusPlan, rig: Rig, realtime: bool) -> None:
        self.advancing = False
        self.channel = f"emulated-can-{os.getpid()}-{next(_channels)}"
        self._plan, self._rig = plan, rig
        self.network = CanNetwork(rig.build_rack(realtime), VirtualBus(self.channel))
        self.network.bus.shutdown()  # until a master connects

    def transport(self) -> CanopenTransport:
        """The master's end of the bus. It never waits, since the nodes answer at once."""
        transport = CanopenTransport(self._plan, self.channel, self.connect)
        transport.patience = 0.0
        return transport

    def connect(self) -> can.BusABC:
        """Open the virtual bus, and return the master's port."""
        self.network.bus = VirtualBus(self.channel)
        return _MasterPort(self)

    def serve(self) -> None:
        """Let the nodes answer what the master has sent."""
        self.network.serve(self._rig.advance if self.advancing else None)

    def access(self, order: str, address: int, path: str, *arguments: Any) -> Any:
        """`get`, `set` or `call` an attribute of the node at `address`, to rehearse a fault."""
        return access(self.network.nodes[address], order, path, arguments)

    def idle(self, cycles: int) -> None:
        """Let the nodes and the plant run for some cycles with no master."""
        for _ in range(cycles):
            self.network.idle(self._rig.advance)


class _MasterPort(VirtualBus):
    def __init__(self, emulator: CanEmulator) -> None:
        super().__init__(emulator.channel)
        self._emulator = emulator

    def send(self, msg: can.Message, timeout: float | None = None) -> None:
        super().send(msg, timeout)
        self._emulator.serve()

    def shutdown(self) -> None:
        self._emulator.network.bus.shutdown()
        super().shutdown()
