"""What one browser sees and can order below the bar, in viser."""

import time
from collections import deque
from collections.abc import Callable
from functools import partial
from itertools import groupby
from threading import Thread
from typing import Any

from viser import ClientHandle

from exo_bringup.console import words
from exo_bringup.console.pace import Pace
from exo_bringup.console.plots import ChannelPlot, Plots
from exo_bringup.console.robot_link import RobotLink
from exo_bringup.console.scene_view import SceneView
from exo_bringup.operator import names
from exo_recording.topics import BRIDGE, DESCRIPTION, PHASE, STATE, TF

RATE = 15.0  # Hz, of the 3-D view
_TEXT_INTERVAL = 0.18  # s
_ANSWER_HEIGHT = 3.5  # em
_BUTTONS = {
    "far": ("Far", "Shift the weight; again, step"),
    "near": ("Near", "Change the leg, or close the walk"),
    "thumb": ("Thumb", "Open or leave the menu of sizes"),
    "trigger": ("Trigger", "Change the library"),
}


class Page:
    """Made anew for each browser that connects."""

    def __init__(self, client: ClientHandle, link: RobotLink) -> None:
        self._client, self._link, self._gui = client, link, client.gui
        self._run, gui = link.finder.run, client.gui
        self._scene = SceneView(client.scene, link.newest(DESCRIPTION).data)
        self.pace = Pace(client)
        self._written, self._latencies = 0.0, deque[float](maxlen=round(10 * RATE))
        self._inputs: dict[str, tuple[Any, float]] = {}  # by parameter: its field, and the value that the robot has
        self._folders: list[Any] = []
        self._loader: Thread | None = None

        self._answer = gui.add_html(words.fixed("", _ANSWER_HEIGHT))
        tabs, scenario = gui.add_tab_group(), link.scenario
        self._pilot = None
        if self._run.phase_type.endswith("/StepPhase") and "buttons" in scenario:
            with tabs.add_tab("Pilot"):
                for name, (label, hint) in _BUTTONS.items():
                    self._button(label, partial(link.press, int(scenario["buttons"][name])), hint=hint)
                self._pilot = gui.add_html("")
        with tabs.add_tab("Status"):
            self._controller = gui.add_dropdown(
                "Controller", self._run.controllers, initial_value=scenario["controller"]
            )
            self._button("Switch controller", lambda: link.order(names.SWITCH_CONTROLLER, name=self._controller.value))
            self._facts = gui.add_html("")
        panel = gui.add_panel()
        with panel.add_tab("Plots"):
            self._channel = ChannelPlot(gui, RATE)
            self._plots = Plots(gui, list(self._run.name), RATE)
        self._tabs = {"Gains": panel.add_tab("Gains"), "Limits": panel.add_tab("Limits")}
        for tab in self._tabs.values():
            with tab:
                self._button("Apply", self._apply, hint="Nothing is sent until you press this")
        panel.dock_left()
        panel.set_width(340)

    def refresh(self) -> None:
        link = self._link
        status, state = link.newest(BRIDGE), link.newest(STATE)
        if status and state:
            self._plots.sample(state, status)
            self._channel.sample(state.time, link.channels())
            self._latencies.append(status.latency)
        if self.pace.is_due():
            with self._client.atomic():
                if tree := link.newest(TF):
                    self._scene.show(tree.transforms, link.markers())
                if time.monotonic() - self._written > _TEXT_INTERVAL:
                    self._written = time.monotonic()
                    self._show_words(status, link.newest(PHASE))
                    self._plots.show()
                    self._channel.show()
        if status and not self._inputs and not (self._loader and self._loader.is_alive()):
            self._loader = Thread(target=self._load_settings, daemon=True)
            self._loader.start()

    def _show_words(self, status: Any, phase: Any) -> None:
        if status and phase:
            live = [
                (name, f"{value:.4g}")
                for name, value in zip(status.stamp.gain_names, status.stamp.gain_values, strict=True)
            ]
            timing = words.timing_rows(status, self._run.period, list(self._latencies))
            selected = [("controller", status.stamp.controller)]
            self._facts.content = "".join(map(words.facts, (selected + live, words.phase_rows(phase), timing)))
            if self._pilot:
                self._pilot.content = words.pilot_panel(phase)

    def _button(self, label: str, action: Callable[[], str], **style: Any) -> None:
        def clicked(_: Any) -> None:
            self._answer.content = words.fixed(
                words.paragraph(f"{label}: {action()}", "font-style:italic"), _ANSWER_HEIGHT
            )

        self._gui.add_button(label, **style).on_click(clicked)

    def _load_settings(self) -> None:
        inputs = {}
        settings = sorted(self._link.settings() or (), key=lambda each: each.name.rpartition(".")[0])
        for section, same in groupby(settings, lambda each: each.name.rpartition(".")[0]):
            tab = self._tabs["Limits" if section.startswith("safety") else "Gains"]
            with tab, self._gui.add_folder(section, expand_by_default="." not in section):
                for name, value, lowest, highest, hint in same:
                    # The page gets no bounds: it would clamp a slip of the finger to one, where the robot refuses it.
                    step, span = 1 if isinstance(value, int) else 1e-4, f"{hint} From {lowest} to {highest}."
                    field = self._gui.add_number(name.rpartition(".")[2], value, step=step, hint=span)
                    inputs[name] = field, field.value
        self._inputs = inputs

    def _apply(self) -> str:
        """Afterwards the fields show what the robot has, whoever set it."""
        if not self._inputs:
            return "not sent: the robot's settings are not loaded yet"
        changed = {name: field.value for name, (field, known) in self._inputs.items() if field.value != known}
        answer = self._link.change(changed) if changed else "nothing was changed"
        for setting in self._link.settings() or ():
            field = self._inputs[setting.name][0]
            field.value = setting.value
            self._inputs[setting.name] = field, field.value
        return answer
