"""One drive against its duties: how much of each limit it uses, and at which gear ratios it would serve."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from exo_analysis.sizing.sampling import low_pass, rates
from exo_core.arrays import Array
from exo_dynamics.actuators.friction import smooth_friction
from exo_dynamics.actuators.springs import SpringSet
from exo_dynamics.description.robot_file import Drive

_FRICTION_SPEED = 0.02  # rad/s, over which Coulomb friction changes sign
# Winding a spring takes the fourth derivative of measured angles, which above this is noise.
_WINDING_CUTOFF = 3.0  # Hz
_RATIO_FACTORS = np.geomspace(0.01, 100, 161)


@dataclass(frozen=True)
class Duty:
    """What one joint does for one wearer, on the link's side of the drive, at even times."""

    wearer: str
    time: Array  # s
    angle: Array  # rad
    own_torque: Array  # Nm to move the machine
    wearer_torque: Array  # Nm more to move a wholly passive wearer


@dataclass(frozen=True)
class Workload:
    """A machine's actuated joints during one motion."""

    duties: dict[str, list[Duty]]
    drives: Mapping[str, Drive | None]
    notes: list[str]  # what was assumed, for the user


@dataclass(frozen=True)
class MotorLoad:
    """The motor's side of a duty, referred to the joint."""

    duty: Duty
    speed: Array  # rad/s
    link_torque: Array  # Nm
    rotor_torque: Array  # Nm
    friction_torque: Array  # Nm

    @property
    def torque(self) -> Array:
        """All that the motor must make, Nm."""
        return self.link_torque + self.rotor_torque + self.friction_torque


def motor_load(duty: Duty, drive: Drive | None, assist: float) -> MotorLoad:
    """`assist` is the share of the wearer's torque that the drive supplies."""
    link_torque = duty.own_torque + assist * duty.wearer_torque
    angle = duty.angle
    if drive and drive.spring:
        deflection = SpringSet([drive.spring]).deflection(link_torque[:, None])[:, 0]
        angle = angle + low_pass(deflection, _WINDING_CUTOFF)
    speed, acceleration = rates(angle, duty.time[1])
    if drive is None:
        return MotorLoad(duty, speed, link_torque, 0 * speed, 0 * speed)
    return MotorLoad(duty, speed, link_torque, drive.rotor_inertia * acceleration, _friction(drive, speed, 1.0))


def _friction(drive: Drive, speed: Array, factor: float) -> Array:
    return smooth_friction(speed, factor * drive.coulomb_friction, factor**2 * drive.viscous_friction, _FRICTION_SPEED)


def peak(values: Array) -> float:
    """The largest absolute value."""
    return float(np.abs(values).max())


def rms(values: Array) -> float:
    """The root mean square of all values."""
    return float(np.sqrt(np.mean(values**2)))


def usage(loads: Sequence[MotorLoad], drive: Drive, ratio: float) -> dict[str, float]:
    """The worst wearer's share of each limit, were the same motor geared by `ratio`. Above 1 it does not serve."""
    factor = ratio / drive.gear_ratio
    shares = []
    for load in loads:
        torque = load.link_torque + factor**2 * load.rotor_torque + _friction(drive, load.speed, factor)
        share = {
            "peak_torque": peak(torque) / (factor * drive.max_effort),
            "speed": factor * peak(load.speed) / drive.max_speed,
        }
        if "max_power" in drive.model_fields_set:
            share["power"] = peak(torque * load.speed) / drive.max_power
        if drive.nominal_effort:
            share["rms_torque"] = rms(torque) / (factor * drive.nominal_effort)
        shares.append(share)
    return {limit: max(share[limit] for share in shares) for limit in shares[0]}


@dataclass(frozen=True)
class Fit:
    """How a drive meets its duties."""

    usage: dict[str, float]  # as geared now
    ratios: Array  # those tried, rising
    usage_by_ratio: dict[str, Array]
    serving_ratios: list[tuple[float, float]]
    best_ratio: float  # where the worst usage is least
    best_usage: float
    max_assist: float | None  # the largest share of the wearer's torque, up to 1; None if even 0 is too much

    @property
    def serves(self) -> bool:
        """Whether the drive stays within every limit."""
        return max(self.usage.values()) <= 1


def fit(duties: Sequence[Duty], drive: Drive, assist: float) -> Fit:
    """Try the drive on all duties, at its own gear ratio and at others. `assist` is its share of the wearer's load."""
    from scipy.optimize import brentq, minimize_scalar

    loads = [motor_load(duty, drive, assist) for duty in duties]

    def excess(ratio: float) -> float:
        return max(usage(loads, drive, ratio).values()) - 1

    tried = {float(ratio): usage(loads, drive, ratio) for ratio in drive.gear_ratio * _RATIO_FACTORS}
    # A narrow range could lie between two grid points, so the best ratio joins them.
    rough = min(tried, key=lambda ratio: max(tried[ratio].values()))
    spacing = _RATIO_FACTORS[1] / _RATIO_FACTORS[0]
    bounds = max(rough / spacing, min(tried)), min(rough * spacing, max(tried))
    best = float(minimize_scalar(excess, bounds=bounds, method="bounded").x)
    tried[best] = usage(loads, drive, best)
    ratios = np.array(sorted(tried))
    by_ratio = {limit: np.array([tried[ratio][limit] for ratio in ratios]) for limit in tried[best]}
    serves = np.max(list(by_ratio.values()), axis=0) <= 1
    edges = [brentq(excess, ratios[index], ratios[index + 1]) for index in np.flatnonzero(np.diff(serves))]
    edges = [float(edge) for edge in (*ratios[:1][serves[:1]], *edges, *ratios[-1:][serves[-1:]])]

    def excess_at(share: float) -> float:
        return max(usage([motor_load(duty, drive, share) for duty in duties], drive, drive.gear_ratio).values()) - 1

    return Fit(
        usage(loads, drive, drive.gear_ratio),
        ratios,
        by_ratio,
        list(zip(edges[::2], edges[1::2], strict=True)),
        best,
        excess(best) + 1,
        _largest_share(excess_at),
    )


def _largest_share(excess: Callable[[float], float]) -> float | None:
    from scipy.optimize import brentq

    # The wearer's torque can oppose the machine's own, so more assistance may serve where less does not.
    for share in np.linspace(1, 0, 11):
        if excess(share) <= 0:
            return 1.0 if share == 1 else float(brentq(excess, share, share + 0.1, xtol=1e-4))
    return None
