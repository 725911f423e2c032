"""Each torque gauge's joint, sign, zero and scale, from its readings against gravity."""

import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar

from exo_core.arrays import Array
from exo_dynamics.description.robot_file import SIDES
from exo_dynamics.robot import Robot
from exo_hardware.calibration.findings import Findings
from exo_hardware.calibration.hanging_legs import HangingLegs
from exo_hardware.calibration.overlay import Correction
from exo_hardware.calibration.session import Trace

_LEAST_LOAD = 0.3  # Nm by which a joint's load must vary, for its gauge's sign
_LOAD_FOR_SCALE = 0.025  # of max_effort, likewise for its scale
_WORST_FIT = 0.25  # RMS that the fit leaves, over the standard deviation of the readings
_LEAST_SCATTER = 0.05  # Nm that any gauge and model differ by
_NOTABLE_SCATTER = 0.3  # Nm RMS
_SCALE_ERROR = 0.015  # the largest standard error of a scale that is used
_GAINS = (0.2, 5.0)  # beyond these, a gauge's unit is wrong
_MASS_RATIOS = (0.5, 2.0)  # of the links' true weight to the URDF's; beyond these, the weight was not as stated
_LARGEST_LEAN, _NOTABLE_LEAN = math.radians(25), math.radians(3)


class _Fit(NamedTuple):
    """reading = zero + by_links × the links' torque + by_weight × the weight's."""

    zero: float  # Nm
    gains: Array  # by_links, then by_weight if one hung there
    errors: Array  # their standard errors
    residual: float  # Nm RMS


class _Loads:
    """The model's torques in the poses that were reached, Nm."""

    def __init__(self, robot: Robot, plain: Sequence[Trace], weighted: Sequence[Trace], weight: float) -> None:
        self._links, self._with_weight, self._plain_count = HangingLegs(robot), HangingLegs(robot, weight), len(plain)
        joints = [*robot.names, *robot.measured_passive_names]
        self._poses = [
            dict(zip(joints, [*each.position, *each.passive_position], strict=True)) for each in (*plain, *weighted)
        ]

    def with_hips_off_by(self, lean: float) -> Array:
        """By pose, joint, and links or weight. `lean` (rad) is what the hips' flexion reads too much."""
        loads = []
        for number, pose in enumerate(self._poses):
            pose = {name: angle - lean * name.endswith("hip_flexion") for name, angle in pose.items()}
            links = self._links.link_torques(pose)
            weight = self._with_weight.link_torques(pose) - links if number >= self._plain_count else 0 * links
            loads.append(np.column_stack([links, weight]))
        return np.array(loads)[:, :, : 2 if len(self._poses) > self._plain_count else 1]


def fit_gauges(
    robot: Robot,
    plain: Sequence[Trace],
    weighted: Sequence[Trace],
    weight: float,
    ungauged: Collection[str],
    findings: Findings,
) -> None:
    """From the means in each pose, without and with `weight` (kg) on each leg. `ungauged` joints have no gauge."""
    readings = np.array([each.link_torque for each in (*plain, *weighted)])
    model = _Loads(robot, plain, weighted, weight)
    gauged = []
    for joint, name in enumerate(robot.names):
        if name in ungauged or not readings[:, joint].any():
            findings.undetermined.append(f"The torque of {name}: it has no gauge.")
        else:
            gauged.append(joint)
    nominal = model.with_hips_off_by(0.0)
    channels = {_joint_of(channel, readings, nominal, gauged): channel for channel in gauged}
    if len(channels) < len(gauged):
        missed = ", ".join(robot.names[joint] for joint in gauged if joint not in channels)
        findings.contradictions.append(
            f"No gauge follows the load on {missed}. Check the gauges' cables and addresses."
        )
        return
    for side in SIDES:
        leg = {joint: readings[:, channels[joint]] for joint in gauged if robot.names[joint].startswith(side)}
        has_hip = f"{side}_hip_flexion" in robot.segments
        loads = model.with_hips_off_by(_hip_error(model, leg, side, findings)) if leg and has_hip else nominal
        for joint, values in leg.items():
            _conclude(robot, joint, channels[joint], values, loads[:, joint], findings)
    if gauged and not weighted:
        findings.undetermined.append(
            "The gauges' scales are only as true as the URDF's masses. A known weight (--weight) makes them exact."
        )


