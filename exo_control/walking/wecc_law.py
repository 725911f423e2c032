"""WECC's control law, compiled. `control` is its block diagram, and `wecc_gains` says what each gain does."""

import numpy as np

from exo_control.drive_table import DRIVE, effort_limit, effort_range
from exo_control.walking.wecc_gains import BASE_GAINS, JOINT_GAINS
from exo_core.arrays import Array
from exo_core.filters import low_pass
from exo_core.kernels import Record, in_place_kernel, kernel, record
from exo_dynamics.actuators.friction import quiet_friction
from exo_dynamics.anthropometry import GRAVITY
from exo_dynamics.models.sagittal_chain import PITCH, Shares, blended_dynamics, inverse_dynamics
from exo_dynamics.models.vectors import store
from exo_estimation.walking.interaction_torque import ground_support

STANCE_LOAD = 1 / 3  # share of the weight from which a leg has its stance gains
BACKPACK_MASS = 2.0  # kg·m², virtual
BOUND_HORIZON = 0.03  # s in which a speed bound is to be met; one period, as in eq. 27, chatters with any delay
APPROACH_RATE = 15.0  # 1/s: the speed allowed towards a joint limit, per radian left
RETURN_SPEED = 0.2  # rad/s at most, back from beyond a limit
LIMIT_SHARE = 0.95  # of the limits on torque, rate and power, so that safety has nothing to do
CAUTIOUS, FULL = range(2)  # the gain sets, between which the oscillation guard chooses
STANCE, SWING = range(2)
SETTINGS = ("virtual_mass_scale", "inertia_scale", "friction_share", "friction_speed", "speed_share", "backpack_weight")

BODY = record(
    settings=record(**dict.fromkeys(SETTINGS, float)),
    gains=record(**dict.fromkeys(BASE_GAINS, (float, 2))),  # by gain set
    rotor_weight=float,  # of the low-pass on the joints' accelerations
    weight=float,  # N
    # As `read_body` finds them, in the units of `State`.
    **dict.fromkeys(("pitch", "pitch_rate", "pitch_acceleration", "interaction_torque", "left_load_share"), float),
    hip_acceleration=complex,  # x + iz, as in `sagittal_chain`
    support=float,  # share of the weight that the ground carries
)
JOINT = record(
    drive=DRIVE,
    gains=record(**dict.fromkeys(JOINT_GAINS, (float, (2, 2)))),  # by gain set, then in stance and in swing
    # As `read_joints` finds them, in the units of `State`.
    **dict.fromkeys(("position", "speed", "acceleration", "link_torque", "interaction_torque", "desired"), float),
    # By the model.
    neglected=float,  # Nm of the links' inertial torque, which the estimator leaves out
    sag=float,  # Nm by which the links' gravity torque differs behind elastic drives
    coupling=float,  # the backpack's acceleration for this joint's
    # From the cycle before.
    memory=record(neglected=float, error=float, filtered=float, acceleration=float),
    effort=float,  # Nm; NaN before the first
    # This joint's part of the quadratic program: see `TorqueProgram`.
    gradient=float,
    offset=float,  # Nm
    efforts=(float, 2),  # Nm: the least and the most
    accelerations=(float, 2),  # rad/s²: likewise
)


@in_place_kernel
def read_body(
    bodies: np.ndarray,
    pitch: float,
    pitch_rate: float,
    acceleration: Array,
    interaction_torque: float,
    left_load_share: float,
    left_force: float,
    right_force: float,
) -> None:
    """Copy the `State`'s view of the backpack into the one `BODY`. The feet's forces are vertical, in N."""
    body = bodies[0]
    forward, _, upward, _, body.pitch_acceleration, _ = acceleration
    body.hip_acceleration = complex(forward, upward)
    body.pitch = pitch
    body.pitch_rate = pitch_rate
    body.interaction_torque = interaction_torque
    body.left_load_share = left_load_share
    body.support = ground_support(left_force, right_force, body.weight)


@in_place_kernel
def read_joints(
    joints: np.ndarray,
    legs: np.ndarray,
    desired: Array,
    position: Array,
    velocity: Array,
    acceleration: Array,
    link_torque: Array,
    interaction_torque: Array,
) -> None:
    """Copy the `State`'s values at the indices `legs`, and the `desired` interaction torque (Nm), into each `JOINT`."""
    for index, place in enumerate(legs):
        joint = joints[index]
        joint.desired = desired[index]
        joint.position = position[place]
        joint.speed = velocity[place]
        joint.acceleration = acceleration[place]
        joint.link_torque = link_torque[place]
        joint.interaction_torque = interaction_torque[place]


