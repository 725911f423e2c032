"""Choosing a drive's process data over CoE: our own mapping where it takes one, otherwise the vendor's PDOs."""

from contextlib import suppress

from exo_core.errors import HardwareError
from exo_hardware.cia402 import objects as od
from exo_hardware.cia402.axis import Axis
from exo_hardware.cia402.description import Pdo
from exo_hardware.cia402.layout import Layout
from exo_hardware.cia402.objects import Object
from exo_hardware.cia402.sdo_channel import Refused, SdoChannel
from exo_hardware.cia402.setup import adopt_outputs

_OUTPUTS = Object("output_PDO_assignment", 0x1C12, 8)
_INPUTS = Object("input_PDO_assignment", 0x1C13, 8)
_INDEX_BITS = 16  # of an entry in either assignment


def assign_process_data(channel: SdoChannel, axis: Axis) -> tuple[Layout, Layout]:
    """The drive's outputs and inputs, as it reports them afterwards."""
    outputs = _arrange(channel, axis, _OUTPUTS, 0x1600, axis.required, axis.commanded[len(axis.required) :])
    inputs = _arrange(channel, axis, _INPUTS, 0x1A00, list(od.FEEDBACK), [od.ERROR_CODE, od.MODE_DISPLAY])
    adopt_outputs(channel, axis, outputs)
    return Layout.of(outputs), Layout.of(inputs)


def _arrange(
    channel: SdoChannel, axis: Axis, assignment: Object, own_pdo: int, needed: list[Object], welcome: list[Object]
) -> list[Object]:
    description = axis.description
    offered = [pdo for pdo in description.pdos if pdo.is_output == (assignment is _OUTPUTS)] if description else []
    if description is None or (description.can_remap_pdos and description.can_assign_pdos):
        before = _read_list(channel, axis, assignment, _INDEX_BITS)
        index = next((pdo.index for pdo in offered if not pdo.fixed), own_pdo)
        for objects in ([*needed, *welcome], needed)[not welcome :]:
            with suppress(Refused):
                channel.write(axis, assignment, 0)
                _write_list(channel, axis, Object("PDO_mapping", index, 8), 32, _whole_words(objects))
                _write_list(channel, axis, assignment, _INDEX_BITS, [index])
                break
        else:
            with suppress(Refused):
                _write_list(channel, axis, assignment, _INDEX_BITS, _cover(offered, needed) or before)
    elif description.can_assign_pdos:
        _write_list(channel, axis, assignment, _INDEX_BITS, _cover(offered, needed))
    mapped = [
        od.process_object(word)
        for index in _read_list(channel, axis, assignment, _INDEX_BITS)
        for word in _read_list(channel, axis, Object("PDO_mapping", index, 8), 32)
    ]
    for wanted in needed:
        if wanted not in mapped:
            raise HardwareError(
                f"{axis.label}: {wanted} is in none of its PDOs, and it takes no other mapping. "
                + ("Choose another drive." if description else "Name its ESI file in the bus map.")
            )
    return mapped


def _whole_words(objects: list[Object]) -> list[int]:
    """Drives on 16-bit processors want an even number of bytes; index 0 is padding."""
    return [each.mapping for each in objects] + [8] * (sum(each.bits for each in objects) // 8 % 2)


def _cover(offered: list[Pdo], needed: list[Object]) -> list[int]:
    """A few of the vendor's PDOs that together carry what is needed."""
    carried = {pdo: set(map(od.process_object, pdo.mapping)) for pdo in offered}
    missing, chosen = set(needed), []
    while missing and offered:
        best = max(offered, key=lambda pdo: (len(missing & carried[pdo]), -len(pdo.mapping)))
        if not missing & carried[best]:
            break
        missing -= carried[best]
        chosen.append(best.index)
        offered = [pdo for pdo in offered if pdo.index not in best.excludes and best.index not in pdo.excludes]
    return chosen


def _read_list(channel: SdoChannel, axis: Axis, count: Object, bits: int) -> list[int]:
    return [channel.read(axis, count.at(number + 1, bits)) for number in range(channel.read(axis, count))]


def _write_list(channel: SdoChannel, axis: Axis, count: Object, bits: int, values: list[int]) -> None:
    channel.write(axis, count, 0)
    for subindex, value in enumerate(values, 1):
        channel.write(axis, count.at(subindex, bits), value)
    channel.write(axis, count, len(values))
