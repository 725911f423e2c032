"""The `bus` section of a scenario."""

from pydantic import Field

from exo_core.settings import Settings


class BusSettings(Settings):
    """Where the drives are, and how closely the bus is watched. The `sim` backend ignores it."""

    interface: str | None = Field(
        None,
        min_length=1,
        description="The interface of a real bus, such as can0 or enp3s0. It has no default; emulators never open it.",
    )
    adapter: str = Field("socketcan", description="CANopen: the python-can interface that opens it, such as slcan.")
    map: str | None = Field(
        None, description="The bus map, as a path or a shipped name. Default: the one shipped for the robot."
    )
    description_file: str | None = Field(
        None, description="An EDS, DCF or ESI file for every drive, in place of those that the map names."
    )
    watchdog: float = Field(
        0.05, ge=0.004, le=1.0, description="s without the master, after which each drive stops by itself."
    )
    missed_cycles: int = Field(3, ge=0, le=20, description="Cycles in a row that may lose frames before it is a fault.")
    distributed_clocks: bool = Field(False, description="EtherCAT: run the drives on SYNC0, not on the frame.")
    overlapping_image: bool = Field(
        True, description="EtherCAT: each slave's inputs take the place of its outputs, as TI's controllers need."
    )
