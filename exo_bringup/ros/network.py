"""Keeps DDS on this computer, and simulations away from live robots."""

import fcntl
import ipaddress
import os
import random
import socket
import struct
from contextlib import suppress

from exo_core.errors import ExoError, InputError
from exo_core.files.resources import share_directory

LAST_DOMAIN = 232
_PRIVATE_DOMAINS = [*range(50, 102), *range(215, 233)]  # clear of Linux's ephemeral ports and of labs' usual ids
_PROFILE_VARIABLES = ("FASTDDS_DEFAULT_PROFILES_FILE", "FASTRTPS_DEFAULT_PROFILES_FILE")
_GET_FLAGS, _GET_ADDRESS, _RUNNING = 0x8913, 0x8915, 0x40  # Linux's SIOCGIFFLAGS, SIOCGIFADDR and IFF_RUNNING
_claims: list[socket.socket] = []


def confine_discovery() -> None:
    """Anyone who can publish can move the robot. ROS's own setup script opens the subnet, so this overrides it."""
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    for variable in ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER"):
        os.environ.pop(variable, None)


def loopback_profile() -> dict[str, str]:
    """The environment in which Fast DDS listens on loopback alone. A profile of the user's own stays."""
    if any(os.environ.get(variable) for variable in _PROFILE_VARIABLES):
        return {}
    before_version_3 = os.environ.get("ROS_DISTRO") in ("humble", "iron", "jazzy")
    profile = share_directory() / "config" / "dds" / ("loopback_2.xml" if before_version_3 else "loopback.xml")
    return {_PROFILE_VARIABLES[before_version_3]: str(profile)}


def peer_address(host: str) -> str:
    """One computer's IPv4 address."""
    try:
        address = ipaddress.IPv4Address(socket.gethostbyname(host))
    except (OSError, ValueError):
        raise InputError(f"--peer {host}: no such computer. Give its IPv4 address, such as 192.168.1.20.") from None
    if address.is_multicast or address.is_unspecified or address.is_reserved:
        raise InputError(f"--peer {host} is not one computer. Give its own IPv4 address.")
    if not _link_is_up(str(address)):
        raise InputError(
            f"--peer {host}: the network that leads there is down, and DDS would not see it come up. Connect it first."
        )
    return str(address)


def _link_is_up(peer: str) -> bool:
    """Fast DDS lists the running interfaces once, when it starts. Nothing is sent."""
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        try:
            probe.connect((peer, 9))
        except OSError:  # no route
            return False
        for _, name in socket.if_nameindex():
            request = struct.pack("40s", name.encode())
            with suppress(OSError):  # it has no address
                if socket.inet_ntoa(fcntl.ioctl(probe, _GET_ADDRESS, request)[20:24]) == probe.getsockname()[0]:
                    return bool(struct.unpack_from("H", fcntl.ioctl(probe, _GET_FLAGS, request), 16)[0] & _RUNNING)
    return True


def claim_domain() -> int:
    """A domain that no other simulation here uses, held until this process ends."""
    for domain in random.SystemRandom().sample(_PRIVATE_DOMAINS, len(_PRIVATE_DOMAINS)):
        claim = socket.socket(socket.AF_UNIX)
        try:
            claim.bind(f"\0exo-ros-domain-{domain}")  # an abstract name: it leaves no file, even after a kill
        except OSError:
            claim.close()
            continue
        _claims.append(claim)
        return domain
    raise ExoError("every private ROS domain is taken by another simulation. Set ROS_DOMAIN_ID.")


def given_domain() -> int | None:
    """ROS_DOMAIN_ID, if the user has set it."""
    text = os.environ.get("ROS_DOMAIN_ID")
    if text and not (text.isascii() and text.isdigit() and int(text) <= LAST_DOMAIN):
        raise InputError(f"ROS_DOMAIN_ID is {text!r}. Set it to a number from 0 to {LAST_DOMAIN}, or unset it.")
    return int(text) if text else None


def choose_domain(simulated: bool) -> int:
    """`ROS_DOMAIN_ID` if it is set; else ROS's default for a robot, and a private one for a simulation."""
    if given_domain() is None:
        os.environ["ROS_DOMAIN_ID"] = str(claim_domain() if simulated else 0)
    return int(os.environ["ROS_DOMAIN_ID"])
