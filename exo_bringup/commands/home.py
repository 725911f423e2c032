"""`exo home`."""

import argparse
import math

from exo_bringup.set_argument import add_set_argument
from exo_dynamics.errors import HardwareError, InputError, choices_hint


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scenario", help="a shipped scenario's name, or a scenario file")
    add_set_argument(parser)
    parser.add_argument("--joint", action="append", dest="joints", metavar="NAME", help="default: all that need it")
    parser.add_argument("--empty", action="store_true", help="confirm that the robot hangs free, with nobody in it")


def main(arguments: argparse.Namespace) -> int:
    from exo_bringup.backends import SIMULATED, make_backend
    from exo_bringup.scenario_file import load_system
    from exo_bringup.stop_signals import on_stop_signal
    from exo_hardware.cia402.backend import DriveBackend

    system = load_system(arguments.scenario, arguments.changes)
    scene = None
    if system.scenario.backend in SIMULATED:
        from exo_sim.scene import Scene

        scene = Scene()
    elif not arguments.empty:
        raise InputError(
            "homing drives each joint into its hard stop. Hang the robot up with nobody in it, then add --empty."
        )
    backend, _ = make_backend(system, realtime=False, scene=scene)
    if not isinstance(backend, DriveBackend):
        raise InputError(
            f"the backend {system.scenario.backend} has no drives to home. Add --set backend=canopen, or ethercat."
        )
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
            for joint in arguments.joints or homed:
                if backend.faults():
                    raise HardwareError(backend.faults()[0])
                print(f"{joint}: homed, after moving {math.degrees(backend.home(joint)):.1f}°", flush=True)
        finally:
            backend.shutdown()
    return 0
