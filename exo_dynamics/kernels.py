"""Compiled functions that cost little to call."""

from typing import Any

from numba import njit

# For a kernel that makes no array, and calls only kernels of this kind. Numba then counts no references to the
# arguments and their slices, which would take longer than the arithmetic.
in_place_kernel: Any = njit(cache=True, error_model="numpy", _nrt=False)  # type: ignore[call-overload]
