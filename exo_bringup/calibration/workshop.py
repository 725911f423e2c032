"""Opens the scenario's robot for one of the calibration's experiments, on any backend."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from exo_bringup.backends.choice import make_backend
from exo_bringup.backends.sensing import check_sensors, outside_sensors
from exo_bringup.calibration.terminal_guide import TerminalGuide
from exo_bringup.extras import require
from exo_bringup.operator.say import say
from exo_bringup.runtime.realtime import realtime_process
from exo_bringup.runtime.stop_signals import on_stop_signal
from exo_bringup.systems.system import System, in_effort_mode
from exo_core.errors import InputError
from exo_dynamics.robot import Robot
from exo_hardware.bridge.sensed_backend import SensedBackend
from exo_hardware.calibration.overlay import Calibration, Part
from exo_hardware.calibration.session import Session
from exo_hardware.cia402.backend import DriveBackend
from exo_hardware.signal_mix import Feed, SignalMix


class Workshop:
    """On a simulated backend the operator is simulated too."""

    def __init__(self, system: System[Any], namespace: str = "") -> None:
        scenario = system.scenario
        if scenario.safety.read_only:
            raise InputError("the calibration drives every joint, and safety.read_only forbids that. Remove the key.")
        check_sensors(system, namespace)
        self.system, self._namespace = system, namespace
        self.ungauged: set[str] = set()  # joints whose motor's torque stands in for a gauge; known once opened
        self._told: set[str] = set()
        if scenario.simulated:
            require("mujoco")
        self._terminal = None if scenario.simulated else TerminalGuide()

    def robot(self, part: Part, calibration: Calibration) -> Robot:
        """With nobody in it, any robot is moved by torque, and its safe state is to let the legs sink."""
        empty = [in_effort_mode(self.system.plant_robot), {"safe_state": {"kind": "damping"}}] if part == "hung" else []
        return self.system.robot_with(calibration.robot_overlay(), *empty)

    @contextmanager
    def session(self, part: Part, calibration: Calibration) -> Iterator[Session]:
        """With the corrections that have been found so far. While the robot hangs, the bridge gets no link torque."""
        system, robot = self.system, self.robot(part, calibration)
        scene = None if self._terminal else self._scene(part)
        drives, _ = make_backend(system, realtime=scene is None, scene=scene, robot=robot)
        if isinstance(drives, DriveBackend):
            self.ungauged = {axis.name for axis in drives.axes if axis.entry.link_torque == "motor"}
        gauges = [f"{name}/link_torque" for name in robot.sensed_torques] if part == "hung" else []
        corrections = SignalMix(robot, calibration.feeds | {name: Feed(name, scale=0.0) for name in gauges}, "sensors")
        backend = SensedBackend(drives, outside_sensors(system, self._namespace, required=True), corrections)
        safety = system.scenario.safety.model_copy(update={"range_deg": {}} if part == "hung" else {})
        guide: Any = self._terminal or scene
        session = Session(backend, robot, safety, guide, realtime=scene is None)

        def interrupt() -> None:
            session.interrupted = True

        with ExitStack() as stack:
            stack.enter_context(on_stop_signal(interrupt, suspendable=scene is not None))
            if scene is None:
                stack.enter_context(realtime_process("bridge"))
            stack.callback(session.close)
            session.open()
            for warning in backend.warnings():
                if warning not in self._told:
                    self._told.add(warning)
                    say(f"warning: {warning}")
            yield session

    def _scene(self, part: Part) -> Any:
        from exo_sim.scenes.calibration import HoistScene, StandingScene

        robot = self.system.plant_robot
        return HoistScene(robot) if part == "hung" else StandingScene(robot, *self.system.plant_wearer())
