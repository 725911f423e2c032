"""The options that say where a run's operator is, for both ends of the link."""

import argparse
import re

from exo_bringup.runtime.run_options import CONSOLE_PORT, PEER_DOMAIN
from exo_core.errors import InputError


def add_place_arguments(parser: argparse.ArgumentParser, peer: str) -> None:
    """`--namespace` and the options that name the other computer. `peer` is the help for that one."""
    parser.add_argument("--namespace", default="", help="of every node and topic")
    parser.add_argument("--peer", metavar="ADDRESS", default="", help=peer)
    parser.add_argument(
        "--peer-domain",
        metavar="N",
        type=int,
        default=PEER_DOMAIN,
        help=f"the ROS domain between the two computers (default: {PEER_DOMAIN})",
    )


def add_port_argument(parser: argparse.ArgumentParser) -> None:
    """`--console-port`."""
    parser.add_argument(
        "--console-port",
        metavar="N",
        type=int,
        default=CONSOLE_PORT,
        help=f"on loopback; the next free one is taken (default: {CONSOLE_PORT})",
    )


def add_ros_arguments(parser: argparse.ArgumentParser) -> None:
    """The words that follow it are in `arguments.ros_args`."""
    parser.add_argument(
        "--ros-args",
        nargs=argparse.REMAINDER,
        action="extend",
        default=[],
        help="last of all: ROS's own arguments, such as -p KEY:=VALUE, --params-file FILE and -r FROM:=TO",
    )


def check_place(arguments: argparse.Namespace) -> str:
    """Returns the peer's address, or nothing."""
    from exo_bringup.ros.network import LAST_DOMAIN, given_domain, peer_address

    given_domain()
    if (
        not re.fullmatch(r"(/?[A-Za-z_]\w*(/[A-Za-z_]\w*)*|/)?", arguments.namespace, re.ASCII)
        or len(arguments.namespace) > 150
    ):
        raise InputError(
            f"--namespace {arguments.namespace}: use up to 150 letters, digits and _, starting with a letter."
        )
    if not 0 <= arguments.peer_domain <= LAST_DOMAIN:
        raise InputError(f"--peer-domain {arguments.peer_domain}: give a number from 0 to {LAST_DOMAIN}.")
    if not 0 <= getattr(arguments, "console_port", 0) <= 65000:
        raise InputError(f"--console-port {arguments.console_port}: give a number up to 65000, or 0 for any free port.")
    return peer_address(arguments.peer) if arguments.peer else ""
