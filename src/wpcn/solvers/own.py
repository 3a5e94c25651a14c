"""A user's own allocator: a function in a file, of which nothing is trusted."""

import importlib.util
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from time import perf_counter

import numpy as np

from wpcn.errors import UserError
from wpcn.numerics.jit import Counts, Flags, Floats
from wpcn.stages.timing import Call

SLACK = 1e-6  # an overrun this small is a solver's rounding or float32's, and is scaled back


def time_function(name: str, file: str) -> Call:
    """`name` is `path/to/file.py:function`, and `file` is where that path led."""
    path, attribute = Path(file).resolve(), name.rpartition(":")[2]
    with _blamed(name, path):
        function = getattr(_import(path), attribute)

    def call(gamma: Floats, tau: Floats, operations: Counts, converged: Flags) -> float:
        private = gamma.copy()
        with _blamed(name, path):
            started = perf_counter()
            answer = function(private)
            seconds = perf_counter() - started
            answer = np.asarray(answer)
        if answer.shape != tau.shape or answer.dtype.kind not in "fiu":
            raise UserError(
                f"The allocator {name} returned shape {answer.shape} of {answer.dtype} for gamma "
                f"of shape {gamma.shape}. Return real numbers of shape {tau.shape}, τ₀ first."
            )
        tau[:], converged[:] = answer, True
        return seconds

    return call


def make_feasible(name: str, tau: Floats, first_realization: int) -> None:
    """Refuse what is no allocation, and remove rounding from the rest."""
    with np.errstate(invalid="ignore"):
        total = tau.sum(axis=1)
    faults = {
        "NaN or infinity": ~np.isfinite(total),
        "a negative time": tau.min(axis=1) < -SLACK,
        "an allocation that overruns the frame": total > 1 + SLACK,
    }
    for fault, found in faults.items():
        if found.any():
            n = int(found.argmax())
            raise UserError(
                f"The allocator {name} returned {fault} for realization {first_realization + n}: "
                f"{tau[n]}. Times must be finite, at least 0, and sum to at most 1."
            )
    np.maximum(tau, 0, out=tau)
    tau /= np.maximum(tau.sum(axis=1, keepdims=True), 1)


def _import(path: Path) -> object:
    name = f"wpcn_user_{path.stem}"
    spec = importlib.util.spec_from_file_location(name, path)
    assert spec is not None
    sys.path.insert(0, str(path.parent))  # as for a script: its neighbours can be imported
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    # From the source itself: cached bytecode misses an edit of the same size in the same second.
    exec(compile(path.read_bytes(), path, "exec", dont_inherit=True), module.__dict__)
    return module


@contextmanager
def _blamed(name: str, path: Path) -> Iterator[None]:
    try:
        yield
    except (Exception, SystemExit) as error:
        lines = [
            f.lineno for f in traceback.extract_tb(error.__traceback__) if f.filename == str(path)
        ]
        place = f" at line {lines[-1]}" if lines else ""
        raise UserError(
            f"The allocator {name} failed{place}: {type(error).__name__}: {error}. "
            "Fix it, and run the same command again."
        ) from None
