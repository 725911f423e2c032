"""The bridge's side of the ROS graph."""

import sys
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from exo_bringup.ros.cycle_session import cycle_session
from exo_bringup.ros.links.composed_link import ComposedLink
from exo_bringup.ros.links.nodes_link import NodesLink
from exo_bringup.ros.links.ros_link import RosLink
from exo_bringup.ros.network import choose_domain
from exo_bringup.ros.nodes.bridge_services import listen_to_operator, serve
from exo_bringup.ros.parameters.live import declare_parameters
from exo_bringup.runtime.cycle import Cycle
from exo_bringup.runtime.local_stages import LocalStages
from exo_bringup.runtime.nodes import NodeProcesses, separate_nodes
from exo_bringup.runtime.realtime import realtime_process
from exo_bringup.runtime.run_options import RunOptions
from exo_bringup.systems.system import System


def open_ros_link(
    stack: ExitStack,
    system: System[Any],
    options: RunOptions,
    cycle: Cycle,
    folder: Path,
    start_nodes: bool,
    stages: LocalStages,
) -> RosLink:
    """Start the graph; `stack` ends it. `stages` are those of the bridge's own process."""
    domain = choose_domain(simulated=cycle.simulated)
    print(f"ROS 2 graph '{options.graph}' on ROS_DOMAIN_ID={domain}", file=sys.stderr)
    processes = NodeProcesses(separate_nodes(system, options) if start_nodes else [], folder)
    stack.callback(processes.end)
    if options.realtime:
        stack.enter_context(realtime_process("bridge"))
    session = cycle_session(system, options)
    stack.callback(session.close)
    link = ComposedLink(session, processes, cycle, stages) if stages.runners else NodesLink(session, processes, cycle)
    listen_to_operator(session, link.node, cycle.operator)
    declare_parameters(link.node, system, cycle, cycle.gains)
    stack.enter_context(serve(link.node, cycle, system.scenario.backend))
    return link
