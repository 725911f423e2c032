"""Makes a nominal gait, or refuses by naming the limit that it would break."""

import math

import numpy as np

from exo_core.errors import InputError
from exo_core.rotations import from_rpy, to_quaternion
from exo_dynamics.actuators.friction import sliding_friction
from exo_dynamics.anthropometry import GRAVITY
from exo_dynamics.description.robot_file import JOINT_NAMES
from exo_dynamics.robot import Robot
from exo_planner.rehabilitation.cop_area import CopArea
from exo_planner.rehabilitation.gait_cache import optimised_gait
from exo_planner.rehabilitation.gait_settings import NominalGaitSettings
from exo_planner.rehabilitation.nominal_gait import BASE_POSITION, JOINTS, NominalGait

_FOOT_GAP = 0.03  # m between the soles
_LEAST_ROOM = 0.01  # m to each side, for the planned CoP
_REFUSAL = "no gait can be made"


def make_gait(robot: Robot, settings: NominalGaitSettings, cop_margin: tuple[float, float]) -> NominalGait:
    """`robot` carries the patient. `cop_margin` (m, forward and sideways) is what the planner leaves to feedback."""
    _check_robot(robot)
    _check_feet(robot, settings, cop_margin)
    gait = optimised_gait(robot, settings)
    if gait is None:
        raise InputError(
            f"{_REFUSAL}: the legs cannot reach a step of {settings.step_length} m by {settings.step_width} m with "
            f"{settings.clearance} m of clearance. Reduce gait.step_length, gait.step_width or gait.clearance."
        )
    _check_ranges(robot, gait)
    _check_drives(robot, gait)
    return gait


def _check_robot(robot: Robot) -> None:
    if missing := [name for name in JOINT_NAMES if name not in robot.names]:
        raise InputError(
            f"{robot.path}: balancing takes six driven joints a leg, and it has no drive on {', '.join(missing)}. "
            "Choose a robot such as atalante."
        )
    if [name.replace("left", "right") for name in robot.names[:6]] != list(robot.names[6:]):
        raise InputError(f"{robot.path}: the two legs have their joints in different orders. Make them mirror images.")
    for name, drive in robot.drives.items():
        if drive.mode != "effort":
            raise InputError(f"{robot.path}: the controller sends torques. Set joints.{name}.drive.mode to effort.")


def _check_feet(robot: Robot, settings: NominalGaitSettings, cop_margin: tuple[float, float]) -> None:
    foot, reach = robot.file.foot, CopArea.of(robot).half_size
    if settings.step_width < foot.width + _FOOT_GAP:
        raise InputError(
            f"{_REFUSAL}: gait.step_width is {settings.step_width} m, and the soles are {foot.width} m wide. "
            f"Make it at least {foot.width + _FOOT_GAP:.3g} m."
        )
    for half, margin, motion in zip(reach, cop_margin, ("dorsiflexion", "inversion"), strict=True):
        if half < margin + _LEAST_ROOM:
            raise InputError(
                f"{_REFUSAL}: under {robot.mass:.0f} kg of robot and patient ({robot.mass * GRAVITY:.0f} N), the sole "
                f"and the {robot.drives[f'left_ankle_{motion}'].max_effort:g} Nm torque limit of ankle_{motion} let "
                f"the centre of pressure move ±{half * 1e3:.0f} mm; balance needs ±{(margin + _LEAST_ROOM) * 1e3:.0f} "
                "mm. The patient is too heavy (wearer.mass), or online.cop_margin too wide."
            )


def _check_ranges(robot: Robot, gait: NominalGait) -> None:
    angles = np.vstack([gait.standing, *(step.nodes[:, JOINTS] for step in gait.steps.values())])
    lower, upper = gait.settings.allowed_range(robot)
    beyond = np.maximum(lower - angles, angles - upper)
    node, joint = np.unravel_index(beyond.argmax(), beyond.shape)
    if beyond[node, joint] > 1e-4:
        raise InputError(
            f"{_REFUSAL}: a step of {gait.settings.step_length} m takes {_role(robot, int(joint))} to "
            f"{math.degrees(angles[node, joint]):.1f}°, and its range less the margin is "
            f"{math.degrees(lower[joint]):.1f}° to {math.degrees(upper[joint]):.1f}°. "
            "Reduce gait.step_length, gait.step_width or gait.clearance."
        )


def _check_drives(robot: Robot, gait: NominalGait) -> None:
    from exo_dynamics.models.whole_body import WholeBody

    body, settings, cop = WholeBody(robot), gait.settings, np.array([*CopArea.of(robot).centre, 0])
    rotor, coulomb, viscous = (
        robot.per_drive(key) for key in ("rotor_inertia", "coulomb_friction", "viscous_friction")
    )
    torques, speeds = [], []
    for step in gait.steps.values():
        for time in np.linspace(0, step.duration, len(step.nodes)):
            node, speed, acceleration = step.curve(time), step.curve(time, 1)[JOINTS], step.curve(time, 2)[JOINTS]
            pose = [*node[BASE_POSITION], *to_quaternion(from_rpy((0, gait.pitch, 0))), *node[JOINTS]]
            links = body.standing_torque(np.array(pose), 1, cop, speed, acceleration)
            torques.append(links + rotor * acceleration + sliding_friction(speed, coulomb, viscous))
            speeds.append(speed)
    for quantity, unit, key, values, mend in (
        ("speed", "rad/s", "max_speed", speeds, "Lengthen gait.step_time."),
        ("torque", "Nm", "max_effort", torques, "The patient is too heavy (wearer.mass), or gait.step_time too short."),
    ):
        peaks, limits = np.abs(values).max(axis=0), robot.per_drive(key)
        joint = int((peaks / limits).argmax())
        if peaks[joint] > settings.effort_share * limits[joint]:
            raise InputError(
                f"{_REFUSAL}: {_role(robot, joint)} would need {peaks[joint]:.3g} {unit}, and the gait may use "
                f"{settings.effort_share:.0%} of its {quantity} limit of {limits[joint]:g} {unit}. {mend}"
            )


def _role(robot: Robot, joint: int) -> str:
    return robot.names[joint].split("_", 1)[1]
