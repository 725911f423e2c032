import numpy as np
import pytest

from exo_recording.motion import MotionOptions, read_motion


class Gait:
    """A walk in closed form, and ways to save it. The knee is bent while the hip swings forward."""

    stride = 1.2

    def __init__(self, folder):
        self.folder = folder

    def angles(self, time):
        found = {}
        for side, delay in (("left", 0.5), ("right", 0.0)):
            phase = 2 * np.pi * (time / self.stride - delay)
            found[f"{side}_hip_flexion"] = 0.15 + 0.35 * np.cos(phase)
            found[f"{side}_knee_flexion"] = 0.08 + 1.0 * ((1 - np.sin(phase)) / 2) ** 3
            found[f"{side}_ankle_dorsiflexion"] = 0.15 * np.sin(phase) - 0.1 * np.sin(2 * phase)
        return found

    def rows(self, time=None, factor=1.0):
        time = np.arange(301) / 100 if time is None else time
        angles = self.angles(time)
        table = np.column_stack([time, *(factor * each for each in angles.values())])
        return [["time", *angles], *([f"{value:.9f}" for value in row] for row in table)]

    def save(self, rows, separator=",", encoding="utf-8", above="", end="\n"):
        path = self.folder / "walk.csv"
        path.write_bytes((above + "".join(separator.join(row) + end for row in rows)).encode(encoding))
        return path

    def read(self, rows, separator=",", above="", **options):
        return read_motion(self.save(rows, separator, above=above), MotionOptions(**options))

    def check(self, motion, duration=3.0, tolerance=1e-6):
        assert motion.duration == pytest.approx(duration)
        for joint, expected in self.angles(motion.time).items():
            np.testing.assert_allclose(motion.angles[joint], expected, atol=tolerance, err_msg=joint)

    @staticmethod
    def change(rows, column, function):
        for row in rows[1:]:
            row[column] = repr(float(function(float(row[column]))))
        return rows


@pytest.fixture
def gait(tmp_path):
    return Gait(tmp_path)
