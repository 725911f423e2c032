"""`exo console`."""

import argparse
from functools import partial

from exo_bringup.cli.operator_arguments import add_place_arguments, add_port_argument, check_place
from exo_bringup.extras import ROS_MODULES, require
from exo_bringup.runtime.stop_signals import StopFlag, on_stop_signal


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_place_arguments(parser, "the robot's computer, whose run has --peer too (default: this one, on ROS_DOMAIN_ID)")
    add_port_argument(parser)


def main(arguments: argparse.Namespace) -> int:
    peer, stop = check_place(arguments), StopFlag()
    require(*ROS_MODULES, "viser")
    from exo_bringup.console.server import run_console
    from exo_bringup.ros.context import open_context

    join = partial(open_context, peer, arguments.peer_domain if peer else None)
    with on_stop_signal(stop.set, suspendable=True):
        run_console(arguments.console_port, join, arguments.namespace, None, stop)
    return 0
