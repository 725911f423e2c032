"""Keeps DDS on this computer, and simulations away from live robots."""

import os
import random
import socket

_PRIVATE_DOMAINS = [*range(50, 102), *range(215, 233)]  # clear of Linux's ephemeral ports and of labs' usual ids
_claims: list[socket.socket] = []


def confine_to_loopback() -> None:
    """Anyone who can publish can move the robot. ROS's own setup script opens the subnet, so this overrides it."""
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    os.environ.pop("ROS_STATIC_PEERS", None)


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
    raise OSError("every private ROS domain is taken; set ROS_DOMAIN_ID")


def choose_domain(simulated: bool) -> int:
    """`ROS_DOMAIN_ID` if it is set; else ROS's default for a robot, and a private one for a simulation."""
    if not os.environ.get("ROS_DOMAIN_ID"):
        os.environ["ROS_DOMAIN_ID"] = str(claim_domain() if simulated else 0)
    return int(os.environ["ROS_DOMAIN_ID"])
