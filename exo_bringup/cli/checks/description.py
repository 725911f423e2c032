"""`exo check` of an EDS, DCF or ESI file: the driver's start-up is rehearsed on each device, in each mode."""

from collections.abc import Iterator
from functools import cache
from pathlib import Path

from exo_bringup.extras import require
from exo_core.errors import ExoError, InputError
from exo_dynamics.description.robot_loader import load_robot
from exo_dynamics.robot import Robot
from exo_hardware.buses.bus_map import BusMap
from exo_hardware.buses.bus_plan import BusPlan
from exo_hardware.buses.bus_settings import BusSettings
from exo_hardware.buses.derived_map import derive_map
from exo_hardware.buses.description_files import read_descriptions
from exo_hardware.cia402.axis import Axis
from exo_hardware.cia402.description import SUFFIXES, Description
from exo_hardware.cia402.objects import MODES
from exo_sim.emulated.rehearsal import rehearse

# A file is checked with no robot, so one joint of a shipped one stands in. Its slow cycle fits any bit rate.
_ROBOT, _JOINT, _PERIOD, _WATCHDOG = "x2", "left_hip_flexion", 0.02, 0.1
_LABEL = "the drive"


def check_descriptions(path: Path, mode: str) -> Iterator[str]:
    """What each device can do. Raises InputError if none can serve in the `mode`."""
    if SUFFIXES[path.suffix.lower()] == "canopen":
        require("canopen")
    devices = read_descriptions(path)
    serving = [device for device in devices if not _obstacles(device, mode)]
    if not serving:
        best = min(devices, key=lambda device: (not device.has_coe, len(device.lacks(mode))))
        subject = f"{best.name} cannot" if len(devices) == 1 else f"none of its {len(devices)} devices can"
        others = [other for other in MODES if not _obstacles(best, other)]
        mend = f"It can serve with --mode {' or '.join(others)}." if others else "Choose another device."
        example = "" if len(devices) == 1 else f"{best.name}, for one: "
        raise InputError(
            f"{path}: {subject} serve as a drive in {mode} mode: {example}{_obstacles(best, mode)}. {mend}"
        )
    for device in serving:
        yield f"{device.name} can serve as a CiA 402 drive on {'CANopen' if device.bus == 'canopen' else 'EtherCAT'}."
        yield from _describe_drive(device, mode)
    if len(serving) < len(devices):
        yield f"The file's other {len(devices) - len(serving)} devices cannot."


def _describe_drive(device: Description, served: str) -> Iterator[str]:
    for mode in MODES:
        verdict = "yes"
        if reasons := _obstacles(device, mode):
            verdict = f"no: {reasons}"
        elif reasons := _obstacles(device, mode, feedforward=True):
            verdict = f"with `feedforward: false`: {reasons}"
        yield f"  {mode} mode: {verdict}"
    if device.bus == "canopen":
        plan = _stand_in(device, served)
        rehearse(plan)
        yield f"  it watches the master by: {'node guarding' if plan.axes[0].guarded else 'heartbeat'}"
        yield f"  PDOs: {'mapped by exo' if device.can_remap_pdos else 'its fixed ones'}"
    if reasons := "; ".join(device.lacks_for_homing()):
        yield f"  homing: only with its maker's tool: {reasons}"
    if reasons := "; ".join(device.lacks_for_holding()) or _obstacles(device, served, holds=True):
        yield f"  carrying the wearer: only with a brake: {reasons}"
    else:
        yield "  carrying the wearer: nothing in the file rules it out; test what it does without a master"


def _obstacles(device: Description, mode: str, feedforward: bool = False, holds: bool = False) -> str:
    """Why start-up would fail; empty if it would work."""
    if reasons := device.lacks(mode, feedforward):
        return "; ".join(reasons)
    try:
        rehearse(_stand_in(device, mode, feedforward, holds))
    except ExoError as error:
        return str(error).removeprefix(f"{_LABEL}: ").rstrip(".")
    return ""


def _stand_in(device: Description, mode: str, feedforward: bool = False, holds: bool = False) -> BusPlan:
    robot = _robot(mode, holds)
    entry = derive_map(robot)["drives"][_JOINT] | {"feedforward": feedforward}
    bus_map = BusMap.model_validate({"version": 1, "drives": {_JOINT: entry}})
    axis = Axis(_JOINT, 1, _LABEL, bus_map.drives[_JOINT], robot)
    axis.adopt(device)
    return BusPlan(device.bus, robot, BusSettings(watchdog=_WATCHDOG), "the bus map", bus_map, [axis], [])


@cache
def _robot(mode: str, holds: bool) -> Robot:
    drive = {"mode": mode, "velocity_gain": 1, "position_gain": 1}
    safe_state = {"kind": "hold" if holds else "damping"}
    overlay = {"period": _PERIOD, "joints": {_JOINT: {"drive": drive}}, "safe_state": safe_state}
    return load_robot(_ROBOT, overlays=[overlay])
