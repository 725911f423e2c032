"""Fits the seat-off predictor and the start of assistance to recorded rises, and tests them on rises left out."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from exo_core.arrays import Array
from exo_core.errors import InputError
from exo_dynamics.motion import Motion
from exo_fsm.sit_to_stand.seat_off import (
    ASSISTANCE_LEAD,
    HORIZON,
    START_SPEED,
    Lean,
    LeanTracker,
    SeatOffModel,
    StartNetwork,
)
from exo_fsm.sit_to_stand.sittings import find_sittings, posture_of
from exo_sim.scenes.sit_to_stand.parametric import RiseParameters, parametric_rises

FEWEST_RISES = 3
AHEAD = 0.2  # s before seat-off at which a prediction is judged
_FOLDS = 5
_PACES = (0.85, 1.0, 1.15)  # each rise is also shown a little faster and slower
_WOBBLE_SHARE, _WOBBLE_RATE = 0.06, 3.0  # of the speed, and Hz
_PERIOD = 0.01  # s
_RIDGE, _WEIGHT_DECAY, _UNITS = 1e-4, 1e-4, 4


@dataclass(frozen=True)
class RecordedRise:
    """One rise from a recording, as the hip's speed around seat-off."""

    time: Array  # s from seat-off, which is the peak of hip flexion
    hip_speed: Array  # rad/s

    def leans(self, pace: float = 1.0, wobble: float | None = None) -> tuple[list[Lean], Array]:
        """As the state machine would see the rise, from its start event on; and the true s to seat-off.

        `wobble` is the phase (rad) of a ripple on the speed, as when the robot shifts in its cuffs.
        """
        times = -np.arange(0, -self.time[0] * pace, _PERIOD)[::-1]
        speeds = np.interp(times, self.time * pace, self.hip_speed / pace)
        if wobble is not None:
            speeds *= 1 + _WOBBLE_SHARE * np.sin(2 * np.pi * _WOBBLE_RATE * times + wobble)
        slow = np.flatnonzero(speeds[: speeds.argmax()] <= START_SPEED)
        start, tracker, leans = int(slow[-1]) + 1 if slow.size else 0, LeanTracker(_PERIOD), []
        for sample, speed in enumerate(speeds.tolist()):
            tracker.add(speed)
            if sample == start:
                tracker.begin()
            leans.append(tracker.lean)
        return leans[start:], -times[start:]


def rises_in(motion: Motion, time_stretch: float = 1.0) -> list[RecordedRise]:
    """The complete ones that begin with a lean."""
    posture, rises = posture_of(motion, time_stretch), []
    speed = np.gradient(posture.hip, posture.interval)
    for sitting in find_sittings(posture):
        if sitting.standing and sitting.lean is not None and sitting.hip_peak is not None:
            samples = np.arange(max(sitting.lean - round(0.1 / posture.interval), 0), sitting.hip_peak + 1)
            if speed[samples].max() > START_SPEED and (sitting.hip_peak - sitting.lean) * posture.interval > AHEAD:
                time = posture.interval * (samples - sitting.hip_peak).astype(float)
                rises.append(RecordedRise(time, speed[samples]))
    return rises


def parametric_training_set() -> list[RecordedRise]:
    """What the shipped model is fitted to. No scenario's default seed is among these."""
    paces = (1.7, 2.0, 2.2, 2.4, 2.7)
    people = [
        RiseParameters(script=["rise"] * 10, duration=s, variation=0.2, seed=100 + n) for n, s in enumerate(paces)
    ]
    return [rise for person in people for rise in rises_in(parametric_rises(person))]


def train(rises: Sequence[RecordedRise], source: str) -> SeatOffModel:
    """Fitted to all the rises. Its `training` holds the errors of models that had not seen the rise they judged."""
    if len(rises) < FEWEST_RISES:
        raise InputError(
            f"{source}: too few rises to train on: found {len(rises)}, but fitting and a held-out test need at least "
            f"{FEWEST_RISES}. A rise leans forward on a seat and ends standing. Add recordings, or check the columns "
            "with `exo motion`."
        )
    folds, errors = min(_FOLDS, len(rises)), np.zeros((len(rises), 3))
    for fold in range(folds):
        model = fit([rise for number, rise in enumerate(rises) if number % folds != fold])
        errors[fold::folds] = [timing_errors(model, rise) for rise in rises[fold::folds]]
    seat_off, rule, network = np.sqrt(np.mean(errors**2, axis=0)).round(4).tolist()
    training = {
        "source": source,
        "rises": len(rises),
        "folds": folds,
        "held_out_rms": {"seat_off": seat_off, "start_by_rule": rule, "start_by_network": network},
    }
    return fit(rises).model_copy(update={"training": training})


def timing_errors(model: SeatOffModel, rise: RecordedRise) -> tuple[float, float, float]:
    """s, positive when late: of seat-off as predicted `AHEAD` of it, then of the start by rule and by network."""
    leans, remaining = rise.leans()
    predicted = np.array([model.time_to_seat_off(lean) for lean in leans])
    by_rule, by_network = predicted < ASSISTANCE_LEAD, np.array([model.assistance_start.output(x) > 0 for x in leans])
    rule, network = (ASSISTANCE_LEAD - remaining[due].max(initial=0.0) for due in (by_rule, by_network))
    return float(np.interp(-AHEAD, -remaining, predicted)) - AHEAD, float(rule), float(network)


def fit(rises: Sequence[RecordedRise]) -> SeatOffModel:
    """The model for these rises, each also shown at other paces and with a wobble."""
    shown = [
        rise.leans(pace, number + turn) for number, rise in enumerate(rises) for pace in _PACES for turn in (0, np.pi)
    ]
    leans, remaining = [lean for each, _ in shown for lean in each], np.concatenate([each for _, each in shown])
    target = np.minimum(remaining, HORIZON)
    weight = 1 / (target + 0.15)  # an error counts for more near seat-off
    terms = np.array([lean.terms() for lean in leans]) * weight[:, None]
    normal = terms.T @ terms / len(terms) + _RIDGE * np.eye(terms.shape[1])
    coefficients = np.linalg.solve(normal, terms.T @ (target * weight) / len(terms))
    network = _fit_network(np.array(leans), remaining < ASSISTANCE_LEAD)
    return SeatOffModel(version=1, seat_off=coefficients.round(6).tolist(), assistance_start=network)


def _fit_network(leans: Array, due: np.ndarray) -> StartNetwork:
    from scipy.optimize import minimize
    from scipy.special import expit

    inputs = np.column_stack([leans, np.ones(len(leans))])

    def loss(weights: Array) -> tuple[float, Array]:
        """Cross-entropy, and its gradient."""
        units = weights[:-1].reshape(_UNITS, 5)
        hidden = np.tanh(inputs @ units[:, :4].T)
        output = hidden @ units[:, 4] + weights[-1]
        miss = (expit(output) - due) / len(due)
        by_unit = np.column_stack([(np.outer(miss, units[:, 4]) * (1 - hidden**2)).T @ inputs, miss @ hidden])
        value = np.mean(np.logaddexp(0, output) - due * output) + _WEIGHT_DECAY * weights @ weights / 2
        return float(value), np.append(by_unit, miss.sum()) + _WEIGHT_DECAY * weights

    start = np.random.default_rng(0).normal(0, 0.3, 5 * _UNITS + 1)
    weights = minimize(loss, start, jac=True, method="L-BFGS-B", options={"maxiter": 150}).x.round(5)
    return StartNetwork(hidden=weights[:-1].reshape(_UNITS, 5).tolist(), bias=weights[-1])
