"""What a run says of itself, in its bag and on its topics."""

from typing import Any

import numpy as np

from exo_analysis.bag_writer import FORMAT_VERSION
from exo_analysis.message_types import message_type, serialise
from exo_analysis.standard_topics import StandardTopics
from exo_analysis.topics import DESCRIPTION, RUN, RUN_TYPE
from exo_bringup.backends import SIMULATED
from exo_bringup.run_options import RunOptions
from exo_bringup.scenario_file import scenario_text
from exo_bringup.system import System
from exo_dynamics.arrays import Array
from exo_dynamics.urdf_export import to_urdf


def standard_topics(system: System[Any]) -> StandardTopics:
    return StandardTopics(system.robot, system.scenario.backend in SIMULATED, system.plan_type, stones_of(system))


def stones_of(system: System[Any]) -> Array:
    """The centres of their tops in the world, m. Only a simulation knows where they are."""
    return system.stones() if system.scenario.backend in SIMULATED and hasattr(system, "stones") else np.zeros((0, 3))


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
