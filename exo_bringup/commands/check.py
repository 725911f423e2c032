"""`exo check`."""

import argparse
import math
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from exo_bringup.set_argument import add_set_argument
from exo_dynamics.errors import InputError, choices_hint
from exo_dynamics.resources import share_directory
from exo_dynamics.yaml_file import read_yaml
from exo_hardware.cia402.description import SUFFIXES, Description, read_descriptions
from exo_hardware.cia402.objects import MODES

if TYPE_CHECKING:
    from exo_dynamics.robot import Robot
    from exo_hardware.bus_plan import BusPlan

# Each kind of YAML file: its folder under config/, and the top-level keys that give it away.
_KINDS = {
    "scenarios": ("system", "extends", "robot", "controller"),
    "robots": ("urdf", "safe_state"),
    "linkages": ("bodies",),
    "buses": ("drives",),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", help="a scenario, robot, linkage, bus map, EDS, DCF or ESI file, or a shipped name")
    add_set_argument(parser, "change a scenario's key")
    parser.add_argument("--mode", choices=MODES, default="effort", help="what a described drive must serve in")
    action = parser.add_mutually_exclusive_group()
    action.add_argument("--bus", action="store_true", help="list what answers on the scenario's bus")
    action.add_argument("--print-map", action="store_true", help="print a bus map to start from, for its robot")


def main(arguments: argparse.Namespace) -> int:
    kind, name = _kind(arguments.file), arguments.file
    if kind != "scenarios" and (arguments.changes or arguments.bus or (arguments.print_map and kind != "robots")):
        raise InputError(f"{name}: --set, --bus and --print-map go with a scenario. Name one.")
    if arguments.print_map:
        lines = _starting_map(name, kind, arguments.changes)
    elif kind == "scenarios":
        lines = _check_scenario(name, arguments.changes, arguments.bus)
    elif kind == "descriptions":
        lines = _check_descriptions(Path(name).expanduser(), arguments.mode)
    else:
        lines = _check_part(name, kind)
    for line in lines:
        print(line)
    return 0


def _kind(name: str) -> str:
    shipped = {
        path.stem: kind for kind in reversed(_KINDS) for path in (share_directory() / "config" / kind).glob("*.yaml")
    }
    path = Path(name).expanduser()
    if name in shipped:
        return shipped[name]
    if path.suffix.lower() in SUFFIXES:
        return "descriptions"
    if not path.exists():
        raise InputError(f"'{name}' is neither a file nor a shipped name. {choices_hint(name, shipped)}")
    if path.suffix.lower() in (".urdf", ".xacro"):
        raise InputError(f"{name}: a URDF is checked through its robot file. `exo init {name}` writes one.")
    data = read_yaml(path)
    for kind, keys in _KINDS.items():
        if any(key in data for key in keys):
            return kind
    raise InputError(
        f"{name}: its kind is unknown. A scenario has the key 'system' or 'extends', a robot 'urdf', a linkage "
        "'bodies' and a bus map 'drives'. Add the one that is missing."
    )


def _check_part(name: str, kind: str) -> Iterator[str]:
    if kind == "robots":
        from exo_dynamics.robot_loader import load_robot

        yield from _describe_robot(load_robot(name))
    elif kind == "linkages":
        from exo_dynamics.linkage import check_linkage

        yield from check_linkage(name)
    else:
        from exo_dynamics.settings import validate
        from exo_hardware.bus_map import BusMap

        bus_map = validate(BusMap, read_yaml(Path(name).expanduser()), name)
        yield f"A bus map of {len(bus_map.drives)} drives and {len(bus_map.sensors)} sensor devices."
        yield "To check it against its robot and bus, check a scenario whose bus.map names it."
    yield f"{name}: OK"


def _describe_robot(robot: "Robot") -> Iterator[str]:
    safe_state = robot.file.safe_state.kind
    yield f"Robot {robot.name}: {robot.mass:.1f} kg, {1 / robot.period:.0f} Hz, safe state: {safe_state}"
    for name, segment in robot.segments.items():
        drive = robot.drives.get(name)
        role = (
            f"{drive.mode} mode, {drive.max_effort:g} Nm{', series elastic' * bool(drive.spring)}"
            if drive
            else "passive"
        )
        yield f"  {name:26}{math.degrees(segment.lower):5.0f}° to {math.degrees(segment.upper):4.0f}°  {role}"


def _check_descriptions(path: Path, mode: str) -> Iterator[str]:
    from exo_bringup.extras import require

    if SUFFIXES[path.suffix.lower()] == "canopen":
        require("canopen")
    devices = read_descriptions(path)
    serving = [device for device in devices if not device.lacks(mode)]
    if not serving:
        best = min(devices, key=lambda device: (not device.has_coe, len(device.lacks(mode))))
        subject = f"{best.name} cannot" if len(devices) == 1 else f"none of its {len(devices)} devices can"
        others = [other for other in MODES if not best.lacks(other)]
        mend = f"It can serve with --mode {' or '.join(others)}." if others else "Choose another device."
        example = "" if len(devices) == 1 else f"{best.name}, for one: "
        raise InputError(
            f"{path}: {subject} serve as a drive in {mode} mode: {example}{'; '.join(best.lacks(mode))}. {mend}"
        )
    for device in serving:
        yield f"{device.name} can serve as a CiA 402 drive on {'CANopen' if device.bus == 'canopen' else 'EtherCAT'}."
        yield from _describe_drive(device)
    if len(serving) < len(devices):
        yield f"The file's other {len(devices) - len(serving)} devices cannot."


def _describe_drive(device: Description) -> Iterator[str]:
    for mode in MODES:
        verdict = "yes"
        if reasons := device.lacks(mode):
            verdict = f"no: {'; '.join(reasons)}"
        elif reasons := device.lacks(mode, feedforward=True):
            verdict = f"with `feedforward: false`: {'; '.join(reasons)}"
        yield f"  {mode} mode: {verdict}"
    if reasons := device.lacks_for_holding():
        yield f"  carrying the wearer: only with a brake: {'; '.join(reasons)}"
    else:
        yield "  carrying the wearer: nothing in the file rules it out; test what it does without a master"


def _starting_map(name: str, kind: str, changes: list[str]) -> Iterator[str]:
    import yaml

    from exo_bringup.scenario_file import load_system
    from exo_dynamics.robot_loader import load_robot
    from exo_hardware.derived_map import derive_map

    robot = load_robot(name) if kind == "robots" else load_system(name, changes).robot
    yield "# These units are the emulator's. Replace each with your device's before a real bus is opened."
    yield yaml.safe_dump(derive_map(robot, compact=True), sort_keys=False, default_flow_style=None, width=120).rstrip()


def _check_scenario(name: str, changes: list[str], scan: bool) -> Iterator[str]:
    from exo_bringup.backends import SIMULATED
    from exo_bringup.run_options import RunOptions
    from exo_bringup.runner import Run
    from exo_bringup.scenario_file import load_system
    from exo_hardware.cia402.backend import DriveBackend

    system = load_system(name, changes)
    scenario = system.scenario
    needs_ros = system.planner_off_cycle and scenario.backend not in SIMULATED
    backend = Run(system, RunOptions("composed" if needs_ros else "inline")).backend
    if scan and not isinstance(backend, DriveBackend):
        raise InputError(f"{name}: the backend {scenario.backend} has no bus. Add --set backend=canopen, or ethercat.")
    yield f"Scenario: {scenario.system}, controller {scenario.controller}, backend {scenario.backend}"
    yield from _describe_robot(system.robot)
    if isinstance(backend, DriveBackend):
        yield from _describe_bus(backend.plan)
        if scan:
            yield from _scan(backend)
    yield f"{name}: OK"


def _describe_bus(plan: "BusPlan") -> Iterator[str]:
    yield f"Bus: {len(plan.axes)} drives and {len(plan.sensors)} sensor devices, from {plan.source}"
    if plan.bus == "canopen":
        from exo_hardware.canopen_bus.schedule import bus_load

        steady, worst = bus_load(plan)
        yield f"  load at {plan.map.bitrate // 1000} kbit/s: {steady:.0%} of a cycle, {worst:.0%} at worst"


def _scan(backend: Any) -> Iterator[str]:
    from exo_dynamics.errors import HardwareError

    plan = backend.plan
    try:
        answers = backend.transport.scan()
    except HardwareError as error:
        raise InputError(str(error)) from None
    finally:
        backend.transport.close()
    nodes = {node.address: node for node in plan.nodes}
    place = "node" if plan.bus == "canopen" else "slave"
    yield f"{len(answers)} devices answer:"
    for address, answer in answers.items():
        yield f"  {place} {address:<4}{nodes[address].name if address in nodes else '(not in the map)':26}{answer.text}"
    problems = [f"{node.label} does not answer" for node in plan.nodes if node.address not in answers]
    problems += [
        f"{axis.label} is no drive"
        for axis in plan.axes
        if axis.address in answers and not answers[axis.address].is_drive
    ]
    if plan.bus == "ethercat" and len(answers) > plan.chain_length:
        problems.append(f"the chain has {len(answers)} slaves, not {plan.chain_length}")
    if problems:
        raise InputError(f"{plan.source}: {'; '.join(problems)}. Check the power, the cables and the map.")
