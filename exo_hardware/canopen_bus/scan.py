"""Finding the nodes on a CAN bus, with SDO reads only: no NMT command, SYNC or PDO is sent."""

import struct
import time
from functools import partial

import can

from exo_hardware.canopen_bus.link import Link
from exo_hardware.canopen_bus.schedule import HEARTBEAT, PDO_STEP, SDO_REPLY, SDO_REQUEST, TPDO
from exo_hardware.cia402.objects import DEVICE_TYPE
from exo_hardware.cia402.scan import Answer, interview

_UPLOAD = struct.pack("<BHB4x", 0x40, *DEVICE_TYPE.address)
_SPACING = 0.002  # s between requests, which would otherwise fill the send buffer
_FROM_A_NODE = (HEARTBEAT, *range(TPDO, TPDO + 4 * PDO_STEP, PDO_STEP))


def scan_nodes(bus: can.BusABC) -> dict[int, Answer]:
    """What each node says of itself, by node id."""
    heard: set[int] = set()
    link = Link(
        bus, lambda message: None if message.is_error_frame else heard.add(message.arbitration_id), lambda: None
    )
    nodes = range(1, 128)
    for node in nodes:
        link.send(SDO_REQUEST + node, _UPLOAD)
        link.poll(lambda: False, time.monotonic() + _SPACING)
    link.poll(lambda: False, time.monotonic() + link.sdo_timeout)
    answers = {}
    for node in nodes:
        if SDO_REPLY + node in heard:
            answers[node] = interview(partial(link.upload, node, f"node {node}"))
        elif any(base + node in heard for base in _FROM_A_NODE):
            answers[node] = Answer("sends frames, but answers no SDO")
    return answers
