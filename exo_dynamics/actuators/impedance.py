"""The joint impedance law: a virtual spring and damper."""

from typing import Any

from exo_core.kernels import formula


@formula
def impedance(stiffness: Any, damping: Any, error: Any, speed_error: Any, feedforward: Any = 0.0) -> Any:
    """The torque (Nm) that draws a joint to its target, on top of `feedforward` (Nm).

    `stiffness` is in Nm/rad and `damping` in Nms/rad. An error is the target less the measurement, in rad and rad/s.
    It takes numbers or arrays, in plain Python or in a kernel.
    """
    return feedforward + stiffness * error + damping * speed_error
