"""Writing a drive's PDO mapping, in the order that CiA 301 prescribes."""

from exo_dynamics.errors import HardwareError
from exo_hardware.canopen_bus.schedule import PDO_STEP, RPDO, TPDO, Frames
from exo_hardware.cia402.axis import Axis
from exo_hardware.cia402.objects import Object
from exo_hardware.cia402.transport import Refused, Transport

_INVALID = 1 << 31
_NO_REMOTE_REQUEST = 1 << 30
_ON_EVERY_SYNC = 1


def write_mapping(transport: Transport, axis: Axis, transmit: Frames, receive: Frames) -> None:
    """Set the predefined four PDOs each way. Those not needed are switched off, so that they take no bus time."""
    for name, index, base, frames in (("receive", 0x1400, RPDO, receive), ("transmit", 0x1800, TPDO, transmit)):
        for number in range(4):
            cob_id = Object(f"{name}_PDO_{number + 1}_identifier", index + number, 32, subindex=1)
            count = Object(f"{name}_PDO_{number + 1}_mapping", index + 0x200 + number, 8)
            if number < len(frames):
                _map(transport, axis, cob_id, count, frames[number], base + number * PDO_STEP + axis.address)
            elif (old := transport.read_if_present(axis, cob_id)) is not None and not _switch_off(
                transport, axis, cob_id, old
            ):
                transport.write(axis, count, 0)


def _switch_off(transport: Transport, axis: Axis, cob_id: Object, old: int) -> bool:
    """False on drives whose identifiers are read-only; an empty mapping does the same there."""
    return bool(old & _INVALID) or transport.ensure(axis, cob_id, old | _INVALID)


def _map(transport: Transport, axis: Axis, cob_id: Object, count: Object, frame: list[Object], identifier: int) -> None:
    old = transport.read(axis, cob_id)
    _switch_off(transport, axis, cob_id, old)
    transport.write(
        axis, Object(cob_id.name.replace("identifier", "type"), cob_id.index, 8, subindex=2), _ON_EVERY_SYNC
    )
    transport.write(axis, count, 0)
    for subindex, mapped in enumerate(frame, 1):
        try:
            transport.write(axis, count.at(subindex, 32), mapped.mapping)
        except Refused as error:
            raise HardwareError(f"{axis.label} cannot map {mapped}. {error}") from None
    transport.write(axis, count, len(frame))
    if not transport.ensure(axis, cob_id, old & _NO_REMOTE_REQUEST | identifier):
        raise HardwareError(f"{axis.label} does not take 0x{identifier:X} for {cob_id}.")
