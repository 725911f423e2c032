import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from exo_sim.scenes.fall import FallRule, tilt_of


def test_the_tilt_is_the_angle_of_the_z_axis_whatever_the_heading():
    for turn in Rotation.random(200, random_state=0):
        assert tilt_of(*turn.as_quat()[:2]) == pytest.approx(math.acos(turn.as_matrix()[2, 2]), abs=1e-7)


def test_a_fall_is_the_passing_of_any_limit_that_is_given():
    random = np.random.default_rng(0)
    for _ in range(300):
        tilt, height, reach, stray = random.uniform(0, 0.6, 4) * (random.choice([-1, 1]), 1, 1, 1)
        passed = {"most_tilt": abs(tilt) > 0.4, "least_height": height < 0.4, "most_reach": reach > 0.4}
        passed["most_stray"] = stray > 0.4
        given = [key for key in passed if random.random() < 0.5]
        verdict = FallRule("the pilot", **dict.fromkeys(given, 0.4)).verdict(1.5, tilt, height, reach, stray)
        assert verdict.startswith("the pilot fell at 1.50 s: ") if any(passed[key] for key in given) else not verdict
