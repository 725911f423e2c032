"""A scripted pilot, who has the panel, the four buttons and a camera's footholds, and nothing else."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from exo_core.arrays import Array
from exo_fsm.stones.crutch_buttons import ButtonSettings
from exo_fsm.stones.machine import READING_TIME
from exo_fsm.stones.step_signals import OTHER_LEG, OUTWARD, SHIFTED, STANDING, StepPhase
from exo_fsm.stones.step_sizes import StepSizes
from exo_sim.scenes.stones.course import PilotSettings

_PRESS, _BOUNCE = 0.1, 0.008  # s that a button is down, and that its contact chatters at each end
_FIRST_LOOK, _STANDING_ON = 0.5, 1.5  # s before the first press, and after a refusal
_PATIENCE = 30.0  # s of waiting for the robot

Script = Iterator[None]  # advanced once a cycle


class _GaveUp(Exception):
    pass


class ScriptedPilot:
    """The scene shows it the panel each cycle, and reads its buttons and footholds."""

    def __init__(
        self, settings: PilotSettings, sizes: StepSizes, buttons: ButtonSettings, period: float, seed: int
    ) -> None:
        self.settings, self._sizes, self._bits, self._period = settings, sizes, buttons, period
        self._random = np.random.default_rng([seed, 1])
        self.panel = StepPhase()
        self.buttons = 0
        self.footholds: list[Array] = []

    def walk(self, count: int, look: Callable[[int, str], Array]) -> Script:
        """Over `count` stones, then close. `look` gives a stone's centre from a foot's sole, in its axes (m)."""
        yield from self._wait(_FIRST_LOOK)
        try:
            if self.panel.leg != self.settings.first_leg:
                yield from self._press("near")
            for stone in range(count):
                foothold = look(stone, OTHER_LEG[self.panel.leg])
                foothold[:2] += self.settings.camera_noise * self._random.standard_normal(2)
                yield from self._choose(foothold)
                yield from self._step("far")
            yield from self._wait(self.settings.reaction)
            yield from self._step("near")
        except _GaveUp:
            yield from self._wait(_STANDING_ON)

    def _choose(self, foothold: Array) -> Script:
        if self.panel.library == "continuous" and self.settings.camera:
            self.footholds.append(foothold)
            yield from self._wait(max(READING_TIME, self.settings.reaction))
            return
        yield from self._wait(self.settings.reaction)
        menu = self._sizes.menu(self.panel.library)
        seen = (foothold[0], foothold[1] * OUTWARD[self.panel.leg])
        best = min(range(len(menu)), key=lambda entry: math.dist(menu[entry], seen)) + 1
        if onward := (best - self.panel.size) % len(menu):
            turns = ["far"] * onward if 2 * onward <= len(menu) else ["near"] * (len(menu) - onward)
            for button in ("thumb", *turns, "thumb"):
                yield from self._press(button)

    def _step(self, button: str) -> Script:
        yield from self._press(button)
        yield from self._until(lambda: self.panel.state == SHIFTED)
        yield from self._wait(self.settings.reaction)
        yield from self._press(button)
        yield from self._until(lambda: self.panel.state in STANDING)

    def _until(self, happened: Callable[[], bool]) -> Script:
        for _ in self._wait(_PATIENCE):
            if self.panel.refusal:
                break
            if happened():
                return
            yield
        raise _GaveUp

    def _press(self, button: str) -> Script:
        bit = self._bits.bit(button)
        for level in (bit, 0):
            for _ in self._wait(_BOUNCE):
                self.buttons = bit * int(self._random.integers(2))
                yield
            self.buttons = level
            yield from self._wait(_PRESS)

    def _wait(self, duration: float) -> Script:
        for _ in range(round(duration / self._period)):
            yield
