"""`make bench-scale`: the real workflow on 5 to 20 million realizations, on two cores."""

import numpy as np
from measure import print_machine, print_table, print_targets, target
from runs import python, scratch, snakemake

MILLIONS, ROUNDS = (5, 10, 20), 3
STUDY = {"users": 10, "distance_range_m": [5, 20], "allocators": ["exact"]}
# What a user would write in the workflow's place. It stores and plots nothing.
PLAIN = """
import numpy as np, wpcn
rng, shape = np.random.default_rng(0), ({}, 10)
gain = 1e-3 * rng.exponential(size=shape) / rng.uniform(5, 20, shape) ** 2
wpcn.max_min(0.5 * gain**2 * 10 ** ((5 + 100 - 9.8) / 10)).value.mean()
"""


def measure(realizations: int) -> list[float]:
    with scratch({"studies": {"scale": STUDY | {"realizations": realizations}}}) as folder:
        plain = python(folder, "-c", PLAIN.format(realizations))
        whole = snakemake(folder, "figures/scale.pdf")
        disk_mb = sum(file.stat().st_size for file in folder.rglob("*.parquet")) / 1e6
    return [whole.wall_s, plain.wall_s, whole.wall_s / plain.wall_s, whole.peak_mb, disk_mb]


if __name__ == "__main__":
    print_machine("snakemake", "numba", "pyarrow")
    measure(100)  # fills the compile cache
    rounds = [[measure(millions * 10**6) for millions in MILLIONS] for _ in range(ROUNDS)]
    found = dict(zip(MILLIONS, np.median(rounds, axis=0), strict=True))
    print_table(
        [
            "Realizations",
            "Workflow (s)",
            "Script (s)",
            "Ratio",
            "Largest process (MB)",
            "Disk (MB)",
        ],
        ([f"{n} million", *(f"{x:,.1f}" for x in row)] for n, row in found.items()),
    )
    print_targets(
        [
            target("Workflow over script, 10 million", found[10][2], "≤", 5),
            target("Largest process (MB)", np.max(rounds, axis=(0, 1))[3], "≤", 1000),
            target("Time for four times the draws", found[20][0] / found[5][0], "≤", 4),
        ]
    )
