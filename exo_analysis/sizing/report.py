"""What each actuator needs, as figures, tables and plots against its envelope."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from exo_analysis.reports.page import COLOURS, Results, Section, alert, figure, new_figure, table
from exo_analysis.sizing.drive_fit import Fit, MotorLoad, Workload, fit, motor_load, peak, rms
from exo_dynamics.description.robot_file import Drive

_LIMITS = {"peak_torque": "peak torque", "rms_torque": "RMS torque", "speed": "speed", "power": "power"}
_NEEDS = {
    "peak_torque": "Peak Nm",
    "rms_torque": "RMS Nm",
    "peak_speed": "Peak rad/s",
    "rms_speed": "RMS rad/s",
    "peak_power": "Peak W",
    "rms_power": "RMS W",
    "peak_link_torque": "Link's peak Nm",
    "peak_rotor_torque": "Rotor's peak Nm",
}
_SHOWN = 4.0  # s around the peak, in the plots against time
_MOST_POINTS = 1500  # a longer curve is drawn as a bitmap, to keep the page small


def sizing_results(workload: Workload, assist: float) -> Results:
    """`assist` is the drives' share of the wearer's torque. A joint without a drive gets its needs alone."""
    duties, notes = workload.duties, workload.notes
    joints: dict[str, dict[str, Any]] = {}
    summary, verdicts, details = [], [], []
    for name, drive in workload.drives.items():
        loads = [motor_load(duty, drive, assist) for duty in duties[name]]
        wearers = {load.duty.wearer: _needs(load) for load in loads}
        needs = {key: max(each[key] for each in wearers.values()) for key in _NEEDS}
        outcome = fit(duties[name], drive, assist) if drive else None
        joints[name] = needs | {"wearers": wearers, "drive": None}
        verdict = "The file gives it no drive."
        if drive and outcome:
            joints[name]["drive"] = {"gear_ratio": drive.gear_ratio} | {
                key: getattr(outcome, key)
                for key in ("serves", "usage", "serving_ratios", "best_ratio", "best_usage", "max_assist")
            }
            verdict = _verdict(drive, outcome)
            verdicts.append(_verdict_row(name, drive, outcome))
        summary.append(
            f"{name}: needs {needs['peak_torque']:.1f} Nm peak, {needs['rms_torque']:.1f} Nm RMS, "
            f"{needs['peak_speed']:.2f} rad/s, {needs['peak_power']:.0f} W. {verdict}"
        )
        details.append(Section(name, verdict, [_plots(loads, drive, outcome), _needs_table("Wearer", wearers)]))

    short = [name for name, joint in joints.items() if joint["drive"] and not joint["drive"]["serves"]]
    alerts = [alert(f"Too small for this motion: {', '.join(short)}.")] if short else []
    overview = Section(
        "What each actuator needs",
        f"The drives move the machine and supply {assist:.0%} of the torque that a passive wearer would need. Each "
        "figure is the worst wearer's, at the joint, and counts the rotor's inertia, the drive's friction and the "
        "winding of any series spring.",
        [*alerts, _needs_table("Joint", joints)],
    )
    header = ["Joint", *(title[0].upper() + title[1:] for title in _LIMITS.values())]
    header += ["Ratio now", "Ratios that serve", "Best ratio", "Most assistance"]
    limits = Section(
        "Against the drives",
        "The share of each limit that is used, and what the same motor would do behind another gear. The last column "
        "is the largest share of the wearer's torque that the drive can supply as it is geared now.",
        [table(header, verdicts)],
    )
    assumed = Section("Notes", "\n".join(notes))
    sections = [overview, *([limits] if verdicts else []), *([assumed] if notes else []), *details]
    return Results({"assist": assist, "joints": joints, "notes": list(notes)}, summary, sections)


def _needs(load: MotorLoad) -> dict[str, float]:
    signals = {"torque": load.torque, "speed": load.speed, "power": load.torque * load.speed}
    needs = {f"{each.__name__}_{name}": each(values) for name, values in signals.items() for each in (peak, rms)}
    return needs | {
        "peak_link_torque": peak(load.link_torque),
        "peak_rotor_torque": peak(load.rotor_torque),
        "peak_torque_time": float(load.duty.time[np.abs(load.torque).argmax()]),
    }


def _needs_table(title: str, rows: Mapping[str, Mapping[str, float]]) -> str:
    # No-break spaces keep a wearer on one line.
    cells = [[name.replace(" ", "\xa0"), *(_rounded(row[key]) for key in _NEEDS)] for name, row in rows.items()]
    return table([title, *_NEEDS.values()], cells)


def _rounded(value: float) -> str:
    return f"{value:.0f}" if value >= 100 else f"{value:.3g}"


def _ranges(outcome: Fit) -> str:
    return ", ".join(f"{_rounded(low)} to {_rounded(high)}" for low, high in outcome.serving_ratios)


def _verdict(drive: Drive, outcome: Fit) -> str:
    over = [f"{_LIMITS[limit]} {share:.0%}" for limit, share in outcome.usage.items() if share > 1]
    now = f"Ratio {drive.gear_ratio:g} " + (f"does not serve ({', '.join(over)})" if over else "serves")
    if outcome.serving_ratios:
        return f"{now}; the range that serves is {_ranges(outcome)}."
    return (
        f"{now}, nor does another: the best, {_rounded(outcome.best_ratio)}, needs {outcome.best_usage:.0%} of a limit."
    )


def _verdict_row(name: str, drive: Drive, outcome: Fit) -> list[str | None]:
    return [
        name,
        *(f"{outcome.usage[limit]:.0%}" if limit in outcome.usage else None for limit in _LIMITS),
        f"{drive.gear_ratio:g}",
        _ranges(outcome) or "none",
        _rounded(outcome.best_ratio),
        "none" if outcome.max_assist is None else f"{np.floor(100 * outcome.max_assist):.0f}%",
    ]


def _plots(loads: Sequence[MotorLoad], drive: Drive | None, outcome: Fit | None) -> str:
    drawing, grid = new_figure(1, 3 if outcome else 2, height=3.9)
    _plot_envelope(grid[0, 0], loads, drive)
    _plot_peak(grid[0, 1], max(loads, key=lambda load: peak(load.torque)))
    if drive and outcome:
        _plot_ratios(grid[0, 2], drive, outcome)
    for axes in grid[0]:
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.22), ncols=2, fontsize=8, frameon=False)
    return figure(drawing)


def _plot_envelope(axes: Any, loads: Sequence[MotorLoad], drive: Drive | None) -> None:
    if drive:
        speed = np.linspace(-drive.max_speed, drive.max_speed, 200)
        torque = np.minimum(drive.max_effort, drive.max_power / np.abs(speed))
        axes.fill_between(speed, -torque, torque, facecolor="#e6eaee")
        axes.fill_between(speed, -torque, torque, facecolor="none", edgecolor="black", zorder=3, label="peak envelope")
        if drive.nominal_effort:
            nominal = np.minimum(torque, drive.nominal_effort)
            axes.fill_between(speed, -nominal, nominal, facecolor="#c3cbd4", label="continuous")
    for index, load in enumerate(loads):
        style = {"linewidth": 0.6, "alpha": 0.7, "color": COLOURS[index % len(COLOURS)]}
        axes.plot(load.speed, load.torque, label=load.duty.wearer, rasterized=len(load.speed) > _MOST_POINTS, **style)
    axes.set(xlabel="speed, rad/s", ylabel="motor torque at the joint, Nm")


def _plot_peak(axes: Any, load: MotorLoad) -> None:
    time = load.duty.time
    start = np.clip(time[np.abs(load.torque).argmax()] - _SHOWN / 2, 0, max(time[-1] - _SHOWN, 0))
    near = (time >= start) & (time <= start + _SHOWN)
    axes.plot(time[near], load.torque[near], color="black", label="motor")
    for label, torque in (("link", load.link_torque), ("rotor", load.rotor_torque), ("friction", load.friction_torque)):
        axes.plot(time[near], torque[near], linewidth=0.9, label=label)
    axes.set(xlabel="time, s", ylabel=f"Nm, for {load.duty.wearer}")


def _plot_ratios(axes: Any, drive: Drive, outcome: Fit) -> None:
    from matplotlib.ticker import LogLocator

    for limit, shares in outcome.usage_by_ratio.items():
        axes.plot(outcome.ratios, 100 * shares, color=COLOURS[list(_LIMITS).index(limit)], label=_LIMITS[limit])
    for index, (low, high) in enumerate(outcome.serving_ratios):
        axes.axvspan(low, high, color=COLOURS[2], alpha=0.15, label=None if index else "serves")
    axes.axhline(100, color="black", linewidth=0.8)
    axes.axvline(drive.gear_ratio, color="black", linestyle=":", label="ratio now")
    span = (min(drive.gear_ratio, outcome.best_ratio) / 8, max(drive.gear_ratio, outcome.best_ratio) * 8)
    axes.set(xscale="log", xlim=span, ylim=(0, max(200, 200 * outcome.best_usage)))
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter("")
    axes.set(xlabel="gear ratio", ylabel="share of the limit, %")
