"""Any scenario in real time, with the nodes that `exo up` starts: `ros2 launch exo exo.launch.py --show-args`."""

import argparse
import shlex
import shutil
from functools import partial

from launch.actions import (
    DeclareLaunchArgument,
    GroupAction,
    LogInfo,
    OpaqueFunction,
    SetEnvironmentVariable,
    Shutdown,
    UnsetLaunchConfiguration,
)
from launch.conditions import evaluate_condition_expression
from launch.events.process import ProcessExited
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node

from exo_bringup.cli.commands import run, up
from exo_bringup.ros.network import choose_domain, confine_discovery, loopback_profile
from exo_bringup.runtime.nodes import node_arguments, separate_nodes
from exo_bringup.runtime.run_options import RunOptions
from exo_core.errors import ExoError, InputError
from exo_core.files.resources import share_directory
from launch import LaunchContext, LaunchDescription

GLOBAL_PARAMETERS = "global_params"  # where SetParameter and SetParametersFromFile leave theirs
ARGUMENTS = {
    "scenario": ("x2_transparent", "A shipped scenario's name, or a scenario file"),
    "backend": ("", "sim, canopen_emulated, ethercat_emulated, canopen, ethercat or your own; empty: the scenario's"),
    "graph": ("nodes", "nodes: a process for each stage; composed: one for all"),
    "namespace": ("", "Of every node and topic"),
    "rviz": ("false", "Start rviz2 with exo's displays"),
    "record": ("true", "Write a bag into the run's folder"),
    "console": ("false", "Serve the operator's console to this computer"),
    "peer": ("", "The operator's computer; this opens the robot's services to the network"),
    "motion": ("", "A recording for the simulated wearer to follow"),
    "duration": ("", "Stop after this many seconds; empty: run until stopped"),
    "out": ("", "A new folder for the run; empty: under runs/"),
    "params_file": ("", "A ROS parameter file with keys of the scenario"),
    "set": ("", "Keys to change, apart by spaces: 'wearer.mass=80 controller=simplified'"),
}


def generate_launch_description() -> LaunchDescription:
    declared = [
        DeclareLaunchArgument(
            name, default_value=default, description=text, choices=["nodes", "composed"] if name == "graph" else None
        )
        for name, (default, text) in ARGUMENTS.items()
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=start)])


def start(context: LaunchContext) -> list:
    wants_rviz = is_on(context, "rviz")
    try:
        if wants_rviz and not shutil.which("rviz2"):
            raise InputError("rviz:=true, but rviz2 is not installed. Install it, or leave the argument out.")
        prepared, folder = run.prepare(up_arguments(context), RunOptions(realtime=True, until_stopped=True))
        domain = choose_domain(prepared.cycle.simulated)
    except ExoError as error:
        raise RuntimeError(f"exo: {error}") from None
    confine_discovery()
    options = prepared.options
    actions = [SetEnvironmentVariable("ROS_DOMAIN_ID", str(domain))]
    actions += [LogInfo(msg=f"When it has ended: exo report {folder.resolve()}")] * options.record
    # The ROS parameters are in the folder's scenario, which every node reads.
    nodes = [UnsetLaunchConfiguration(GLOBAL_PARAMETERS)]
    for name in ["bridge", *separate_nodes(prepared.system, options)]:
        # The robot goes on without a node that is off the cycle: a full disk must not drop its wearer.
        on_exit = None if name in options.off_cycle_nodes else partial(end_launch, name)
        arguments = node_arguments(name, folder)
        nodes.append(
            Node(package="exo", executable="exo", exec_name=name, arguments=arguments, output="screen", on_exit=on_exit)
        )
    actions.append(GroupAction(nodes))
    if wants_rviz:
        actions.append(
            Node(
                package="rviz2",
                executable="rviz2",
                namespace=options.namespace,
                arguments=["-d", str(share_directory() / "config" / "rviz" / "exo.rviz")],
                parameters=[{"use_sim_time": True}],  # every stamp counts from the run's start
                remappings=[("/tf", "tf"), ("/tf_static", "tf_static"), ("/clock", "clock")],
                additional_env=loopback_profile(),
            )
        )
    return actions


def up_arguments(context: LaunchContext) -> argparse.Namespace:
    given = {name: LaunchConfiguration(name).perform(context) for name in ARGUMENTS}
    passed_on = ("graph", "namespace", "peer", "motion", "duration", "out")
    words = [f"--{name}={given[name]}" for name in passed_on if given[name]]
    changes = [f"backend={given['backend']}"] * bool(given["backend"]) + shlex.split(given["set"])
    words += [f"--set={change}" for change in changes]
    words += ["--console"] * is_on(context, "console") + ["--no-record"] * (not is_on(context, "record"))
    parser = argparse.ArgumentParser(exit_on_error=False)
    up.add_arguments(parser)
    arguments = parser.parse_args([*words, "--", given["scenario"]])
    arguments.ros_args = ros_arguments(context)
    return arguments


def ros_arguments(context: LaunchContext) -> list[str]:
    """What an including launch file has set for all its nodes, in the words that launch_ros would give them."""
    words = []
    for parameter in context.launch_configurations.get(GLOBAL_PARAMETERS, ()):
        if isinstance(parameter, tuple):
            name, value = parameter
            words += ["-p", f"{name}:={list(value) if isinstance(value, tuple) else value}"]
        else:
            words += ["--params-file", str(parameter)]
    if file := LaunchConfiguration("params_file").perform(context):
        words += ["--params-file", file]
    if namespace := context.launch_configurations.get("ros_namespace"):
        words += ["-r", f"__ns:={namespace}"]
    return words


def is_on(context: LaunchContext, name: str) -> bool:
    return evaluate_condition_expression(context, [LaunchConfiguration(name)])


def end_launch(name: str, event: ProcessExited, context: LaunchContext) -> Shutdown | None:
    """The bridge has put the robot in its safe state by now. An exception makes the launch exit with 1."""
    if context.is_shutdown:
        return None
    if event.returncode:
        raise RuntimeError(f"exo: the {name} ended with status {event.returncode}")
    return Shutdown(reason=f"the {name} ended")
