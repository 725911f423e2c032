"""Finds a run that is under way, from outside it."""

from typing import Any

from rclpy.node import Node
from rclpy.serialization import deserialize_message

from exo_bringup.ros.context import LATCHED, message_class
from exo_bringup.ros.loop import Loop
from exo_core.errors import InputError
from exo_recording.bags.bag_writer import FORMAT_VERSION
from exo_recording.topics import RUN, RUN_TYPE


class RunFinder:
    """`run` is the first `RunDescription` heard, of `run_id` if that is given; `superseded` tells of a later one."""

    def __init__(self, loop: Loop, node: Node, run_id: int | None = None) -> None:
        self.run: Any = None
        self.superseded = False
        self._run_id = run_id
        loop.subscribe(node, message_class(RUN_TYPE), RUN, LATCHED, self._receive)

    def _receive(self, data: bytes) -> None:
        if int.from_bytes(data[4:8], "little") > FORMAT_VERSION:
            raise InputError(f"{RUN}: a newer exo runs the robot. Upgrade exo on this computer.")
        run: Any = deserialize_message(data, message_class(RUN_TYPE))
        if self._run_id in (None, run.run_id):
            self.run = self.run or run
            self.superseded = run.run_id != self.run.run_id
