"""Runs a scenario from start to finish. This process is the bridge; it starts the other nodes."""

from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from exo_bringup.backends.channel_readers import channel_reader
from exo_bringup.backends.choice import make_backend
from exo_bringup.backends.sensing import sensed_backend
from exo_bringup.extras import ROS_MODULES, require
from exo_bringup.operator.terminal import operator_terminal
from exo_bringup.recordings.recorder import Recorder
from exo_bringup.runtime.cycle import Cycle
from exo_bringup.runtime.inline import InlineLink, Tape
from exo_bringup.runtime.link import Link
from exo_bringup.runtime.local_stages import HangAlarm, LocalStages
from exo_bringup.runtime.nodes import local_stages
from exo_bringup.runtime.realtime import realtime_process
from exo_bringup.runtime.run_options import SCENARIO_FILE, RunOptions
from exo_bringup.runtime.stop_signals import on_stop_signal
from exo_bringup.runtime.wiring import StageRunner, make_codecs, stage_names
from exo_bringup.scenario.loading import scenario_text
from exo_bringup.scenario.mirrored_knees import tell_about_knees
from exo_bringup.systems.system import System
from exo_core.errors import InputError
from exo_core.files.output_folder import new_output_folder
from exo_core.signals import BridgeStatus
from exo_hardware.bridge.bridge import Bridge

if TYPE_CHECKING:
    from exo_sim.scenes.scene import Scene


class Run:
    """Making one checks all the input and moves nothing."""

    def __init__(self, system: System[Any], options: RunOptions, scene: "Scene | None" = None) -> None:
        """`scene` replaces the system's own."""
        if not system.scenario.simulated:
            options = replace(options, realtime=True)
        if options.graph != "inline":
            require(*ROS_MODULES)
        elif options.realtime and system.planner_off_cycle:
            raise InputError("this scenario's planner needs a process of its own in real time. Use --graph composed.")
        self.system, self.options = system, options
        tell_about_knees(system.robot)
        system.check()
        make_codecs(system)  # refuses a phase or plan that cannot be sent
        runners = [StageRunner(system, name) for name in stage_names(system)]
        self._alarm, local = HangAlarm(), local_stages(system, options)
        self.stages = LocalStages([runner for runner in runners if runner.name in local], self._alarm)
        self.backend, self.plant = make_backend(system, options.realtime, scene)
        if self.plant:
            self.options = replace(options, notes=tuple(self.plant.scene.notes))
        sensed = sensed_backend(system, self.backend, options.namespace, options.ros_arguments)
        bridge = Bridge(sensed, system.robot, system.scenario.safety)
        self.cycle = Cycle(system, options, bridge, self.plant, channel_reader(system, sensed.outside, self.plant))

    def make_folder(self, requested: Path | None, label: str) -> Path:
        folder = new_output_folder(requested, label)
        (folder / SCENARIO_FILE).write_text(scenario_text(self.system.scenario), encoding="utf-8")
        self.options.save(folder)
        return folder

    def execute(self, folder: Path, start_nodes: bool = True, progress: bool = False) -> BridgeStatus:
        """Record into `folder`, and return the last cycle's status. A launch file starts the nodes itself."""
        cycle, bridge, options, alarm = self.cycle, self.cycle.bridge, self.options, self._alarm

        def request_stop() -> None:
            cycle.stop_requested = True
            alarm.hurry()

        with ExitStack() as stack:
            interval = self.system.robot.period if options.realtime else 0.0
            stack.enter_context(alarm.installed(interval, bridge.settings.watchdog_cycles))
            stack.enter_context(on_stop_signal(request_stop, suspendable=not options.realtime))
            link = self._open_link(stack, folder, start_nodes)
            stack.enter_context(operator_terminal(cycle, progress, options.until_stopped, options.graph != "inline"))
            stack.callback(bridge.shutdown)  # the first thing to be undone, whatever happens
            bridge.configure()
            return cycle.run(link)

    def simulate(self, tape: Tape | None = None) -> BridgeStatus:
        """An inline run in lock-step, with no folder and no operator. `tape` gets every signal."""
        self.cycle.bridge.configure()
        try:
            return self.cycle.run(InlineLink(self.stages, tape))
        finally:
            self.cycle.bridge.shutdown()

    def _open_link(self, stack: ExitStack, folder: Path, start_nodes: bool) -> Link:
        link: Link
        if self.options.graph == "inline":
            recorder = stack.enter_context(closing(Recorder(self.system, folder))) if self.options.record else None
            link = inline = InlineLink(self.stages, recorder)
            if self.options.realtime:
                stack.enter_context(realtime_process("bridge"))
                inline.record_in_background()
        else:
            from exo_bringup.ros.nodes.bridge_node import open_ros_link

            link = open_ros_link(stack, self.system, self.options, self.cycle, folder, start_nodes, self.stages)
        stack.callback(link.close)
        return link
