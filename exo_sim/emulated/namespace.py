"""A network namespace with one virtual cable in it.

Only one thread enters it, so the rest of the process, DDS included, stays on the computer's own network. It has no
name and no mount: the kernel removes it, cable and all, with its last thread and socket, however the process ends.
"""

import ctypes
import fcntl
import os
import socket
import struct
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from exo_core.errors import InputError

MASTER_END, SLAVE_END = "exo-master", "exo-slaves"
ETHERCAT = 0x88A4
_CLONE_NEWNET = 0x4000_0000
_GET_FLAGS, _SET_FLAGS, _UP, _RUNNING = 0x8913, 0x8914, 0x01, 0x40
_NEW_LINK, _REQUEST_AND_CREATE = 16, 0x0405  # rtnetlink
_NAME, _LINK_INFO, _KIND, _DATA, _PEER = 3, 18, 1, 2, 1  # its attributes
_PRIVILEGE = "Run it as root, or in a user namespace: unshare --map-root-user exo run ..."

Result = TypeVar("Result")


class Namespace:
    """One thread lives in the namespace, and does whatever has to happen there."""

    def __init__(self) -> None:
        self._thread = ThreadPoolExecutor(1, "network-namespace")
        try:
            self.wire = self.call(_build)  # a raw socket on the slaves' end
        except BaseException:
            self._thread.shutdown()
            raise

    def call(self, function: Callable[..., Result], *arguments: Any) -> Result:
        """Run a function inside. Sockets that it opens, and processes that it starts, stay there."""
        return self._thread.submit(function, *arguments).result()

    def close(self) -> None:
        """Close the cable, and end the thread with its namespace."""
        self.wire.close()
        self._thread.shutdown()


def _build() -> socket.socket:
    step = "a network namespace, which takes CAP_SYS_ADMIN"
    try:
        if ctypes.CDLL(None, use_errno=True).unshare(_CLONE_NEWNET):
            raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
        step = "a veth pair, which takes CAP_NET_ADMIN and the kernel's veth module"
        _add_cable()
        step = "a raw socket, which takes CAP_NET_RAW"
        wire = socket.socket(socket.AF_PACKET, socket.SOCK_RAW, 0)
        wire.bind((SLAVE_END, ETHERCAT))
    except OSError as error:
        raise InputError(f"the backend ethercat_emulated needs {step}: {error.strerror}. {_PRIVILEGE}") from None
    return wire


def _add_cable() -> None:
    def attribute(kind: int, data: bytes) -> bytes:
        return struct.pack("HH", 4 + len(data), kind) + data + bytes(-len(data) % 4)

    def link(name: str) -> bytes:
        return bytes(16) + attribute(_NAME, name.encode() + b"\0")

    info = attribute(_KIND, b"veth") + attribute(_DATA, attribute(_PEER, link(SLAVE_END)))
    body = link(MASTER_END) + attribute(_LINK_INFO, info)
    with socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, socket.NETLINK_ROUTE) as netlink:
        netlink.send(struct.pack("IHHII", 16 + len(body), _NEW_LINK, _REQUEST_AND_CREATE, 1, 0) + body)
        if error := -struct.unpack_from("i", netlink.recv(4096), 16)[0]:
            raise OSError(error, os.strerror(error))

        def flags(request: int, name: str, value: int = 0) -> int:
            reply = fcntl.ioctl(netlink, request, struct.pack("16sH22x", name.encode(), value))
            return int(struct.unpack_from("H", reply, 16)[0])

        for name in (MASTER_END, SLAVE_END):
            flags(_SET_FLAGS, name, _UP)
        deadline = time.monotonic() + 10
        while not all(flags(_GET_FLAGS, name) & _RUNNING for name in (MASTER_END, SLAVE_END)):  # frames would be lost
            if time.monotonic() > deadline:
                raise OSError(0, "its link stays down")
            time.sleep(0.002)
