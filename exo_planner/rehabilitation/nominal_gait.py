"""The nominal gait: a starting step, a step that repeats, and a stopping step."""

import contextlib
import hashlib
import math
import os
import zipfile
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from exo_dynamics.anthropometry import GRAVITY
from exo_dynamics.arrays import Array
from exo_dynamics.resources import cache_directory
from exo_dynamics.robot import Robot
from exo_dynamics.urdf_export import to_urdf
from exo_fsm.rehabilitation import RehabilitationPhase
from exo_planner.rehabilitation.gait_settings import STEP_KINDS, NominalGaitSettings

_VERSION = 1  # of the cached files
# The columns of a step. The left leg swings, and positions are from the right sole's midpoint. Joints are signed by
# role, so the mirrored step has the same angles with the legs exchanged.
BASE_POSITION, COM, COM_VELOCITY = slice(0, 3), slice(3, 5), slice(5, 7)
JOINTS, SWING_JOINTS, STANCE_JOINTS = slice(7, 19), slice(7, 13), slice(13, 19)


@dataclass(frozen=True)
class NominalStep:
    """One swing, from lift-off to footfall."""

    duration: float  # s
    nodes: Array  # evenly spaced in time

    @cached_property
    def curve(self) -> Any:
        """`curve(times, order)`: the columns, or their derivative of that order."""
        from scipy.interpolate import make_interp_spline

        return make_interp_spline(np.linspace(0, self.duration, len(self.nodes)), self.nodes, k=5)


@dataclass(frozen=True)
class NominalGait:
    settings: NominalGaitSettings
    com_height: float  # m
    pitch: float  # rad, of the pelvis
    standing: Array  # rad: the joints with the feet side by side
    steps: dict[str, NominalStep]  # by kind

    @property
    def omega(self) -> float:
        """1/s."""
        return math.sqrt(GRAVITY / self.com_height)


def step_kind(phase: RehabilitationPhase) -> str:
    """Of this swing, or of the next."""
    return "first" if phase.steps_taken == 0 else "last" if phase.final_step else "middle"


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
