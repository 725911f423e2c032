"""The wearer's measures, under the names that a linkage file's formulas use."""

import math

from exo_dynamics.anthropometry import ANKLE_HEIGHT_SHARE, Wearer

_TISSUE_DENSITY = 1060.0  # kg/m³, assumed
_LIMBS = {
    "thigh": ("thigh",),
    "shank": ("shank",),
    "lower_leg": ("shank", "foot"),
    "leg": ("thigh", "shank", "foot"),
}


def limb_measures(wearer: Wearer) -> dict[str, float]:
    """`LIMB.mass` (kg), `.length` and `.com` (m from the upper joint), `.inertia` and `.axial_inertia` (kg·m²).

    A limb is its segments in a straight line, with the foot level. Winter's table has no inertia about the long
    axis, so each segment counts there as a cylinder.
    """
    measures = {"wearer.mass": wearer.mass, "wearer.height": wearer.height}
    for limb, names in _LIMBS.items():
        length = mass = first_moment = second_moment = axial_inertia = 0.0
        for name in names:
            segment = wearer.segment(name)
            if name == "foot":
                drop = ANKLE_HEIGHT_SHARE * wearer.height
                depth = length + drop / 2
                axial_inertia += segment.inertia
            else:
                drop = segment.length
                depth = length + segment.com_distance
                axial_inertia += segment.mass**2 / (2 * math.pi * _TISSUE_DENSITY * segment.length)
            length += drop
            mass += segment.mass
            first_moment += segment.mass * depth
            second_moment += segment.inertia + segment.mass * depth**2
        measures |= {
            f"{limb}.mass": mass,
            f"{limb}.length": length,
            f"{limb}.com": first_moment / mass,
            f"{limb}.inertia": second_moment - first_moment**2 / mass,
            f"{limb}.axial_inertia": axial_inertia,
        }
    return measures
