"""The desired centre of pressure (Brunet 2023, eq. 7)."""

from pydantic import Field

from exo_core.settings import Settings
from exo_planner.rehabilitation.footholds import Horizontal


class DcmFeedbackSettings(Settings):
    """The gains of eq. 7."""

    proportional: float = Field(4.0, gt=0, description="k_p, 1/s")
    integral: float = Field(2.0, ge=0, description="k_i, 1/s²")
    derivative: float = Field(0.02, ge=0, description="k_d, s")
    integral_memory: float = Field(2.0, gt=0, description="The integral leaks, so that it cannot wind up; s")


class DcmFeedback:
    """PID on the divergent component of motion (DCM), for a pendulum of `omega` (1/s)."""

    def __init__(self, omega: float, period: float, settings: DcmFeedbackSettings) -> None:
        self._omega = omega
        self._period = period
        self._settings = settings
        self.reset()

    def reset(self) -> None:
        self._integral = 0j

    def step(self, dcm_error: Horizontal, planned_cop: Horizontal, cop_error: Horizontal) -> Horizontal:
        """The desired CoP. All are in m, and an error is the reference less the measurement."""
        gains = self._settings
        omega = self._omega
        self._integral = (1 - self._period / gains.integral_memory) * self._integral + self._period * dcm_error
        error_rate = omega * (dcm_error - cop_error)
        # The paper adds the last term, which takes damping away.
        return (
            planned_cop
            - (1 + gains.proportional / omega) * dcm_error
            - gains.integral / omega * self._integral
            - gains.derivative * error_rate
        )
