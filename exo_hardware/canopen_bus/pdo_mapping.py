"""Arranging a drive's PDOs: exo's own mapping where the drive takes it, otherwise the fixed ones that it has."""

from dataclasses import dataclass
from itertools import combinations

from exo_core.errors import HardwareError
from exo_hardware.canopen_bus.schedule import PDO_STEP, RPDO, TPDO, frame_bits, in_pairs, wanted_frames
from exo_hardware.cia402 import objects as od
from exo_hardware.cia402.axis import Axis, Frames
from exo_hardware.cia402.layout import Layout
from exo_hardware.cia402.objects import Object
from exo_hardware.cia402.sdo_channel import Refused, SdoChannel
from exo_hardware.cia402.setup import adopt_outputs

INVALID = 1 << 31  # in a PDO's identifier
_NO_REMOTE_REQUEST = 1 << 30
_ON_EVERY_SYNC, _MOST_SELDOM = 1, 240  # transmission types


@dataclass(frozen=True)
class Slot:
    """One of a node's four predefined PDOs each way, and the objects that describe it."""

    is_transmit: bool
    number: int  # from 0

    def __str__(self) -> str:
        return f"{'transmit' if self.is_transmit else 'receive'} PDO {self.number + 1}"

    @property
    def identifier(self) -> Object:
        """The object that holds this PDO's CAN identifier."""
        return Object(f"{self} identifier", (0x1800 if self.is_transmit else 0x1400) + self.number, 32, subindex=1)

    @property
    def transmission_type(self) -> Object:
        """The object that says when this PDO is sent or applied."""
        return Object(f"{self} type", self.identifier.index, 8, subindex=2)

    @property
    def length(self) -> Object:
        """The count of mapped objects; they are the other members of this record."""
        return Object(f"{self} mapping", self.identifier.index + 0x200, 8)

    def predefined(self, node: int) -> int:
        """Its CAN identifier in the predefined connection set."""
        return (TPDO if self.is_transmit else RPDO) + self.number * PDO_STEP + node


@dataclass(frozen=True)
class _Offer:
    """What a drive lets the master do with one slot."""

    slot: Slot
    valid_identifier: int  # the value that switches it on
    is_off: bool  # false where the identifier is read-only
    usable: bool
    fixed: list[Object] | None  # None if it takes any mapping


def arrange_pdos(channel: SdoChannel, axis: Axis) -> None:
    """Set `axis.transmit` and `axis.receive`. PDOs that are not needed are switched off, to take no bus time."""
    transmit, receive = wanted_frames(axis)
    axis.receive = _arrange(channel, axis, False, receive, axis.required)
    axis.transmit = _arrange(channel, axis, True, transmit, [od.STATUSWORD, od.TORQUE, od.POSITION, od.VELOCITY])
    used = (frame for frame in axis.receive.values() if axis.needs(frame))
    adopt_outputs(channel, axis, [each for frame in used for each in frame])


def _arrange(channel: SdoChannel, axis: Axis, is_transmit: bool, wanted: Frames, needed: list[Object]) -> Frames:
    found = (_survey(channel, axis, Slot(is_transmit, number), needed[0]) for number in range(4))
    offers = [offer for offer in found if offer]
    usable = {offer.slot.number: offer.fixed for offer in offers if offer.usable}
    fits = all(number in usable and usable[number] in (None, frame) for number, frame in wanted.items())
    frames = dict(wanted) if fits else _lightest_cover(usable, needed)
    if frames is None:
        raise HardwareError(f"{axis.label}: {_shortfall(offers, needed)}.")
    for offer in offers:
        if offer.slot.number in frames:
            _switch_on(channel, axis, offer, frames[offer.slot.number])
        elif is_transmit and offer.fixed and not offer.is_off:
            is_seldom = channel.ensure(axis, offer.slot.transmission_type, _MOST_SELDOM)
            if offer.usable and not is_seldom:  # it will take bus time in every cycle
                frames[offer.slot.number] = offer.fixed
    return frames


