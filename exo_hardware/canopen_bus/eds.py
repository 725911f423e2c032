"""EDS and DCF files (CiA 306). The canopen library reads them, once they are in the strict form that it expects."""

import configparser
import io
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from canopen.objectdictionary import ODVariable, datatypes
from canopen.objectdictionary.eds import import_eds

from exo_core.errors import InputError
from exo_core.files.text_file import MEGABYTE, decode_legacy, read_bytes
from exo_hardware.cia402 import objects as od
from exo_hardware.cia402.description import Description, Entry

# CiA 306 ignores case; the library does not.
_KEYS = {
    key.lower(): key
    for key in (
        *("ParameterName", "ObjectType", "DataType", "AccessType", "PDOMapping", "CompactSubObj"),
        *("DefaultValue", "ParameterValue", "LowLimit", "HighLimit"),
        *("VendorName", "VendorNumber", "ProductName", "ProductNumber"),
        *(f"BaudRate_{rate}" for rate in (10, 20, 50, 125, 250, 500, 800, 1000)),
    )
}
_NUMBERS = ("ObjectType", "DataType", "PDOMapping", "VendorNumber", "ProductNumber", "BaudRate")
_OBJECT = re.compile(r"[0-9a-f]{4}(sub[0-9a-f]+)?")
_MEND = "Mend it, or export the file again from the vendor's tool."


def read_eds(path: Path, node_id: int) -> Description:
    """The device that the file describes. A DCF's ParameterValue wins over its DefaultValue."""
    dictionary: Any = import_eds(io.StringIO(_strict_form(_sections(path), path)), node_id)
    entries = {}
    for item in dictionary.values():
        for variable in [item] if isinstance(item, ODVariable) else item.subindices.values():
            entries[variable.index, variable.subindex] = _entry(variable)
    device = dictionary.device_information
    for identity, value in ((od.VENDOR_ID, device.vendor_number), (od.PRODUCT_CODE, device.product_number)):
        if value and not entries.get(identity.address, Entry(32)).value:
            entries[identity.address] = Entry(32, value)
    name = " ".join(filter(None, (device.vendor_name, device.product_name))) or path.stem
    description = Description(name, "canopen", entries, tuple(sorted(device.allowed_baudrates)))
    _note_fixed_pdos(description)
    return description


def _note_fixed_pdos(device: Description) -> None:
    """What a read-only PDO carries counts as mappable. If no PDO takes a mapping, nothing else does."""
    records = [od.Object("", first + number, 8) for first in (0x1600, 0x1A00) for number in range(4)]
    records = [record for record in records if record.address in device.entries]
    fixed = [record for record in records if not device.can_set(record, record.at(1, 32))]
    words = [
        device.value(record.at(place + 1, 32)) or 0 for record in fixed for place in range(_length(device, record))
    ]
    carried = {od.process_object(word).address for word in words}
    device.can_remap_pdos = not fixed or len(fixed) < len(records)
    for address, entry in device.entries.items():
        mappable = address in carried or (entry.mappable and device.can_remap_pdos)
        device.entries[address] = replace(entry, mappable=mappable)


def _length(device: Description, mapping: od.Object) -> int:
    return min(device.value(mapping) or 0, 64)  # a frame has no more bits


def _sections(path: Path) -> dict[str, dict[str, str]]:
    text = decode_legacy(read_bytes(path, 20 * MEGABYTE))  # only names go beyond ASCII, so a code page harms no number
    parser = configparser.RawConfigParser(inline_comment_prefixes=(";",))
    try:
        parser.read_file((line.strip().strip("\x1a") for line in text.split("\n")), path.name)
    except configparser.Error as error:
        cause = " ".join(str(error).split())[:300]
        raise InputError(f"{path}: not an EDS or DCF file: {cause}. {_MEND}") from None
    return {
        name.strip().lower(): {_KEYS[key]: value for key, value in parser.items(name) if key in _KEYS and value}
        for name in parser.sections()
    }


def _strict_form(sections: dict[str, dict[str, str]], path: Path) -> str:
    objects = sorted(name for name in sections if _OBJECT.fullmatch(name))
    if not objects:
        raise InputError(f"{path}: it describes no object, such as [1000]. {_MEND}")
    lines = []
    for name in ("deviceinfo", *objects):
        keys = sections.get(name, {})
        for key, value in keys.items():
            if key.startswith(_NUMBERS):
                keys[key] = str(_number(value, f"{path}: [{name}] {key}"))
        if name in objects:
            _complete(name, keys, sections, path)
        lines += ["[DeviceInfo]" if name == "deviceinfo" else f"[{name}]", *map("=".join, keys.items())]
    return "\n".join(lines)


def _complete(name: str, keys: dict[str, str], sections: dict[str, dict[str, str]], path: Path) -> None:
    keys.setdefault("ParameterName", name)
    if name[:4] not in sections:
        raise InputError(f"{path}: [{name}] has no section [{name[:4]}] to belong to. {_MEND}")
    if keys.get("ObjectType") == "2":  # a domain needs neither key
        keys.setdefault("DataType", str(datatypes.DOMAIN))
        keys.setdefault("AccessType", "rw")
    if "sub" not in name and keys.get("ObjectType", "7") not in ("2", "7") and "CompactSubObj" not in keys:
        return
    for key in ("DataType", "AccessType"):
        if key not in keys:
            raise InputError(f"{path}: [{name}] has no {key}; the file may be cut short. {_MEND}")
    if int(keys["DataType"]) > datatypes.UNSIGNED64:  # a type of the vendor's own
        keys["DataType"] = str(datatypes.DOMAIN)
    if int(keys["DataType"]) in datatypes.INTEGER_TYPES and name[0] in "16":  # the standard's objects
        for key in ("DefaultValue", "ParameterValue", "LowLimit", "HighLimit"):
            if key in keys and "$" not in keys[key]:  # the library would drop a bad number in silence
                keys[key] = str(_number(keys[key], f"{path}: [{name}] {key}"))


def _number(text: str, place: str) -> int:
    try:
        return int(text, 8 if re.fullmatch("0[0-7]+", text) else 0)  # a leading zero means octal
    except ValueError:
        raise InputError(f"{place} is '{text}', which is not a whole number. {_MEND}") from None


def _entry(variable: Any) -> Entry:
    value = variable.default if variable.value is None else variable.value
    signed = variable.data_type in datatypes.SIGNED_TYPES
    if isinstance(value, int):
        value = od.wrap(value, len(variable), signed)
    elif value is not None:
        value = value.encode() if isinstance(value, str) else bytes(variable.encode_raw(value))
    return Entry(len(variable), value, signed, variable.writable, variable.pdo_mappable, variable.min, variable.max)
