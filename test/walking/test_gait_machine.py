import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from exo_core.signals import State
from exo_fsm.gait import UNKNOWN, GaitSettings, GaitStateMachine, Support


def phases(forces, **settings):
    machine, joints = GaitStateMachine(GaitSettings(**settings)), np.zeros(4)
    wrenches = np.zeros((len(forces), 2, 6))
    wrenches[:, :, 2] = forces
    return [
        machine.step(State(time=0.01 * row, position=joints, velocity=joints, left_foot_wrench=a, right_foot_wrench=b))
        for row, (a, b) in enumerate(wrenches)
    ]


@pytest.mark.parametrize(
    ("forces", "settings", "support"),
    [
        ((800, 30), {}, Support.LEFT_STANCE),
        ((30, 800), {}, Support.RIGHT_STANCE),
        ((800, 60), {}, Support.DOUBLE_STANCE),
        ((800, 60), {"threshold_ratio": 0.1}, Support.LEFT_STANCE),
        ((200, 30), {"threshold_ratio": 0.1}, Support.DOUBLE_STANCE),
        ((3, 2), {"threshold_ratio": 0.1}, Support.FLIGHT),
    ],
)
def test_the_threshold_is_a_force_or_a_ratio(forces, settings, support):
    assert phases([forces], **settings)[0].support == support


@given(st.lists(st.tuples(st.sampled_from([0, 400]), st.sampled_from([0, 400])), min_size=40, max_size=120))
def test_no_state_lasts_less_than_150_ms(forces):
    changes = np.flatnonzero(np.diff([phase.support for phase in phases(forces)]))
    assert (np.diff(changes) >= 15).all()


def test_the_stride_is_timed_while_the_wearer_walks_and_unknown_once_they_stop():
    stride = [(400, 400)] * 20 + [(800, 0)] * 80 + [(400, 400)] * 20 + [(0, 800)] * 80
    result = phases(stride * 3 + [(400, 400)] * 400)
    assert result[150].left_cycle_share == UNKNOWN
    assert result[550].stride_time == pytest.approx(2.0)
    assert (result[550].left_cycle_share, result[550].right_cycle_share) == pytest.approx((0.75, 0.25))
    assert result[-1].left_cycle_share == result[-1].right_cycle_share == UNKNOWN
