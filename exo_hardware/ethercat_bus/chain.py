"""The slaves on an EtherCAT interface, through SOEM: finding them, their states, mailboxes and watchdogs."""

import os
import socket
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

import pysoem

from exo_core.errors import HardwareError, InputError
from exo_hardware.cia402.objects import Object
from exo_hardware.cia402.scan import Answer, interview
from exo_hardware.cia402.sdo_channel import SDO_ATTEMPTS, Refused
from exo_hardware.cia402.transport import claim_interface

INIT, PRE_OP, SAFE_OP, OP, ERROR = 0x01, 0x02, 0x04, 0x08, 0x10
_STATE_NAMES = {INIT: "INIT", PRE_OP: "PRE-OP", 0x03: "BOOT", SAFE_OP: "SAFE-OP", OP: "OP"}
_MAILBOX_PROTOCOLS, _COE = 0x1C, 0x04  # a word of the EEPROM, and a bit of it
_FRAME_TIMEOUTS = ("ret", "safe", "eeprom", "tx_mailbox")

Opener = Callable[[Any], None]  # opens a pysoem.Master


def open_interface(interface: str) -> Opener:
    """A function that opens SOEM's master on this network interface."""

    def opener(master: Any) -> None:
        names = [name for _, name in socket.if_nameindex()]
        if interface not in names:  # checked here, because SOEM copies the name into a 16-byte buffer
            raise InputError(
                f"bus.interface: there is no interface '{interface}'. This computer has {', '.join(names)}."
            )
        try:
            master.open(interface)
        except ConnectionError:
            mend = "Check that it is up." if os.geteuid() == 0 else "It needs CAP_NET_RAW: see docs/ethercat.md."
            raise InputError(f"bus.interface: cannot open a raw socket on '{interface}'. {mend}") from None

    return opener


class Chain:
    """Opening it sends every slave to INIT and then to PRE-OP, so it first looks whether that is safe."""

    def __init__(self, interface: str, opener: Opener, may_be_holding: bool, frame_timeout: float | None) -> None:
        """`frame_timeout` (s) replaces SOEM's time-outs, which are global, while the chain is open."""
        self.master = master = pysoem.Master()
        with ExitStack() as resources:
            resources.enter_context(claim_interface(interface))
            opener(master)
            resources.callback(master.close)
            for name in _FRAME_TIMEOUTS:
                resources.callback(setattr, pysoem.settings.timeouts, name, getattr(pysoem.settings.timeouts, name))
            if frame_timeout:
                self.set_frame_timeout(frame_timeout)
            # A broadcast read, which ORs the slaves' states and changes none.
            if may_be_holding and master.state_check(OP, 0) & (SAFE_OP | OP):
                raise HardwareError(
                    f"the drives on {interface} were left running and may be holding the wearer; starting over would "
                    "release them. Support the wearer, then switch the drives off and on."
                )
            if master.config_init() <= 0:
                raise HardwareError(f"no EtherCAT slave answers on {interface}. Check the cable and the power.")
            master.manual_state_change = True  # distributed clocks must be set before SAFE-OP
            self.slaves: list[Any] = master.slaves
            master.state_check(PRE_OP, pysoem.settings.timeouts.state)
            self._resources = resources.pop_all()

    def close(self) -> None:
        """Close the interface."""
        self._resources.close()

    def set_frame_timeout(self, seconds: float) -> None:
        """Set how long SOEM waits for a frame to come back."""
        for name in _FRAME_TIMEOUTS:
            setattr(pysoem.settings.timeouts, name, round(seconds * 1e6))

    def states(self) -> list[int]:
        """Each slave's AL status; 0 for one that does not answer."""
        self.master.read_state()
        return [slave.state for slave in self.slaves]

    def describe(self, position: int) -> str:
        """The last state read from a slave, in words."""
        slave = self.slaves[position - 1]
        if not slave.state:
            return "does not answer"
        reason = f": {pysoem.al_status_code_to_string(slave.al_status)} (0x{slave.al_status:04X})"
        return f"is in {_STATE_NAMES.get(slave.state & 0x0F, slave.state)}{reason if slave.state & ERROR else ''}"

    def identify(self, position: int) -> Answer:
        """What the slave at `position` (from 1) says of itself."""
        slave = self.slaves[position - 1]
        if not slave.eeprom_read(_MAILBOX_PROTOCOLS, pysoem.settings.timeouts.eeprom)[0] & _COE:
            return Answer(f"{slave.name}, vendor id 0x{slave.man:X}, product code 0x{slave.id:X}")
        return interview(lambda wanted: self.upload(position, slave.name, wanted))

    def request(self, position: int, state: int) -> None:
        """Ask a slave for an EtherCAT state, without waiting for it."""
        self.slaves[position - 1].state = state
        self.slaves[position - 1].write_state()

    def set_watchdog(self, position: int, label: str, seconds: float) -> None:
        """The time without outputs after which the slave leaves OP; 0 for never."""
        # pysoem's own `set_watchdog` waits a fixed 4 ms for each frame, which a busy computer can overrun.
        slave, timeout = self.slaves[position - 1], pysoem.settings.timeouts.safe
        try:
            step = 40e-9 * (int.from_bytes(slave._fprd(pysoem.ECT_REG_WD_DIV, 2, timeout), "little") + 2)
            if (steps := round(seconds / step)) > 0xFFFF:
                raise HardwareError(f"{label}: its watchdog goes up to {0xFFFF * step:.3f} s. Lower bus.watchdog.")
            slave._fpwr(pysoem.ECT_REG_WD_TIME_PROCESSDATA, steps.to_bytes(2, "little"), timeout)
        except pysoem.WkcError:
            raise HardwareError(f"{label}: its watchdog register does not answer.") from None

    def upload(self, position: int, label: str, wanted: Object) -> bytes:
        """Read an object by SDO. `label` names the slave in errors."""
        slave = self.slaves[position - 1]
        return bytes(_transfer(f"{label}: reading {wanted}", lambda: slave.sdo_read(*wanted.address, release_gil=True)))

    def download(self, position: int, label: str, target: Object, value: int) -> None:
        """Write an object by SDO. `label` names the slave in errors."""
        slave, data = self.slaves[position - 1], target.encode(value)
        _transfer(
            f"{label}: writing {value} to {target}", lambda: slave.sdo_write(*target.address, data, release_gil=True)
        )


def _transfer(action: str, operation: Callable[[], Any]) -> Any:
    """Without `release_gil`, a slow mailbox would stop every Python thread, the cycle among them."""
    for _ in range(SDO_ATTEMPTS):
        try:
            return operation()
        except pysoem.SdoError as error:
            raise Refused(f"{action} was refused: {error.desc} (0x{error.abort_code:08X}).") from None
        except (pysoem.WkcError, pysoem.PacketError, pysoem.MailboxError, pysoem.Emergency):
            continue
    raise HardwareError(f"{action} got no answer in {SDO_ATTEMPTS} tries. Check that this slave has a CoE mailbox.")
