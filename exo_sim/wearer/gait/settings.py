"""The scenario's `gait` keys."""

from pydantic import Field

from exo_core.settings import Settings


class GaitParameters(Settings):
    """The wearer's gait when no recording is given. The defaults are the pace of Küçüktabak 2024."""

    speed: float = Field(0.306, ge=0.02, le=2.0, description="m/s")
    cadence: float = Field(40.0, ge=10, le=140, description="Steps a minute")
    asymmetry: float = Field(0.0, ge=-0.5, le=0.5, description="(left step − right step) / stride, in length and time")
