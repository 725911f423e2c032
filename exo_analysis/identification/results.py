"""The fits of all joints as metrics, a report and a robot overlay."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from exo_analysis.identification.fit import KEYS, JointFit, LoadSource, fit_joint
from exo_analysis.identification.samples import read_samples
from exo_analysis.reports.page import COLOURS, Results, Section, alert, figure, new_panels, table
from exo_dynamics.actuators.friction import sliding_friction
from exo_dynamics.robot import Robot
from exo_hardware.calibration.overlay import Calibration, FittedDrive, FittedJoint
from exo_recording.recording import Recording

_LABELS = dict(zip(KEYS, [("Coulomb", "Nm"), ("viscous", "Nms/rad"), ("rotor", "kg·m²")], strict=True))
_HEADER = ("Joint", "Coulomb, Nm", "Viscous, Nms/rad", "Rotor, kg·m²", "R²", "Delay, ms", "Load from")
_PLOTTED = 400  # samples a joint


def identify(robot: Robot, recording: Recording, source: LoadSource = "auto") -> Results:
    """`metrics["identified"]` holds each joint that could be fitted, and `metrics["not_identified"]` the reasons."""
    samples = read_samples(robot, recording)
    outcomes = {
        name: fit_joint(robot, samples, joint, source) if samples else "the recording has too few exo/sensors messages"
        for joint, name in enumerate(robot.names)
    }
    fits = {name: fit for name, fit in outcomes.items() if isinstance(fit, JointFit)}
    refused = {name: reason for name, reason in outcomes.items() if isinstance(reason, str)}
    identified = {
        name: fit.values | {"r_squared": fit.r_squared, "errors": fit.errors, "delay": fit.delay, "load": fit.load}
        for name, fit in fits.items()
    }
    rows = [_row(name, fit) for name, fit in fits.items()]
    lines = [f"{name}: {_in_words(fit)}" for name, fit in fits.items()]
    problems = [f"{name} is not identified: {reason}." for name, reason in refused.items()]
    text = (
        "Dots are the torque that is left once the load and the rotor's inertia are taken off; ± is a standard error."
    )
    parts = [*map(alert, problems), *([table(_HEADER, rows), _plot(robot, fits)] if fits else [])]
    metrics = {"identified": identified, "not_identified": refused}
    return Results(metrics, lines + problems, [Section("Friction", text, parts)])


def overlay_text(robot: Robot, identified: Mapping[str, Mapping[str, Any]], earlier: Calibration) -> str:
    """A file for the scenario's `robot.calibration`. It keeps all else that the `earlier` one holds."""
    joints = dict(earlier.joints)
    for name, fit in identified.items():
        drive = FittedDrive(**{key: float(f"{fit[key]:.4g}") for key in KEYS if key in fit})
        joints[name] = joints.get(name, FittedJoint()).model_copy(update={"drive": drive})
    worst = min(fit["r_squared"] for fit in identified.values())
    comment = f"Fitted by `exo identify` for the robot {robot.name!r}, with R² of {worst:.3f} or more."
    return earlier.model_copy(update={"joints": joints}).text(comment)


def _in_words(fit: JointFit) -> str:
    figures = (f"{label} {fit.values[key]:.3f} {unit}" for key, (label, unit) in _LABELS.items() if key in fit.values)
    return f"{', '.join(figures)}, R² {fit.r_squared:.3f}"


def _row(name: str, fit: JointFit) -> tuple[str, ...]:
    cells = (f"{fit.values[key]:.3f} ± {fit.errors[key]:.3f}" if key in fit.values else "–" for key in KEYS)
    return (name, *cells, f"{fit.r_squared:.3f}", f"{1e3 * fit.delay:.1f}", fit.load)


def _plot(robot: Robot, fits: Mapping[str, JointFit]) -> str:
    columns = 2 if len(fits) in (2, 4, 8) else 3
    drawing, grid = new_panels(len(fits), columns)
    for axes, (name, fit) in zip(grid.flat, fits.items(), strict=False):
        shown = slice(None, None, len(fit.speed) // _PLOTTED + 1)
        axes.plot(fit.speed[shown], fit.friction[shown], ".", ms=3, color=COLOURS[5])
        speeds = np.array([fit.speed.min(), -1e-9, 1e-9, fit.speed.max()])
        in_file = robot.drives[name].model_dump()
        for label, values, style in (("fit", fit.values, "-"), ("robot file", in_file, "--")):
            torques = sliding_friction(speeds, values["coulomb_friction"], values["viscous_friction"])
            axes.plot(speeds, torques, style, lw=1, label=label, color=COLOURS[1 if label == "fit" else -1])
        axes.set(title=name.replace("_", " "), xlabel="motor speed, rad/s", ylabel="friction, Nm")
    grid.flat[0].legend()
    return figure(drawing)
