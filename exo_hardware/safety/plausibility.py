"""Finds sensors that cannot be right: not finite, out of range, jumping, frozen, or at odds with each other.

A robot that stands still repeats its encoder counts for minutes, so a reading counts as frozen only when another one
says that it should have changed.
"""

import math
from dataclasses import replace

import numpy as np

from exo_core.arrays import Array
from exo_core.kernels import Record, in_place_kernel, record
from exo_core.signals import Sensors
from exo_dynamics.description.robot_file import SIDES
from exo_dynamics.robot import Robot
from exo_hardware.bridge.interfaces import sensor_channels
from exo_hardware.safety.limiter import LINK_TORQUE, MOTOR_SPEED
from exo_hardware.safety.settings import SafetySettings
from exo_hardware.signal_names import absent_signals, end_to_end, signal_names

NOT_FINITE, ABSURD, OUT_OF_RANGE, JUMPED, FROZEN, DISAGREES, STUCK, OVERLOADED, TOO_FAST = range(1, 10)
_WORDS = {
    NOT_FINITE: "is not finite: {value}",
    ABSURD: "reads {value:.3g}, which no sensor measures",
    OUT_OF_RANGE: "is {value:.2f} rad, outside {lower:.2f} to {upper:.2f}: check the encoder's sign and zero",
    JUMPED: "jumped to {value:.3f} rad: check the encoder's zero before a reset",
    FROZEN: "is frozen at {value:.4g}",
    DISAGREES: "is {value:.2f} rad/s, which does not fit the change of its position: check its sign and unit",
    STUCK: "is frozen at {value:.4g} rad against the motor's torque, or the drive is jammed",
    OVERLOADED: "is {value:.0f} Nm, far beyond what the drive makes",
    TOO_FAST: "is {value:.1f} rad/s: overspeed",
}
_LARGEST = 1e6  # in any unit
_BEYOND_STOP = 0.15  # rad that stops and links may give
_FRAMES_LOST = 3  # in a row, that a bus may ride out by repeating values
_STILL = 0.05  # rad/s of noise and bias
_UNSEEN_TRAVEL = 0.03  # rad that a joint may move while its angle or speed repeats
_UNFELT_TRAVEL = 0.3  # rad, likewise for its torque, and for a loaded foot's wrench
_DISAGREEMENT, _DISAGREEMENT_TIME = 0.2, 0.25  # rad between the angle and the integral of the speed, within s
_LOADED = 50.0  # N on a foot
_NOISE = 1e-6  # the least that a real IMU's reading changes by
_OVERLOAD = 5.0  # times max_effort, on the link; impacts reach two or three
_STUCK_TIME = 0.06  # s without one count, under a torque that must turn the rotor
_LASTING = 0.03  # s of overspeed or overload; an impact is shorter

_CHANNEL = record(
    last=float,  # the last usable value
    before=float,  # the same, a frame earlier
    step=float,  # from that to this; 0 in the first frame
    change=float,  # the last step that was not 0
    repeated=float,  # s for which the value has not changed
    travel=float,  # rad that a joint has moved in that time
    residual=float,  # of a speed: rad by which its integral has lately differed from the angle
    lasted=float,  # s for which its one lasting condition has held
    now=int,  # what is wrong in this frame
    latched=int,  # the first thing that was, since the last reset
)
_ENCODER = record(angle=int, speed=int)  # which channels
_JOINT = record(
    link=_ENCODER,
    motor=_ENCODER,  # the same, unless the robot has springs
    torque=int,  # which channel
    lower=float,
    upper=float,
    max_speed=float,
    max_effort=float,
    friction=float,
    count=float,  # rad, of its coarsest encoder
)
_RULES = record(
    period=float,
    encoder_jump=float,
    frozen_time=float,
    overspeed=float,
    elastic=bool,  # some drive has a spring
    imu=int,  # the first of its six channels
    foot_loads=(int, 2),  # the channels of the vertical forces
)
_IMU_CHANNELS = 6


