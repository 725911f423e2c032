"""A CasADi function evaluated over many samples at once, straight from and into NumPy's memory."""

from collections.abc import Sequence
from typing import Any

import casadi as ca
import numpy as np

from exo_core.arrays import Array


class Batch:
    """Takes one (samples, size) array per input; gives (samples, size) or (samples, rows, columns) per output."""

    def __init__(self, inputs: Sequence[ca.SX], outputs: Sequence[ca.SX], matrices: bool = False) -> None:
        self._sizes = [symbol.numel() for symbol in inputs]
        self._shapes = [output.shape if matrices else (output.numel(),) for output in outputs]
        # CasADi stores columns first and NumPy rows first.
        flat = [ca.densify(ca.vec(ca.SX(output).T)) for output in outputs]
        self._function = ca.Function("batch", list(inputs), flat, {"cse": True})

    def __call__(self, *inputs: Array) -> list[Array]:
        count = len(inputs[0])
        arguments = [np.ascontiguousarray(values, dtype=float) for values in inputs]
        if [values.shape for values in arguments] != [(count, size) for size in self._sizes]:
            raise ValueError(f"expected {count} samples of sizes {self._sizes}")
        results = [np.empty((count, *shape)) for shape in self._shapes]
        if count:
            function = self._function if count == 1 else self._function.map(count)
            buffer: Any  # CasADi's stubs give the C++ signatures of its methods
            buffer, run = function.buffer()
            for index, values in enumerate(arguments):
                buffer.set_arg(index, values.data)
            for index, values in enumerate(results):
                buffer.set_res(index, values.data)
            run()
        return results
