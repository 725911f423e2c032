"""What answers on a bus. A scan only reads: it sends no controlword, and starts no process data."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

from exo_core.errors import HardwareError
from exo_core.files.text_file import decode_legacy
from exo_hardware.cia402 import objects as od
from exo_hardware.cia402.fault_codes import describe_fault
from exo_hardware.cia402.states import FAULTED, state_of

_NAME = od.Object("device_name", 0x1008, 8)


@dataclass(frozen=True)
class Answer:
    """What one device says of itself."""

    text: str
    is_drive: bool = False
    vendor: int | None = None
    can_watch_master: bool = False  # on CANopen


def interview(upload: Callable[[od.Object], bytes]) -> Answer:
    """Describe a device that answers SDO requests, leaving out what it does not have."""
    answers = {}
    watchdogs = (*od.HEARTBEATS, *od.NODE_GUARDING)
    for wanted in (od.DEVICE_TYPE, _NAME, od.VENDOR_ID, od.PRODUCT_CODE, od.STATUSWORD, od.ERROR_CODE, *watchdogs):
        with suppress(HardwareError):
            answers[wanted] = upload(wanted)
    numbers = {wanted: wanted.decode(data) for wanted, data in answers.items()}
    name = "".join(filter(str.isprintable, decode_legacy(answers.get(_NAME, b"").rstrip(b"\0")))).strip()
    parts = [name or "no name"]
    parts += [
        f"{each.name.replace('_', ' ')} 0x{numbers[each]:X}"
        for each in (od.VENDOR_ID, od.PRODUCT_CODE)
        if each in numbers
    ]
    is_drive = numbers.get(od.DEVICE_TYPE, 0) & 0xFFFF in (0, od.DRIVE_PROFILE) and od.STATUSWORD in numbers
    if is_drive:
        state = state_of(numbers[od.STATUSWORD])
        parts.append(f"a drive in {state}")
        if state in FAULTED and numbers.get(od.ERROR_CODE):
            parts.append(describe_fault(numbers[od.ERROR_CODE]))
    can_watch = any(all(each in numbers for each in pair) for pair in (od.HEARTBEATS, od.NODE_GUARDING))
    return Answer(", ".join(parts), is_drive, numbers.get(od.VENDOR_ID), can_watch)