class SensorMonitor:
    """After `check`, `joints` holds finite measurements in the limiter's rows."""

    def __init__(self, robot: Robot, settings: SafetySettings) -> None:
        self._elastic = any(drive.spring for drive in robot.drives.values())
        self._names, self._parts = end_to_end(sensor_channels(robot))
        absent = absent_signals(robot)
        self._absent = {  # by field of `Sensors`, which of its values
            field: np.array([name in absent for name in names])
            for field, names in signal_names(robot).items()
            if absent.intersection(names)
        }
        count = len(robot.names)
        self._values = np.zeros(len(self._names))
        self._channels = np.zeros(len(self._names), _CHANNEL)
        self._table = table = np.zeros(count, _JOINT)
        table["lower"], table["upper"] = robot.lower, robot.upper
        table["max_speed"], table["max_effort"] = robot.per_drive("max_speed"), robot.per_drive("max_effort")
        table["friction"] = robot.per_drive("coulomb_friction")
        for joint, (name, drive) in enumerate(robot.drives.items()):
            on_link = (drive.spring and drive.spring.link_resolution) or 0.0
            table["count"][joint] = max(robot.segments[name].file.encoder_resolution, on_link)
        starts = {field: part.start for field, part in self._parts.items()}
        for encoder, prefix in (("link", ""), ("motor", "motor_" * self._elastic)):
            table[encoder]["angle"] = starts[f"{prefix}position"] + np.arange(count)
            table[encoder]["speed"] = starts[f"{prefix}velocity"] + np.arange(count)
        table["torque"] = starts["link_torque"] + np.arange(count)
        self._rules = rules = np.zeros(1, _RULES)
        rules["period"] = robot.period
        rules["elastic"] = self._elastic
        rules["imu"] = starts["angular_velocity"]
        rules["foot_loads"] = [self._names.index(f"{side}_foot/force.z") for side in SIDES]
        self.set_limits(settings)
        self.joints = self._values[: 5 * count].reshape(5, count)
        self.encoder_trusted, self.torque_trusted = np.ones((2, count), dtype=bool)
        self._gap = self._gap_before = math.inf

    def set_limits(self, settings: SafetySettings) -> None:
        """Take new thresholds, from the next frame on."""
        for key in ("encoder_jump", "frozen_time", "overspeed"):
            self._rules[key] = getattr(settings, key)

    def resume(self) -> None:
        """After a pause in the frames, in which the joints may have gone anywhere."""
        self._gap = self._gap_before = math.inf

    def check(self, sensors: Sensors, effort: Array, active: bool, periods: int = 1) -> tuple[Sensors, list[str]]:
        """The frame with every value usable, and what is newly wrong. Raises ValueError for arrays of other sizes.

        `effort` (Nm) is what drives in effort mode were last sent; `periods` have passed since the frame before.
        Whatever a backend gives for a sensor that the robot does not have is set to zero.
        """
        for field, absent in self._absent.items():
            setattr(sensors, field, np.where(absent, 0.0, getattr(sensors, field)))
        s = sensors
        motors = (s.motor_position, s.motor_velocity) if self._elastic else (s.position, s.velocity)
        rest = (s.passive_position, s.angular_velocity, s.linear_acceleration, s.left_foot_wrench, s.right_foot_wrench)
        np.concatenate((s.position, s.velocity, s.link_torque, *motors, *rest), out=self._values)
        # A bus may deliver what it latched a cycle ago, so a gap can show a frame late.
        gap = max(periods, self._gap, self._gap_before)
        self._gap_before = self._gap
        self._gap = periods
        if not _inspect(self._values, self._channels, self._table, self._rules, effort, active, float(gap)):
            return sensors, []
        return self._patched(sensors), self._latch()

    def last_frame(self) -> Sensors:
        """The last usable values, for a cycle in which the backend gave none."""
        self._values[:] = self._channels["last"]
        return Sensors(patched=True, **self._arrays())  # type: ignore[arg-type]

    def distrust_all(self) -> None:
        """Trust no encoder and no torque sensor until the next `reset`."""
        self.encoder_trusted[:] = self.torque_trusted[:] = False

    def reset(self) -> list[str]:
        """Forget what is over. Returns what is still wrong."""
        self._channels["latched"] = 0
        self.encoder_trusted[:] = self.torque_trusted[:] = True
        return self._latch()

    def _arrays(self) -> dict[str, Array]:
        kept = (field for field in self._parts if self._elastic or not field.startswith("motor_"))
        return {field: self._values[self._parts[field]].copy() for field in kept}

    def _patched(self, sensors: Sensors) -> Sensors:
        unusable = ~(np.abs(self._values) <= _LARGEST)
        self._raw = self._values.copy()
        if not unusable.any():
            return sensors
        self._values[unusable] = self._channels["last"][unusable]
        return replace(sensors, patched=True, **self._arrays())  # type: ignore[arg-type]

    def _latch(self) -> list[str]:
        channels, count, faults = self._channels, len(self._table), []
        for index in np.flatnonzero((channels["now"] > 0) & (channels["now"] != channels["latched"])).tolist():
            verdict, before = int(channels["now"][index]), channels["latched"][index]
            row, joint = divmod(index, count)
            if row <= MOTOR_SPEED and verdict != TOO_FAST:
                (self.torque_trusted if row == LINK_TORQUE else self.encoder_trusted)[joint] = False
            if not before:
                channels["latched"][index] = verdict
                stops = {key: self._table[key][joint] for key in ("lower", "upper")}
                faults.append(f"{self._names[index]} {_WORDS[verdict].format(value=self._raw[index], **stops)}")
        return list(dict.fromkeys(faults))


