"""An emulated device's object dictionary. It refuses what a real one would, with the abort codes of CiA 301."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from exo_hardware.cia402 import objects as od
from exo_hardware.cia402.description import Description, Entry, Pdo
from exo_hardware.cia402.layout import Layout
from exo_hardware.cia402.objects import Object

READ_ONLY, NO_OBJECT, NOT_MAPPABLE, PDO_TOO_LONG = 0x06010002, 0x06020000, 0x06040041, 0x06040042
WRONG_LENGTH, NO_SUBINDEX, BAD_VALUE, WRONG_STATE = 0x06070010, 0x06090011, 0x06090030, 0x08000022
_ABORT_WORDS = {
    READ_ONLY: "it is read-only",
    NO_OBJECT: "there is no such object",
    NOT_MAPPABLE: "that object cannot be mapped",
    PDO_TOO_LONG: "the PDO would be too long",
    WRONG_LENGTH: "it has another length",
    NO_SUBINDEX: "there is no such subindex",
    BAD_VALUE: "the value is out of range",
    WRONG_STATE: "not in this state",
}
DEVICE_NAME = (0x1008, 0)
_SERVO_DRIVE = 0x0002_0192
_MAPPINGS = (*range(0x1600, 0x1800), *range(0x1A00, 0x1C00))
ASSIGNMENTS = (0x1C12, 0x1C13)


class Abort(Exception):
    """A refused SDO transfer, with its abort code."""

    def __init__(self, code: int) -> None:
        super().__init__(_ABORT_WORDS.get(code, f"code 0x{code:08X}"))
        self.code = code


class Dictionary:
    """The objects of one device and their values, by index and subindex."""

    def __init__(self, description: Description) -> None:
        self.description = description
        self.entries = description.entries | (_coe_entries(description) if description.bus == "ethercat" else {})
        self.entries[DEVICE_NAME] = Entry(8, description.name.encode("ascii", "replace"))
        self.values = {address: entry.value or 0 for address, entry in self.entries.items()}
        self.mapping_locked = False  # while process data run

    def __getitem__(self, wanted: Object) -> int:
        return self.number(*wanted.address)

    def __setitem__(self, target: Object, value: int) -> None:
        self.values[target.address] = value

    def number(self, index: int, subindex: int) -> int:
        """An object's value; 0 if it is missing or is text."""
        value = self.values.get((index, subindex), 0)
        return value if isinstance(value, int) else 0

    def members(self, index: int) -> list[int]:
        """The values of an array object, whose subindex 0 is its length."""
        return [self.number(index, subindex + 1) for subindex in range(self.number(index, 0))]

    def read(self, index: int, subindex: int) -> bytes:
        """An object's value as an SDO gives it. Raises Abort."""
        entry, value = self._entry(index, subindex), self.values[index, subindex]
        return value if isinstance(value, bytes) else Object("", index, entry.bits).encode(value)

    def write(self, index: int, subindex: int, data: bytes) -> None:
        """Set an object as an SDO does. Raises Abort."""
        entry = self._entry(index, subindex)
        if not entry.writable:
            raise Abort(READ_ONLY)
        if len(data) != (entry.bits + 7) // 8:
            raise Abort(WRONG_LENGTH)
        value = int.from_bytes(data, "little", signed=entry.signed)
        # Vendors' files give limits for 0x1016 that would forbid every producer's node id.
        if index != od.HEARTBEAT_CONSUMER.index and (
            (entry.low is not None and value < entry.low) or (entry.high is not None and value > entry.high)
        ):
            raise Abort(BAD_VALUE)
        if index in _MAPPINGS or index in ASSIGNMENTS:
            self._check_mapping(index, subindex, value)
        self.values[index, subindex] = value

    def _entry(self, index: int, subindex: int) -> Entry:
        if (index, subindex) not in self.entries:
            raise Abort(NO_SUBINDEX if (index, 0) in self.entries else NO_OBJECT)
        return self.entries[index, subindex]

    def _check_mapping(self, index: int, subindex: int, value: int) -> None:
        on_can = self.description.bus == "canopen"
        identifier = self.entries.get((index - 0x200, 1)) if on_can else None
        is_valid = identifier and identifier.writable and not self.number(index - 0x200, 1) >> 31
        if self.mapping_locked or is_valid or (subindex and self.number(index, 0)):
            raise Abort(WRONG_STATE)
        if index in ASSIGNMENTS:
            if subindex and (value, 0) not in self.entries:
                raise Abort(BAD_VALUE)
        elif subindex and value >> 16 >= 0x1000:
            mapped = self.entries.get((value >> 16, value >> 8 & 0xFF))
            if not (mapped and mapped.mappable and mapped.bits == value & 0xFF):
                raise Abort(NOT_MAPPABLE)
        elif not subindex and on_can and sum(self.number(index, each + 1) & 0xFF for each in range(value)) > 64:
            raise Abort(PDO_TOO_LONG)


