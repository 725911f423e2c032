"""Asks rclpy what ROS arguments mean. It is run as a program, with a question and an answer in JSON.

rclpy reads parameters only for a node that exists. A process of its own keeps these nodes off the run's domain, and
leaves Fast DDS's one profile for the caller to choose.
"""

import json
import sys
from typing import Any

import rclpy
from rclpy.context import Context
from rclpy.node import Node

from exo_bringup.ros.context import make_node, open_context
from exo_bringup.ros.network import claim_domain
from exo_core.errors import ExoError


def answer(question: dict[str, Any]) -> dict[str, Any]:
    """The node's name and namespace after the `remaps`; for each of `sources`, the parameters by the node's name."""
    context = open_context(domain=claim_domain(), arguments=question["remaps"])
    try:
        own = make_node(question["node"], question["namespace"], context)
        name = own.get_name()
        namespace = own.get_namespace()
        own.destroy_node()
        nodes = dict.fromkeys([*question["nodes"], name])
        parameters = [
            {node: _parameters(node, namespace, source, context) for node in nodes} for source in question["sources"]
        ]
        return {"name": name, "namespace": namespace, "parameters": parameters}
    finally:
        rclpy.try_shutdown(context=context)


def _parameters(name: str, namespace: str, source: list[str], context: Context) -> dict[str, Any]:
    node = Node(
        name,
        namespace=namespace,
        context=context,
        cli_args=["--ros-args", *source],
        use_global_arguments=False,
        enable_rosout=False,
        start_parameter_services=False,
    )
    try:
        # The public way is to declare them, which fails on an empty list: to rclpy it has no value.
        return {key: [] if each.value is None else each.value for key, each in node._parameter_overrides.items()}
    finally:
        node.destroy_node()


if __name__ == "__main__":
    try:
        result = answer(json.load(sys.stdin))
    except (ExoError, RuntimeError, ValueError) as error:
        result = {"error": str(error)}
    print(json.dumps(result))
