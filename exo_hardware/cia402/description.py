"""What a vendor's EDS, DCF or ESI file says about a device, and whether that device can serve as a drive."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from exo_hardware.cia402 import objects as od
from exo_hardware.cia402.objects import Object

SUFFIXES = {".eds": "canopen", ".dcf": "canopen", ".xml": "ethercat", ".esi": "ethercat"}
# An EPOS4 takes every setting for holding, and then does not hold. No other maxon drive is known to do better.
MAXON = 0xFB  # the vendor id
LETS_GO = "a maxon drive such as the EPOS4 disables itself after the ramp when its master is lost"
FIT_A_BRAKE = "Fit a brake and set `brake: true` in the bus map."


@dataclass(frozen=True)
class Entry:
    """One value of the object dictionary."""

    bits: int
    value: int | bytes | None = None
    signed: bool = False
    writable: bool = False
    mappable: bool = False
    low: int | None = None
    high: int | None = None


@dataclass(frozen=True)
class Pdo:
    """An EtherCAT PDO as the vendor ships it."""

    index: int
    mapping: tuple[int, ...]
    assigned: bool
    fixed: bool
    excludes: tuple[int, ...] = ()

    @property
    def is_output(self) -> bool:
        """Whether the master sends it."""
        return self.index < 0x1A00


@dataclass
class Description:
    """One device."""

    name: str
    bus: str  # "canopen" or "ethercat"
    entries: dict[tuple[int, int], Entry] = field(default_factory=dict)
    bitrates: tuple[int, ...] = ()  # bit/s; empty where the file does not say
    pdos: tuple[Pdo, ...] = ()
    can_assign_pdos: bool = True
    can_remap_pdos: bool = True
    has_coe: bool = True
    lists_every_object: bool = True  # an ESI file may leave the dictionary out
    has_distributed_clock: bool = False

    def value(self, wanted: Object) -> int | None:
        """An object's stated number; None if the file gives none."""
        entry = self.entries.get(wanted.address)
        return entry.value if entry and isinstance(entry.value, int) else None

    def can_set(self, *targets: Object) -> bool:
        """Whether the file lists all of these as writable."""
        return all((entry := self.entries.get(each.address)) and entry.writable for each in targets)

    def lacks(self, interface: str, feedforward: bool = False) -> list[str]:
        """Why the device cannot drive a joint through this command interface; empty if it can."""
        if not self.has_coe:
            return ["it has no CoE mailbox, so it is not a CiA 402 drive: 0x6040 (controlword) is missing"]
        reasons = []
        profile = (self.value(od.DEVICE_TYPE) or 0) & 0xFFFF
        if profile not in (0, od.DRIVE_PROFILE):
            reasons.append(f"{od.DEVICE_TYPE} names profile {profile}, not 402")
        outputs = [od.CONTROLWORD, od.TARGETS[interface], *(od.FEEDFORWARD[interface] if feedforward else ())]
        settings = [od.MODE, od.MODE_DISPLAY] if self.lists_every_object else []
        for wanted in (*outputs, *od.FEEDBACK, *settings):
            entry = self.entries.get(wanted.address)
            if entry is None:
                reasons.append(f"{wanted} is missing")
            elif entry.bits != wanted.bits:
                reasons.append(f"{wanted} has {entry.bits} bits, not {wanted.bits}")
            elif not entry.writable and wanted not in (*od.FEEDBACK, od.MODE_DISPLAY):
                reasons.append(f"{wanted} is read-only")
            elif not entry.mappable and wanted not in settings:
                reasons.append(f"{wanted} cannot be mapped into a PDO")
        if self.bus == "canopen":
            records = (Object("receive_PDO_mapping", 0x1600, 8), Object("transmit_PDO_mapping", 0x1A00, 8))
            reasons += [f"{record} is missing" for record in records if record.address not in self.entries]
            if not (self.can_set(*od.HEARTBEATS) or self.can_set(*od.NODE_GUARDING)):
                reasons.append("it has neither heartbeats (0x1016 and 0x1017) nor node guarding (0x100C and 0x100D)")
        modes = od.MODES[interface]
        if feedforward and od.FEEDFORWARD[interface]:
            modes = modes[:1]  # profile modes have none
        return reasons + self._lacks_modes(modes)

    def lacks_for_holding(self) -> list[str]:
        """Why the drive cannot be told to hold its load once the master is gone; empty if it can."""
        reasons = [LETS_GO] if self.value(od.VENDOR_ID) == MAXON or "EPOS4" in self.name.upper() else []
        for option, needed in ((od.ABORT_CONNECTION_OPTION, 3), (od.QUICK_STOP_OPTION, 6)):
            entry = self.entries.get(option.address)
            if entry is None:
                reasons += [f"{option} is missing"] if self.lists_every_object else []
            elif entry.value != needed and not (entry.writable and (entry.high is None or entry.high >= needed)):
                reasons.append(f"{option} cannot be set to {needed}")
        return reasons

    def lacks_for_homing(self) -> list[str]:
        """Why `exo home` cannot work with the drive; empty if it can, as far as the file tells."""
        needed = (od.HOME_OFFSET, od.HOMING_METHOD, od.TARGET_VELOCITY) if self.lists_every_object else ()
        reasons = [f"{each} is missing or read-only" for each in needed if not self.can_set(each)]
        return reasons + self._lacks_modes([od.Mode.HOMING]) + self._lacks_modes(od.MODES["velocity"])

    def _lacks_modes(self, modes: Sequence[od.Mode]) -> list[str]:
        """A reason if the file lists its modes, and none of these is among them."""
        supported = self.value(od.SUPPORTED_MODES)
        if supported and not any(supported & mode.bit for mode in modes):
            return [f"{od.SUPPORTED_MODES} does not list {' or '.join(map(str, modes))}"]
        return []
