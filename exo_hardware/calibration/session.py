"""Keeps the robot's cycle going during an experiment, and records what its sensors say."""

import time
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from exo_core.arrays import Array
from exo_core.errors import HardwareError
from exo_core.signals import Command, Sensors
from exo_dynamics.robot import Robot
from exo_hardware.bridge.bridge import ACTIVE, BUTTON_PRESSED, Bridge
from exo_hardware.bridge.sensed_backend import SensedBackend
from exo_hardware.calibration.guide import Answer, Guide, Request
from exo_hardware.safety.settings import SafetySettings

_SAMPLE_TIME = 0.02  # s over which frames are averaged into one row
_LOWERING_TIME = 2.0  # s of damping after a stop, in which raised legs sink


class Skipped(Exception):
    """The operator has declined a request that is optional."""


class Trace(NamedTuple):
    """Fields of `Sensors`, with a row for each `Session.interval`. The link torques are not corrected."""

    position: Array
    motor_position: Array
    passive_position: Array
    link_torque: Array
    angular_velocity: Array
    linear_acceleration: Array
    left_foot_wrench: Array
    right_foot_wrench: Array

    def mean(self) -> "Trace":
        """With one value for each signal, in place of the rows. The ends count least, so that a swing cancels out."""
        window = np.hanning(len(self.position) + 2)[1:-1]
        return Trace(*(window @ rows / window.sum() for rows in self))


class Session:
    """It starts with the drives off. Any fault, and an operator's stop, raise HardwareError."""

    def __init__(
        self, backend: SensedBackend, robot: Robot, safety: SafetySettings, guide: Guide, realtime: bool
    ) -> None:
        self.robot, self.safety = robot, safety
        self._backend, self._guide, self._realtime = backend, guide, realtime
        self._bridge = Bridge(backend, robot, safety)
        self._frames_per_row = max(round(_SAMPLE_TIME / robot.period), 1)
        self.interval = self._frames_per_row * robot.period  # s
        self._no_effort = Command(effort=np.zeros(len(robot.names)))
        self._law: Callable[[Sensors], Array] | None = None
        self._tick, self._periods = 0.0, 1
        self.interrupted = False  # a signal handler may set it

    def open(self) -> None:
        """Open the hardware, with no drive enabled."""
        self._bridge.configure()

    def close(self) -> None:
        """Let raised legs sink under damping, then close the hardware."""
        try:
            if self._law:
                self._bridge.stop()
                for _ in range(round(_LOWERING_TIME / self.robot.period)):
                    self._bridge.read(self._periods)
                    self._bridge.write(None)
                    self._wait_for_tick()
        finally:
            self._bridge.shutdown()

    def release_brakes(self) -> None:
        """Enable the drives with no torque. That is safe whatever the wiring, and so needs none of the limits."""
        self._backend.activate()

    def hold(self) -> None:
        """Enable the drives in the robot's safe state."""
        self._activate()
        self._bridge.stop()

    def drive(self, law: Callable[[Sensors], Array]) -> None:
        """Enable the drives. From now on they get the Nm that `law` gives for each frame, within the limits."""
        self._activate()
        self._law = law

    def switch_off(self) -> None:
        """End `drive`, and wait until the drives are disabled."""
        self._law = None
        self._bridge.deactivate()
        self._record(lambda: self._bridge.lifecycle != ACTIVE)

    def ask(self, request: Request) -> Trace:
        """What the sensors said while the operator did it. Raises Skipped."""
        answer = None

        def answered() -> bool:
            nonlocal answer
            answer = answer or self._guide.answer()
            return answer is not None

        self._guide.ask(request)
        trace = self._record(answered)
        if answer is Answer.SKIP:
            raise Skipped
        return trace

    def wait(self, duration: float) -> Trace:
        """`duration` is in s."""
        left = round(duration / self.robot.period)

        def over() -> bool:
            nonlocal left
            left -= 1
            self.interrupted |= self._guide.wants_stop()
            return left <= 0

        return self._record(over)

    def _activate(self) -> None:
        self._bridge.pause()
        self._bridge.read()
        if refusal := self._bridge.activate():
            raise HardwareError(refusal)

    def _record(self, finished: Callable[[], bool]) -> Trace:
        rows, done = [], False
        while not done:
            block = []
            for _ in range(self._frames_per_row):
                frame = self._cycle()
                block.append(np.concatenate([getattr(frame, field) for field in Trace._fields]))
                done = finished() or done
            rows.append(np.mean(block, axis=0))
        ends = np.cumsum([len(getattr(frame, field)) for field in Trace._fields])
        trace = Trace(*np.hsplit(np.array(rows), ends[:-1]))
        for field, values in trace._asdict().items():
            if not np.isfinite(values).all():
                raise HardwareError(f"a sensor's {field} is not finite")
        return trace

    def _cycle(self) -> Sensors:
        if self.interrupted:
            raise HardwareError("the operator stopped it")
        frame = self._guarded_cycle() if self._bridge.lifecycle == ACTIVE else self._limp_cycle()
        self._wait_for_tick()
        uncorrected = self._backend.uncorrected or frame
        return replace(frame, link_torque=uncorrected.link_torque)

    def _guarded_cycle(self) -> Sensors:
        frame = self._bridge.read(self._periods)
        self._bridge.write(Command(effort=self._law(frame)) if self._law else None, "calibration")
        if self._bridge.fault:
            raise HardwareError(self._bridge.fault)
        return frame

    def _limp_cycle(self) -> Sensors:
        """Past the bridge, whose checks would stop at the very faults that are being looked for."""
        frame = self._backend.read()
        self._backend.write(self._no_effort)
        for fault in [BUTTON_PRESSED] if frame.emergency_stop else self._backend.faults():
            raise HardwareError(fault)
        return frame

    def _wait_for_tick(self) -> None:
        if not self._realtime:
            return
        period, now = self.robot.period, time.monotonic()
        self._tick += period + self._backend.period_correction()
        passed = max(int((now - self._tick) / period), 0)
        self._tick += passed * period
        self._periods = 1 + passed
        time.sleep(max(self._tick - now, 0.0))
