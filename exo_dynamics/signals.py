"""The first release's path to `exo_core.signals`, which programs may still import."""

from exo_core.signals import BridgeStatus, Command, Sensors, State, Truth

__all__ = ["BridgeStatus", "Command", "Sensors", "State", "Truth"]
