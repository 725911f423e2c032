"""WECC's gain sets, for a period of 3 ms. bench/tune_wecc.py tunes them.

    rotor inertia × desired acceleration = (direct + lead × change per cycle + filtered × low-pass) of the error
                                           + rotor × rotor inertia × the joint's acceleration, low-passed

The error is the interaction torque less the desired one, plus a share of the links' inertial torque.
"""

from typing import Any, NamedTuple

import numpy as np

from exo_core.filters import cutoff_weight

ROTOR_CUTOFF = 3.0  # Hz
_TUNED_PERIOD = 0.003  # s

ByJoint = Any  # four numbers: hip and knee in stance, then hip and knee in swing


class GainSet(NamedTuple):
    """A gain that ends in `_both` is added to its namesake while both feet carry load."""

    direct: ByJoint
    lead: ByJoint
    filtered: ByJoint
    filtered_both: ByJoint
    rotor: ByJoint
    inertia: ByJoint  # the share of the links' inertial torque that is added to the error
    inertia_both: ByJoint
    cutoff: ByJoint  # Hz, of the error's low-pass
    inertia_cutoff: ByJoint  # Hz, of the low-pass on the links' inertial torque
    hip_share: float  # of the hip's acceleration, that counts towards the inertial torque
    pitch_share: float  # likewise, of the backpack's angular acceleration
    compliance: float = 0.0  # the drives' compliance (rad/Nm) times their rotor's inertia (kg·m²)

    def per_cycle(self, period: float) -> "GainSet":
        """With the lead for this period (s), and each cutoff as its filter's weight."""
        return self._replace(
            lead=np.multiply(self.lead, _TUNED_PERIOD / period),
            cutoff=cutoff_weight(np.array(self.cutoff), period),
            inertia_cutoff=cutoff_weight(np.array(self.inertia_cutoff), period),
        )


BASE_GAINS = ("hip_share", "pitch_share", "compliance")
JOINT_GAINS = tuple(name for name in GainSet._fields if name not in BASE_GAINS)

# Stable with rigid drives and those of 3 to 100 kNm/rad, and not very light.
CAUTIOUS = GainSet(
    direct=(0.95, 1.12, 1.25, 1.27),
    lead=(0.59, -0.23, 1.03, 0.35),
    filtered=(0.0, 0.0, 0.0, 0.0),
    filtered_both=(0.0, 0.0, 0.0, 0.0),
    rotor=(0.0, 0.0, 0.0, 0.0),
    inertia=(0.18, 0.18, 0.22, 0.22),
    inertia_both=(0.0, 0.0, 0.0, 0.0),
    cutoff=(0.67, 0.67, 0.67, 0.67),
    inertia_cutoff=(0.54, 0.54, 0.54, 0.54),
    hip_share=1.0,
    pitch_share=1.0,
)
RIGID = GainSet(
    direct=(1.14, 1.21, 0.86, 0.69),
    lead=(0.13, 0.68, 0.22, 1.87),
    filtered=(2.24, 3.25, 4.05, 5.85),
    filtered_both=(-0.99, -0.31, -0.99, -0.31),
    rotor=(-0.04, 0.05, 0.05, 0.16),
    inertia=(0.88, 0.74, 0.7, 0.79),
    inertia_both=(-0.29, -0.16, -0.29, -0.16),
    cutoff=(16.91, 16.91, 21.41, 21.41),
    inertia_cutoff=(9.22, 9.22, 9.06, 9.06),
    hip_share=0.57,
    pitch_share=0.52,
)
# By the frequency (Hz) at which a rotor rings on its gear's elasticity. Their lead damps that.
_ELASTIC = {
    6.4: GainSet(
        direct=(1.18, 2.72, 0.58, 2.46),
        lead=(5.76, 1.66, 5.73, 3.24),
        filtered=(0.33, -0.71, 1.51, 1.16),
        filtered_both=(-0.13, 0.57, -0.13, 0.57),
        rotor=(-0.07, 0.04, 0.14, 0.04),
        inertia=(0.77, 0.57, 0.68, 0.34),
        inertia_both=(-0.15, -0.3, -0.15, -0.3),
        cutoff=(2.75, 2.75, 3.22, 3.22),
        inertia_cutoff=(1.4, 1.4, 8.58, 8.58),
        hip_share=0.25,
        pitch_share=0.54,
    ),
    12.7: GainSet(
        direct=(0.79, 2.99, 0.34, 2.47),
        lead=(4.02, 1.88, 4.37, 5.62),
        filtered=(1.53, -1.05, 2.57, 0.96),
        filtered_both=(0.37, 1.86, 0.37, 1.86),
        rotor=(-0.2, 0.09, 0.22, 0.33),
        inertia=(0.52, 0.72, 0.61, 0.81),
        inertia_both=(-0.07, -0.26, -0.07, -0.26),
        cutoff=(2.92, 2.92, 3.73, 3.73),
        inertia_cutoff=(1.41, 1.41, 10.35, 10.35),
        hip_share=0.06,
        pitch_share=-0.23,
    ),
    17.0: GainSet(
        direct=(0.43, 2.08, 0.37, 3.17),
        lead=(2.47, 0.95, 2.66, 3.19),
        filtered=(1.1, -0.22, 2.2, 1.0),
        filtered_both=(0.03, 1.63, 0.03, 1.63),
        rotor=(-0.15, 0.19, 0.07, 0.47),
        inertia=(0.91, 0.58, 0.73, 0.17),
        inertia_both=(-0.33, -0.19, -0.33, -0.19),
        cutoff=(5.34, 5.34, 5.41, 5.41),
        inertia_cutoff=(4.37, 4.37, 17.5, 17.5),
        hip_share=0.79,
        pitch_share=0.22,
    ),
    24.0: GainSet(
        direct=(0.69, 1.69, 0.8, 2.65),
        lead=(0.1, 0.26, 1.4, 0.76),
        filtered=(1.86, -0.08, 1.94, 0.48),
        filtered_both=(-0.81, 0.71, -0.81, 0.71),
        rotor=(-0.05, 0.18, -0.07, 0.25),
        inertia=(0.67, 0.63, 0.76, 0.98),
        inertia_both=(-0.33, -0.01, -0.33, -0.01),
        cutoff=(3.04, 3.04, 6.41, 6.41),
        inertia_cutoff=(4.8, 4.8, 16.77, 16.77),
        hip_share=0.55,
        pitch_share=0.85,
    ),
}


def elastic(resonance: float) -> GainSet:
    """For drives that ring at `resonance` (Hz), between the sets that were tuned."""
    shares = [np.interp(np.log(resonance), np.log(list(_ELASTIC)), each) for each in np.eye(len(_ELASTIC))]
    gains = GainSet(*(np.dot(shares, tuned) for tuned in zip(*_ELASTIC.values(), strict=True)))
    return gains._replace(compliance=(2 * np.pi * max(resonance, min(_ELASTIC))) ** -2)