@kernel
def control(bodies: np.ndarray, joints: np.ndarray, chain: np.ndarray, level: float, effort: Array) -> bool:
    """Set up the quadratic program, and put into `effort` (Nm) its optimum without bounds. True if that keeps them.

    `level` is the oscillation guard's. A robot that hangs has no wearer to damp it, so it keeps the cautious gains and
    half of its friction.
    """
    body = bodies[0]
    settings = body.settings
    boldness = max(min(level, body.support), 0.0)
    withdrawal = max(-level, 0.0)
    friction_share = settings.friction_share * (1 + body.support) / 2
    loads = body.support * body.left_load_share, body.support * (1 - body.left_load_share)

    _model_links(body, joints, chain, boldness, loads)
    for index, joint in enumerate(joints):
        drive = joint.drive
        error = joint.interaction_torque - joint.desired
        torque = _rotor_torque(body, joint, error + joint.sag, boldness, loads, index // 2)
        torque += withdrawal * (error - torque)  # the error alone cancels the link torque, which leaves no feedback
        backpack = settings.backpack_weight * joint.coupling * body.interaction_torque / BACKPACK_MASS
        joint.gradient = -torque / drive.rotor_inertia - backpack
        friction = quiet_friction(joint.speed, drive.coulomb_friction, drive.viscous_friction, settings.friction_speed)
        joint.offset = joint.link_torque + friction_share * friction
        _set_bounds(joint, settings.speed_share)
    return _unbounded_optimum(joints, settings.backpack_weight, effort)


@in_place_kernel
def _between(gain: Array, boldness: float) -> float:
    return gain[CAUTIOUS] + boldness * (gain[FULL] - gain[CAUTIOUS])


@kernel
def _model_links(body: Record, joints: np.ndarray, chain: np.ndarray, boldness: float, loads: Shares) -> None:
    """Each joint's `neglected`, `coupling` and `sag`, by the five-link model."""
    motion = np.empty((3, 1 + len(joints)))
    angles, rates, accelerations = motion
    angles[PITCH] = body.pitch
    rates[PITCH] = body.pitch_rate
    accelerations[PITCH] = _between(body.gains.pitch_share, boldness) * body.pitch_acceleration
    for column, joint in enumerate(joints, 1):
        angles[column] = joint.position
        rates[column] = joint.speed
        accelerations[column] = joint.acceleration
    # The accelerometer tells how the hip moves, which the joints cannot while a heel lifts or strikes.
    hip = _between(body.gains.hip_share, boldness) * body.hip_acceleration
    needed = inverse_dynamics(chain, motion, hip + 1j * GRAVITY, loads, 0j)

    rates[:] = accelerations[:] = 0.0
    accelerations[PITCH] = 1.0
    backpack_inertias = blended_dynamics(chain, motion, body.left_load_share, 0.0, 0.0)
    for column, joint in enumerate(joints, 1):
        joint.neglected = needed[column] - joint.link_torque - joint.interaction_torque
        joint.coupling = -backpack_inertias[column] / backpack_inertias[PITCH]
        joint.sag = 0.0

    # The encoders are on the motors, and gravity acts on the links behind the springs.
    compliance = _between(body.gains.compliance, boldness)
    if compliance:
        accelerations[PITCH] = 0.0
        at_motors = inverse_dynamics(chain, motion, 1j * GRAVITY, loads, 0j)
        for column, joint in enumerate(joints, 1):
            angles[column] -= compliance / joint.drive.rotor_inertia * joint.link_torque
        at_links = inverse_dynamics(chain, motion, 1j * GRAVITY, loads, 0j)
        for column, joint in enumerate(joints, 1):
            joint.sag = at_links[column] - at_motors[column]


@in_place_kernel
def _rotor_torque(body: Record, joint: Record, error: float, boldness: float, loads: Shares, side: int) -> float:
    """Rotor inertia × desired acceleration (Nm), for the interaction torque's `error` (Nm)."""
    gains = joint.gains
    memory = joint.memory
    stance = min(loads[side] / STANCE_LOAD, 1.0)
    both = 4 * loads[0] * loads[1]  # 1 with the load evenly on both feet

    def now(gain: Array) -> float:
        return stance * _between(gain[:, STANCE], boldness) + (1 - stance) * _between(gain[:, SWING], boldness)

    memory.neglected = low_pass(memory.neglected, joint.neglected, now(gains.inertia_cutoff))
    error += body.settings.inertia_scale * (now(gains.inertia) + both * now(gains.inertia_both)) * memory.neglected
    change = error - memory.error
    memory.error = error

    scale = 1 / body.settings.virtual_mass_scale
    filtered_gain = scale * (now(gains.filtered) + both * now(gains.filtered_both))
    memory.filtered = low_pass(memory.filtered, filtered_gain * error, now(gains.cutoff))
    memory.acceleration = low_pass(memory.acceleration, joint.acceleration, body.rotor_weight)
    rotor = scale * now(gains.rotor) * joint.drive.rotor_inertia * memory.acceleration
    return scale * now(gains.direct) * error + scale * now(gains.lead) * change + memory.filtered + rotor


@in_place_kernel
def _set_bounds(joint: Record, speed_share: float) -> None:
    """On torque, and on acceleration so that speed and position keep their limits. From beyond one, it eases back."""
    drive = joint.drive
    limit = LIMIT_SHARE * effort_limit(drive.max_effort, drive.max_power, joint.speed)
    store(joint.efforts, effort_range(joint.effort, drive.effort_step, limit))
    top = speed_share * drive.max_speed
    slowest = min(max(APPROACH_RATE * (drive.lower - joint.position), -top), RETURN_SPEED)
    fastest = max(min(APPROACH_RATE * (drive.upper - joint.position), top), -RETURN_SPEED)
    store(joint.accelerations, ((slowest - joint.speed) / BOUND_HORIZON, (fastest - joint.speed) / BOUND_HORIZON))


@in_place_kernel
def _unbounded_optimum(joints: np.ndarray, weight: float, effort: Array) -> bool:
    """The Hessian is I + `weight` × coupling × couplingᵀ, which the Sherman-Morrison formula inverts."""
    along = size = 0.0
    for joint in joints:
        along += joint.coupling * joint.gradient
        size += joint.coupling**2
    within_bounds = True
    for index, joint in enumerate(joints):
        acceleration = joint.coupling * weight * along / (1 + weight * size) - joint.gradient
        effort[index] = joint.effort = joint.offset + joint.drive.rotor_inertia * acceleration
        within_bounds &= joint.accelerations[0] <= acceleration <= joint.accelerations[1]
        within_bounds &= joint.efforts[0] <= joint.effort <= joint.efforts[1]
    return within_bounds
