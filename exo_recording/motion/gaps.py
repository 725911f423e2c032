"""Bridging short gaps, and refusing long ones."""

import numpy as np
from numpy.typing import NDArray

from exo_core.arrays import Array
from exo_core.errors import InputError
from exo_recording.motion.options import SAGITTAL, without_side
from exo_recording.motion.table import Column, Table


def close_gaps(time: Array, table: Table, roles: dict[str, Column], max_gap: float) -> Array:
    """Leave every column of `roles` finite, and return the times that remain, from 0."""
    allowed = max(max_gap, 2.5 * float(np.median(np.diff(time)))) * (1 + 1e-9)
    angles = {role: column for role, column in roles.items() if role != "time"}
    needed = [role for role in angles if without_side(role) in SAGITTAL] or list(angles)
    _blank_dropouts([angles[role].values for role in needed], table)
    known = [np.isfinite(angles[role].values) for role in needed]
    first = max(int(each.argmax()) for each in known)
    last = len(time) - 1 - max(int(each[::-1].argmax()) for each in known)
    if last <= first:
        raise InputError(f"{table.source}: the joints never have values at the same time. Check the export.")
    lost = time[first] - time[0] + time[-1] - time[last]
    if lost > max(2 * allowed, 0.5 * (time[-1] - time[0])):
        raise InputError(
            f"{table.source}: only {table.place_word}s {table.places[first]} to {table.places[last]} have all the "
            "joints. Delete the others, or leave a joint out, as in motion.columns.left_ankle_dorsiflexion=null."
        )
    kept = slice(first, last + 1)
    bridged = 0
    for role, column in angles.items():
        samples = np.flatnonzero(np.isfinite(column.values))
        # A column that stops early has a gap up to the end of what is kept.
        edges = (
            np.unique(np.clip(np.concatenate([[first], samples, [last]]), first, last))
            if len(samples) < len(time)
            else samples
        )
        steps = np.diff(time[edges])
        if steps.max() > allowed or not len(samples):
            sample = int(edges[steps.argmax()])
            if role in needed:
                raise InputError(
                    f"{table.place(sample)}: after this, {column} has a gap of {steps.max():.3g} s, and only "
                    f"{max_gap:g} s is bridged. Fill or cut the recording, or raise motion.max_gap."
                )
            table.notes.append(f"{column.title} has a gap of {steps.max():.3g} s and was left out.")
            del roles[role]
        elif len(samples) < len(time):
            bridged += int(np.isnan(column.values[kept]).sum())
            column.values = _bridged(time, column.values)
    if bridged:
        table.notes.append(f"Missing values were interpolated: {bridged}.")
    if lost:
        table.notes.append(f"{lost:.3g} s at the ends lack some joint's value and were left out.")
        table.keep(kept)
    return time[kept] - time[first]


def _blank_dropouts(joints: list[Array], table: Table) -> None:
    """Some systems write zeros when they lose the markers. A real pose of zeros is not entered and left by a jump."""
    zero = np.logical_and.reduce([values == 0 for values in joints])
    if len(joints) < 2 or not zero.any():
        return
    runs = np.flatnonzero(np.diff(zero, prepend=False, append=False)).reshape(-1, 2)
    runs = runs[(runs[:, 0] > 1) & (runs[:, 1] < len(zero) - 1)]

    def jumps(beside: NDArray[np.intp], further: NDArray[np.intp]) -> NDArray[np.bool_]:
        step = sum(np.abs(values[beside] - values[further]) for values in joints)
        size = sum(float(np.nanstd(values)) for values in joints)
        return np.asarray(sum(np.abs(values[beside]) for values in joints) > 3 * step + 0.2 * size)

    runs = runs[jumps(runs[:, 0] - 1, runs[:, 0] - 2) & jumps(runs[:, 1], runs[:, 1] + 1)]
    for column in table.columns:
        for start, end in runs.tolist() if column.meaning.role != "time" else ():
            column.values[start:end] = np.nan
    if len(runs):
        table.notes.append(f"Rows of zeros were taken as gaps, from {table.place_word} {table.places[runs[0, 0]]}.")


def _bridged(time: Array, values: Array) -> Array:
    """Fill each gap with a cubic. Its end slopes are taken over a quarter of the gap, so noise does not throw it."""
    missing = np.isnan(values)
    known_time, known = time[~missing], values[~missing]
    filled = np.interp(time, known_time, known)
    inside = missing & (time > known_time[0]) & (time < known_time[-1])
    after = np.searchsorted(known_time, time[inside])
    start, end = known_time[after - 1], known_time[after]
    reach, share = (end - start) / 4, (time[inside] - start) / (end - start)
    rise = known[after] - known[after - 1]
    rise_before = np.where(
        start - reach < known_time[0], rise, 4 * (known[after - 1] - np.interp(start - reach, known_time, known))
    )
    rise_after = np.where(
        end + reach > known_time[-1], rise, 4 * (np.interp(end + reach, known_time, known) - known[after])
    )
    filled[inside] += share * (1 - share) * ((1 - share) * (rise_before - rise) - share * (rise_after - rise))
    return filled
