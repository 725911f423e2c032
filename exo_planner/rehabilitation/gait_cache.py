"""The nominal gait, optimised once and then read from the cache."""

import contextlib
import hashlib
import os
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from exo_core.arrays import Array
from exo_core.files.resources import cache_directory
from exo_dynamics.description.urdf_export import to_urdf
from exo_dynamics.robot import Robot
from exo_planner.rehabilitation.gait_settings import STEP_KINDS, NominalGaitSettings
from exo_planner.rehabilitation.nominal_gait import NominalGait, NominalStep

_VERSION = 1  # of the cached files


def optimised_gait(robot: Robot, settings: NominalGaitSettings) -> NominalGait | None:
    """For a robot that carries its patient; from the cache if it is there. `gait_limits` says whether it is usable."""
    name = f"nominal_gait_{_fingerprint(robot, settings)}.npz"
    arrays = _stored(name)
    if arrays is None:
        from exo_planner.rehabilitation.gait_program import optimise

        if (arrays := optimise(robot, settings)) is None:
            return None
        _store(name, arrays)
    steps = {kind: NominalStep(settings.swing_time, arrays[kind]) for kind in STEP_KINDS}
    return NominalGait(settings, float(arrays["height"]), float(arrays["pitch"]), arrays["standing"], steps)


def _fingerprint(robot: Robot, settings: NominalGaitSettings) -> str:
    sources = [
        Path(__file__).with_name(f"{name}.py").read_text("utf-8")
        for name in ("gait_program", "gait_settings", "cop_area")
    ]
    inputs = [to_urdf(robot), repr(robot.file.foot), repr(robot.per_drive("max_effort").tolist()), repr(settings)]
    return hashlib.sha256("".join(sources + inputs).encode()).hexdigest()[:24]


def _stored(name: str) -> dict[str, Array] | None:
    try:
        with np.load(cache_directory() / name) as file:
            keys = ("height", "pitch", "standing", *STEP_KINDS)
            return {key: file[key] for key in keys} if file["version"] == _VERSION else None
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
        return None


def _store(name: str, arrays: dict[str, Any]) -> None:
    with contextlib.suppress(OSError):  # without a cache, each process optimises for itself
        draft = cache_directory() / f"{os.getpid()}_{name}"
        np.savez(draft, version=_VERSION, **arrays)
        draft.replace(draft.with_name(name))
