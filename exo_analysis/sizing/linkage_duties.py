"""The duties of a linkage's joints while it follows a motion with its ground link at rest."""

from collections.abc import Mapping

import numpy as np

from exo_analysis.sizing.drive_fit import Duty, Workload
from exo_analysis.sizing.sampling import rates
from exo_core.errors import InputError, choices_hint
from exo_dynamics.description.robot_file import ROLE_AXES, SIDES
from exo_dynamics.linkage import Linkage
from exo_dynamics.motion import Motion


def linkage_workload(linkages: Mapping[str, Linkage], motion: Motion) -> Workload:
    """By coordinate, a duty for each wearer's linkage on each leg of the resampled motion."""
    duties: dict[str, list[Duty]] = {}
    notes: dict[str, str] = {}
    for wearer, linkage in linkages.items():
        roles = list(linkage.description.follows)
        for role in roles:
            if role not in ROLE_AXES:
                raise InputError(f"{linkage.source}: follows: no joint '{role}'. {choices_hint(role, ROLE_AXES)}")
        if not roles:
            raise InputError(
                f"{linkage.source}: nothing says how the linkage follows a motion. "
                f"Add, say, 'follows: {{knee_flexion: {linkage.coordinates[0]}}}'."
            )
        sides = [side for side in SIDES if any(f"{side}_{role}" in motion.angles for role in roles)]
        if not sides:
            raise InputError(f"{motion.source}: it has no {' or '.join(roles)}. Name the column with motion.columns.")
        for side in sides:
            names = [f"{side}_{role}" for role in roles]
            notes |= {
                name: f"The motion has no {name}: it is held at zero." for name in names if name not in motion.angles
            }
            angles = np.column_stack([motion.angles.get(name, 0 * motion.time) for name in names])
            q = linkage.follow(angles, motion.time)
            state = q, *rates(q, motion.time[1])
            total = linkage.inverse_dynamics(*state, motion.time)
            shares = linkage.effort_shares(*state)
            limbs = sum((shares[name] for name, body in linkage.description.bodies.items() if body.wearer), 0 * total)
            for index, joint in enumerate(linkage.coordinates):
                if linkage.description.joints[joint].type == "prismatic":
                    notes[joint] = f"{joint} slides: for it, read N for Nm and m/s for rad/s."
                duty = Duty(f"{wearer}, {side}", motion.time, q[:, index], (total - limbs)[:, index], limbs[:, index])
                duties.setdefault(joint, []).append(duty)
    drives = {joint: linkage.description.joints[joint].drive for joint in duties}
    swinging = "The linkage's ground is at rest and the limb swings freely: no load comes from the floor."
    return Workload(duties, drives, [*motion.notes, *notes.values(), swinging])
