"""How kernels are compiled, and where the machine code is kept.

Numba's own cache misses a change in an imported file, and two CPU models that fill it at once
can swap entries. So each kernel gets a folder named after all of its source and the CPU.
"""

import hashlib
import os
import pickle
import shutil
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from functools import cached_property
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba import types
from numba.core.caching import UserWideCacheLocator
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys
from numpy.typing import NDArray

from wpcn.errors import UserError
from wpcn.numerics.sources import fingerprint

Floats = NDArray[np.float64]
Counts = NDArray[np.int64]
Flags = NDArray[np.bool_]

INPUT = types.Array(types.float64, 2, "C", readonly=True)
MATRIX = types.float64[:, ::1]
VECTOR = types.float64[::1]

# No fastmath: it would undo compensated sums and make results depend on the vector width.
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}
_compiling = threading.Lock()
MAX_WAIT_S = 20

# Helpers of kernels. They only borrow arrays, so they go without reference counts, which would
# cost an atomic instruction for each array and call, and much of the time to compile.
_HELPER = {"_nrt": False, "no_cpython_wrapper": True, **_OPTIONS}
inline: Callable[[Any], Any] = numba.njit(forceinline=True, **_HELPER)
compiled: Callable[[Any], Any] = numba.njit(**_HELPER)
allocating: Callable[[Any], Any] = numba.njit(**_HELPER | {"_nrt": True})


def check_jit() -> None:
    if numba.config.DISABLE_JIT:  # vector lanes are LLVM types, which Python cannot run
        raise UserError(
            "NUMBA_DISABLE_JIT is set, but wpcn's solvers exist only as compiled code. "
            "Unset it, or set it to 0."
        )


class Kernel:
    """An entry from Python: `run` is compiled for one signature at first use, and frees the GIL.

    It skips Numba's type dispatch, which would take longer than solving one instance. So its
    arrays must be exactly as declared: C-contiguous, and of the right type.
    """

    def __init__(self, function: Callable[..., Any], signature: tuple[Any, ...]) -> None:
        self.function, self.signature = function, signature

    @cached_property
    def run(self) -> Any:
        check_jit()
        with _compiling:
            locators = numba.config.CACHE_LOCATOR_CLASSES
            numba.config.CACHE_LOCATOR_CLASSES = f"{__name__}.Locator"
            try:
                return self._compile(cache=True)
            except (OSError, RuntimeError, EOFError, pickle.UnpicklingError):
                # A cache that is unwritable or damaged should cost time only.
                with suppress(OSError, RuntimeError):
                    shutil.rmtree(cache_folder(self.function))
                return self._compile(cache=False)
            finally:
                numba.config.CACHE_LOCATOR_CLASSES = locators

    def _compile(self, cache: bool) -> Any:
        dispatcher = numba.njit(cache=cache, nogil=True, **_OPTIONS)(self.function)
        if code := _stored(dispatcher, self.signature):
            return code
        with _turn(cache_folder(self.function)) if cache else nullcontext():
            return dispatcher.compile(self.signature)


@contextmanager
def _turn(folder: Path) -> Iterator[None]:
    """Wait for a process that is compiling the same kernel, but not for one that is stuck."""
    with ExitStack() as held:
        with suppress(ImportError, OSError):  # Windows, or a file system without locks
            import fcntl

            lock = os.open(folder, os.O_RDONLY)
            held.callback(os.close, lock)
            for _ in range(10 * MAX_WAIT_S):
                with suppress(BlockingIOError):
                    fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    break
                time.sleep(0.1)
        yield


def _stored(dispatcher: Any, signature: tuple[Any, ...]) -> Any:
    """The cached code, if any. `compile` would first load the compiler: a third of a short job."""
    with suppress(AttributeError, TypeError):  # this is private, and another Numba may lack it
        rtsys.initialize(dispatcher.targetctx)
        return dispatcher._cache._load_overload(signature, dispatcher.targetctx).entry_point


def kernel(*signature: Any) -> Callable[[Callable[..., Any]], Kernel]:
    return lambda function: Kernel(function, signature)


def cache_folder(function: Callable[..., Any]) -> Path:
    root = numba.config.CACHE_DIR or os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
    source = fingerprint(Path(function.__code__.co_filename))
    cpu = cpu_target.target_context.codegen().magic_tuple()
    key = hashlib.sha256(repr((source, cpu, numba.__version__)).encode()).hexdigest()[:16]
    return Path(root) / "wpcn" / f"{function.__name__}-{key}"


class Locator(UserWideCacheLocator):
    """Points Numba's cache at `cache_folder`."""

    def __init__(self, function: Callable[..., Any], file: str) -> None:
        super().__init__(function, file)
        self.folder = str(cache_folder(function))

    def get_cache_path(self) -> str:
        return self.folder

    def get_source_stamp(self) -> int:
        return 0  # the folder's name covers the source, so a reinstall's new dates do not count
