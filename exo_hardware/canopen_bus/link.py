"""A CAN interface with one reader, the caller's thread, and SDO transfers over it."""

import time
from collections.abc import Callable
from typing import Any

import can
import canopen
from canopen.sdo import SdoAbortedError, SdoClient, SdoCommunicationError

from exo_core.errors import HardwareError, InputError
from exo_hardware.canopen_bus.schedule import SDO_REPLY, SDO_REQUEST
from exo_hardware.cia402.objects import Object
from exo_hardware.cia402.sdo_channel import SDO_ATTEMPTS, Refused

_POLL = 100e-6  # s
_ABORT = 0x80
_REPLY_TO = {0x20: 0x60, 0x40: 0x40, 0x60: 0x00, 0x00: 0x20}  # by the request's command specifier


def open_bus(adapter: str, interface: str, bitrate: int, section: str = "bus") -> can.BusABC:
    """`section` is the scenario's, for the error."""
    try:
        # python-can would otherwise merge in ~/.canrc and the environment.
        return can.Bus(interface, adapter, ignore_config=True, bitrate=bitrate)
    except (can.CanError, OSError, ValueError, ImportError, NotImplementedError) as error:
        mend = f"Check the name and {section}.adapter."
        if adapter == "socketcan":
            mend = f"Check the name, then: sudo ip link set {interface} up type can bitrate {bitrate}"
        raise InputError(f"{section}.interface: cannot open the CAN interface '{interface}': {error}. {mend}") from None


def waiting_frame(bus: can.BusABC) -> can.Message | None:
    """`bus.recv(0)`, but safe from the system clock: if that steps back during the call, `recv` waits it out."""
    return bus._recv_internal(0)[0]


class Link:
    """Frames go to `on_frame`. No thread runs, so nothing reaches the bus once the caller hangs or dies."""

    sdo_timeout = 0.3  # s

    def __init__(self, bus: can.BusABC, on_frame: Callable[[can.Message], None], on_wait: Callable[[], None]) -> None:
        self.bus = bus
        self.retries = 0
        self._on_frame = on_frame
        self._on_wait = on_wait
        self._replies: list[can.Message] = []

    def send(self, identifier: int, data: bytes = b"", remote_size: int = 0) -> bool:
        """False if the frame did not fit the send buffer, or the interface is down. It never blocks.

        With `remote_size` it is a remote request for that many bytes.
        """
        message = can.Message(
            arbitration_id=identifier,
            is_extended_id=False,
            is_remote_frame=remote_size > 0,
            dlc=remote_size or len(data),
            data=data,
        )
        try:
            self.bus.send(message, timeout=0)
        except (can.CanError, OSError):
            return False
        return True

    def poll(self, done: Callable[[], Any], deadline: float) -> None:
        """Take all waiting frames, then go on until `done()` or the monotonic `deadline`."""
        while True:
            late = time.monotonic() >= deadline
            try:
                while (message := waiting_frame(self.bus)) is not None:
                    if SDO_REPLY < message.arbitration_id < SDO_REQUEST and not message.is_extended_id:
                        self._replies = [*self._replies[-127:], message]
                    self._on_frame(message)
            except (can.CanError, OSError):  # the interface is down, which shows as missing frames
                pass
            if late or done():
                return
            time.sleep(_POLL)

    def upload(self, node: int, label: str, wanted: Object) -> bytes:
        """Read an object by SDO. `label` names the node in errors."""
        return bytes(self._transfer(node, f"{label}: reading {wanted}", lambda sdo: sdo.upload(*wanted.address)))

    def download(self, node: int, label: str, target: Object, value: int) -> None:
        """Write an object by SDO. `label` names the node in errors."""
        action = f"{label}: writing {value} to {target}"
        self._transfer(node, action, lambda sdo: sdo.download(*target.address, target.encode(value)))

    def _transfer(self, node: int, action: str, operation: Callable[[SdoClient], Any]) -> Any:
        for attempt in range(SDO_ATTEMPTS):
            self.retries += attempt > 0
            try:
                return operation(_Client(self, node))
            except SdoAbortedError as error:
                raise Refused(f"{action} was refused: {error}.") from None
            except SdoCommunicationError:
                continue
        raise HardwareError(
            f"{action} got no answer in {SDO_ATTEMPTS} tries. Check its power, node id, bit rate and the terminators."
        )

    def request(self, node: int, request: bytes) -> bytes:
        """The reply to one SDO request.

        canopen takes whatever comes next as the acknowledgement of a write, even a late or doubled reply to an
        earlier request. Here a reply must be of the right kind and name the right object.
        """

        def reply() -> bytes | None:
            self._on_wait()
            for message in self._replies:
                data = bytes(message.data)
                if message.arbitration_id == SDO_REPLY + node and len(data) == 8:
                    kind, is_segment = data[0] & 0xE0, request[0] & 0xE0 in (0x00, 0x60)
                    if kind in (_ABORT, _REPLY_TO[request[0] & 0xE0]) and (is_segment or data[1:4] == request[1:4]):
                        return data
            return None

        self.poll(lambda: True, 0)
        self._replies = []
        self.send(SDO_REQUEST + node, request)
        self.poll(reply, time.monotonic() + self.sdo_timeout)
        if (data := reply()) is None:
            raise SdoCommunicationError("no answer")
        if data[0] == _ABORT:
            raise SdoAbortedError(int.from_bytes(data[4:], "little"))
        return data


class _Client(SdoClient):
    """canopen's SDO protocol, over a `Link`."""

    def __init__(self, link: Link, node: int) -> None:
        super().__init__(SDO_REQUEST + node, SDO_REPLY + node, canopen.ObjectDictionary())
        self._link = link
        self._node = node

    def send_request(self, request: bytes) -> None:
        self._link.send(self.rx_cobid, bytes(request))

    def request_response(self, sdo_request: bytes) -> bytes:
        return self._link.request(self._node, bytes(sdo_request))
