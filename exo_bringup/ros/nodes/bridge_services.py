"""The bridge's services and its operator's topics."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

import numpy as np
from geometry_msgs.msg import PointStamped
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import JointState, Joy
from std_srvs.srv import Trigger

from exo_bringup.operator import names
from exo_bringup.operator.actions import Outcome, operator_actions, order
from exo_bringup.operator.inputs import OperatorInputs
from exo_bringup.ros.orders import spinning
from exo_bringup.ros.session import Session
from exo_bringup.runtime.cycle import Cycle
from exo_hardware.bridge.interfaces import command_interfaces, state_interfaces
from exo_interfaces.srv import ListControllers, ListHardwareInterfaces, SwitchController
from exo_recording.topics import RECORDED_JOY_FRAME

_ANY_PUBLISHER = QoSProfile(depth=10, reliability=ReliabilityPolicy.BEST_EFFORT)
_MAX_BYTES = 4096  # a longer message would cost the cycle time


@contextmanager
def serve(node: Node, cycle: Cycle, backend: str) -> Iterator[None]:
    """On a thread of their own. An order only enters a queue that the cycle empties between two periods."""

    def trigger(action: Callable[[], Outcome], _: Any, response: Any) -> Any:
        response.success, response.message = action()
        return response

    def switch_controller(request: Any, response: Any) -> Any:
        switch = partial(cycle.switch_controller, request.name)
        return trigger(partial(order, cycle, switch, f"{request.name} is selected"), request, response)

    def list_controllers(_: Any, response: Any) -> Any:
        response.name, response.selected, response.active = cycle.controllers, cycle.controller, cycle.bridge.active
        return response

    def list_interfaces(_: Any, response: Any) -> Any:
        bridge = cycle.bridge
        response.component, response.lifecycle, response.claimed = backend, bridge.lifecycle, bridge.active
        response.command_interfaces = command_interfaces(bridge.robot)
        response.state_interfaces = state_interfaces(bridge.robot)
        return response

    for name, action in operator_actions(cycle).items():
        node.create_service(Trigger, name, partial(trigger, action))
    node.create_service(SwitchController, names.SWITCH_CONTROLLER, switch_controller)
    node.create_service(ListControllers, names.LIST_CONTROLLERS, list_controllers)
    node.create_service(ListHardwareInterfaces, names.LIST_HARDWARE_INTERFACES, list_interfaces)
    with spinning(SingleThreadedExecutor(context=node.context), node, cycle.operator.warn):
        yield


def listen_to_operator(session: Session, node: Node, inputs: OperatorInputs) -> None:
    """These callbacks run in the cycle's thread, between two cycles."""

    def buttons(joy: Any) -> None:
        if joy.header.frame_id != RECORDED_JOY_FRAME:
            inputs.receive_buttons(joy.buttons)

    def foothold(stamped: Any) -> None:
        inputs.receive_foothold(np.array([stamped.point.x, stamped.point.y, stamped.point.z]))

    def torque(state: Any) -> None:
        inputs.receive_torque(state.name, state.effort)

    def receive(topic: str, kind: type, handle: Callable[[Any], None], data: bytes) -> None:
        message = None
        with suppress(RuntimeError, ValueError):
            message = deserialize_message(data, kind) if len(data) <= _MAX_BYTES else None
        if message is None:
            inputs.warn(f"{topic}: a message was rejected as too long or unreadable")
        else:
            handle(message)

    topics = {names.JOY: (Joy, buttons), names.FOOTHOLD: (PointStamped, foothold)}
    for topic, (kind, handle) in {**topics, names.DESIRED_TORQUE: (JointState, torque)}.items():
        session.loop.subscribe(node, kind, topic, _ANY_PUBLISHER, partial(receive, topic, kind, handle))
