"""Calls the bridge's services from another process, such that an order is served now or never."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from threading import Event, Thread
from typing import Any

from rcl_interfaces import srv as parameter_services
from rclpy.duration import Duration
from rclpy.executors import Executor
from rclpy.node import Node
from rclpy.qos import QoSProfile
from std_srvs.srv import Trigger

from exo_bringup.operator import names
from exo_bringup.operator.say import say
from exo_bringup.runtime.realtime import set_thread_priority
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
def spinning(executor: Executor, node: Node, warn: Callable[[str], None] = say) -> Iterator[None]:
    """Serves `node` on a thread of its own. A callback that fails is passed to `warn`, and the others go on."""
    done = Event()
    wake = node.create_guard_condition(lambda: None)  # `executor.wake()` alone does not end a `spin_once`
    executor.add_node(node)

    def spin() -> None:
        set_thread_priority()
        while not done.is_set() and node.context.ok():
            try:
                executor.spin_once()  # with no timeout: waking would take a millisecond from the stages
            except Exception as error:  # one bad request must not take the emergency stop's service away
                warn(f"a service failed: {error!r}")
                done.wait(0.01)

    thread = Thread(target=spin, name="services", daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        wake.trigger()
        thread.join(3.0)
        executor.shutdown(0)
