"""The simulated wearer's part of the truth, by joint name."""

from exo_core.signals import Truth
from exo_dynamics.description.robot_file import SAGITTAL_JOINTS


def wearer_torque(truth: Truth, joint: str) -> float:
    """Nm that the wearer's muscles make at a hip, knee or ankle, such as `right_knee_flexion`."""
    return float(truth.wearer_torque[SAGITTAL_JOINTS.index(joint)])
