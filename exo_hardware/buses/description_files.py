"""Reads a vendor's description of a device, for either bus."""

from pathlib import Path

from exo_core.errors import InputError
from exo_hardware.cia402.description import SUFFIXES, Description


def read_descriptions(path: Path, node_id: int = 1) -> list[Description]:
    """Every device in an EDS, DCF or ESI file. `node_id` stands for $NODEID."""
    bus = SUFFIXES.get(path.suffix.lower())
    if bus is None:
        raise InputError(f"{path}: not a device description. Give a file that ends in {', '.join(SUFFIXES)}.")
    if bus == "canopen":
        from exo_hardware.canopen_bus.eds import read_eds

        return [read_eds(path, node_id)]
    from exo_hardware.ethercat_bus.esi import read_esi

    return read_esi(path)
