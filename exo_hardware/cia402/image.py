"""The raw inputs of every device in one list, so that a cycle can fill and scale them all at once."""

from collections.abc import Iterator, Mapping

from exo_hardware.cia402.layout import Layout


class Inputs(Mapping[str, float]):
    """One device's part of the image, by name."""

    def __init__(self, values: list[float]) -> None:
        self._values = values
        self.slots: dict[str, int] = {}

    def extend(self, layout: Layout) -> slice:
        """Make room at the image's end for a layout's fields, and tell where."""
        start = len(self._values)
        self._values += [0] * len(layout.names)
        self.slots |= {name: start + number for number, name in enumerate(layout.names)}
        return slice(start, len(self._values))

    def __getitem__(self, name: str) -> float:
        return self._values[self.slots[name]]

    def __iter__(self) -> Iterator[str]:
        return iter(self.slots)

    def __len__(self) -> int:
        return len(self.slots)
