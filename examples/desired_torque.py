"""Reads the robot's state and asks for an interaction torque: a soft spring on each knee.

    ROS_DOMAIN_ID=7 exo up x2_transparent
    ROS_DOMAIN_ID=7 python examples/desired_torque.py      # add `--ros-args -r __ns:=/NAME` for a namespace

It needs nothing of exo but its messages. When it stops publishing, or dies, the torque fades to zero.
"""

import os
from contextlib import suppress

import rclpy
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import JointState

from exo_interfaces.msg import State

KNEES = ["left_knee_flexion", "right_knee_flexion"]
STIFFNESS = 8.0  # Nm/rad: the wearer has to apply this to bend the knee
INTERVAL = 0.02  # s


class KneeSprings(Node):
    def __init__(self) -> None:
        super().__init__("knee_springs")
        self.publisher = self.create_publisher(JointState, "exo/desired_torque", 1)
        self.create_subscription(
            State, "exo/state", self.answer, QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
        )
        self.answered = -INTERVAL

    def answer(self, state: State) -> None:
        """Only a fresh state is answered, so a stale torque is never repeated."""
        if abs(state.time - self.answered) >= INTERVAL:
            self.answered = state.time
            torques = [STIFFNESS * state.position[state.name.index(knee)] for knee in KNEES]
            self.publisher.publish(JointState(name=KNEES, effort=torques))


if __name__ == "__main__":
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    rclpy.init()
    with suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(KneeSprings())
