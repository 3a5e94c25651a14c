"""Stop `make` with one sentence where the pinned packages have no wheels.

Otherwise pip would try to compile them, and fail with pages of output. This file must also run
under a Python that is too old for wpcn. docs/how-to/change-the-code.md says how to find the limits.
"""

from __future__ import annotations

import platform
import sys

OLDEST_PYTHON = (3, 11)
NEWEST_PYTHON = (3, 13)
OLDEST_MACOS = 12
OLDEST_GLIBC = (2, 28)


def parse_version(version: str) -> tuple[int, ...]:
    return tuple(int(part) for part in version.split(".")[:2])


def system_has_wheels() -> bool:
    if platform.system() == "Darwin":
        version, _, _ = platform.mac_ver()
        return platform.machine() == "arm64" and parse_version(version)[0] >= OLDEST_MACOS

    if platform.system() == "Linux" and platform.machine() in ("x86_64", "aarch64"):
        library, version = platform.libc_ver()
        return library == "glibc" and parse_version(version) >= OLDEST_GLIBC

    return False


def find_obstacle() -> str | None:
    """Say why `make` cannot install the pinned packages here, or return None if it can."""
    if platform.system() == "Windows":
        return "Our Makefile does not work on Windows itself, so run it in WSL."

    if not system_has_wheels():
        return (
            f"Our pinned packages have no wheels for this system ({platform.platform()}), so use "
            f"Linux with glibc {OLDEST_GLIBC[0]}.{OLDEST_GLIBC[1]} or later on x86-64 or aarch64, "
            f"or macOS {OLDEST_MACOS} or later with a Python built for Apple silicon."
        )

    python = platform.python_version()
    if not OLDEST_PYTHON <= parse_version(python) <= NEWEST_PYTHON:
        return (
            f"Our pinned packages need Python 3.{OLDEST_PYTHON[1]} to 3.{NEWEST_PYTHON[1]} and "
            f"this is {python}, so name another, as in: make PYTHON=python3.12"
        )

    return None


if __name__ == "__main__":
    sys.exit(find_obstacle())