def _fit(values: Array, loads: Array) -> _Fit:
    columns = np.column_stack([np.ones(len(values)), loads])
    inverse = np.linalg.pinv(columns)
    solution = inverse @ values
    residual = math.sqrt(np.sum((values - columns @ solution) ** 2) / (len(values) - len(solution)))
    return _Fit(float(solution[0]), solution[1:], residual * np.linalg.norm(inverse, axis=1)[1:], residual)


def _joint_of(channel: int, readings: Array, loads: Array, joints: Sequence[int]) -> int:
    """The joint whose load the channel follows: its own, unless another's explains it well, and far better."""
    values = readings[:, channel]
    residuals = {joint: _fit(values, loads[:, joint]).residual for joint in joints}
    best = min(residuals, key=residuals.__getitem__)
    return best if residuals[best] < min(residuals[channel] / 2, _WORST_FIT * values.std()) else channel


def _hip_error(model: _Loads, leg: dict[int, Array], side: str, findings: Findings) -> float:
    """rad. A trunk that is not upright, or a hip with a wrong zero, would otherwise pass for the gauges' zeros."""

    def misfit(lean: float) -> float:
        """The negative log-posterior: over a short range a lean looks like a zero, and is then taken to be small."""
        loads = model.with_hips_off_by(lean)
        variances = [_fit(values, loads[:, joint]).residual ** 2 + _LEAST_SCATTER**2 for joint, values in leg.items()]
        return len(loads) * float(np.log(variances).sum()) + (lean / _NOTABLE_LEAN) ** 2

    lean = float(minimize_scalar(misfit, bounds=(-_LARGEST_LEAN, _LARGEST_LEAN), options={"xatol": 2e-4}).x)
    if abs(lean) > _NOTABLE_LEAN:
        findings.undetermined.append(
            f"The zero of {side}_hip_flexion: it reads {math.degrees(lean):+.0f}° against gravity. Either the trunk "
            "was not upright, or the angle of its homing stop, or its encoder_offset, is wrong."
        )
    return lean


def _conclude(robot: Robot, joint: int, channel: int, values: Array, loads: Array, findings: Findings) -> None:
    name, fit = robot.names[joint], _fit(values, loads)
    spans = np.ptp(loads, axis=0)
    if spans.max() < _LEAST_LOAD:
        findings.untried(f"The sign and scale of {name}'s gauge: gravity hardly loads it. Its zero is its mean.")
        findings.corrections[f"{name}/link_torque"] = Correction(zero=round(float(np.mean(values - loads[:, 0])), 3))
        return
    gain = float(fit.gains[0 if spans[0] >= _LEAST_LOAD else -1])
    if not _GAINS[0] < abs(gain) < _GAINS[1] or fit.residual > _WORST_FIT * values.std():
        findings.contradictions.append(
            f"{name}'s gauge does not follow gravity: it reads {gain:.2f} times the load, and {fit.residual:.2f} Nm "
            "RMS are left. Check its cable and scale, and the URDF's masses."
        )
        return
    scale, basis = math.copysign(1, gain), ""
    if not _MASS_RATIOS[0] < gain / fit.gains[-1] < _MASS_RATIOS[1] and spans[-1] >= _LEAST_LOAD:
        findings.undetermined.append(f"The scale of {name}'s gauge: the weight and the URDF's masses disagree twofold.")
    elif spans[-1] < _LOAD_FOR_SCALE * robot.drives[name].max_effort:
        findings.undetermined.append(f"The scale of {name}'s gauge: its load varied by only {spans[-1]:.1f} Nm.")
    elif fit.errors[-1] > _SCALE_ERROR * abs(fit.gains[-1]):
        findings.undetermined.append(f"The scale of {name}'s gauge: its readings scatter by {fit.residual:.2f} Nm.")
    else:
        scale = 1 / float(fit.gains[-1])
        basis = f"; its links weigh {gain * scale:.2f} times the URDF's" if len(fit.gains) > 1 else ""
    if fit.residual > _NOTABLE_SCATTER:
        findings.undetermined.append(f"The zero of {name}'s gauge, to better than about {fit.residual:.1f} Nm.")
    source = None if channel == joint else f"{robot.names[channel]}/link_torque"
    findings.corrections[f"{name}/link_torque"] = Correction(
        source=source, zero=round(fit.zero, 3), scale=round(scale, 4)
    )
    wiring = " is reversed," * (scale < 0) + f" arrives as {source}," * bool(source)
    findings.results.append(f"{name}'s gauge{wiring} has zero {fit.zero:+.2f} Nm and scale {scale:.3f}{basis}.")
