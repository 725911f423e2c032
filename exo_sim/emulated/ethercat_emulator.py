"""`ethercat_emulated`: SOEM on one end of a veth pair, the emulated slaves on the other."""

import os
import subprocess
import sys
from contextlib import ExitStack
from functools import partial
from itertools import count
from multiprocessing import Pipe
from typing import Any

from exo_core.errors import HardwareError
from exo_hardware.buses.bus_plan import BusPlan
from exo_hardware.cia402.scan import Answer
from exo_hardware.ethercat_bus.transport import EthercatTransport
from exo_sim.emulated.namespace import MASTER_END, Namespace
from exo_sim.emulated.rig import Rig

_PATIENCE = 10.0  # s: an emulated slave is late only because the computer is busy
_numbers = count()


class EthercatEmulator:
    """Runs the slaves in a process of their own, and steps the plant when they ask."""

    def __init__(self, plan: BusPlan, rig: Rig, realtime: bool) -> None:
        self.advancing = False
        self.name = f"emulated-ethercat-{os.getpid()}-{next(_numbers)}"
        self._plan, self._rig, self._realtime = plan, rig, realtime
        self._resources = ExitStack()

    def transport(self) -> EthercatTransport:
        """The master's end of the bus."""
        return _Transport(self._plan, self)

    def start(self) -> None:
        """Make the virtual cable, and start the slaves' process."""
        with ExitStack() as resources:
            self.namespace = Namespace()
            resources.callback(self.namespace.close)
            self._pipe, far_end = Pipe()
            descriptors = (self.namespace.wire.fileno(), far_end.fileno())
            command = [sys.executable, "-m", "exo_sim.emulated.segment", *map(str, descriptors)]
            # In a session of its own, Ctrl-C does not reach it, and it answers the master's last frames.
            launch = partial(subprocess.Popen, stdin=subprocess.DEVNULL, pass_fds=descriptors, start_new_session=True)
            self.process = self.namespace.call(launch, command)
            far_end.close()
            resources.callback(self.process.wait)
            resources.callback(self.process.kill)
            resources.callback(self._pipe.close)
            try:
                self._pipe.send((self._rig.build_rack(self._realtime), self._plan.chain_length))
                self._receive()
            except (EOFError, ConnectionError):
                raise HardwareError("the emulated EtherCAT slaves did not start; their error is above.") from None
            self._resources = resources.pop_all()

    def stop(self) -> None:
        """End the slaves' process, and remove the cable."""
        self._resources.close()

    def open_master(self, master: Any) -> None:
        """Open SOEM's master on its end of the cable."""
        self.namespace.call(master.open, MASTER_END)

    def idle(self, cycles: int) -> None:
        """Let the slaves and the plant run for some cycles with no master."""
        for _ in range(cycles):
            self._pipe.send(("idle",))
            self.step_plant()

    def announce_cycle(self) -> None:
        """Tell the slaves that the next frame of process data advances the plant."""
        self._pipe.send(("advance",))

    def step_plant(self) -> None:
        """Take the drives' demands, advance the plant, and send the new samples back."""
        demands, samples = self._receive(), None
        try:
            samples = self._rig.advance(demands)
        finally:  # even if the plant fails, the slaves must go on to answer the frames that stop them
            self._pipe.send(samples)

    def access(self, order: str, address: int, path: str, *arguments: Any) -> Any:
        """Address 0 is the segment itself."""
        self._pipe.send((order, address, path, arguments))
        return self._receive()

    def _receive(self) -> Any:
        if not self._pipe.poll(6 * _PATIENCE):
            raise EOFError
        return self._pipe.recv()


class _Transport(EthercatTransport):
    """It starts and removes the slaves, and steps the plant while a frame is with them. The protocol is untouched."""

    frame_timeout = _PATIENCE

    def __init__(self, plan: BusPlan, emulator: EthercatEmulator) -> None:
        super().__init__(plan, emulator.name, emulator.open_master)
        self._emulator = emulator
        self._gone = False

    def open(self) -> None:
        self._emulator.start()
        super().open()

    def scan(self) -> dict[int, Answer]:
        self._emulator.start()
        return super().scan()

    def close(self) -> None:
        try:
            super().close()
        finally:
            self._emulator.stop()

    def send(self) -> None:
        if self._in_flight:
            self.receive()
        advancing = self._emulator.advancing and not self._gone
        try:
            if advancing:
                self._emulator.announce_cycle()
            elif not self._gone and self._emulator.process.poll() is not None:
                raise EOFError
            super().send()
            if advancing:
                self._emulator.step_plant()
        except (EOFError, ConnectionError):
            self._gone = True
            self.set_frame_timeout(self.plan.robot.period)
            self.report("the emulated EtherCAT slaves' process has ended", self.plan.nodes)
