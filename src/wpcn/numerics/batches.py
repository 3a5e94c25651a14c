"""Slices of a batch, and the threads that share them.

These are plain Python threads around kernels that free the GIL. Numba's own pools are unsafe
after a fork or under concurrent callers, depending on which one a machine has.
"""

import math
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import numba
import numpy as np
from numpy.typing import NDArray

from wpcn.numerics.jit import Floats
from wpcn.numerics.lanes import WIDTH

SLICE_VALUES = 2**15  # a slice stays in the cache between the allocator and the scorer
_FLOAT = np.dtype(np.float64)


def slice_rows(users: int) -> int:
    return max(SLICE_VALUES // users // WIDTH, 1) * WIDTH


def flatten(array: NDArray) -> NDArray:
    """A (..., K) array as (N, K), unless that would copy it."""
    free = array.ndim < 3 or array.flags.c_contiguous
    return array.reshape(-1, array.shape[-1]) if free else array


def is_native(array: NDArray) -> bool:
    """Whether a kernel can read the array as it is."""
    flags = array.flags
    return array.dtype == _FLOAT and flags.c_contiguous and flags.aligned


def rows(array: NDArray, start: int, stop: int) -> Floats:
    """Realizations `start` to `stop` of an array from `flatten`. Copies those at most."""
    if array.ndim == 2:
        part = array[start:stop]
    else:
        batch = array.shape[:-1]
        part = array[np.unravel_index(np.arange(start, min(stop, math.prod(batch))), batch)]
    return part if is_native(part) else np.array(part, np.float64, order="C")


def thread_count() -> int:
    """Numba's setting: `numba.set_num_threads`, else NUMBA_NUM_THREADS, else the usable cores."""
    try:
        numba.threading_layer()
    except ValueError:  # no pool has started, and asking for its size would start one
        return numba.config.NUMBA_NUM_THREADS
    return numba.get_num_threads()


def for_each_slice(work: Callable[[int, int], None], count: int, size: int) -> None:
    """Call `work(start, stop)` on slices of `size` realizations that cover `count` of them."""
    slices = -(-count // size)
    threads = min(thread_count(), slices) if slices > 1 else 1
    if threads == 1:
        for start in range(0, count, size):
            work(start, min(start + size, count))
        return

    # Each thread starts in a stretch of its own, so that no two wait for the same fresh page of
    # memory. One that finishes early helps the others from their far end.
    stretches = [
        deque(range(slices * t // threads, slices * (t + 1) // threads)) for t in range(threads)
    ]

    def drain(own: int) -> None:
        try:
            for take in stretches[own].popleft, *(other.pop for other in stretches):
                for index in _until_empty(take):
                    work(index * size, min((index + 1) * size, count))
        finally:  # after an error or Ctrl-C, the other threads stop too
            for stretch in stretches:
                stretch.clear()

    with ThreadPoolExecutor(threads - 1) as pool:
        helpers = [pool.submit(drain, own) for own in range(1, threads)]
        drain(0)
    for helper in helpers:
        helper.result()


def _until_empty(take: Callable[[], int]) -> Iterator[int]:
    with suppress(IndexError):
        while True:
            yield take()
