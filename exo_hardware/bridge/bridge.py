"""Between the stages and a backend: lifecycle, watchdog, latched faults, the safe state, limits and guards."""

import math
from collections import deque
from collections.abc import Callable, Collection

import numpy as np

from exo_core.arrays import Array
from exo_core.errors import HardwareError
from exo_core.filters import lag_weight, low_pass
from exo_core.kernels import in_place_kernel
from exo_core.signals import BridgeStatus, Command, Sensors
from exo_dynamics.robot import Robot
from exo_hardware.backend import Backend
from exo_hardware.bridge.handover import Handover
from exo_hardware.safety.limiter import EFFORT, MOTOR_ANGLE, POSITION, VELOCITY, Limiter
from exo_hardware.safety.motor_load import MotorLoad
from exo_hardware.safety.oscillation import OscillationMonitor
from exo_hardware.safety.plausibility import SensorMonitor
from exo_hardware.safety.safe_state import make_safe_state
from exo_hardware.safety.settings import SafetySettings

UNCONFIGURED, INACTIVE, ACTIVE, FINALIZED = "unconfigured", "inactive", "active", "finalized"
BUTTON_PRESSED = "emergency stop: the button is pressed"
_SETTLING = 0.3  # s of damping before the drives are disabled
_LOAD_TIME = 0.03  # s over which the effort is averaged for a hold
_MAX_FAULTS = 32
_FIELDS = ("effort", "position", "velocity")  # in the order of the limiter's rows
_NONE = np.zeros(0)


