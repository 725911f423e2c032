"""The foot sensors' zeros, signs and sides."""

import numpy as np

from exo_dynamics.anthropometry import GRAVITY
from exo_dynamics.description.robot_file import SIDES
from exo_dynamics.robot import Robot
from exo_hardware.calibration.findings import Findings
from exo_hardware.calibration.guide import Act, Request
from exo_hardware.calibration.overlay import Correction
from exo_hardware.calibration.session import Session, Trace
from exo_hardware.signal_names import WRENCH_PARTS

_LEAST_LOAD = 0.2  # of the empty robot's weight, on a foot that stands
_LEAST_SHIFT = 0.06  # of the whole weight, between the two feet


def zero_feet(robot: Robot, rest: Trace, findings: Findings) -> None:
    """`rest` is the mean with nothing on the sensors."""
    for side in robot.sensed_feet:
        wrench = getattr(rest, f"{side}_foot_wrench")
        for part, zero in zip(WRENCH_PARTS, wrench.round(3).tolist(), strict=True):
            if zero:
                findings.corrections[f"{side}_foot/{part}"] = Correction(zero=zero)
        findings.results.append(f"{side}_foot/force_z has zero {wrench[2]:+.1f} N.")


def check_feet(session: Session, standing: Trace, findings: Findings) -> Trace | None:
    """The mean `standing`, with the vertical forces turned upward; None if they cannot be used."""
    signs = {}
    for side in SIDES:
        force = float(getattr(standing, f"{side}_foot_wrench")[2])
        if abs(force) < _LEAST_LOAD * session.robot.mass * GRAVITY:
            findings.untried(f"The wearer's mass, and the feet's wiring: {side}_foot/force_z read only {force:.0f} N.")
            return None
        signs[f"{side}_foot_wrench"] = np.array([1, 1, np.sign(force), 1, 1, 1])
        if force < 0:
            findings.reverse(f"{side}_foot/force_z")
            findings.results.append(f"{side}_foot/force_z is reversed: corrected.")

    def upward(trace: Trace) -> Trace:
        return trace._replace(**{field: getattr(trace, field) * sign for field, sign in signs.items()})

    standing = upward(standing)
    leaning = upward(session.ask(Request("Shift some weight onto the left foot, then back.", Act.LEAN_LEFT)))
    shifts = leaning.left_foot_wrench[:, 2] - leaning.right_foot_wrench[:, 2]
    shifts -= standing.left_foot_wrench[2] - standing.right_foot_wrench[2]
    shift = shifts[np.abs(shifts).argmax()] / (standing.left_foot_wrench[2] + standing.right_foot_wrench[2])
    if shift < -_LEAST_SHIFT:
        findings.contradictions.append(
            "Weight on the left foot showed on the right foot's sensor. Swap their cables or addresses."
        )
        return None
    if shift < _LEAST_SHIFT:
        findings.untried("Which foot sensor is the left one: no weight was shifted.")
    findings.undetermined.append("The foot sensors' scales, and the signs of their shear forces and moments.")
    return standing
