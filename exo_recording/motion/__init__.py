"""Motion files as people have them: OpenSim, CSV and its kin, xlsx, and JointState bags."""

from exo_recording.motion.options import MotionOptions
from exo_recording.motion.reader import read_motion

__all__ = ["MotionOptions", "read_motion"]
