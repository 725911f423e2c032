"""The decorators of every compiled function, and the cache that keeps it between runs.

Numba's own cache watches only the file that a kernel is in, although the kernel's machine code also holds the helpers
and constants that it takes from other files. This one is keyed on all of them.
"""

import re
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np
from numba import njit
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.extending import register_jitable

from exo_core.kernel_sources import source_digest

Record = Any  # one element of an array of `record`s. In a kernel, its fields are attributes
FunctionT = TypeVar("FunctionT", bound=Callable[..., Any])


def kernel(function: Callable[..., Any] | None = None, **options: Any) -> Any:
    """Numba's `njit`, cached. Write `@kernel`, or `@kernel(nogil=True)` with Numba's options."""
    if function is None:
        return partial(kernel, **options)
    compiled: Any = njit(**options)(function)
    if digest := source_digest(function.__module__):
        with suppress(RuntimeError):  # no folder can be written, so every start compiles
            compiled._cache = _KernelCache(function, digest)
    return compiled


def in_place_kernel(function: Callable[..., Any]) -> Any:
    """For a kernel that makes no array, and calls only kernels of this kind.

    Numba then counts no references to the arguments and their slices, which would take longer than the arithmetic.
    """
    return kernel(function, error_model="numpy", _nrt=False)


def formula(function: FunctionT) -> FunctionT:
    """For arithmetic that plain Python and kernels share.

    It stays a plain function, which takes numbers or arrays. A kernel that calls it compiles it in.
    """
    return cast(FunctionT, register_jitable(error_model="numpy")(function))


def record(**fields: Any) -> np.dtype:
    """A record type for kernels. A field is a type, another record type, or (type, shape).

    Give a kernel an array of records, even of one: Numba takes six times longer to accept a lone record.
    """
    return np.dtype(list(fields.items()), align=True)


class _KernelCache(FunctionCache):
    """In the folder that Numba chooses: beside the source or, if that is read-only, in the user's cache.

    The digest is in the files' names. Numba writes an index before its data, so under one name a second process, or
    the next after a Ctrl-C, could find the new index with the old code.
    """

    def __init__(self, function: Callable[..., Any], digest: str) -> None:
        super().__init__(function)
        self._kernel, _, line_and_python = self._impl.filename_base.rpartition("-")
        self._python = line_and_python.partition(".")[2]
        self._current = f"{self._kernel}-{digest}.{self._python}"
        self._cache_file = IndexDataCacheFile(self.cache_path, self._current, digest)

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):  # a full disk costs the next start its time, and no more
            self._remove_older()
            super().save_overload(sig, data)

    def _remove_older(self) -> None:
        any_version = re.compile(rf"{re.escape(self._kernel)}-\w+\.{self._python}\.")
        for path in Path(self.cache_path).glob(f"{self._kernel}-*"):
            if any_version.match(path.name) and not path.name.startswith(self._current):
                path.unlink(missing_ok=True)
