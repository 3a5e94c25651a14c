"""How far each method's numbers move when compiled for another CPU. `wpcn check` allows for it.

Arguments name the studies. Without any, it takes all stored ones.
"""

import os
import subprocess
import sys
from collections import defaultdict

from measure import print_machine, print_table
from numpy._core._multiarray_umath import __cpu_dispatch__

from wpcn.api.check import compared
from wpcn.numerics.sources import REFERENCE
from wpcn.reproduction.reference import read_settings

# Numba, NumPy and the C library each choose their code by the CPU.
WITHOUT_AVX_512 = [name for name in __cpu_dispatch__ if "512" in name or "V4" in name]
TARGETS = {
    "this CPU": {},
    "x86-64 with AVX2": {
        "NUMBA_CPU_NAME": "haswell",
        "NUMBA_CPU_FEATURES": "+avx2,+fma",
        "NPY_DISABLE_CPU_FEATURES": " ".join(WITHOUT_AVX_512),
    },
    "x86-64 without AVX or FMA": {
        "NUMBA_CPU_NAME": "generic",
        "NUMBA_CPU_FEATURES": "",
        "NPY_DISABLE_CPU_FEATURES": " ".join(__cpu_dispatch__),
        "GLIBC_TUNABLES": "glibc.cpu.hwcaps=-AVX2,-FMA,-FMA4,-AVX",
    },
}


def report(studies: list[str]) -> None:
    by_method = defaultdict(list)
    for _, cells, _ in compared(studies, REFERENCE):
        for cell in cells:
            by_method[cell.method].append(cell)
    rows = [
        [
            method,
            f"{max(cell.relative for cell in cells):.1g}",
            f"{max(cell.difference / cell.margin for cell in cells):.1g}",
        ]
        for method, cells in by_method.items()
    ]
    print_table(["Method", "Largest relative difference", "Largest share of its margin"], rows)


if __name__ == "__main__":
    if "WPCN_TARGET" in os.environ:
        report(sys.argv[1:] or list(read_settings()))
    else:
        print_machine("numba", "numpy")
        for name, variables in TARGETS.items():
            print(f"Compiled for {name}, against figures/reference/:\n", flush=True)
            environment = os.environ | variables | {"WPCN_TARGET": name}
            subprocess.run([sys.executable, *sys.argv], env=environment, check=True)