@in_place_kernel
def _inspect(
    values: Array,
    channels: np.ndarray,
    joints: np.ndarray,
    all_rules: np.ndarray,
    effort: Array,
    active: bool,
    gap: float,
) -> bool:
    """Sets each channel's `now`; true if any is wrong. `gap` is the periods since the frame before."""
    rules = all_rules[0]
    for index in range(len(values)):
        _take(channels[index], values[index], rules.period, gap == math.inf)
    moved = 0.0
    for index in range(len(joints)):
        joint = joints[index]
        link = channels[joint.link.angle]
        _check_encoder(link, channels[joint.link.speed], joint, rules, gap)
        if rules.elastic:
            _check_encoder(channels[joint.motor.angle], channels[joint.motor.speed], joint, rules, gap)
        if not joint.lower - _BEYOND_STOP <= link.last <= joint.upper + _BEYOND_STOP:
            _find(link, OUT_OF_RANGE)
        _check_torque(channels[joint.torque], link, joint, rules)
        _check_motor(channels, joint, rules, effort[index], active)
        moved = max(moved, abs(link.step))
    _check_imu(channels[rules.imu : rules.imu + _IMU_CHANNELS], rules)
    for index in rules.foot_loads:
        _check_foot(channels[index], moved, rules)
    wrong = False
    for channel in channels:
        wrong |= channel.now > 0
    return wrong


@in_place_kernel
def _take(channel: Record, value: float, period: float, first: bool) -> None:
    channel.before = channel.last
    channel.step = 0.0
    channel.now = 0 if abs(value) <= _LARGEST else ABSURD if math.isfinite(value) else NOT_FINITE
    if channel.now or value == channel.last:
        channel.repeated += period
        return
    if not first:
        channel.change = channel.step = value - channel.last
    channel.last = value
    channel.repeated = channel.travel = 0.0


