"""The PDO mapping of a node, as far as another master's SDO traffic gives it away."""

from exo_hardware.canopen_bus.pdo_mapping import INVALID, Slot
from exo_hardware.cia402 import objects as od

_EXPEDITED_DOWNLOAD, _EXPEDITED_UPLOAD, _COMMAND_BITS, _ABORT = 0x22, 0x42, 0xE2, 0x80
_PDO_RECORDS = range(0x1400, 0x1C00)


class OverheardMapping:
    """A write counts from its request, since a log may show the acknowledgement first. An abort undoes it."""

    def __init__(self, node: int) -> None:
        self._node = node
        self._values: dict[tuple[int, int], int] = {}
        self._before_write: tuple[tuple[int, int], int | None] | None = None

    def take(self, data: bytes, is_request: bool) -> bool:
        """Take an SDO frame to or from the node. True if it may have changed a PDO."""
        if len(data) != 8 or (index := int.from_bytes(data[1:3], "little")) not in _PDO_RECORDS:
            return False
        address = (index, data[3])
        if data[0] & _COMMAND_BITS == (_EXPEDITED_DOWNLOAD if is_request else _EXPEDITED_UPLOAD):
            self._before_write = (address, self._values.get(address)) if is_request else None
            size = 4 - (data[0] >> 2 & 3) if data[0] & 1 else 4
            self._values[address] = int.from_bytes(data[4 : 4 + size], "little")
            return True
        if data[0] == _ABORT and not is_request and self._before_write and self._before_write[0] == address:
            before = self._before_write[1]
            self._before_write = None
            if before is None:
                del self._values[address]
            else:
                self._values[address] = before
            return True
        return False

    def pdo(self, slot: Slot, assumed: list[od.Object]) -> tuple[int, list[od.Object]]:
        """Its CAN identifier and objects, none if it is switched off. What the traffic does not tell is `assumed`."""
        identifier = self._values.get(slot.identifier.address, slot.predefined(self._node))
        length = 0 if identifier & INVALID else self._values.get(slot.length.address, len(assumed)) & 0xFF
        words = {place: each.mapping for place, each in enumerate(assumed, 1)}
        words |= {place: word for (index, place), word in self._values.items() if index == slot.length.index}
        mapped = (words.get(place) for place in range(1, length + 1))
        return identifier & 0x7FF, [od.process_object(word) for word in mapped if word]
