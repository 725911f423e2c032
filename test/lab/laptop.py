"""The console's link to a robot, worked by lines on standard input: `status`, `press`, or a service's name."""

import sys
import time
from threading import Thread

from exo_bringup.console.robot_link import RobotLink
from exo_bringup.console.words import condition
from exo_bringup.ros.context import open_context

link = RobotLink(open_context(sys.argv[1], int(sys.argv[2])), "", None)


def poll():
    while True:
        link.poll()
        time.sleep(0.05)


Thread(target=poll, daemon=True).start()
for line in map(str.strip, sys.stdin):
    if line == "status":
        answer = condition(link.newest("exo/bridge"), link.silence).title + f" {len(link.markers())} markers"
    else:
        answer = link.press(1) if line == "press" else link.order(line)
    print(f"answer: {answer}", flush=True)
