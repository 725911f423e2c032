"""How the drives and the master watch each other: by heartbeats, or by node guarding (CiA 301)."""

import math
import time
from collections.abc import Iterable

from exo_core.errors import HardwareError
from exo_hardware.buses.bus_plan import BusPlan
from exo_hardware.canopen_bus.link import Link
from exo_hardware.canopen_bus.schedule import BEATS_PER_WATCHDOG, DRIVE_HEARTBEAT, HEARTBEAT, heartbeat_cycles
from exo_hardware.cia402 import objects as od
from exo_hardware.cia402.axis import Axis
from exo_hardware.cia402.sdo_channel import SdoChannel

_OPERATIONAL = 0x05
_TOGGLE = 0x80  # alternates in a node's answers to guard requests


def choose_watchdog(channel: SdoChannel, axis: Axis) -> None:
    """Set `axis.guarded` by what the drive takes; with both, by what was expected of it. Nothing is watched yet."""
    for guarded in (axis.guarded, not axis.guarded):
        if _takes_guarding(channel, axis) if guarded else _takes_heartbeats(channel, axis):
            axis.guarded = guarded
            return
    raise HardwareError(
        f"{axis.label} takes neither heartbeats (0x1016 and 0x1017) nor node guarding (0x100C and 0x100D), so it "
        "would not notice a dead master. Choose another drive."
    )


def _takes_heartbeats(channel: SdoChannel, axis: Axis) -> bool:
    period = round(DRIVE_HEARTBEAT * 1e3)
    return _watch_heartbeat(channel, axis) and channel.ensure(axis, od.HEARTBEAT_PRODUCER, period)


def _takes_guarding(channel: SdoChannel, axis: Axis) -> bool:
    guard_time, factor = _life_time(channel.plan)
    return (
        channel.ensure(axis, od.GUARD_TIME, guard_time)
        and channel.ensure(axis, od.LIFE_TIME_FACTOR, factor)
        # A drive that was guarded before may count from this write, and not from the next request.
        and channel.ensure(axis, od.LIFE_TIME_FACTOR, 0)
        and channel.ensure_if_present(axis, od.HEARTBEAT_PRODUCER, 0)  # a node that sends heartbeats is not guarded
        and channel.ensure_if_present(axis, od.HEARTBEAT_CONSUMER, 0)
    )


def _watch_heartbeat(channel: SdoChannel, axis: Axis) -> bool:
    """The watch runs from the master's next heartbeat."""
    plan = channel.plan
    entry = plan.map.master_node << 16 | round(plan.settings.watchdog * 1e3)
    # Some drives refuse a second entry for one producer.
    return channel.accepts(axis, od.HEARTBEAT_CONSUMER, 0) and channel.ensure(axis, od.HEARTBEAT_CONSUMER, entry)


def _life_time(plan: BusPlan) -> tuple[int, int]:
    """The guard time in ms, and its factor. Their product is never longer than `bus.watchdog`."""
    watchdog = round(plan.settings.watchdog * 1e3)
    guard_time = watchdog // BEATS_PER_WATCHDOG
    return guard_time, watchdog // guard_time


class Watchdogs:
    """Feeds the drives' watchdogs while armed, and listens for the drives' own signs of life."""

    def __init__(self, channel: SdoChannel, link: Link) -> None:
        self._channel = channel
        self._link = link
        self._plan = channel.plan
        self._beat_cycles = heartbeat_cycles(self._plan)
        self._silence_cycles = math.ceil(3 * DRIVE_HEARTBEAT / self._plan.robot.period)
        self._heard = dict.fromkeys(self._plan.axes, 0)  # the cycle of each drive's last sign of life
        self._toggles: dict[Axis, int] = {}
        self._fed_time = 0.0
        self._armed = False

    def arm(self) -> None:
        """Have every drive watch for the master, from the next `feed_all` on."""
        if self._armed:
            return
        self._armed = True  # the first drives are fed while the last are still being written to
        try:
            for axis in self._plan.axes:
                self._arm(axis)
        except BaseException:
            self._armed = False
            raise

    def disarm(self, axes: Iterable[Axis]) -> None:
        """Switch these drives' watchdogs off. The others' are fed no more, and run out."""
        try:
            for axis in axes:
                self._channel.write(axis, od.LIFE_TIME_FACTOR if axis.guarded else od.HEARTBEAT_CONSUMER, 0)
        finally:
            self._armed = False

    def feed(self, cycle: int) -> bool:
        """Send this cycle's share, so that the guard requests take turns. False if a frame was not sent."""
        if not self._armed:
            return True
        turn = cycle % self._beat_cycles
        guarded = [axis for axis in self._plan.axes if axis.guarded]
        return self._send(guarded[turn :: self._beat_cycles], heartbeat=turn == 0)

    def feed_all(self) -> bool:
        """False if a frame was not sent."""
        return not self._armed or self._send([axis for axis in self._plan.axes if axis.guarded], heartbeat=True)

    def keep_fed(self) -> None:
        """For waits outside the cycle."""
        if time.monotonic() - self._fed_time > self._plan.robot.period * self._beat_cycles:
            self.feed_all()

    def hear(self, axis: Axis, status: int, cycle: int) -> None:
        """Take a heartbeat, or the answer to a guard request. An answer that repeats its toggle bit does not count."""
        toggle = status & _TOGGLE
        if axis.guarded and self._toggles.get(axis) == toggle:
            self._channel.counts["guard answers with a wrong toggle bit"] += 1
        else:
            self._heard[axis] = cycle
        self._toggles[axis] = toggle

    def restart(self, cycle: int) -> None:
        """Count every drive's silence from this cycle."""
        self._heard = dict.fromkeys(self._heard, cycle)

    def silent(self, cycle: int) -> list[Axis]:
        """The drives that have given no sign of life for too long. A guarded one gives none unless it is asked."""
        return [
            axis
            for axis, heard in self._heard.items()
            if cycle - heard > self._silence_cycles and (self._armed or not axis.guarded)
        ]

    def _arm(self, axis: Axis) -> None:
        if axis.guarded:
            setting = od.LIFE_TIME_FACTOR
            taken = self._channel.ensure(axis, setting, _life_time(self._plan)[1])
        else:
            setting = od.HEARTBEAT_CONSUMER
            taken = _watch_heartbeat(self._channel, axis)
        if not taken:
            raise HardwareError(f"{axis.label} does not take {setting}: it would not notice a dead master.")

    def _send(self, guarded: list[Axis], heartbeat: bool) -> bool:
        sent = [self._link.send(HEARTBEAT + axis.address, remote_size=1) for axis in guarded]
        if heartbeat:
            self._fed_time = time.monotonic()
            sent.append(self._link.send(HEARTBEAT + self._plan.map.master_node, bytes([_OPERATIONAL])))
        return all(sent)
