"""The plan: every job of a run, with what it reads and needs.

A cached file's folder is a key, the digest of all that its content depends on: settings, inputs,
code and libraries. So a stale file is never picked up, and a current one is never made again.
"""

import hashlib
import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache, cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Any

from wpcn.errors import UserError
from wpcn.numerics.sources import module_fingerprint
from wpcn.plots.kinds import is_timed
from wpcn.studies import resources
from wpcn.studies.schema import Config, Study
from wpcn.studies.sweep import DRAW_KEYS, Sweep, expand
from wpcn.studies.userfiles import UserFile, allocator_files, channel_file

# Snakemake's patterns; `Plan` fills the same fields.
DRAWN = "results/channels/drawn-{key}/{start}-{stop}.parquet"
INGESTED = "results/channels/file-{key}/{start}-{stop}.parquet"
DRAWS = "results/allocations/{study}/{key}/{start}-{stop}.parquet"
SUMMARY = "results/allocations/{study}/{key}/{start}-{stop}.summary.parquet"
AGGREGATE = "results/aggregates/{study}/{key}/table.parquet"

_version = cache(version)


@dataclass
class Source:
    """Where channels come from. Points with the same geometry share one."""

    key: str
    settings: dict[str, Any]  # of the draws, or how to read the file
    file: UserFile | None

    def path(self, start: int, stop: int) -> str:
        return (INGESTED if self.file else DRAWN).format(key=self.key, start=start, stop=stop)


@dataclass
class Point:
    key: str
    value: float  # of the swept parameter
    settings: dict[str, Any]  # all but the realizations, which only decide the chunks
    realizations: int
    source: Source
    files: dict[str, UserFile]  # of the user's own allocators
    timed: bool

    def chunks(self, size: int) -> list[tuple[int, int]]:
        starts = range(0, self.realizations, size)
        return [(start, min(start + size, self.realizations)) for start in starts]


@dataclass
class StudyPlan:
    facts: dict[str, Any]  # what its aggregate records
    points: list[Point]
    chunks: list[tuple[float, str, str]]  # each one's point, draws and summary
    aggregate: str


@dataclass
class Plan:
    config: Config
    studies: dict[str, StudyPlan] = field(default_factory=dict)
    sources: dict[str, Source] = field(default_factory=dict)  # by key
    points: dict[tuple[str, str], Point] = field(default_factory=dict)  # by study and key

    @cached_property
    def reading_mb(self) -> int:
        return max((s.file.reading_mb for s in self.sources.values() if s.file), default=0)


def make_plan(config: Config, folders: Sequence[Path]) -> Plan:
    """`folders` are where the paths that studies name are looked up, in order."""
    studies = {name: study for name, study in config.studies.items() if study}
    swept = {}
    for name, study in studies.items():
        with _in_study(name):
            swept[name] = _points(study, config.chunk_size, folders)
    counts = [point.realizations for _, points in swept.values() for point in points]
    resources.check_job_count(counts, config.chunk_size)

    plan = Plan(config)
    for name, (parameter, points) in swept.items():
        settings = [point.settings | {"realizations": point.realizations} for point in points]
        facts = {"parameter": parameter, "plot": studies[name].plot, "points": settings}
        chunks = []
        for point in points:
            plan.points[name, point.key], plan.sources[point.source.key] = point, point.source
            for start, stop in point.chunks(config.chunk_size):
                fields = {"study": name, "key": point.key, "start": start, "stop": stop}
                chunks.append((point.value, DRAWS.format(**fields), SUMMARY.format(**fields)))
        key = digest("stages.aggregate", facts, chunks)
        plan.studies[name] = StudyPlan(facts, points, chunks, AGGREGATE.format(study=name, key=key))
    return plan


def code(module: str) -> dict[str, str]:
    """A rule's parameter that changes with the module, or with anything that it imports."""
    return {module: module_fingerprint(module)}


def libraries(*names: str) -> dict[str, str]:
    return {name: _version(name) for name in names}


def digest(module: str, *parts: Any) -> str:
    text = json.dumps([code(module), *parts], sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def _points(study: Study, chunk_size: int, folders: Sequence[Path]) -> tuple[str, list[Point]]:
    files = allocator_files(study.allocators, folders)
    sweep, channels = expand(study), None
    if study.channels:
        channels, rows, users = channel_file(study.channels.model_dump(), folders)
        sweep = _fit_to_file(sweep, rows, users)

    points, timed = [], is_timed(study.plot)
    versions = [file.digest for file in files.values()], libraries("numpy", "numba")
    for value, settings in sweep.points.items():
        resources.check_point(settings, chunk_size)
        realizations, source = settings.pop("realizations"), _source(settings, channels)
        key = digest("stages.allocate", settings, source.key, timed, versions)
        points.append(Point(key, value, settings, realizations, source, files, timed))
    return sweep.parameter, points


def _fit_to_file(sweep: Sweep, rows: int, users: int) -> Sweep:
    for settings in sweep.points.values():
        settings["users"] = users
        if settings.setdefault("realizations", rows) > rows:
            raise UserError(f"realizations: the channel file has only {rows}. Lower or remove it.")
    if sweep.parameter == "users":  # nothing is swept
        return Sweep("users", {users: settings})
    return sweep


def _source(settings: Mapping[str, Any], file: UserFile | None) -> Source:
    if file:
        reading = {key: value for key, value in settings["channels"].items() if key != "file"}
        return Source(digest("stages.ingest", reading, file.digest), reading, file)
    drawn = {key: value for key, value in settings.items() if key in DRAW_KEYS}
    return Source(digest("stages.generate", drawn, libraries("numpy")), drawn, None)


@contextmanager
def _in_study(name: str) -> Iterator[None]:
    try:
        yield
    except UserError as error:
        raise UserError(f"studies.{name}.{error}") from None
