"""A user's own allocator: a function in a file, of which nothing is trusted."""

import copy
import importlib.util
import inspect
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from wpcn.errors import UserError
from wpcn.model.fading import ALLOCATOR
from wpcn.numerics.jit import Floats
from wpcn.solvers.evaluate import make_feasible
from wpcn.studies.channels import Seen
from wpcn.studies.point import Allocator, Point


class OwnFunction:
    def __init__(self, allocator: Allocator, point: Point, file: str) -> None:
        self.allocator, self.point, self.path = allocator, point, Path(file).resolve()
        with self._blamed():
            self.function = getattr(_import(self.path), allocator.use.rpartition(":")[2])
        self.wanted: list[str] = []
        with suppress(ValueError, TypeError):  # a compiled function may have no signature
            self.wanted = list(inspect.signature(self.function).parameters)[1:]

    def solve(self, seen: Seen, first: int) -> Floats:
        """A feasible τ for a slice whose first realization has the number `first`."""
        count = len(seen.gamma)
        if self.allocator.per_instance:
            tau = np.array([self.prepared(seen, n, first)() for n in range(count)])
        else:
            tau = self.prepared(seen, slice(0, count), first)()
        make_feasible(f"The allocator {self.allocator.id} returned", tau, first)
        return tau

    def prepared(self, seen: Seen, rows: int | slice, first: int = 0) -> Callable[[], Floats]:
        """The call for one realization or a batch. Its arguments are its own to overwrite."""
        gamma, keywords = seen.gamma[rows].copy(), {}
        for name, gains in ("downlink", seen.downlink), ("uplink", seen.uplink):
            if name in self.wanted and gains is not None:
                keywords[name] = np.array(gains[rows], order="C")
        if "weights" in self.wanted:
            keywords["weights"] = np.array(self.point.weights or np.ones(self.point.users))
        more: dict[str, Any] = copy.deepcopy(self.allocator.options)
        if "rng" in self.wanted:
            key = ALLOCATOR, first + (rows if isinstance(rows, int) else rows.start)
            more.setdefault(
                "rng", np.random.default_rng(np.random.SeedSequence(self.point.seed, spawn_key=key))
            )
        return lambda: self._call(gamma, keywords | more)

    def _call(self, gamma: Floats, keywords: dict[str, Any]) -> Floats:
        shape = (*gamma.shape[:-1], gamma.shape[-1] + 1)
        try:
            answer = np.asarray(self.function(gamma, **keywords))
        except (Exception, SystemExit) as error:
            raise self._blame(error) from None
        if answer.shape != shape or answer.dtype.kind not in "fiu":
            single = "" if gamma.ndim == 1 else " For one realization a call, set per_instance."
            raise UserError(
                f"The allocator {self.allocator.id} returned shape {answer.shape} of "
                f"{answer.dtype} for gamma of shape {gamma.shape}. "
                f"Return real numbers of shape {shape}, τ₀ first.{single}"
            )
        return np.array(answer, float, order="C")

    @contextmanager
    def _blamed(self) -> Iterator[None]:
        try:
            yield
        except (Exception, SystemExit) as error:
            raise self._blame(error) from None

    def _blame(self, error: BaseException) -> UserError:
        """With the frames in the user's own files, innermost last."""
        frames = [
            f'\n  File "{frame.filename}", line {frame.lineno}, in {frame.name}\n    {frame.line}'
            for frame in traceback.extract_tb(error.__traceback__)
            if _is_own(Path(frame.filename), self.path)
        ]
        return UserError(
            f"The allocator {self.allocator.id} failed: {type(error).__name__}: {error}. "
            f"Fix it, and run the same command again.{''.join(frames[-4:])}"
        )


def _is_own(file: Path, main: Path) -> bool:
    installed = "site-packages" in file.parts or file == Path(__file__)
    return file == main or (file.is_relative_to(main.parent) and not installed)


@cache
def _import(path: Path) -> object:
    name = f"wpcn_user_{path.stem}"
    spec = importlib.util.spec_from_file_location(name, path)
    assert spec is not None
    sys.path.insert(0, str(path.parent))  # as for a script: its neighbours can be imported
    # Bytecode is neither read here nor written: it misses an edit of the same size in one second.
    sys.dont_write_bytecode = True
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    exec(compile(path.read_bytes(), path, "exec", dont_inherit=True), module.__dict__)
    return module
