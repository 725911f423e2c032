"""The `exo` command."""

from exo_bringup.cli.parser import main

__all__ = ["main"]
