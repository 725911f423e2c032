"""The dictionary objects of CiA 301 and CiA 402 that exo uses, and the modes of operation."""

from dataclasses import dataclass, replace
from enum import IntEnum


@dataclass(frozen=True)
class Object:
    """An integer in a device's object dictionary."""

    name: str
    index: int
    bits: int
    signed: bool = False
    subindex: int = 0

    def __str__(self) -> str:
        subindex = f":{self.subindex:02X}" if self.subindex else ""
        return f"0x{self.index:04X}{subindex} ({self.name.replace('_', ' ')})"

    @property
    def address(self) -> tuple[int, int]:
        """Its index and subindex."""
        return self.index, self.subindex

    @property
    def mapping(self) -> int:
        """The word that stands for this object in a PDO's mapping."""
        return self.index << 16 | self.subindex << 8 | self.bits

    def at(self, subindex: int, bits: int) -> "Object":
        """Another unsigned member of the same record."""
        return replace(self, subindex=subindex, bits=bits, signed=False)

    def encode(self, value: int) -> bytes:
        """A value as this object's little-endian bytes."""
        return wrap(value, self.bits, signed=False).to_bytes((self.bits + 7) // 8, "little")

    def decode(self, data: bytes) -> int:
        """Some devices pad a short object to four bytes; the padding is dropped."""
        return wrap(int.from_bytes(data, "little"), self.bits, self.signed)


def wrap(value: int, bits: int, signed: bool = True) -> int:
    """`value` as a counter of this width would hold it."""
    half = 1 << bits - 1 if signed else 0
    return (value + half) % (1 << bits) - half


DEVICE_TYPE = Object("device_type", 0x1000, 32)
GUARD_TIME = Object("guard_time", 0x100C, 16)
LIFE_TIME_FACTOR = Object("life_time_factor", 0x100D, 8)
HEARTBEAT_CONSUMER = Object("consumer_heartbeat_time", 0x1016, 32, subindex=1)
HEARTBEAT_PRODUCER = Object("producer_heartbeat_time", 0x1017, 16)
VENDOR_ID = Object("vendor_id", 0x1018, 32, subindex=1)
PRODUCT_CODE = Object("product_code", 0x1018, 32, subindex=2)
ABORT_CONNECTION_OPTION = Object("abort_connection_option_code", 0x6007, 16, True)
ERROR_CODE = Object("error_code", 0x603F, 16)
CONTROLWORD = Object("controlword", 0x6040, 16)
STATUSWORD = Object("statusword", 0x6041, 16)
QUICK_STOP_OPTION = Object("quick_stop_option_code", 0x605A, 16, True)
MODE = Object("mode", 0x6060, 8, True)
MODE_DISPLAY = Object("mode_display", 0x6061, 8, True)
POSITION = Object("position", 0x6064, 32, True)
VELOCITY = Object("velocity", 0x606C, 32, True)
TARGET_TORQUE = Object("target_torque", 0x6071, 16, True)
MAX_TORQUE = Object("max_torque", 0x6072, 16)
TORQUE = Object("torque", 0x6077, 16, True)
TARGET_POSITION = Object("target_position", 0x607A, 32, True)
HOME_OFFSET = Object("home_offset", 0x607C, 32, True)
PROFILE_ACCELERATION = Object("profile_acceleration", 0x6083, 32)
PROFILE_DECELERATION = Object("profile_deceleration", 0x6084, 32)
TORQUE_SLOPE = Object("torque_slope", 0x6087, 32)
HOMING_METHOD = Object("homing_method", 0x6098, 8, True)
VELOCITY_OFFSET = Object("velocity_offset", 0x60B1, 32, True)
TORQUE_OFFSET = Object("torque_offset", 0x60B2, 16, True)
INTERPOLATION_PERIOD = Object("interpolation_period", 0x60C2, 8, subindex=1)
INTERPOLATION_EXPONENT = Object("interpolation_exponent", 0x60C2, 8, True, subindex=2)
TARGET_VELOCITY = Object("target_velocity", 0x60FF, 32, True)
SUPPORTED_MODES = Object("supported_drive_modes", 0x6502, 32)

OUTPUTS = {
    each.name: each
    for each in (CONTROLWORD, MODE, TARGET_POSITION, TARGET_VELOCITY, TARGET_TORQUE, VELOCITY_OFFSET, TORQUE_OFFSET)
}
INPUTS = {each.name: each for each in (STATUSWORD, MODE_DISPLAY, POSITION, VELOCITY, TORQUE, ERROR_CODE)}
FEEDBACK = (STATUSWORD, POSITION, VELOCITY, TORQUE)
# Either pair lets a CANopen drive notice that its master has died.
HEARTBEATS = (HEARTBEAT_CONSUMER, HEARTBEAT_PRODUCER)
NODE_GUARDING = (GUARD_TIME, LIFE_TIME_FACTOR)
DRIVE_PROFILE = 402  # the low word of the device type


class Mode(IntEnum):
    """The values of 0x6060 that exo uses."""

    PROFILE_VELOCITY = 3
    PROFILE_TORQUE = 4
    HOMING = 6
    CYCLIC_POSITION = 8
    CYCLIC_VELOCITY = 9
    CYCLIC_TORQUE = 10

    def __str__(self) -> str:
        return f"{self.name.lower().replace('_', ' ')} mode ({self.value})"

    @property
    def bit(self) -> int:
        """Its flag in 0x6502."""
        return 1 << self.value - 1


# By a joint's command interface: the modes that serve it, best first, and the object that takes the command.
MODES = {
    "effort": (Mode.CYCLIC_TORQUE, Mode.PROFILE_TORQUE),
    "velocity": (Mode.CYCLIC_VELOCITY, Mode.PROFILE_VELOCITY),
    "position": (Mode.CYCLIC_POSITION,),
}
TARGETS = {"effort": TARGET_TORQUE, "velocity": TARGET_VELOCITY, "position": TARGET_POSITION}
FEEDFORWARD = {"effort": (), "velocity": (TORQUE_OFFSET,), "position": (TORQUE_OFFSET, VELOCITY_OFFSET)}


def process_object(mapping: int) -> Object:
    """The object that a word of a PDO's mapping stands for."""
    index, subindex, bits = mapping >> 16, mapping >> 8 & 0xFF, mapping & 0xFF
    for known in (*OUTPUTS.values(), *INPUTS.values()):
        # These have no members, yet some vendors' mappings give them a subindex.
        if known.index == index and known.bits == bits:
            return known
    return Object(f"0x{index:04X}:{subindex:02X}", index, bits, subindex=subindex)
