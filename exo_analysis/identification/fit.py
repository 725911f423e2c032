"""Least squares on  effort − load = rotor × acceleration + coulomb × sign(speed) + viscous × speed + offset.

This is eq. 14 of Küçüktabak 2024, with friction opposing the motion, and with the rotor's inertia unknown too.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.optimize import lsq_linear

from exo_analysis.identification.samples import OVERLAP, Samples
from exo_core.arrays import Array
from exo_dynamics.robot import Robot

LoadSource = Literal["auto", "sensor", "model"]
KEYS = ("coulomb_friction", "viscous_friction", "rotor_inertia")
_FEWEST = 20  # samples each way
_LEAST_R_SQUARED = 0.8
_LARGEST_ERROR = 0.1  # of the friction torque at a usual speed, or of the inertia
_DELAY_STEPS = 10  # tried within each cycle


@dataclass(frozen=True)
class JointFit:
    """One drive's fitted friction and rotor inertia, with the samples behind them."""

    values: dict[str, float]  # by key of the robot file; the rotor's inertia only if it is well determined
    errors: dict[str, float]  # their standard errors
    r_squared: float
    delay: float  # s from an effort being sent to its effect being read
    load: str  # sensor or model
    speed: Array  # rad/s, of each sample
    friction: Array  # Nm that is left for friction in each sample


def fit_joint(robot: Robot, samples: Samples, joint: int, source: LoadSource) -> JointFit | str:
    """The fit, or why there is none."""
    drive = robot.drives[robot.names[joint]]
    if drive.mode != "effort":
        return f"its drive ran in {drive.mode} mode, so the motor's torque was not recorded"
    rows = samples.usable[:, joint]
    speed, efforts, sensed = samples.speed[rows, joint], samples.efforts[rows, joint], samples.sensed_load[rows, joint]
    if min((speed > 0).sum(), (speed < 0).sum()) < _FEWEST:
        return "it hardly moved both ways, clear of its stops, with its drive enabled"
    # With no sensor, a backend reports zero or the motor's own torque.
    has_sensor = sensed.any() and (efforts - sensed[:, None]).std(axis=0).min() > 0.05 * efforts[:, 0].std()
    if source == "sensor" and not has_sensor:
        return "it has no link-side torque sensor"
    columns = [np.sign(speed), speed, samples.acceleration[rows, joint], np.ones_like(speed)]
    by_sensor = has_sensor and source != "model"
    if by_sensor:
        efforts = efforts - sensed[:, None]
    else:  # the links' masses are only known to within a factor
        columns.append(samples.modelled_load[rows, joint])
    regressors = np.column_stack(columns)
    delay, torque = _aligned(regressors, efforts)
    lowest = [0.0] * len(KEYS) + [-np.inf] * (len(columns) - len(KEYS))
    solution = lsq_linear(regressors, torque, (lowest, np.inf), method="bvls").x
    residual = torque - regressors @ solution
    r_squared = 1 - residual.var() / max(torque.var(), 1e-12)
    if not r_squared >= _LEAST_R_SQUARED:
        return f"friction and inertia explain too little of its torque (R² {max(r_squared, 0):.2f})"

    # The delay is one more unknown, and its effect on the torque is one more regressor.
    lag = min(int(delay), efforts.shape[1] - 2)
    unknowns = np.column_stack([regressors, efforts[:, lag + 1] - efforts[:, lag]])
    errors = np.sqrt(OVERLAP * residual.var() * np.diag(np.linalg.pinv(unknowns.T @ unknowns, rcond=1e-14)))
    usual = np.abs(speed).mean()
    if max(errors[0], errors[1] * usual) > _LARGEST_ERROR * (solution[0] + solution[1] * usual):
        return "its speed varied too little to tell Coulomb from viscous friction"
    kept = KEYS if errors[2] < _LARGEST_ERROR * solution[2] else KEYS[:2]
    return JointFit(
        values=dict(zip(kept, solution.tolist(), strict=False)),
        errors=dict(zip(kept, errors.tolist(), strict=False)),
        r_squared=float(r_squared),
        delay=delay * robot.period,
        load="sensor" if by_sensor else "model",
        speed=speed,
        friction=residual + regressors[:, :2] @ solution[:2],
    )


def _aligned(regressors: Array, efforts: Array) -> tuple[float, Array]:
    """The delay (cycles) that fits best, and the torque at it. One cycle's error would read as viscous friction."""
    lags = efforts.shape[1]
    residuals = efforts - regressors @ np.linalg.lstsq(regressors, efforts, rcond=None)[0]
    delays = np.linspace(0, lags - 1, _DELAY_STEPS * (lags - 1) + 1)
    mixes = np.maximum(1 - np.abs(delays[:, None] - np.arange(lags)), 0)
    best = int(np.einsum("di,ij,dj->d", mixes, residuals.T @ residuals, mixes).argmin())
    return float(delays[best]), efforts @ mixes[best]
