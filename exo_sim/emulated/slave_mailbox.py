"""An emulated EtherCAT slave's CoE mailbox (SDO and emergencies), and the EEPROM that announces it."""

import struct

from exo_hardware.cia402 import objects as od
from exo_sim.emulated.dictionary import Abort, Dictionary

MAILBOX_OUT, MAILBOX_IN, MAILBOX_SIZE, OUTPUTS, INPUTS = 0x1000, 0x1080, 128, 0x1100, 0x1400
_COE = 3
_EMERGENCY, _SDO_REQUEST, _SDO_RESPONSE = 0x1000, 0x2000, 0x3000
_SDO = struct.Struct("<HBHB4s")  # CoE header, command, index, subindex, data
_UNSUPPORTED_ACCESS, _UNKNOWN_COMMAND = 0x06010000, 0x05040001


def answer(dictionary: Dictionary, request: bytes) -> bytes:
    """The reply to what the master wrote into the mailbox."""
    if request[5] & 0x0F != _COE:
        return _message(struct.pack("<HH", 1, 2), kind=0)  # mailbox error: unsupported protocol
    _, command, index, subindex, data = _SDO.unpack_from(request, 6)
    try:
        if command & 0x10:  # complete access
            raise Abort(_UNSUPPORTED_ACCESS)
        if command & 0xE0 == 0x40:
            value = dictionary.read(index, subindex)[: MAILBOX_SIZE - 16]
            if len(value) <= 4:
                return _message(_SDO.pack(_SDO_RESPONSE, 0x43 | 4 - len(value) << 2, index, subindex, value))
            return _message(_SDO.pack(_SDO_RESPONSE, 0x41, index, subindex, struct.pack("<I", len(value))) + value)
        if command & 0xE0 != 0x20:
            raise Abort(_UNKNOWN_COMMAND)
        expedited = command & 0x02
        value = data[: 4 - (command >> 2 & 3)] if expedited else request[16:][: int.from_bytes(data, "little")]
        dictionary.write(index, subindex, value)
        return _message(_SDO.pack(_SDO_RESPONSE, 0x60, index, subindex, b""))
    except Abort as abort:  # an abort is a request, in CoE
        return _message(_SDO.pack(_SDO_REQUEST, 0x80, index, subindex, struct.pack("<I", abort.code)))


def emergency(code: int) -> bytes:
    """The mailbox message that announces an error code."""
    return _message(struct.pack("<HHB5x", _EMERGENCY, code, code != 0))


def _message(body: bytes, kind: int = _COE) -> bytes:
    return (struct.pack("<HHBB", len(body), 0, 0, kind) + body).ljust(MAILBOX_SIZE, b"\0")


def eeprom(dictionary: Dictionary | None) -> bytes:
    """The slave information interface: identity, mailbox, name and sync managers. No dictionary: a coupler."""
    image = bytearray(128)
    name = (dictionary.description.name if dictionary else "exo emulated coupler").encode("ascii", "replace")[:40]
    categories = {10: bytes([1, len(name)]) + name}
    if dictionary:
        struct.pack_into("<II", image, 0x10, dictionary[od.VENDOR_ID], dictionary[od.PRODUCT_CODE])
        struct.pack_into("<5H", image, 0x30, MAILBOX_OUT, MAILBOX_SIZE, MAILBOX_IN, MAILBOX_SIZE, 0x04)
        details = 0x01 | dictionary.description.can_assign_pdos << 2 | dictionary.description.can_remap_pdos << 3
        categories[30] = bytes([0, 0, 0, 1, 0, details]).ljust(32, b"\0")
        managers = (
            (MAILBOX_OUT, MAILBOX_SIZE, 0x26),
            (MAILBOX_IN, MAILBOX_SIZE, 0x22),
            (OUTPUTS, 0, 0x64),
            (INPUTS, 0, 0x20),
        )
        categories[41] = b"".join(struct.pack("<HHBBBB", *each, 0, 1, kind) for kind, each in enumerate(managers, 1))
    for category, data in categories.items():
        words = (len(data) + 1) // 2
        image += struct.pack("<HH", category, words) + data.ljust(2 * words, b"\0")
    return bytes(image).ljust(512, b"\xff")