class Bridge:
    """Call `read`, then `write`, once a cycle, and everything else between cycles, all from one thread.

    `lifecycle` is the hardware's: it is active while the drives are enabled. They then follow the controller if
    `active` is true, and the robot's safe state if not. A method that returns text returns why it was refused.
    """

    def __init__(self, backend: Backend, robot: Robot, settings: SafetySettings) -> None:
        self.backend, self.robot, self.settings = backend, robot, settings
        self.lifecycle = UNCONFIGURED
        self.active = False
        self.activation = 0
        self.faults: list[str] = []  # latched, the first one first
        self.unannounced: deque[str] = deque(maxlen=_MAX_FAULTS)  # new faults, for another thread to take and show
        self.unrecorded: deque[str] = deque(maxlen=4 * _MAX_FAULTS)  # likewise, for the recording
        self.torqueless: Collection[str] = ()  # controllers under which no torque is sent, not even by a limit
        self.explain_silence: Callable[[], str] = lambda: "the controller stopped answering"
        self._limiter, self._monitor = Limiter(robot, settings), SensorMonitor(robot, settings)
        self._sent_effort = self._limiter.sent[EFFORT]  # a view
        self._oscillation = OscillationMonitor(robot, settings)
        self.load = MotorLoad(robot)
        self._safe_state = make_safe_state(robot)
        self._carries = robot.file.safe_state.kind == "hold"
        self._modes = {drive.mode for drive in robot.drives.values()}
        self._effort_only = self._modes == {"effort"}
        self._by_effort = np.array([drive.mode == "effort" for drive in robot.drives.values()], dtype=float)
        self._shape = (len(robot.names),)
        self._wanted = np.zeros((3, *self._shape))
        self._driving, self._load = np.zeros((2, *self._shape))
        self._source: str | None = None  # the controller whose command is in `_wanted`; None in the safe state
        self._handover: Handover | None = None
        self._restart = self._in_safe_state = self._button = self._unreadable = False
        self._limp = False  # a torqueless controller has the drives, or had them when the run finished
        self._no_encoder = np.zeros(self._shape, dtype=bool)
        self._periods = 1
        self._silent = 0
        self._cycles_to_disable = math.inf

    @property
    def fault(self) -> str:
        """The first of the latched faults; empty with none."""
        return self.faults[0] if self.faults else ""

    @property
    def warnings(self) -> tuple[str, ...]:
        """What the operator should know now, from the guards and the backend. None of it stops the robot."""
        try:
            of_backend = self.backend.warnings()
            return (*self.load.warnings, *map(str, of_backend)) if of_backend else self.load.warnings
        except Exception as error:
            return (*self.load.warnings, f"the backend failed to give its warnings: {error!r}")

    def configure(self) -> None:
        """Open the hardware; no drive is enabled. Raises HardwareError."""
        # The kernels are compiled now, not while the drives wait.
        spare = SensorMonitor(self.robot, self.settings)
        spare.check(spare.last_frame(), self._driving, False)
        limiter = Limiter(self.robot, self.settings)
        limiter.limit(self._wanted, spare.joints, spare.encoder_trusted, False)
        OscillationMonitor(self.robot, self.settings).check(self._wanted, spare.joints, limiter.table)
        MotorLoad(self.robot).update(self._wanted, spare.joints, limiter.table, False, 1)
        _all_finite(self._wanted)
        self.backend.configure()
        self.lifecycle = INACTIVE

    def activate(self) -> str:
        """Enable the drives, and follow the controller from its next command on."""
        if self.settings.read_only:
            return "this run is read-only (safety.read_only)"
        if self.faults:
            return f"a fault is latched: {self.fault}. Mend it, then reset"
        if self.lifecycle not in (INACTIVE, ACTIVE):
            return f"the hardware is {self.lifecycle}"
        if self.lifecycle == INACTIVE:
            if not self._call(self.backend.activate):
                self._call(self.backend.deactivate)  # it may have enabled some
                return self.fault
            self.lifecycle, self._restart = ACTIVE, True
        if not self.active:
            self.active, self._silent, self._cycles_to_disable = True, 0, math.inf
            self.activation += 1
            self._oscillation.reset()
        return ""

    def stop(self) -> None:
        """Leave the controller for the robot's safe state."""
        self.active, self._source = False, None
        self._limp = False

    def finish(self) -> None:
        """Stop at the end of a run. After a torqueless controller there is no motion of the robot's own to damp."""
        limp = self._limp and not self._carries
        self.stop()
        self._limp = limp

    def deactivate(self) -> None:
        """Stop, and then disable the drives, unless they carry the wearer."""
        self.stop()
        if not self._carries:
            self._cycles_to_disable = min(self._cycles_to_disable, round(_SETTLING / self.robot.period))

    def shutdown(self) -> None:
        """Stop for good, and close the hardware."""
        self.stop()
        self.lifecycle = FINALIZED
        self.backend.shutdown()

    def trip(self, fault: str) -> None:
        """Latch a fault, and stop."""
        if fault not in self.faults and len(self.faults) < _MAX_FAULTS:
            self.faults.append(fault)
            self.unannounced.append(fault)
            self.unrecorded.append(fault)
        self.stop()

    def reset_faults(self) -> str:
        """Forget the faults whose cause is gone. It takes an activation to go on."""
        if not self.faults:
            return ""
        if self._button or self._unreadable:
            return BUTTON_PRESSED if self._button else self.faults[-1]
        before = self.faults
        self.faults = [*self._monitor.reset(), *self.load.faults]
        if not self.faults and self.backend.faults():
            self._call(self.backend.reset_faults)
            self._restart = True  # the drives that had stopped are enabled again where they are now
        lasting = self.backend.faults()
        self.faults += [fault for fault in lasting if fault in before and fault not in self.faults]  # these are not new
        for fault in lasting:
            self.trip(fault)
        return self.fault

    def change_limits(self, settings: SafetySettings) -> str:
        """Raises InputError for settings that do not fit the robot."""
        if settings.read_only != self.settings.read_only:
            return "safety.read_only holds for a whole run"
        if self.active and (keys := settings.widened(self.settings, self.robot)):
            return f"safety.{keys[0]} cannot be widened while the robot is active. Stop it first"
        self._limiter.set_limits(settings, self._monitor.joints)
        self._oscillation.set_limits(settings)
        self._monitor.set_limits(settings)
        self.settings = settings
        return ""

    def pause(self) -> None:
        """Say that the next frame will not follow on the last."""
        self._monitor.resume()

    def read(self, periods: int = 1, stop_button: bool = False) -> Sensors:
        """A frame that is safe to compute with. `periods` have passed since the last one."""
        monitor = self._monitor
        self._periods = periods
        try:
            sensors, faults = monitor.check(self.backend.read(), self._driving, self.active, periods)
            faults += self.backend.faults()
            self._unreadable = False
        except Exception as error:  # another package's backend may do anything; the drives must still be stopped
            sensors, faults = monitor.last_frame(), [] if self._unreadable else [f"no usable sensor frame: {error!r}"]
            self._unreadable = True
            monitor.distrust_all()
        sensors.emergency_stop = self._button = bool(sensors.emergency_stop or stop_button)
        for fault in [BUTTON_PRESSED, *faults] if self._button else faults:
            self.trip(fault)
        return sensors

    def write(self, command: Command | None, controller: str = "") -> BridgeStatus:
        """With no fresh command the last one stands, until the watchdog trips."""
        limiter, monitor = self._limiter, self._monitor
        cold, self._restart = self._restart, False
        if cold:
            limiter.restart(monitor.joints)
            self._load, self._in_safe_state = limiter.sent[EFFORT].copy(), False
        if self.active:
            self._take(command, controller, cold)
        if self.active:
            self._limp = self._effort_only and (self._source or controller) in self.torqueless
        driven = self._source is not None and not self._limp
        if driven and (oscillation := self._oscillation.check(self._wanted, monitor.joints, limiter.table)):
            self.trip(oscillation)
        if not self.active and self.lifecycle == ACTIVE:
            self._cycles_to_disable -= 1
            if self._cycles_to_disable < 0 or not self._safe_state.possible(
                monitor.encoder_trusted, monitor.torque_trusted
            ):
                self._disable()

        limited = False
        if self.lifecycle != ACTIVE:
            limiter.sent[:], limiter.sent[POSITION] = 0.0, monitor.joints[MOTOR_ANGLE]
        elif self._limp:  # with no encoder, the limiter only keeps the fade from the last controller smooth
            self._wanted[:] = 0.0
            limiter.limit(self._controller_targets(), monitor.joints, self._no_encoder, True)
        elif self._source is None:
            limiter.limit(self._safe_targets(), monitor.joints, monitor.encoder_trusted, False)
        else:
            limited = limiter.limit(self._controller_targets(), monitor.joints, monitor.encoder_trusted, True)
        self._send()
        self.load.update(limiter.sent, monitor.joints, limiter.table, self.lifecycle == ACTIVE, self._periods)
        for fault in self.load.faults:
            self.trip(fault)
        effort, position, velocity = self._sent()
        return BridgeStatus(
            effort=effort,
            position=position,
            velocity=velocity,
            active=self.active,
            limited=limited,
            fault=self.fault,
            lifecycle=self.lifecycle,
        )

    def _take(self, command: Command | None, controller: str, cold: bool) -> None:
        self._silent = 0 if command is not None else self._silent + 1
        if self._silent >= self.settings.watchdog_cycles:
            self.trip(self.explain_silence())
        if command is None:
            return
        if objection := self._unpack(command):
            self.trip(objection)
        elif controller != self._source:
            sent, cycles = self._limiter.sent, round(self.settings.blend_time / self.robot.period)
            if cold and self._carries:  # nothing may have held the wearer yet, so the load is taken up at once
                steps = np.abs(self._wanted[EFFORT] - sent[EFFORT]) / self._limiter.table["effort_step"]
                cycles = min(cycles, math.ceil(min(2 * steps.max(), cycles)))
            self._source, self._handover = controller, Handover(sent, self._wanted, cycles)

    def _unpack(self, command: Command) -> str:
        """Into `_wanted`. Returns why the command cannot be used."""
        wanted = self._wanted
        try:
            if command.fault:
                return str(command.fault)
            for row, values in enumerate((command.effort, command.position, command.velocity)):
                if len(values) == self._shape[0]:
                    wanted[row] = values
                elif len(values) or row == EFFORT or _FIELDS[row] in self._modes:
                    return f"the command's {_FIELDS[row]} has {len(values)} values for {self._shape[0]} joints"
                else:
                    wanted[row] = 0.0
        except (AttributeError, TypeError, ValueError) as error:
            cause = error if isinstance(command, Command) else f"it is {type(command).__name__}, not exo.Command"
            return f"the controller returned no usable command: {cause}"
        if _all_finite(wanted):
            return ""
        row, joint = np.argwhere(~np.isfinite(wanted))[0]
        return f"the command's {_FIELDS[row]} for {self.robot.names[joint]} is not finite: {wanted[row, joint]}"

    def _controller_targets(self) -> Array:
        self._in_safe_state = False
        if self._handover is None:
            return self._wanted
        targets = self._handover.blend(self._wanted)
        self._handover = None if self._handover.done else self._handover
        return targets

    def _safe_targets(self) -> Array:
        sent, monitor = self._limiter.sent, self._monitor
        if not self._in_safe_state:
            self._in_safe_state = True
            self._safe_state.enter(sent, self._load, monitor.joints)
        return self._safe_state.targets(sent, monitor.joints, monitor.encoder_trusted)

    def _sent(self) -> tuple[Array, Array, Array]:
        """The last effort, position and velocity, in arrays that nothing else holds."""
        if self._effort_only:
            return self._sent_effort.copy(), _NONE.view(), _NONE.view()
        targets = self._limiter.sent.copy()
        return targets[EFFORT], targets[POSITION], targets[VELOCITY]

    def _send(self) -> None:
        effort, position, velocity = self._sent()
        self._driving = self._sent_effort if self._effort_only else effort * self._by_effort
        if self._carries:
            self._load = low_pass(self._load, effort, lag_weight(_LOAD_TIME, self.robot.period))
        try:
            self.backend.write(Command(effort=effort, position=position, velocity=velocity))
        except Exception as error:
            self.trip(f"the backend failed to write: {error!r}")
            if self.lifecycle == ACTIVE:
                self._disable()

    def _disable(self) -> None:
        """Leave the joints to the drives' own safe state: no torque or, if they carry the wearer, a hold."""
        self.lifecycle, self._cycles_to_disable = INACTIVE, math.inf
        self._call(self.backend.deactivate)

    def _call(self, transition: Callable[[], None]) -> bool:
        """These take many periods, in which no frame is read."""
        self.pause()
        try:
            transition()
        except Exception as error:
            self.trip(str(error) if isinstance(error, HardwareError) else f"the backend failed: {error!r}")
            return False
        return True


@in_place_kernel
def _all_finite(values: Array) -> bool:
    finite = True
    for value in values.flat:
        finite &= math.isfinite(value)
    return finite
