"""The thread that serves the bridge's, the gateway's and the console's services."""

import time
from threading import Event

import pytest

rclpy = pytest.importorskip("rclpy")
executors = pytest.importorskip("rclpy.executors")


@pytest.mark.parametrize("kind", ["SingleThreadedExecutor", "MultiThreadedExecutor"])
def test_it_outlives_a_failing_callback_and_ends_at_once(kind):
    from exo_bringup.ros.context import make_node, open_context
    from exo_bringup.ros.orders import spinning

    context, failed, served, warnings = open_context(), Event(), Event(), []
    node = make_node("spun", "", context)

    def fail():
        failed.set()
        raise ValueError("a bad request")

    bad, good = node.create_guard_condition(fail), node.create_guard_condition(served.set)
    try:
        with spinning(getattr(executors, kind)(context=context), node, warnings.append):
            bad.trigger()
            assert failed.wait(10)
            for _ in range(3):  # a pool reports a failure only when it next hands out work
                time.sleep(0.1)
                served.clear()
                good.trigger()
                assert served.wait(10)
            leaving = time.monotonic()
        assert time.monotonic() - leaving < 2
        assert "a bad request" in warnings[0]
    finally:
        node.destroy_node()
        rclpy.try_shutdown(context=context)
