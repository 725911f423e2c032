"""The bus map: which device serves which joint or sensor, and in what units. One map serves both buses."""

import re
from typing import Annotated, Literal

from pydantic import Field, model_validator

from exo_core.errors import choices_hint
from exo_core.settings import Settings
from exo_hardware.cia402 import layout
from exo_hardware.cia402 import objects as od

IntegerType = Literal["int8", "int16", "int32", "uint8", "uint16", "uint32"]
Frames = Annotated[list[Annotated[list[str], Field(min_length=1)]], Field(min_length=1, max_length=4)]


def _field(name: str, kind: str) -> layout.Field:
    return layout.Field(name, int(re.sub(r"\D", "", kind)), kind.startswith("int"), kind == "float32")


class SetupWrite(Settings):
    """An object written once at start-up, before exo's own settings."""

    index: int = Field(ge=0x1000, le=0xFFFF)
    subindex: int = Field(0, ge=0, le=0xFF)
    type: IntegerType
    value: int

    @property
    def target(self) -> od.Object:
        """The dictionary object that is written."""
        field = _field("setup", self.type)
        return od.Object("from_the_map's_setup", self.index, field.bits, field.signed, self.subindex)

    @model_validator(mode="after")
    def _harmless(self) -> "SetupWrite":
        if self.index in {each.index for each in od.OUTPUTS.values()}:
            raise ValueError(f"0x{self.index:04X} commands the drive, which set-up must not do. Remove it.")
        if od.wrap(self.value, self.target.bits, self.target.signed) != self.value:
            raise ValueError(f"{self.value} does not fit {self.type}. Use a wider type.")
        return self


class Device(Settings):
    """The keys that every device on a bus has."""

    node: int | None = Field(None, ge=1, le=127, description="CANopen node id; default: its place in the map")
    position: int | None = Field(
        None, ge=1, le=199, description="EtherCAT: place in the chain, from 1; default: after the one before"
    )
    setup: list[SetupWrite] = Field([], description="Objects to write at start-up")


class Pdos(Settings):
    """A drive's CANopen PDOs, by object name, on the predefined identifiers."""

    transmit: Frames = Field(description="From the drive on SYNC: 0x180, 0x280, 0x380, 0x480, plus the node id")
    receive: Frames = Field(description="To the drive: 0x200, 0x300, 0x400, 0x500, plus the node id")

    @model_validator(mode="after")
    def _valid(self) -> "Pdos":
        for frames, known in ((self.transmit, od.INPUTS), (self.receive, od.OUTPUTS)):
            names = [name for frame in frames for name in frame]
            for name in names:
                if name not in known:
                    raise ValueError(f"'{name}' cannot travel in that direction. {choices_hint(name, known)}")
                if names.count(name) > 1:
                    raise ValueError(f"'{name}' is mapped twice. Keep one.")
            for frame in frames:
                if sum(known[name].bits for name in frame) > 64:
                    raise ValueError(f"{frame} is longer than a CAN frame's 8 bytes. Split it.")
        return self


class Homing(Settings):
    """A slow move into a hard stop, whose angle then sets the joint's zero."""

    stop: Literal["lower", "upper"] = Field(description="Which end of the joint's range")
    stop_deg: float | None = Field(None, description="The stop's angle as measured; default: the end of the range")
    start_deg: float = Field(0.0, description="The angle at which the joint rests when homing begins")
    start_tolerance_deg: float = Field(45.0, gt=0, le=180, description="How far friction may hold it from there")
    acceleration: int | None = Field(None, ge=1, lt=2**32, description="For 0x6083 and 0x6084, in the drive's units")
    speed_deg: float = Field(5.0, gt=0, le=30, description="Degrees per second")
    torque: float = Field(gt=0, description="Nm at which the stop counts as found")
    hold: float = Field(0.2, gt=0, description="s for which that torque must last")
    timeout: float = Field(30.0, gt=0, description="s")
    method: int = Field(37, ge=-128, le=127, description="The 0x6098 value for 'home here'; 35 on older drives")


class DriveMap(Device):
    """One drive: its place on the bus, its units and how it is homed."""

    counts_per_turn: float = Field(gt=0, le=2**32, description="Position counts in one turn of the joint")
    velocity_unit: float = Field(gt=0, description="Counts per second in one unit of 0x606C")
    torque_unit: float = Field(gt=0, description="Nm at the joint in one unit of 0x6071")
    description: str | None = Field(None, description="Its EDS, DCF or ESI file, relative to the map")
    profile_modes: bool = Field(False, description="Prefer modes 4 and 3 to the cyclic modes 10 and 9")
    feedforward: bool = Field(True, description="Send 0x60B2 in velocity and position mode, and 0x60B1 in the latter")
    brake: bool = Field(False, description="A brake holds the joint whenever the drive is not enabled")
    link_torque: Literal["sensor", "motor"] = Field("sensor", description="`motor`: no sensor; use 0x6077 instead")
    node_guarding: bool = Field(False, description="CANopen: expect node guarding, not heartbeats")
    pdos: Pdos | None = Field(None, description="CANopen only; default: the fewest frames")
    homing: Homing | None = Field(None, description="For an incremental encoder; `exo home` runs it")


class SensorField(Settings):
    """signal = (raw − zero) × scale."""

    signal: str | None = Field(None, description="Such as left_hip_flexion/link_torque; none for bits to skip")
    type: str = Field(pattern=r"^(u?int([1-9]|[1-5]\d|6[0-4])|float32)$", description="int16, uint12, float32, ...")
    scale: float = Field(1.0, description="SI units per count; negative for a reversed sensor")
    zero: float = Field(0.0, description="Counts")
    wraps: bool = Field(False, description="A counter that rolls over: take the difference nearest to zero")

    @model_validator(mode="after")
    def _valid(self) -> "SensorField":
        if self.scale == 0:
            raise ValueError("a scale of 0 would hide the sensor. Give the units per count.")
        if self.wraps and self.type == "float32":
            raise ValueError("only whole numbers wrap. Remove 'wraps'.")
        return self

    @property
    def field(self) -> layout.Field:
        """Its size and type in the process data."""
        return _field(self.signal or "", self.type)


class SensorMap(Device):
    """One sensor device: which signals its frames carry."""

    frames: list[Annotated[list[SensorField], Field(min_length=1)]] = Field(
        min_length=1, description="CANopen: its PDOs from 0x180 + node id on. EtherCAT: its inputs, end to end"
    )
    period: float | None = Field(None, gt=0, le=0.1, description="CANopen: s, if it sends unasked and not on SYNC")
    timeout: float | None = Field(None, gt=0, le=0.5, description="CANopen: s of silence that are not yet a fault")

    @model_validator(mode="after")
    def _in_time(self) -> "SensorMap":
        if self.period and self.timeout and self.timeout <= self.period:
            raise ValueError(f"timeout is {self.timeout} s, but it sends only every {self.period} s. Raise timeout.")
        return self


class BusMap(Settings):
    """The keys of a bus map."""

    version: Literal[1] = Field(description="Of this format")
    bitrate: Literal[125_000, 250_000, 500_000, 800_000, 1_000_000] = Field(1_000_000, description="CAN, bit/s")
    master_node: int = Field(127, ge=1, le=127, description="The node id of exo's own heartbeat")
    slaves: int | None = Field(None, ge=1, le=199, description="EtherCAT: the chain's length, if others follow")
    drives: dict[str, DriveMap] = Field(description="By joint name")
    sensors: dict[str, SensorMap] = Field({}, description="By a name of your choice")
