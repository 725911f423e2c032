"""The first release's path to `exo_fsm.identification.chirp_schedule`, which programs may still import."""

from exo_fsm.identification.chirp_schedule import ChirpPhase

__all__ = ["ChirpPhase"]