class Mapping:
    """Moves the objects of some PDOs between a dictionary and bytes."""

    def __init__(self, dictionary: Dictionary, pdos: Iterable[int]) -> None:
        objects = [od.process_object(word) for pdo in pdos for word in dictionary.members(pdo)]
        self._values = dictionary.values
        self._addresses = {each.name: each.address for each in objects}
        self._layout = Layout.of(objects)
        self.size = self._layout.size

    def pack(self) -> bytes:
        """The mapped objects' values, as process data."""
        return self._layout.pack({name: self._values.get(address, 0) for name, address in self._addresses.items()})  # type: ignore[misc]

    def unpack(self, data: bytes | bytearray) -> None:
        """Set the mapped objects from process data."""
        for name, value in zip(self._layout.names, self._layout.unpack(data), strict=True):
            self._values[self._addresses[name]] = int(value)


def generic_drive(bus: str, node: int, extra: Sequence[Object] = (), guarded: bool = False) -> Description:
    """A drive with every object that exo can use, freely mappable. A `guarded` one has no heartbeat consumer."""
    device = generic_device("exo emulated drive", bus, _SERVO_DRIVE, extra)
    if guarded and bus == "canopen":
        device.entries = {key: entry for key, entry in device.entries.items() if key[0] != od.HEARTBEAT_CONSUMER.index}
        device.entries |= {each.address: Entry(each.bits, 0, writable=True) for each in od.NODE_GUARDING}
    settings = (
        *(od.ABORT_CONNECTION_OPTION, od.QUICK_STOP_OPTION, od.MAX_TORQUE, od.HOME_OFFSET, od.TORQUE_SLOPE),
        *(od.HOMING_METHOD, od.INTERPOLATION_PERIOD, od.INTERPOLATION_EXPONENT),
        *(od.PROFILE_ACCELERATION, od.PROFILE_DECELERATION),
    )
    defaults = {od.QUICK_STOP_OPTION: 2, od.MAX_TORQUE: 0x7FFF}
    for each in (*settings, *od.OUTPUTS.values(), *od.INPUTS.values()):
        writable, mappable = each.name not in od.INPUTS, each not in settings
        device.entries[each.address] = Entry(each.bits, defaults.get(each, 0), each.signed, writable, mappable)
    device.entries[od.SUPPORTED_MODES.address] = Entry(32, sum(mode.bit for mode in od.Mode))
    device.has_distributed_clock = True
    device.pdos = (
        Pdo(0x1600, (od.CONTROLWORD.mapping,), True, False),
        Pdo(0x1A00, (od.STATUSWORD.mapping,), True, False),
    )
    for number in range(4 if bus == "canopen" else 0):
        for index, identifier, first in ((0x1400, 0x200, od.CONTROLWORD), (0x1800, 0x180, od.STATUSWORD)):
            device.entries |= _array(index + number, 32, [identifier + 0x100 * number + node], 2, True)
            device.entries[index + number, 2] = Entry(8, 255, writable=True)
            device.entries |= _array(index + 0x200 + number, 32, [first.mapping], 8, True)
    return device


def generic_device(name: str, bus: str, device_type: int, extra: Sequence[Object] = ()) -> Description:
    """What CiA 301 asks of any device, and the `extra` objects that a bus map writes."""
    entries = {each.address: Entry(each.bits, 0, each.signed, writable=True) for each in extra}
    entries |= _array(0x1018, 32, [0, device_type], 2, False)
    entries[od.DEVICE_TYPE.address] = Entry(32, device_type)
    if bus == "canopen":
        entries |= _array(od.HEARTBEAT_CONSUMER.index, 32, [0], 1, True)
        entries[od.HEARTBEAT_PRODUCER.address] = Entry(16, 0, writable=True)
    return Description(name, bus, entries)


def _array(index: int, bits: int, values: Sequence[int], room: int, writable: bool) -> dict[tuple[int, int], Entry]:
    padded = [*values, *[0] * (room - len(values))]
    entries = {(index, number): Entry(bits, value, writable=writable) for number, value in enumerate(padded, 1)}
    return entries | {(index, 0): Entry(8, len(values), writable=writable, high=len(padded))}


def _coe_entries(device: Description) -> dict[tuple[int, int], Entry]:
    """The objects that describe sync managers and PDOs, and those an ESI file without a dictionary leaves out."""
    entries = _array(0x1C00, 8, [1, 2, 3, 4], 4, False)
    for pdo in device.pdos:
        entries |= _array(pdo.index, 32, pdo.mapping, 12, device.can_remap_pdos and not pdo.fixed)
    for index, is_output in zip(ASSIGNMENTS, (True, False), strict=True):
        assigned = [pdo.index for pdo in device.pdos if pdo.assigned and pdo.is_output == is_output]
        entries |= _array(index, 16, assigned, 8, device.can_assign_pdos)
    if not device.lists_every_object:
        usual = generic_drive("ethercat", 1).entries
        entries |= {key: replace(entry, mappable=False) for key, entry in usual.items() if key not in device.entries}
    return entries
