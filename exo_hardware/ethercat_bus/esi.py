"""EtherCAT slave information files (ESI, ETG.2000)."""

from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from exo_core.errors import InputError
from exo_core.files.text_file import MEGABYTE
from exo_core.files.xml_file import read_xml_text
from exo_hardware.cia402 import objects as od
from exo_hardware.cia402.description import Description, Entry, Pdo

_SIGNED = ("SINT", "INT", "DINT", "LINT")
_MEND = "Get the file again from the vendor."


def read_esi(path: Path) -> list[Description]:
    """Every device in the file."""
    try:
        root = ElementTree.fromstring(read_xml_text(path, max_bytes=100 * MEGABYTE, max_elements=2_000_000))
    except ElementTree.ParseError as error:
        raise InputError(f"{path}: not valid XML: {error}. {_MEND}") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    devices = root.findall("Descriptions/Devices/Device")
    if root.tag != "EtherCATInfo" or not devices:
        raise InputError(f"{path}: not an ESI file: it has no EtherCATInfo/Descriptions/Devices/Device. {_MEND}")
    descriptions = []
    for number, device in enumerate(devices, 1):
        try:
            descriptions.append(_device(device, root))
        except ValueError as error:
            raise InputError(f"{path}: device {number}: {error}. {_MEND}") from None
    return descriptions


def _device(device: Element, root: Element) -> Description:
    # A modular drive keeps its PDOs in modules; exo uses its first axis.
    parts = [device, *(root.findall("Descriptions/Modules/Module") if device.find("Slots") is not None else [])]
    entries: dict[tuple[int, int], Entry] = {}
    for part in parts:
        for item in part.iterfind("Profile/Dictionary/Objects/Object"):
            if item.find("Info/SubItem") is None:
                entries[_number(item.findtext("Index"), "an object's Index"), 0] = _entry(item)
    lists_every_object = od.CONTROLWORD.address in entries
    coe = device.find("Mailbox/CoE")
    found = (_pdo(each) for part in parts for each in part if each.tag in ("RxPdo", "TxPdo"))
    pdos = tuple({pdo.index: pdo for pdo in found}.values())
    can_remap = _flag(coe, "PdoConfig") and not all(pdo.fixed for pdo in pdos)
    can_assign = _flag(coe, "PdoAssign")
    if not can_remap:
        entries = {address: replace(entry, mappable=False) for address, entry in entries.items()}
    for pdo in pdos:
        if pdo.assigned or can_assign or can_remap:
            for mapped in map(od.process_object, pdo.mapping):
                # What the master sends is writable, whatever access the dictionary claims.
                entry = entries.get(mapped.address, Entry(mapped.bits, signed=mapped.signed))
                entries[mapped.address] = replace(entry, mappable=True, writable=entry.writable or pdo.is_output)
    kind = device.find("Type")
    if kind is None:
        raise ValueError("it has no Type")
    entries[od.VENDOR_ID.address] = Entry(32, _number(root.findtext("Vendor/Id"), "the vendor's Id"))
    entries[od.PRODUCT_CODE.address] = Entry(32, _number(kind.get("ProductCode", "0"), "its ProductCode"))
    if profile := device.findtext("Profile//ProfileNo"):
        entries[od.DEVICE_TYPE.address] = Entry(32, _number(profile, "its ProfileNo"))
    return Description(
        name=" ".join(f"{root.findtext('Vendor/Name', '')} {kind.text or ''}".split()),
        bus="ethercat",
        entries=entries,
        pdos=pdos,
        can_assign_pdos=can_assign,
        can_remap_pdos=can_remap,
        has_coe=coe is not None,
        lists_every_object=lists_every_object,
        has_distributed_clock=device.find("Dc") is not None,
    )


def _entry(item: Element) -> Entry:
    bits = _number(item.findtext("BitSize"), f"the BitSize of object {item.findtext('Index')}")
    signed = item.findtext("Type", "").strip() in _SIGNED
    value: int | bytes | None = None
    if text := item.findtext("Info/DefaultValue", "").strip():
        value = _number(text, "a DefaultValue") if text.lstrip("-").isdigit() or text[0] == "#" else text.encode()
    elif text := item.findtext("Info/DefaultData", "").strip():
        data = bytes.fromhex(text.zfill(len(text) + len(text) % 2))
        value = od.wrap(int.from_bytes(data, "little"), bits, signed) if 0 < bits <= 64 else data
    writable = "w" in item.findtext("Flags/Access", "ro")
    return Entry(bits, value, signed, writable, mappable=bool(item.findtext("Flags/PdoMapping", "").strip()))


def _pdo(element: Element) -> Pdo:
    index = _number(element.findtext("Index"), "a PDO's Index")
    mapping = tuple(
        _number(entry.findtext("Index"), f"an Index in PDO 0x{index:04X}") << 16
        | _number(entry.findtext("SubIndex") or "0", f"a SubIndex in PDO 0x{index:04X}") << 8
        | _number(entry.findtext("BitLen"), f"a BitLen in PDO 0x{index:04X}") & 0xFF
        for entry in element.iterfind("Entry")
    )
    excludes = tuple(_number(each.text, "an Exclude") for each in element.iterfind("Exclude"))
    return Pdo(index, mapping, "Sm" in element.attrib, _flag(element, "Fixed"), excludes)


def _flag(element: Element | None, name: str) -> bool:
    return element is not None and element.get(name, "").strip().lower() in ("1", "true")


def _number(text: str | None, what: str) -> int:
    digits = (text or "").strip().lower()
    try:
        return int(digits[2:], 16) if digits.startswith(("#x", "0x")) else int(digits)
    except ValueError:
        raise ValueError(f"{what} is '{digits}', which is not a number") from None
