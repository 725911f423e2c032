"""Calls the bridge's services from another process, such that an order is served now or never."""

from collections.abc import Iterator
from contextlib import contextmanager
from threading import Event, Thread
from typing import Any

from rcl_interfaces import srv as parameter_services
from rclpy.duration import Duration
from rclpy.executors import Executor
from rclpy.node import Node
from rclpy.qos import QoSProfile
from std_srvs.srv import Trigger

from exo_bringup import operator_names as names
from exo_interfaces.srv import ListControllers, ListHardwareInterfaces, SwitchController

LIST_PARAMETERS = "bridge/list_parameters"
DESCRIBE_PARAMETERS = "bridge/describe_parameters"
GET_PARAMETERS = "bridge/get_parameters"
SET_PARAMETERS = "bridge/set_parameters_atomically"
SERVICES = {
    **dict.fromkeys((names.ACTIVATE, names.STOP, names.DEACTIVATE, names.EMERGENCY_STOP, names.RESET_FAULTS), Trigger),
    names.LIST_CONTROLLERS: ListControllers,
    names.SWITCH_CONTROLLER: SwitchController,
    names.LIST_HARDWARE_INTERFACES: ListHardwareInterfaces,
    LIST_PARAMETERS: parameter_services.ListParameters,
    DESCRIBE_PARAMETERS: parameter_services.DescribeParameters,
    GET_PARAMETERS: parameter_services.GetParameters,
    SET_PARAMETERS: parameter_services.SetParametersAtomically,
    "bridge/get_parameter_types": parameter_services.GetParameterTypes,
    "bridge/set_parameters": parameter_services.SetParameters,
}
# DDS would otherwise deliver an activation when a cut link comes back, however much later.
_PERISHABLE = QoSProfile(depth=10, lifespan=Duration(seconds=1))
_PATIENCE = 6.0  # s; enabling the drives may take a few


class Orders:
    """`node` must be spun by another thread."""

    def __init__(self, node: Node) -> None:
        self._clients: dict[str, Any] = {
            name: node.create_client(kind, name, qos_profile=_PERISHABLE) for name, kind in SERVICES.items()
        }

    def ready(self, *services: str) -> bool:
        return all(self._clients[name].service_is_ready() for name in services)

    def call(self, service: str, request: Any) -> Any:
        """The response, or None if none came."""
        client, answered = self._clients[service], Event()
        if not client.wait_for_service(0.5):
            return None
        future = client.call_async(request)
        future.add_done_callback(lambda _: answered.set())
        if not answered.wait(_PATIENCE) and not future.done():
            client.remove_pending_request(future)
            return None
        return future.result()


@contextmanager
def spinning(executor: Executor, node: Node) -> Iterator[None]:
    executor.add_node(node)
    done = Event()

    def spin() -> None:
        while not done.is_set():
            executor.spin_once(0.5)

    thread = Thread(target=spin, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        executor.wake()
        thread.join(2.0)
        executor.shutdown(0)