def _survey(channel: SdoChannel, axis: Axis, slot: Slot, probe: Object) -> _Offer | None:
    """Switch a slot off and empty it, as far as the drive allows. None if it has no such PDO."""
    old = channel.read_if_present(axis, slot.identifier)
    if old is None:
        return None
    valid = old & _NO_REMOTE_REQUEST | slot.predefined(axis.address)
    # The identifier of a valid PDO must not change, and some drives refuse the zero of one that was never used.
    is_off = _changes(channel, axis, slot.identifier, (valid if old & INVALID else old) | INVALID)
    on_sync = channel.ensure(axis, slot.transmission_type, _ON_EVERY_SYNC)
    fixed = _fixed_mapping(channel, axis, slot, probe)
    fits_a_frame = fixed is None or 0 < Layout.of(fixed).size <= 8
    usable = (is_off or old == valid) and (on_sync or not slot.is_transmit) and fits_a_frame
    return _Offer(slot, valid, is_off, usable, fixed)


def _fixed_mapping(channel: SdoChannel, axis: Axis, slot: Slot, probe: Object) -> list[Object] | None:
    length = channel.read_if_present(axis, slot.length) or 0
    if _changes(channel, axis, slot.length, 0):
        if _changes(channel, axis, slot.length.at(1, 32), probe.mapping):
            return None
        channel.write(axis, slot.length, length)
    words = [channel.read_if_present(axis, slot.length.at(place + 1, 32)) for place in range(length)]
    return [] if None in words else [od.process_object(word) for word in words if word]


def _changes(channel: SdoChannel, axis: Axis, target: Object, value: int) -> bool:
    """Unlike `ensure`, false of a read-only object that happens to hold the value."""
    return channel.accepts(axis, target, value) and channel.read_if_present(axis, target) == value


def _lightest_cover(usable: dict[int, list[Object] | None], needed: list[Object]) -> Frames | None:
    """The frames that carry what is needed in the least bus time: some fixed PDOs, and the rest in free ones."""
    free = [number for number, frame in usable.items() if frame is None]
    fixed = [(number, frame) for number, frame in usable.items() if frame]
    covers = []
    for count in range(len(fixed) + 1):
        for chosen in combinations(fixed, count):
            rest = in_pairs([each for each in needed if not any(each in frame for _, frame in chosen)])
            if len(rest) <= len(free):
                covers.append(dict([*chosen, *zip(free, rest, strict=False)]))
    return min(covers, key=_bit_times, default=None)


def _bit_times(frames: Frames) -> int:
    return sum(frame_bits(Layout.of(frame).size, stuffed=True) for frame in frames.values())


def _shortfall(offers: list[_Offer], needed: list[Object]) -> str:
    usable = [offer for offer in offers if offer.usable]
    missing = [str(each) for each in needed if not any(each in (offer.fixed or ()) for offer in usable)]
    cause = f"no fixed PDO carries {', '.join(missing)}, and too few PDOs take another mapping"
    if unusable := [str(offer.slot) for offer in offers if not offer.usable and offer.fixed != []]:
        cause += f" (exo needs the predefined identifier, and feedback on every SYNC: not so in {', '.join(unusable)})"
    return cause


def _switch_on(channel: SdoChannel, axis: Axis, offer: _Offer, frame: list[Object]) -> None:
    slot = offer.slot
    if offer.fixed is None:
        for place, mapped in enumerate(frame, 1):
            try:
                channel.write(axis, slot.length.at(place, 32), mapped.mapping)
            except Refused as error:
                raise HardwareError(f"{axis.label} cannot map {mapped}. {error}") from None
        channel.write(axis, slot.length, len(frame))
    if not channel.ensure(axis, slot.identifier, offer.valid_identifier):
        raise HardwareError(f"{axis.label} does not take 0x{slot.predefined(axis.address):X} for {slot.identifier}.")
