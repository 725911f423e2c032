"""Whether a run's figures can be believed. A doubt is a sentence that says why not."""

from collections.abc import Sequence
from typing import Any

from exo_control.oscillation_guard import FEEDBACK_REMOVED
from exo_hardware.safety.motor_load import DERATED, HOT, SATURATED

_DOUBTFUL_WARNINGS = (SATURATED, HOT, DERATED, FEEDBACK_REMOVED)
_MOST_LIMITED = 0.1  # share of the active cycles
_MOST_LINES = 20  # of each kind in a summary


def is_doubt(warning: str) -> bool:
    """True for a warning after which the figures are no longer those of the controller that was asked for."""
    return warning.endswith(_DOUBTFUL_WARNINGS)


def limiting_doubts(limited_cycles: int, active_cycles: int) -> list[str]:
    """Nothing, unless safety changed the command so often that the figures are partly its own."""
    if limited_cycles <= _MOST_LIMITED * active_cycles:
        return []
    return [f"Safety limited the command in {limited_cycles / max(active_cycles, 1):.0%} of the active cycles."]


def trust_metrics(doubts: Sequence[str]) -> dict[str, Any]:
    """The keys of `metrics.json`."""
    return {"trusted": not doubts, "doubts": list(doubts)}


def trust_summary(doubts: Sequence[str], warnings: Sequence[str]) -> list[str]:
    """Lines for the terminal; none for a run with nothing to say."""
    lines = []
    for heading, texts in (("Warnings:", warnings), ("Do not trust this result:", doubts)):
        if texts:
            lines += [heading, *(f"  {text}" for text in texts[:_MOST_LINES])]
        if len(texts) > _MOST_LINES:
            lines.append(f"  … and {len(texts) - _MOST_LINES} more, in the report.")
    return lines
