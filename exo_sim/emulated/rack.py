"""The devices of an emulated bus, and their time."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from operator import attrgetter
from typing import Any

from exo_sim.emulated.dictionary import Dictionary
from exo_sim.emulated.drive import Demand, Drive

# Steps the plant under the drives' demands, and returns each device's new sample.
World = Callable[[list[Demand]], list[Any]]


@dataclass
class Sensor:
    """A sensor device: it sends the frames that the rig has packed for it."""

    dictionary: Dictionary
    every: int = 1  # cycles between its CAN frames
    frames: list[bytes] = field(default_factory=list)
    emergencies: list[int] = field(default_factory=list)

    def measure(self, sample: list[bytes] | None) -> None:
        """With no sample the device is broken, and sends nothing."""
        self.frames = sample or []


@dataclass
class Rack:
    """In lock-step, time is the count of bus cycles, so the computer's load changes nothing."""

    devices: dict[int, Drive | Sensor]  # by address on the bus; the drives come first
    period: float  # s
    realtime: bool
    samples: list[Any]
    cycles: int = 0

    def __post_init__(self) -> None:
        self._drives = [device for device in self.devices.values() if isinstance(device, Drive)]
        self._measure()

    @property
    def now(self) -> float:
        """s, for watchdogs."""
        return time.monotonic() if self.realtime else self.cycles * self.period

    def cycle(self, world: World | None) -> None:
        """One period. With no `world` the plant stands still, as it does while drives are set up and enabled."""
        self.cycles += 1
        demands = [drive.cycle() for drive in self._drives]
        if world:
            self.samples = world(demands)
        self._measure()

    def _measure(self) -> None:
        for device, sample in zip(self.devices.values(), self.samples, strict=True):
            device.measure(sample)


def access(target: Any, order: str, path: str, arguments: tuple[Any, ...]) -> Any:
    """`get`, `set` or `call` a dotted attribute of an emulated part, which may live in another process."""
    owner, _, name = path.rpartition(".")
    target = attrgetter(owner)(target) if owner else target
    if order == "set":
        setattr(target, name, *arguments)
    return getattr(target, name)(*arguments) if order == "call" else getattr(target, name)
