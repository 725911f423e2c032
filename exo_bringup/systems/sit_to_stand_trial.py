"""A sit-to-stand simulation kept in memory: the same stages, bridge and plant as a run, with no bag."""

from dataclasses import fields
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

import numpy as np

from exo_bringup.systems.system import System
from exo_hardware.bridge.bridge import Bridge
from exo_recording.recording import Window
from exo_sim.plant.backend import SimBackend
from exo_sim.plant.plant import Plant

if TYPE_CHECKING:
    from exo_sim.scenes.scene import Scene


def run_trial(system: System[Any], scene: "Scene | None" = None) -> Window:
    """Until the scene or the scenario's duration ends, or the bridge stops the robot."""
    scenario, scene = system.scenario, scene or system.scene()
    plant = Plant(system.plant_robot, scene, scenario.plant, scenario.seed)
    bridge = Bridge(SimBackend(plant), system.robot, scenario.safety)
    estimator, machine, controller = system.estimator(), system.fsm(), system.controller(scenario.controller)
    bridge.configure()
    bridge.activate()
    phase, cycles = system.phase_type(), []
    while not (scene.finished or scene.fall or bridge.fault or plant.time >= (scenario.duration or np.inf)):
        sensors, truth = bridge.read(), plant.truth
        sensors.time = plant.time
        state = estimator.step(sensors, phase)
        command = controller.step(state) if scenario.controller == "passive" else controller.step(state, phase)
        phase = machine.step(sensors, state)
        cycles.append((bridge.write(command), sensors, state, phase, command, truth))
    status, sensed, states, phases, commands, truths = map(_columns, zip(*cycles, strict=True))
    return Window(sensed.time, status, sensed, states, phases, None, commands, truths)


def _columns(signals: tuple[Any, ...]) -> SimpleNamespace:
    """As in a recording, an array that is empty in some cycles is NaN there."""
    columns = {}
    for field in fields(signals[0]):
        values = [getattr(signal, field.name) for signal in signals]
        if isinstance(values[0], np.ndarray):
            missing = np.full(max(map(len, values)), np.nan)
            values = [value if len(value) else missing for value in values]
        columns[field.name] = np.array(values)
    return SimpleNamespace(**columns)
