"""Joins ROS, with no more of the network than was asked for."""

import importlib
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

import rclpy
from rclpy.context import Context
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.signals import SignalHandlerOptions

from exo_bringup.ros.dds_threads import starting_dds_threads
from exo_bringup.ros.network import confine_discovery, loopback_profile
from exo_core.errors import ExoError

LATCHED = QoSProfile(depth=16, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_peers: list[str] = []


def message_class(name: str) -> type:
    """From a name such as `sensor_msgs/msg/Imu`."""
    module, _, class_name = name.rpartition("/")
    return getattr(importlib.import_module(module.replace("/", ".")), class_name)


def open_context(peer: str = "", domain: int | None = None, arguments: Sequence[str] = ()) -> Context:
    """On this computer alone, or also with the one at `peer`. The domain's default is `ROS_DOMAIN_ID`.

    `arguments` are ROS's own, such as remappings. Fast DDS reads one profile for a whole process, so a process that
    has a peer opens that context first.
    """
    confine_discovery()
    _peers.extend([peer] if peer else [])
    context = Context()
    with _starting_with({"ROS_STATIC_PEERS": peer} if peer else {}):
        words = ["--ros-args", *arguments]
        rclpy.init(args=words, context=context, domain_id=domain, signal_handler_options=SignalHandlerOptions.NO)
    return context


def make_node(name: str, namespace: str, context: Context, parameters: bool = False) -> Node:
    """A node offers no service that nothing would answer: `ros2 param list` would wait for it."""
    with _starting_with({} if _peers else loopback_profile()), starting_dds_threads():
        return Node(
            name,
            namespace=namespace,
            context=context,
            enable_rosout=False,
            start_parameter_services=parameters,
            parameter_overrides=[Parameter("start_type_description_service", value=parameters)],
        )


@contextmanager
def _starting_with(unset_variables: Mapping[str, str]) -> Iterator[None]:
    os.environ.update(unset_variables)
    try:
        yield
    except RuntimeError as error:  # rclpy's own errors, which are not public
        raise ExoError(f"ROS 2 did not start: {str(error).strip()}. Check the ROS_ and RMW_ variables.") from None
    finally:
        for name in unset_variables:
            del os.environ[name]
