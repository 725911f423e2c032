"""The pilot's state machine: appendix 6.1 of the Symbitron thesis, with a planner that answers in its own time."""

import math
from dataclasses import replace

import numpy as np

from exo_core.arrays import Array
from exo_core.signals import Sensors, State
from exo_dynamics.robot import Robot
from exo_fsm.stones.crutch_buttons import ButtonSettings, Debouncer
from exo_fsm.stones.step_signals import (
    CLOSING,
    INTERMEDIATE,
    LIFT_OFF,
    MENU,
    OPENING,
    OTHER_LEG,
    OUTWARD,
    PARALLEL_STANCE,
    PLANNING,
    SHIFTED,
    STANDING,
    STEP,
    STRIDE_STANCE,
    WEIGHT_SHIFT,
    StepPhase,
    StepPlan,
)
from exo_fsm.stones.step_sizes import LIBRARIES, StepSizes

READING_TIME = 0.3  # s for which a new foothold is shown before a press confirms it
_SAME_FOOTHOLD = 0.01  # m: a camera that streams does not start the planner again for less
_NEAR_SIZE = 0.05  # m from a foothold to the library's size that stands for it
_SIDE_BY_SIDE = 0.04  # m
_UNLOADED = 0.03  # of the load
_SAME_POSE = 0.02  # rad that a joint may have moved since a step was planned
_PATIENCE = 5.0  # s after which a press that the planner has not answered is forgotten


