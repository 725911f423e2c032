"""The hardware component for CiA 402 drives: one lifecycle, over either transport."""

import logging
import math
import time
from collections.abc import Callable, Sequence
from operator import itemgetter

from exo_core.errors import HardwareError
from exo_core.signals import Command, Sensors
from exo_hardware.backend import Backend
from exo_hardware.cia402 import objects as od
from exo_hardware.cia402 import states
from exo_hardware.cia402.axis import Axis
from exo_hardware.cia402.frame import FrameBuilder
from exo_hardware.cia402.homing import check_homed, home_axis
from exo_hardware.cia402.setup import request_mode, set_up_drive
from exo_hardware.cia402.states import State
from exo_hardware.cia402.transport import Transport

ENABLE_TIMEOUT = 2.0  # s: a drive may first release a brake or align its rotor
STOP_TIMEOUT = 0.1  # s
_UNSTOPPED = (State.OPERATION_ENABLED, State.SWITCHED_ON, State.READY_TO_SWITCH_ON)


class DriveBackend(Backend):
    """A fault stops the drives that it touches, until `reset_faults`. The others go on following commands."""

    def __init__(self, transport: Transport) -> None:
        self.transport = transport
        self.plan = transport.plan
        self.axes = self.plan.axes
        self._no_velocity = [math.nan if axis.interface == "velocity" else 0.0 for axis in self.axes]
        self._last_report: object = None  # of the drives' states and modes: only a change needs a closer look
        self._warnings: list[str] = []
        self._open = self._armed = self._active = False

    def configure(self) -> None:
        self._open = True
        try:
            self.transport.clear_image()
            self.transport.open()
            self._warnings = [warning for axis in self.axes for warning in set_up_drive(self.transport, axis)]
            self._warnings += self.plan.warnings
            for sensor in self.plan.sensors:
                for write in sensor.setup:
                    self.transport.write(sensor, write.target, write.value)
            for axis in self.axes:
                self.transport.map_process_data(axis)
            self.transport.start()
            self._frames = FrameBuilder(self.plan, self.transport.image)
            watched = (axis.inputs.slots.get(name) for axis in self.axes for name in ("statusword", "mode_display"))
            self._report = itemgetter(*(slot for slot in watched if slot is not None))
        except BaseException:
            self.shutdown()
            raise

    def activate(self) -> None:
        self._raise_problems()
        if not all(axis.enabled for axis in self.axes):
            self._stop_all()  # enabling blocks, and no drive may be left following an old command meanwhile
            for axis in self.axes:
                check_homed(self.transport, axis)
            self.enable(self.axes)
        self._active = True

    def deactivate(self) -> None:
        """Release the joints or, on a robot that carries its wearer, have the drives hold them."""
        self._active = False
        waiting = self._stop_all()
        if self._armed:
            self._armed = False
            # The others' watchdogs stay armed, and stop them when the cycle ends.
            self.transport.disarm([axis for axis in self.axes if not axis.lost and axis not in waiting])
        if waiting:
            raise HardwareError("; ".join(f"{axis.label} did not stop: it is in {axis.state}" for axis in waiting))

    def shutdown(self) -> None:
        if self._open:
            self._open = False
            try:
                self.deactivate()
            except HardwareError as error:
                logging.getLogger(__name__).warning("while stopping: %s", error)
            finally:
                self.transport.close()

    def read(self) -> Sensors:
        self._receive()
        return self._frames.build()

    def write(self, command: Command) -> None:
        count = len(self.axes)
        # A target that is needed and missing must not pass for zero; a missing feed-forward is zero.
        efforts = command.effort.tolist() or [math.nan] * count
        velocities = command.velocity.tolist() or self._no_velocity
        positions = command.position.tolist() or [math.nan] * count
        for axis, effort, velocity, position in zip(self.axes, efforts, velocities, positions, strict=True):
            if axis.enabled:
                try:
                    axis.follow(effort, velocity, position)
                except (ValueError, OverflowError):
                    axis.stop()
                    self.transport.problems.append(f"{axis.label}: its command is missing, NaN or infinite")
        self.transport.send()

    def faults(self) -> Sequence[str]:
        return tuple(self.transport.problems)

    def reset_faults(self) -> None:
        """While active, every drive passes through its own safe state and is enabled again where it stands."""
        if self.transport.problems:
            self._stop_all()
            self.transport.problems.clear()
            try:
                self.transport.start()
                if self._active:
                    self.activate()
            except HardwareError as error:
                self.transport.problems[:] = [str(error)]

    def diagnostics(self) -> dict[str, str]:
        """Each drive's state, the bus's counters and the warnings from start-up. It uses no bus time."""
        drives = {axis.label: "lost" if axis.lost else str(axis.state) for axis in self.axes if axis.inputs}
        warnings = {f"warning {number}": text for number, text in enumerate(self._warnings, 1)}
        return drives | {name: str(count) for name, count in self.transport.counts.items()} | warnings

    def warnings(self) -> Sequence[str]:
        return self._warnings

    def unmeasured(self) -> Sequence[str]:
        return self.plan.unmeasured

    def period_correction(self) -> float:
        """s that the cycle's clock should add to its next period, to stay in step with the drives' clock."""
        return self.transport.period_correction()

    def home(self, joint: str) -> float:
        """Run one joint into its hard stop and set its zero there. Returns how far it went, rad."""
        return home_axis(self, self.axes[self.plan.robot.names.index(joint)])

    def enable(self, axes: Sequence[Axis], mode: od.Mode | None = None) -> None:
        """Enable all of these drives, or none."""
        try:
            for axis in axes:
                axis.target_here()
                request_mode(self.transport, axis, mode or axis.mode)
            self._armed = True
            self.transport.arm()
            self._require(axes, lambda axis: axis.prepare() and self._shows_mode(axis))
            self._require(axes, Axis.enable)
        except BaseException as error:
            if isinstance(error, HardwareError) and not self.transport.problems:
                self.transport.problems.append(str(error))
            self._stop_all()
            raise

    def repeat(
        self, axes: Sequence[Axis], step: Callable[[Axis], bool], timeout: float, strict: bool = True
    ) -> list[Axis]:
        """Run cycles until `step` is true of every drive, or `timeout` s of them have passed; returns the rest."""
        waiting = list(axes)
        for _ in range(math.ceil(timeout / self.plan.robot.period)):
            self.transport.send()
            self._wait_a_period()
            self._receive()
            if strict:
                self._raise_problems()
            if not (waiting := [axis for axis in axes if not step(axis)]):
                break
        return waiting

    def _require(self, axes: Sequence[Axis], step: Callable[[Axis], bool]) -> None:
        for axis in self.repeat(axes, step, ENABLE_TIMEOUT):
            if axis.state in states.FAULTED:
                axis.emergency = self.transport.read_if_present(axis, od.ERROR_CODE) or axis.emergency
                raise HardwareError(f"{axis.label} has a fault that does not reset: {axis.fault}.")
            if not self._shows_mode(axis):
                shown = self.transport.read(axis, od.MODE_DISPLAY)
                raise HardwareError(f"{axis.label} refused {axis.mode}: {od.MODE_DISPLAY} stays {shown}.")
            if axis.state is State.QUICK_STOP_ACTIVE:
                raise HardwareError(
                    f"{axis.label} cannot leave quick stop under power. Support the wearer, then switch it off and on."
                )
            raise HardwareError(f"{axis.label} stays in {axis.state}. Check its supply and its safe-torque-off input.")

    def _shows_mode(self, axis: Axis) -> bool:
        if "mode_display" in axis.inputs:
            return axis.inputs["mode_display"] == axis.mode
        return not axis.mode_is_cyclic or self.transport.read(axis, od.MODE_DISPLAY) == axis.mode

    def _stop_all(self) -> list[Axis]:
        """Returns the drives that answer but have not stopped."""
        for axis in self.axes:
            axis.stop()
        if not self._armed:
            return []
        # Stop frames go out at least once: what was last received may predate an enable that is still under way.
        return self.repeat(
            self.axes, lambda axis: axis.lost or axis.state not in _UNSTOPPED, STOP_TIMEOUT, strict=False
        )

    def _wait_a_period(self) -> None:
        time.sleep(self.plan.robot.period + self.period_correction())

    def _receive(self) -> None:
        self.transport.receive()
        report = self._report(self.transport.image)
        if report == self._last_report and not self.transport.problems:
            return
        self._last_report = report
        for axis in self.axes:
            if problem := axis.supervise():
                self.transport.explain(axis)
                self.transport.problems.append(f"{axis.label} {problem}")

    def _raise_problems(self) -> None:
        if self.transport.problems:
            raise HardwareError("; ".join(self.transport.problems))
