"""The first release's path to `exo_recording.motion`, which programs may still import."""

from exo_recording.motion import MotionOptions, read_motion

__all__ = ["MotionOptions", "read_motion"]
