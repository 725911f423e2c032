"""`exo home`."""

import argparse
import math
from typing import TYPE_CHECKING

from exo_bringup.cli.set_argument import add_set_argument
from exo_core.errors import HardwareError, InputError, choices_hint

if TYPE_CHECKING:
    from exo_hardware.cia402.axis import Axis


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scenario", help="a shipped scenario's name, or a scenario file")
    add_set_argument(parser)
    parser.add_argument("--joint", action="append", dest="joints", metavar="NAME", help="default: all that need it")
    parser.add_argument("--empty", action="store_true", help="confirm that the robot hangs free, with nobody in it")


def main(arguments: argparse.Namespace) -> int:
    from exo_bringup.backends.buses import BUS_BACKENDS, empty_robot_backend
    from exo_bringup.operator.say import say
    from exo_bringup.runtime.stop_signals import on_stop_signal
    from exo_bringup.scenario.loading import load_system
    from exo_bringup.scenario.mirrored_knees import tell_about_knees

    system = load_system(arguments.scenario, arguments.changes)
    tell_about_knees(system.robot)
    name = system.scenario.backend
    if name not in BUS_BACKENDS:
        raise InputError(f"the backend {name} has no drives to home. Add --set backend=canopen, or ethercat.")
    if not name.endswith("_emulated") and not arguments.empty:
        raise InputError(
            "homing drives each joint into its hard stop. Hang the robot up with nobody in it, then add --empty."
        )
    backend = empty_robot_backend(system)
    homed = [axis.name for axis in backend.axes if axis.entry.homing]
    if not homed:
        raise InputError(f"{backend.plan.source}: no drive has a `homing` section. Absolute encoders need none.")
    for joint in arguments.joints or ():
        if joint not in homed:
            raise InputError(f"--joint {joint}: the bus map has no homing for it. {choices_hint(joint, homed)}")

    def interrupt() -> None:
        backend.transport.problems.append("homing was interrupted")

    with on_stop_signal(interrupt):
        try:
            backend.configure()
            for warning in backend.warnings():
                say(f"warning: {warning}.")
            for joint in arguments.joints or homed:
                if backend.faults():
                    raise HardwareError(backend.faults()[0])
                print(_describe(backend.axes[system.robot.names.index(joint)], backend.home(joint)), flush=True)
        finally:
            backend.shutdown()
    return 0


def _describe(axis: "Axis", distance: float) -> str:
    from exo_hardware.cia402.homing_travel import could_be_mirrored

    homing = axis.entry.homing
    text = f"{axis.name}: homed, after moving {math.degrees(distance):.1f}° to its stop at "
    text += f"{math.degrees(axis.stop_angle):g}°."
    if homing and homing.stop_deg is None:
        text += " That angle is only assumed: measure it, and set homing.stop_deg in the bus map."
    if homing and could_be_mirrored(axis, homing, distance):
        text += " Its other stop is about as far, so this does not show that it counts the right way."
    return text
