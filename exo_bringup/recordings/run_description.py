"""What a run says of itself, in its bag and on its topics."""

from collections.abc import Sequence
from typing import Any

from exo_bringup.backends.choice import SIMULATED
from exo_bringup.runtime.run_options import RunOptions
from exo_bringup.scenario.loading import scenario_text
from exo_bringup.systems.system import System
from exo_dynamics.description.urdf_export import to_urdf
from exo_recording.bags.bag_writer import FORMAT_VERSION
from exo_recording.mirrors.props import Prop
from exo_recording.mirrors.standard_topics import StandardTopics
from exo_recording.topics import DESCRIPTION, RUN, RUN_TYPE
from exo_recording.wire.message_types import message_type, serialise


def standard_topics(system: System[Any]) -> StandardTopics:
    return StandardTopics(system.robot, system.scenario.backend in SIMULATED, system.plan_type, visible_props(system))


def visible_props(system: System[Any]) -> Sequence[Prop]:
    """Only a simulation knows where they are."""
    return system.props() if system.scenario.simulated else ()


def latched_messages(system: System[Any], options: RunOptions) -> dict[str, bytes]:
    """By topic."""
    description = {
        "version": FORMAT_VERSION,
        "run_id": options.run_id,
        "scenario": scenario_text(system.scenario),
        "notes": [note.encode(errors="replace").decode() for note in options.notes],
        "name": system.robot.names,
        "controllers": dict.fromkeys([*system.controllers, system.scenario.controller]),
        "phase_type": message_type(system.phase_type),
        "plan_type": message_type(system.plan_type) if system.plan_type else "",
        "period": system.robot.period,
    }
    urdf = serialise("std_msgs/msg/String", {"data": to_urdf(system.robot)})
    return {RUN: serialise(RUN_TYPE, description), DESCRIPTION: urdf}
