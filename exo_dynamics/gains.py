"""The first release's path to `exo_core.gains`, which programs may still import."""

from exo_core.gains import Gain

__all__ = ["Gain"]
