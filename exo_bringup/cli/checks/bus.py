"""`exo check` of a scenario's bus: its start-up at the desk and, with --bus, what really answers."""

from collections.abc import Iterator

from exo_core.errors import HardwareError, InputError
from exo_hardware.buses.bus_plan import BusPlan
from exo_hardware.cia402.axis import Axis
from exo_hardware.cia402.backend import DriveBackend
from exo_hardware.cia402.description import FIT_A_BRAKE, LETS_GO, MAXON
from exo_hardware.cia402.scan import Answer
from exo_sim.emulated.rehearsal import rehearse


def rehearse_start_up(plan: BusPlan, activates: bool) -> list[str]:
    """Returns the warnings that start-up would give. Raises InputError if it would fail."""
    try:
        return rehearse(plan, activates)
    except HardwareError as error:
        raise InputError(f"{plan.source}: start-up would fail: {error}") from None


def describe_bus(plan: BusPlan, activates: bool) -> Iterator[str]:
    """The devices, the load and the warnings, after a rehearsal of the start-up."""
    warnings = rehearse_start_up(plan, activates)
    yield f"Bus: {len(plan.axes)} drives and {len(plan.sensors)} sensor devices, from {plan.source}"
    if plan.bus == "canopen":
        from exo_hardware.canopen_bus.schedule import bus_load

        steady, worst = bus_load(plan)
        yield f"  load at {plan.map.bitrate // 1000} kbit/s: {steady:.0%} of a cycle, {worst:.0%} at worst"
    if undescribed := sum(axis.description is None for axis in plan.axes):
        yield f"  {undescribed} drives have no description file: what real ones can do shows only at start-up"
    yield from (f"  warning: {warning}." for warning in warnings)


def scan_bus(backend: DriveBackend) -> Iterator[str]:
    """What answers. Raises InputError afterwards if that would stop the start-up."""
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
    if plan.bus == "ethercat" and len(answers) > plan.chain_length:
        problems.append(f"the chain has {len(answers)} slaves, not {plan.chain_length}")
    if problems:
        raise InputError(f"{plan.source}: {'; '.join(problems)}. Check the power, the cables and the map.")
    if problems := [problem for axis in plan.axes if (problem := _unfit(plan, axis, answers[axis.address]))]:
        raise InputError(f"{plan.source}: {' '.join(problems)}")


def _unfit(plan: BusPlan, axis: Axis, answer: Answer) -> str | None:
    if not answer.is_drive:
        return f"{axis.label} is no drive. Check the map."
    if plan.bus == "canopen" and not answer.can_watch_master:
        return f"{axis.label} has neither heartbeats nor node guarding, and would not notice a dead master."
    if axis.holds and not axis.entry.brake and answer.vendor == MAXON:
        return f"{axis.label}: {LETS_GO}, so it would drop the wearer. {FIT_A_BRAKE}"
    return None
