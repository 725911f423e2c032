import subprocess
import sys

# A stop signal arrives before every line that sets or waits for the flag, as a second one might.
SIGNALLED_AT_EVERY_LINE = """
import signal, sys
from exo_bringup.runtime.stop_signals import StopFlag, on_stop_signal

def interrupt(frame, event, argument):
    signal.raise_signal(signal.SIGTERM)
    return interrupt

stop = StopFlag()
with on_stop_signal(stop.set):
    before = stop.wait(0.001)
    sys.settrace(interrupt)
    after = stop.wait(0.001)
    stop.set()
    sys.settrace(None)
print(before, after, stop.is_set())
"""


def test_a_stop_signal_cannot_hang_the_code_that_handles_or_awaits_another():
    done = subprocess.run([sys.executable, "-c", SIGNALLED_AT_EVERY_LINE], capture_output=True, text=True, timeout=120)
    assert done.stdout.split() == ["False", "True", "True"], done.stderr
