"""The nominal gait, optimised once and then read from the cache."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from exo_core.files.cache import CachedFile
from exo_core.kernel_sources import sources
from exo_dynamics.description.urdf_export import to_urdf
from exo_dynamics.robot import Robot
from exo_planner.rehabilitation.gait_settings import STEP_KINDS, NominalGaitSettings
from exo_planner.rehabilitation.nominal_gait import NominalGait, NominalStep


def optimised_gait(robot: Robot, settings: NominalGaitSettings) -> NominalGait | None:
    """For a robot that carries its patient; from the cache if it is there. `gait_limits` says whether it is usable."""
    code = [source.digest.hex() for source in sources("exo_planner.rehabilitation.gait_program").values()]
    facts = code, to_urdf(robot), repr(robot.file.foot), robot.per_drive("max_effort").tolist(), repr(settings)
    cached = CachedFile("nominal_gait", facts, ".npz")
    arrays = cached.load(_read)
    if arrays is None:
        from exo_planner.rehabilitation.gait_program import optimise

        if (arrays := optimise(robot, settings)) is None:
            return None
        cached.store(partial(_write, arrays))
    steps = {kind: NominalStep(settings.swing_time, arrays[kind]) for kind in STEP_KINDS}
    return NominalGait(settings, float(arrays["height"]), float(arrays["pitch"]), arrays["standing"], steps)


def _write(arrays: dict[str, Any], path: Path) -> None:
    np.savez(path, **arrays)


def _read(path: Path) -> dict[str, Any]:
    with np.load(path) as file:
        return {key: file[key] for key in ("height", "pitch", "standing", *STEP_KINDS)}
