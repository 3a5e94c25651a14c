"""`make bench-scale`: the real workflow on 1 to 10 million realizations, on two cores."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from time import perf_counter
from typing import NamedTuple

from measure import print_machine, print_table, print_targets, target

from wpcn.studies.locations import WORKFLOW
from wpcn.studies.results import StudyResult

MILLIONS, CHUNK_SIZE = (1, 3, 10), 250_000
STUDY = {"users": 10, "distance_range_m": [5, 20], "allocators": ["exact"]}


class Cost(NamedTuple):
    wall_s: float
    cpu_s: float
    peak_mb: float  # of the largest process


def snakemake(folder: Path, *arguments: str) -> Cost:
    command = [sys.executable, "-m", "snakemake", "--snakefile", str(WORKFLOW / "Snakefile")]
    command += ["--configfile", "scale.json", "--cores", "2", "figures/scale.pdf", *arguments]
    log, started = folder / "log", perf_counter()
    with log.open("w") as file, subprocess.Popen(command, cwd=folder, stderr=file) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(log.read_text())
    peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Cost(perf_counter() - started, usage.ru_utime + usage.ru_stime, peak_bytes / 1e6)


def measure(realizations: int) -> dict[str, float]:
    Path("results").mkdir(exist_ok=True)  # the system's temporary folder may be memory
    with tempfile.TemporaryDirectory(prefix="scale-", dir="results") as name:
        folder, study = Path(name), STUDY | {"realizations": realizations}
        config = {"chunk_size": CHUNK_SIZE, "studies": {"scale": study}}
        (folder / "scale.json").write_text(json.dumps(config))
        whole = snakemake(folder)
        merging = snakemake(folder, "--forcerun", "aggregate", "--until", "aggregate")
        [table] = folder.glob("results/aggregates/scale/*/table.parquet")
        each_s = StudyResult.read(str(table)).metric("exact", "time_s")["mean"].item()
        return {
            "Wall time (s)": whole.wall_s,
            "CPU time outside the solver (%)": 100 * (1 - realizations * each_s / whole.cpu_s),
            "Largest process (MB)": whole.peak_mb,
            "Aggregation (MB)": merging.peak_mb,
            "Disk (MB)": sum(file.stat().st_size for file in folder.rglob("*.parquet")) / 1e6,
        }


if __name__ == "__main__":
    print_machine("snakemake", "numba", "pyarrow")
    measure(100)  # fills the compile cache
    found = {millions: measure(millions * 10**6) for millions in MILLIONS}
    first, last = found[MILLIONS[0]], found[MILLIONS[-1]]
    print_table(
        ["Realizations", *first],
        ([f"{n} million", *(f"{x:,.1f}" for x in row.values())] for n, row in found.items()),
    )
    growth = {key: last[key] / first[key] for key in first}
    print_targets(
        [
            target("Largest process (MB)", last["Largest process (MB)"], "≤", 1000),
            target("Time, 10 million over 1 million", growth["Wall time (s)"], "≤", 10),
            target("Aggregation's memory, the same ratio", growth["Aggregation (MB)"], "≤", 1.1),
        ]
    )
