"""No sequence of commands, faults and service calls gets past the limits. The judge sits where the drives would."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from exo_core.errors import HardwareError
from exo_core.signals import Command, Sensors
from exo_dynamics.description.robot_loader import load_robot
from exo_hardware.backend import Backend
from exo_hardware.bridge.bridge import Bridge
from exo_hardware.safety.settings import SafetySettings

BY_POSITION = {"mode": "position", "position_gain": 2000, "velocity_gain": 100}
ROBOTS = {name: load_robot(name) for name in ("x2", "mirad", "atalante", "symbitron")}
ROBOTS["by position"] = load_robot("x2", overlays=[{"joints": {"left_knee_flexion": {"drive": BY_POSITION}}}])
WILD = st.sampled_from([0.0, 3.0, -40.0, 500.0, -1e9, 1e308, -1e308, 5e-324])
BROKEN = st.sampled_from([np.nan, np.inf, -np.inf, 1e300, 9.0, -70.0, 0.0])
CHANNELS = ("position", "velocity", "link_torque", "motor_velocity", "angular_velocity", "left_foot_wrench")
EVENTS = st.one_of(
    st.tuples(st.just("command"), WILD, WILD, WILD),
    st.tuples(st.just("command"), st.floats(-400, 400), st.floats(-3, 3), st.floats(-9, 9)),
    st.tuples(st.just("command"), BROKEN, WILD, WILD),
    st.tuples(st.just("push"), st.floats(-10, 10)),
    st.tuples(st.just("sensor"), st.sampled_from(CHANNELS), BROKEN),
    st.tuples(st.sampled_from(["activate", "recover", "recover", "switch", "stop", "deactivate", "reset_faults"])),
    st.tuples(st.sampled_from(["silence", "garbage", "button", "drive fault", "no frame", "refusal", "narrow"])),
)


class Judge(Backend):
    """Joints that move as they are pushed, whatever they are sent."""

    def __init__(self, robot):
        self.robot, self.enabled, self.last = robot, False, None
        self.position, self.velocity = (robot.lower + robot.upper) / 2, np.zeros(len(robot.names))
        self.modes = np.array([drive.mode for drive in robot.drives.values()])
        self.limits = [robot.per_drive(f"max_{key}") for key in ("effort", "power", "speed", "effort_rate")]
        self.elastic = any(drive.spring for drive in robot.drives.values())
        self.problems, self.offences, self.spoil, self.refuses, self.commanded = [], [], None, False, 0

    def activate(self):
        if self.refuses:
            raise HardwareError("a drive stays disabled")
        self.enabled, self.last = True, None

    def deactivate(self):
        self.enabled = False

    def faults(self):
        return self.problems

    def reset_faults(self):
        self.problems, self.last = [], None

    def read(self):
        moved = np.clip(self.position + self.robot.period * self.velocity, self.robot.lower, self.robot.upper)
        self.position, self.velocity = moved, (moved - self.position) / self.robot.period
        motors = {"motor_position": moved.copy(), "motor_velocity": self.velocity.copy()} if self.elastic else {}
        sensors = Sensors(position=moved.copy(), velocity=self.velocity.copy(), link_torque=0 * moved, **motors)
        spoil, self.spoil = self.spoil, None
        return spoil(sensors) if spoil else sensors

    def write(self, command):
        peak, power, speed, rate = self.limits
        effort, period, slack = command.effort, self.robot.period, 1 + 1e-9
        rules = {
            "finite": np.isfinite(np.concatenate((effort, command.position, command.velocity))),
            "torque": np.abs(effort) <= peak,
            "disabled": self.enabled | (effort == 0),
        }
        if self.bridge._monitor.encoder_trusted.all():
            measured = self.frame.motor_velocity if self.elastic else self.frame.velocity
            rules["power"] = np.abs(effort * measured) <= power * slack
        if (self.modes != "effort").any():
            rules["speed"] = np.abs(command.velocity) <= speed * slack
        if self.enabled and self.last:
            # The power limit may cut an effort faster than the rate limit would let it fall.
            cut = (np.abs(effort) < np.abs(self.last.effort)) & (effort * self.last.effort >= 0)
            cut &= np.abs(self.frame.motor_velocity if self.elastic else self.frame.velocity) * peak > power
            rules["rate"] = (np.abs(effort - self.last.effort) <= rate * period * slack) | cut
            if (by_position := self.modes == "position").any():
                step = np.abs(command.position - self.last.position)
                rules["step"] = ((step <= speed * period * slack) & (command.position <= self.robot.upper))[by_position]
        self.offences += [(rule, command) for rule, kept in rules.items() if not np.all(kept)]
        self.last = command


def play(robot, events):
    judge = Judge(robot)
    judge.bridge = bridge = Bridge(judge, robot, SafetySettings(blend_time=0.01))
    bridge.configure()
    bridge.activate()
    ones, name, commanded = np.ones(len(robot.names)), "first", 0
    signs = np.resize([1, -1, 1], len(ones))
    command = Command(effort=0 * ones, position=ones, velocity=0 * ones)
    for (kind, *values), cycles in events:
        sent, latched = command, bool(bridge.faults)
        if kind == "command":
            sent = command = Command(effort=values[0] * signs, position=values[1] * ones, velocity=values[2] * signs)
        elif kind == "push":
            judge.velocity = values[0] * signs
        elif kind == "sensor":
            judge.spoil = lambda sensors, field=values[0], value=values[1]: _with(sensors, field, value)
        elif kind == "recover":
            judge.refuses, command = False, Command(effort=ones, position=ones, velocity=ones)
            bridge.reset_faults(), bridge.activate()
            sent = command
        elif kind == "switch":
            name += "'"
        elif kind in ("silence", "garbage"):
            sent = None if kind == "silence" else Command(effort=[1.0, "two"])
        elif kind == "button":
            judge.spoil = lambda sensors: setattr(sensors, "emergency_stop", True) or sensors
        elif kind == "drive fault":
            judge.problems = ["a drive is too hot"]
        elif kind == "no frame":
            judge.spoil = lambda sensors: 1 / 0
        elif kind == "refusal":
            judge.refuses = True
        elif kind == "narrow":
            bridge.change_limits(bridge.settings.model_copy(update={"effort_share": 1, "speed_share": 0.5}))
        else:
            getattr(bridge, kind)()
        for _ in range(cycles):
            judge.frame = bridge.read()
            status = bridge.write(sent, name)
            commanded += status.active
            assert not (status.active and status.fault)
            if latched and kind not in ("recover", "reset_faults"):
                assert status.fault and not status.active
    assert not [fault for fault in bridge.faults if "failed to write" in fault]  # the judge itself ran
    return judge.offences, commanded


def _with(sensors, field, value):
    array = getattr(sensors, field).copy()
    array[-1:] = value
    setattr(sensors, field, array)
    return sensors


@pytest.mark.filterwarnings("ignore:overflow")
@pytest.mark.parametrize("robot", ROBOTS)
@settings(max_examples=40)
@given(st.lists(st.tuples(EVENTS, st.integers(1, 8)), min_size=8, max_size=25))
def test_no_sequence_gets_an_effort_past_the_limits(robot, events):
    assert play(ROBOTS[robot], events)[0] == []


def test_the_judge_convicts_a_bridge_whose_limiter_is_taken_out(monkeypatch):
    events = [(("command", 500.0, 0.0, 0.0), 8), (("push", 3.0), 8)]
    assert play(ROBOTS["x2"], events) == ([], 16)
    monkeypatch.setattr(
        "exo_hardware.safety.limiter.Limiter.limit", lambda self, wanted, *_: np.copyto(self.sent, wanted)
    )
    assert {rule for rule, _ in play(ROBOTS["x2"], events)[0]} == {"torque", "rate", "power"}
