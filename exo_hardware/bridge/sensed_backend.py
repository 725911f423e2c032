"""A backend with all that stands between its readings and the bridge: outside sensors, then the calibration."""

from collections.abc import Mapping, Sequence

from exo_core.errors import HardwareError
from exo_core.signals import Command, Sensors
from exo_hardware.backend import Backend
from exo_hardware.calibration.rest_check import RestCheck
from exo_hardware.signal_mix import SignalMix
from exo_hardware.sources.outside_sensors import OutsideSensors


class SensedBackend(Backend):
    """The frame that it gives is what is recorded, so a replay needs neither the sources nor the corrections."""

    def __init__(
        self,
        drives: Backend,
        outside: OutsideSensors,
        corrections: SignalMix,
        rest_check: RestCheck | None = None,
        cautions: Sequence[str] = (),
    ) -> None:
        """A `rest_check` must pass before the first activation. `cautions` are warnings for the whole run."""
        self.drives = drives
        self.outside = outside
        self._corrections = corrections
        self._rest_check, self._cautions = rest_check, tuple(cautions)
        self._was_activated, self._objections = False, list[str]()
        self.uncorrected: Sensors | None = None  # the last frame

    def configure(self) -> None:
        self.outside.open()
        self.drives.configure()

    def activate(self) -> None:
        if self._rest_check and (objection := self._rest_check.objection()):
            raise HardwareError(objection)
        self.drives.activate()
        self._was_activated = True

    def deactivate(self) -> None:
        self.drives.deactivate()

    def shutdown(self) -> None:
        try:
            self.drives.shutdown()
        finally:
            self.outside.close()

    def faults(self) -> Sequence[str]:
        return (*self.drives.faults(), *self.outside.faults, *self._objections)

    def reset_faults(self) -> None:
        self.outside.reset_faults()
        if self.drives.faults():
            self.drives.reset_faults()

    def warnings(self) -> Sequence[str]:
        return (*self.drives.warnings(), *self.outside.warnings, *self._cautions)

    def diagnostics(self) -> Mapping[str, str]:
        return self.drives.diagnostics()

    def period_correction(self) -> float:
        return self.drives.period_correction()

    def read(self) -> Sensors:
        self.uncorrected = self.outside.add_to(self.drives.read())
        sensors = self._corrections.apply(self.uncorrected)
        if self._rest_check:
            self._watch(self._rest_check, sensors)
        return sensors

    def write(self, command: Command) -> None:
        self.drives.write(command)

    def _watch(self, check: RestCheck, sensors: Sensors) -> None:
        """An activation that comes with the first frames cannot wait for them, so it is judged soon after."""
        check.watch(sensors)
        if self._was_activated and check.has_settled:
            objection = check.objection()
            self._objections = (self._objections or [objection]) if objection else []
            self._rest_check = check if objection else None
