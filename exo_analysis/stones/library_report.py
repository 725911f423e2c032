"""Draws a step library, with what verification found for each transition."""

import numpy as np

from exo_analysis.reports.page import COLOURS, Results, Section, figure, new_figure, table
from exo_fsm.stones.step_signals import CLOSING, INTERMEDIATE, LIFT_OFF, OPENING, TOUCHDOWN
from exo_planner.stones.chain import INVERSION, ROLES
from exo_planner.stones.library import StepLibrary, Transition

_COLOURS = dict(zip((OPENING, INTERMEDIATE, CLOSING), COLOURS, strict=False))


def library_results(library: StepLibrary) -> Results:
    """`library` is complete."""
    verifier, rows, misses, slowed = library.generator.verifier, [], [], 0
    feet, feet_grid = new_figure(1, 2, height=3.0)
    joints, joint_grid = new_figure(2, len(ROLES), height=2.2, sharex=True)
    for transition in library.transitions:
        step, style = library.steps[transition], {"color": _COLOURS[transition.step_type], "lw": 0.7}
        trajectory = step.trajectory
        lift_off, touchdown = trajectory.times[[LIFT_OFF, TOUCHDOWN]]
        times = np.append(np.linspace(0, lift_off, 15), np.linspace(lift_off, touchdown, 31)[1:])
        poses = trajectory.sample(times)[:, 0]
        trace = verifier.trace(poses, "right")
        feet_grid[0, 0].plot(trace.sole[:, 0], trace.sole[:, 2], label=transition.step_type, **style)
        for path in (trace.sole, trace.com):
            feet_grid[0, 1].plot(path[:, 0], -path[:, 1], **style)
        for axes, angles in zip(joint_grid.flat, poses.T, strict=False):
            axes.plot(times - lift_off, np.degrees(angles), **style)

        loads, by_eq_6 = verifier.peak_loads(trajectory), library.durations(transition)[1]
        slower = touchdown - lift_off > by_eq_6 + 1e-6
        slowed += slower
        misses.append(1e3 * np.abs(trace.sole[-1] - step.size).max())
        swing = f"{touchdown - lift_off:.2f}" + f" (not {by_eq_6:.2f})" * bool(slower)
        figures = f"{misses[-1]:.3f}", f"{_gap(library, transition):.3f}", f"{loads[:INVERSION].max():.0f}"
        rows.append([str(transition), f"{step.size[0]:.3f}×{step.size[1]:.3f}", swing, *figures, f"{loads[-1]:.0f}"])

    feet_grid[0, 0].set(title="sole, from the side", xlabel="x, m", ylabel="z, m")
    feet_grid[0, 1].set(title="centre of mass and sole, from above", xlabel="x, m", ylabel="y, m")
    lines = {line.get_label(): line for line in feet_grid[0, 0].lines}
    feet.legend(lines.values(), lines, loc="outside lower center", ncols=len(lines))
    for row, leg in enumerate(("standing", "swinging")):
        joint_grid[row, 0].set(ylabel=f"{leg} leg, °")
    for column, role in enumerate(ROLES):
        joint_grid[0, column].set(title=role.replace("_", " "))
        joint_grid[1, column].set(xlabel="from lift-off, s")

    summary = [
        f"{library.name}: {len(rows)} transitions, all verified; the worst misses its target by {max(misses):.3f} mm",
        "Sizes: " + ", ".join(f"{length:.3f} × {width:.3f} m" for length, width in library.sizes),
    ]
    if slowed:
        summary.append(f"{slowed} of them are slower than length over virtual velocity, to stay within the limits")
    header = ["Transition", "Size, m", "Swing, s", "Miss, mm", "Gap, rad", "Peak torque, Nm", "Crutches, N"]
    gaps = "The gap is the widest from any step that may come before. The controller fills it with a quintic."
    sections = [
        Section("", "\n".join(summary)),
        Section("Feet", "From the standing left sole's midpoint. The left leg's steps are mirrored.", [figure(feet)]),
        Section("Joints", parts=[figure(joints)]),
        Section("Transitions", gaps, [table(header, rows)]),
    ]
    return Results(summary=summary, sections=sections)


def _gap(library: StepLibrary, transition: Transition) -> float:
    start = library.steps[transition].trajectory.knots[0, 0]
    before = [step for key, step in library.steps.items() if key[2:] == transition[:2]]
    return max((float(np.abs(library.generator.pose_after(step) - start).max()) for step in before), default=0.0)
