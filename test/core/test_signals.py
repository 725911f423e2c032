"""Writing into one signal's array changes nothing else."""

from dataclasses import MISSING, fields

import numpy as np
import pytest

from exo_bringup.parts.part import Part
from exo_bringup.parts.registry import installed
from exo_bringup.runtime.run_options import RunOptions
from exo_bringup.runtime.runner import Run
from exo_bringup.scenario.loading import load_system
from exo_core.signals import BridgeStatus, Command, Sensors, State, Truth
from exo_recording.topics import BRIDGE, COMMAND, SENSORS, STATE

OF_SYSTEMS = [Part.find(kind, entry.name).gives for kind in ("fsm", "planner") for entry in installed(kind)]


def arrays(signal):
    values = {field.name: getattr(signal, field.name) for field in fields(signal)}
    return {name: value for name, value in values.items() if isinstance(value, np.ndarray)}


@pytest.mark.parametrize("kind", [Sensors, State, Command, BridgeStatus, Truth, *filter(None, OF_SYSTEMS)])
def test_no_default_array_is_shared(kind):
    def make():
        required = [field.name for field in fields(kind) if field.default is field.default_factory is MISSING]
        return kind(**{name: np.zeros(2) for name in required})

    written, other = make(), make()
    before = {name: value.copy() for name, value in arrays(other).items()}
    for name, value in arrays(written).items():
        value[...] = 0.9
        assert value is not getattr(other, name)
    np.testing.assert_equal(arrays(other), before)
    np.testing.assert_equal(arrays(make()), before)


class Kept(dict):
    """A tape that looks at the signals only after the run, as a recorder that has fallen behind does."""

    problem = ""

    def __bool__(self):
        return True

    def record(self, topic, stamped):
        self.setdefault(topic, []).append(stamped.signal)


class Spring:
    def __init__(self, untidy):
        self.untidy, self.effort = untidy, np.zeros(4)

    def reset(self):
        pass

    def step(self, sensors, state):
        if not self.untidy:
            return Command(effort=-20 * state.position)
        self.effort[:] = -20 * state.position
        for value in (*arrays(sensors).values(), *arrays(state).values()):
            value += 0.5
        return Command(effort=self.effort)


def test_a_lab_s_controller_and_backend_may_write_into_what_they_get_and_reuse_what_they_give():
    def simulate(untidy):
        run = Run(
            load_system("x2_transparent", ["duration=0.3"], Part.of_controller(Spring(untidy))), RunOptions("inline")
        )
        write, tape = run.backend.write, Kept()
        if untidy:
            run.backend.write = lambda command: (write(command), command.effort.fill(99))
        assert run.simulate(tape).ending == "finished"
        return [[arrays(signal) for signal in tape[topic]] for topic in (SENSORS, STATE, COMMAND, BRIDGE)]

    np.testing.assert_equal(simulate(untidy=True), simulate(untidy=False))