@in_place_kernel
def _check_encoder(angle: Record, speed: Record, joint: Record, rules: Record, gap: float) -> None:
    """An angle and a speed must tell the same story."""
    period = rules.period
    # A speed that is made by differences jumps with its angle, so only a possible one explains a step.
    fastest = min(max(abs(speed.last), abs(speed.before)), max(4 * joint.max_speed, 15.0))
    if gap > 1:
        fastest = max(fastest, joint.max_speed)
    if abs(angle.step) > rules.encoder_jump + joint.count + fastest * (gap + _FRAMES_LOST) * period:
        _find(angle, JUMPED)
    elif gap == 1:
        angle.travel += (abs(speed.last) > _STILL and angle.step == 0) * speed.last * period
        speed.travel += (speed.step == 0) * (angle.step - speed.last * period)
        speed.residual += angle.step - (speed.last + speed.residual / _DISAGREEMENT_TIME) * period
    unseen = _UNSEEN_TRAVEL + 2 * joint.count
    if abs(angle.travel) > unseen and angle.repeated > (_FRAMES_LOST + 0.5) * period:
        _find(angle, FROZEN)
    elif abs(speed.travel) > unseen and speed.repeated > _LASTING and angle.step != 0:
        _find(speed, FROZEN)
    elif abs(speed.residual) > _DISAGREEMENT:
        _find(speed, DISAGREES)


@in_place_kernel
def _is_measured(torque: Record) -> bool:
    """A torque that nothing measures is always zero."""
    return bool(torque.last != 0 or torque.change != 0)


@in_place_kernel
def _check_torque(torque: Record, link: Record, joint: Record, rules: Record) -> None:
    torque.travel += (torque.repeated > 0) * link.step
    # Behind a spring the link moves with no torque at all, within the backlash.
    must_change = _is_measured(torque) and (torque.last != 0 or not rules.elastic)
    if must_change and torque.repeated > rules.frozen_time and abs(torque.travel) > _UNFELT_TRAVEL:
        _find(torque, FROZEN)
    if _lasts(torque, abs(torque.last) > _OVERLOAD * joint.max_effort, rules.period) > _LASTING:
        _find(torque, OVERLOADED)


@in_place_kernel
def _check_motor(channels: np.ndarray, joint: Record, rules: Record, effort: float, active: bool) -> None:
    """Overspeed, and an encoder that freezes with its speed at zero."""
    speed = channels[joint.motor.speed]
    if _lasts(speed, active and abs(speed.last) > rules.overspeed * joint.max_speed, rules.period) > _LASTING:
        _find(speed, TOO_FAST)
    # The torque that the link does not get must turn the rotor.
    angle = channels[joint.motor.angle]
    torque = channels[joint.torque]
    grip = 3 * joint.friction + 0.3 * abs(torque.last) + 0.1 * joint.max_effort
    free = joint.lower + _BEYOND_STOP < channels[joint.link.angle].last < joint.upper - _BEYOND_STOP
    pushed = _is_measured(torque) and free and effort != 0 and abs(effort - torque.last) > grip
    if _lasts(angle, pushed and angle.repeated > 0, rules.period) > _STUCK_TIME:
        _find(angle, STUCK)


@in_place_kernel
def _check_imu(imu: np.ndarray, rules: Record) -> None:
    """It is frozen if all its channels repeat, after it has shown noise."""
    repeated = math.inf
    change = 0.0
    for channel in imu:
        repeated = min(repeated, channel.repeated)
        change = max(change, abs(channel.change))
    if repeated > rules.frozen_time and change > _NOISE:
        _find(imu[0], FROZEN)


@in_place_kernel
def _check_foot(load: Record, moved: float, rules: Record) -> None:
    """`moved` is the largest step of any joint, rad."""
    load.travel += (load.repeated > 0) * moved
    if load.last > _LOADED and load.repeated > rules.frozen_time and load.travel > _UNFELT_TRAVEL:
        _find(load, FROZEN)


@in_place_kernel
def _find(channel: Record, verdict: int) -> None:
    if not channel.now:
        channel.now = verdict


@in_place_kernel
def _lasts(channel: Record, holds: bool, period: float) -> float:
    """s for which a condition has held without a break."""
    channel.lasted = channel.lasted + period if holds else 0.0
    return float(channel.lasted)