class CrutchStateMachine:
    """Nothing moves without a press, and the step cannot change between the weight shift and the swing."""

    def __init__(self, robot: Robot, library: str, sizes: StepSizes, buttons: ButtonSettings) -> None:
        self._robot, self._first_library = robot, library
        self._menus = {str(name): sizes.menu(name) for name in LIBRARIES}
        self._stance_width = robot.stance_width
        self._buttons = Debouncer(buttons)
        self.reset()

    def reset(self) -> None:
        self._buttons.reset()
        self._phase = StepPhase(library=self._first_library)
        self._entry = 1
        self._offer: Array | None = None  # the foothold that replaces the menu's entry
        self._offers_seen: int | None = None
        self._offer_usable = True
        self._planned_from = np.zeros(0)
        self._time = self._until = self._offered_at = -math.inf
        self._swing_duration = 0.0

    def step(self, sensors: Sensors, state: State, plan: StepPlan) -> StepPhase:
        """Acts on a press, an offered foothold, the planner's answer, or the end of a motion."""
        self._time = sensors.time
        if self._offers_seen is None:
            self._start(state)
        elif sensors.foothold_count != self._offers_seen and self._phase.state in STANDING:
            self._take_offer(sensors.foothold, state)  # one made on the move is from a foot that no longer stands
        self._offers_seen = sensors.foothold_count
        answered = self._phase.request != 0 and plan.request == self._phase.request
        if answered and plan.refusal != self._phase.refusal:
            self._set(refusal=plan.refusal)

        press, now = self._buttons.step(sensors.buttons, sensors.time), self._phase.state
        if now in STANDING:
            self._standing(press, state)
        elif now == MENU:
            self._in_menu(press, state)
        elif now == PLANNING:
            self._planning(press, plan if answered else None)
        elif now == WEIGHT_SHIFT and self._time >= self._until:
            self._set(state=SHIFTED)
        elif now == SHIFTED and press == ("near" if self._phase.step_type == CLOSING else "far"):
            self._until = self._time + self._swing_duration
            self._set(state=STEP)
        elif now == STEP and self._time >= self._until:
            self._land()
        return self._phase

    def _standing(self, press: str, state: State) -> None:
        phase, parallel = self._phase, self._phase.state == PARALLEL_STANCE
        if press == "far" and self._offer_usable and self._time - self._offered_at >= READING_TIME:
            if phase.step_type == CLOSING:
                self._show_selection()
            self._go(state)
        elif press == "near" and not parallel:
            self._set(step_type=CLOSING, size=0, length=0.0, width=self._stance_width, height=0.0, request=0)
            self._go(state)
        elif press == "near":
            self._set(leg=OTHER_LEG[phase.leg])
            self._select(self._entry)
        elif press == "thumb":
            self._select(self._entry)
            self._set(state=MENU if len(self._menus[phase.library]) > 1 else phase.state)
        elif press == "trigger":
            # In a stride only the continuous planner can take over: a library knows only its own stances.
            following = LIBRARIES[(LIBRARIES.index(phase.library) + 1) % len(LIBRARIES)]
            self._set(library=following if parallel else "continuous")
            self._select(self._entry if self._phase.library == phase.library else 1)

    def _in_menu(self, press: str, state: State) -> None:
        if press in ("far", "near"):
            turned = self._entry - 1 + (1 if press == "far" else -1)
            self._select(turned % len(self._menus[self._phase.library]) + 1)
        elif press == "thumb":
            self._set(state=self._stance())
            self._ask(state)

    def _planning(self, press: str, plan: StepPlan | None) -> None:
        if press == "thumb" or (plan and plan.refusal):
            self._set(state=self._stance())
        elif plan:
            lift_off = float(plan.knot_time[LIFT_OFF])
            self._until = self._time + plan.gap_duration + lift_off
            self._swing_duration = float(plan.knot_time[-1]) - lift_off + plan.settle_duration
            self._set(state=WEIGHT_SHIFT)
        elif self._time >= self._until:
            self._set(state=self._stance(), request=0, refusal=f"The planner gave no step in {_PATIENCE:.0f} s.")

    def _land(self) -> None:
        phase, closed = self._phase, self._phase.step_type == CLOSING
        self._set(
            previous_type="" if closed else phase.step_type,
            previous_size=phase.size,
            leg=OTHER_LEG[phase.leg],
            steps=phase.steps + 1,
        )
        self._set(state=self._stance())
        self._select(self._entry)

    def _start(self, state: State) -> None:
        """After a stop in mid-course the feet may be anywhere. One in the air steps first, or else the one behind."""
        robot = self._robot
        names = (*robot.names, *robot.measured_passive_names)
        angles = dict(zip(names, np.concatenate([state.position, state.passive_position]).tolist(), strict=False))
        left, right = (robot.locate(sole, angles) for sole in robot.soles.values())
        apart = (left - right) @ robot.frames(angles)[robot.soles["left"].segment][1]
        if np.abs(apart - [0, self._stance_width, 0]).max() > _SIDE_BY_SIDE:
            on_one_foot = abs(state.left_load_share - 0.5) > 0.5 - _UNLOADED
            leg = "right" if (state.left_load_share > 0.5 if on_one_foot else apart[0] > 0) else "left"
            self._set(state=STRIDE_STANCE, library="continuous", previous_type=INTERMEDIATE, leg=leg)
        self._select(1)

    def _take_offer(self, foothold: Array, state: State) -> None:
        """`foothold` is from the standing sole's midpoint, in its axes."""
        offer = foothold * [1, OUTWARD[self._phase.leg], 1]
        if self._offer is not None and self._offer_usable and np.abs(offer - self._offer).max() < _SAME_FOOTHOLD:
            return
        library, refusal = self._phase.library, ""
        if not np.isfinite(offer).all():
            refusal = "The offered foothold is not a finite number."
        elif library != "continuous":
            distances = [math.dist(offer, (*size, 0)) for size in self._menus[library]]
            self._entry = distances.index(min(distances)) + 1
            if min(distances) > _NEAR_SIZE:
                length, width = self._menus[library][self._entry - 1]
                refusal = (
                    f"The offered foothold is {min(distances):.3g} m from the {library} library's nearest step, "
                    f"{length:.3f} m by {width:.3f} m. Use the continuous library."
                )
        self._offer, self._offer_usable, self._offered_at = offer, not refusal, self._time
        self._show_selection()
        if refusal:
            self._set(refusal=refusal)
        else:
            self._ask(state)

    def _select(self, entry: int) -> None:
        self._entry, self._offer, self._offer_usable = entry, None, True
        self._show_selection()

    def _show_selection(self) -> None:
        phase = self._phase
        size, (length, width, height) = self._entry, (*self._menus[phase.library][self._entry - 1], 0.0)
        if self._offer is not None and self._offer_usable and phase.library == "continuous":
            size, (length, width, height) = 0, self._offer.tolist()
        kind = INTERMEDIATE if phase.previous_type else OPENING
        self._set(step_type=kind, size=size, length=length, width=width, height=height, request=0, refusal="")

    def _ask(self, state: State) -> None:
        """Numbered by the cycle, so that a plan from before a reset never passes for the answer."""
        self._planned_from = state.position
        self._set(request=round(self._time / self._robot.period) % (2**32 - 1) + 1, refusal="")

    def _go(self, state: State) -> None:
        if not self._phase.request or np.abs(state.position - self._planned_from).max() > _SAME_POSE:
            self._ask(state)
        self._until = self._time + _PATIENCE
        self._set(state=PLANNING)

    def _stance(self) -> int:
        return STRIDE_STANCE if self._phase.previous_type else PARALLEL_STANCE

    def _set(self, **changes: object) -> None:
        self._phase = replace(self._phase, **changes)  # type: ignore[arg-type]
