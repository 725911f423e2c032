"""The first release's path to `exo_core.errors`, which programs may still import."""

from exo_core.errors import ExoError, HardwareError, InputError

__all__ = ["ExoError", "HardwareError", "InputError"]
