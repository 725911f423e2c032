"""Chooses how the cycle's nodes send and wait: exo's way or, for `exo bench`, rclpy's."""

from typing import Any

from exo_bringup.ros.session import Session
from exo_bringup.runtime.run_options import RunOptions
from exo_bringup.systems.system import System


def cycle_session(system: System[Any], options: RunOptions) -> Session:
    """For the bridge or a stage."""
    if options.loop == "stock":
        from exo_bringup.benchmarks.stock_session import StockSession

        return StockSession(system, options)
    return Session(system, options)
