"""What holds the body up, worked out from joint angles alone: the feet on level ground, and a seat.

Positions are in level axes (x forward, z up) from the point midway between the hips.
"""

from dataclasses import dataclass

import numpy as np

from exo_analysis.sizing.sampling import low_pass
from exo_core.arrays import Array
from exo_dynamics.anthropometry import GRAVITY

_SWING_SPEED = 0.2  # as a share of the fastest that the feet pass each other
_STILL = 0.3  # m/s between the feet, below which neither swings
_LIFTED = 0.12  # m above the other foot; generous, since measured angles carry offsets
_ROLLED = 0.05  # m above the lowest corner of the same sole
_SEATED_THIGH = np.radians(55)  # from hanging straight down
_SEAT_GIVE = 0.03  # m above the hips' lowest height
_SEAT_SHARE = 0.05  # the seat takes what the feet cannot, so that a squat stays a squat
_HIPS_CUTOFF = 4.0  # Hz
_LASTING = 1.0  # s
_FRICTION = 0.8
_CONE = np.array([[_FRICTION, 0, 1], [-_FRICTION, 0, 1], [0, _FRICTION, 1], [0, -_FRICTION, 1]])
# How far each balance is trusted, per body weight: force in x, y and z, then moment about the CoM, 1/m. Joint angles
# say little about the pelvis's sway and turning, so those balances give way first.
_TRUST = np.array([3.0, 1.0, 10.0, 30.0, 30.0, 3.0])
# People aim each foot's force near their CoM, which settles how two feet share the push; 1/m.
_AIM = 3.5


@dataclass(frozen=True)
class Support:
    """The forces of ground and seat, by sample."""

    foot_wrenches: Array  # (samples, feet, 6): N, then Nm about the hips' midpoint
    seated: Array  # (samples,), from 0 to 1
    seat_force: Array  # (samples, 3), N
    hips_acceleration: Array  # (samples, 3), m/s², consistent with those forces
    unbalanced_moment: Array  # (samples,), Nm of lasting pitch about the ground, left to the hands


def find_support(
    step: float, corners: Array, thigh_angles: Array, mass: float, com: Array, needed: Array, stretch: float = 1.0
) -> Support:
    """Share the load among the contacts, with forces that push and stay within friction.

    `corners` (samples, feet, corners, 3) are the soles'. `needed` (samples, 6) is the force, and the moment about
    `com`, that the motion would need if the hips did not accelerate. `stretch` is how much it has been slowed.
    """
    from scipy.ndimage import uniform_filter1d
    from scipy.optimize import nnls

    velocity = np.gradient(corners, step, axis=0)
    touch = _touch(corners, velocity * stretch)
    hips_velocity = -np.einsum("tfc,tfcx->tx", touch, velocity) / touch.sum(axis=(1, 2))[:, None] * [1, 0, 1]
    acceleration = np.gradient(low_pass(hips_velocity, _HIPS_CUTOFF), step, axis=0)

    count = len(corners)
    seat_corners = np.array([[0, 0.1, -0.1], [0, -0.1, -0.1]])
    places = np.concatenate([corners.reshape(count, -1, 3), np.tile(seat_corners, (count, 1, 1))], axis=1)
    seated = _seated(-corners[..., 2].min(axis=(1, 2)), thigh_angles)
    ease = np.sqrt(np.column_stack([touch.reshape(count, -1), _SEAT_SHARE * seated, _SEAT_SHARE * seated]))
    trust = np.tile(_TRUST, (count, 1))
    trust[:, 0] += (_TRUST[2] - _TRUST[0]) * seated  # seated hips stay where they are
    weight = mass * GRAVITY
    wanted = (needed + np.pad(mass * acceleration, ((0, 0), (0, 3)))) / weight
    forces = np.empty_like(places)
    penalty = 0.5 * np.eye(places.shape[1] * len(_CONE))
    side = np.repeat([1, -1, 0], [corners.shape[2], corners.shape[2], len(seat_corners)])[:, None]
    # Friction at the seat would let the legs wedge the body up, which a seated person does not do.
    cones = np.where(side[..., None], _CONE, _CONE * [0, 0, 1])
    nothing = np.zeros(1 + len(penalty))
    for index in range(count):
        edges = ease[index, :, None, None] * cones
        wrenches = np.concatenate([edges, np.cross((places[index] - com[index])[:, None], edges)], axis=2)
        matrix = np.vstack(
            [(wrenches.reshape(-1, 6) * trust[index]).T, _AIM * (side * wrenches[..., 4]).ravel(), penalty]
        )
        amounts = nnls(matrix, np.append(wanted[index] * trust[index], nothing), maxiter=1000)[0]
        forces[index] = weight * np.einsum("pe,pex->px", amounts.reshape(-1, len(_CONE)), edges)
    moment = np.cross(places - com[:, None], forces).sum(axis=1)
    correction = (forces.sum(axis=1) - needed[:, :3]) / mass - acceleration
    # A passing correction is the angles' noise. A lasting one is a push that something else must give.
    com_height = com[:, 2] - corners[..., 2].min(axis=(1, 2))
    unbalanced = needed[:, 4] - moment[:, 1] - mass * correction[:, 0] * com_height
    on_feet = forces[:, :-2].reshape(corners.shape)
    return Support(
        np.concatenate([on_feet, np.cross(corners, on_feet)], axis=3).sum(axis=2),
        seated,
        forces[:, -2:].sum(axis=1),
        acceleration + correction,
        np.abs(uniform_filter1d(unbalanced, round(_LASTING * stretch / step))),
    )


def _touch(corners: Array, velocity: Array) -> Array:
    """From 0 to 1, how readily each corner takes load. A foot swings while it overtakes the other, or is well above."""
    lowest = corners[..., 2].min(axis=2)
    down = np.exp(-(((corners[..., 2] - lowest[..., None]) / _ROLLED) ** 2))
    forward = np.average(velocity[..., 0], axis=2, weights=down)
    overtaking = np.maximum(forward - forward[:, ::-1], 0)
    swinging = overtaking / max(_SWING_SPEED * np.percentile(overtaking.max(axis=1), 95), _STILL)
    lifted = (lowest - lowest.min(axis=1, keepdims=True)) / _LIFTED
    away = swinging**4 + lifted**4
    foot = np.exp(-3 * (away - away.min(axis=1, keepdims=True)))
    return foot[..., None] * down


def _seated(hip_height: Array, thigh_angles: Array) -> Array:
    level = thigh_angles.min(axis=1) > _SEATED_THIGH
    if not level.any():
        return np.zeros(len(hip_height))
    above = np.maximum(hip_height - np.median(hip_height[level]), 0)
    return level * np.exp(-((above / _SEAT_GIVE) ** 2))
