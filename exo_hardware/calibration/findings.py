"""What one part of a calibration has found so far."""

from dataclasses import dataclass, field

from exo_hardware.calibration.overlay import Correction


@dataclass
class Findings:
    """Each text is one or more whole sentences."""

    corrections: dict[str, Correction] = field(default_factory=dict)  # by signal
    results: list[str] = field(default_factory=list)
    contradictions: list[str] = field(default_factory=list)  # each with its mend
    undetermined: list[str] = field(default_factory=list)
    all_tried: bool = True  # false if the sign of a sensor that the robot has stays unknown

    def reverse(self, signal: str) -> None:
        """Turn the sign of a signal's correction."""
        before = self.corrections.get(signal, Correction())
        self.corrections[signal] = before.model_copy(update={"scale": -before.scale})

    def untried(self, text: str) -> None:
        """Note a sensor whose sign could not be checked, so that the wiring does not count as checked."""
        self.undetermined.append(text)
        self.all_tried = False
