"""The sequence of a rehabilitation walk (Brunet 2023)."""

from exo_fsm.rehabilitation.machine import Activity, RehabilitationPhase

__all__ = ["Activity", "RehabilitationPhase"]
