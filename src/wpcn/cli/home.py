"""Running where the home folder cannot be written, as on many clusters."""

import os
from pathlib import Path


def replace_unwritable_home(scratch: Path) -> None:
    """Point Snakemake's source cache and Matplotlib's folders into `scratch`. Jobs inherit this."""
    cache = os.getenv("XDG_CACHE_HOME") or "~/.cache"
    settings = os.getenv("XDG_CONFIG_HOME") or "~/.config"
    if not (_writable(f"{cache}/snakemake") and _writable(f"{cache}/matplotlib")):
        _use("XDG_CACHE_HOME", scratch / "cache")
    if not _writable(os.getenv("MPLCONFIGDIR") or f"{settings}/matplotlib"):
        _use("MPLCONFIGDIR", scratch / "matplotlib")


def _writable(folder: str) -> bool:
    """Whether the folder can be written, or made. This makes nothing."""
    try:
        path = Path(folder).expanduser().absolute()
        nearest = next(each for each in (path, *path.parents) if each.exists())
    except (OSError, RuntimeError):  # it cannot be entered, or the user has no home
        return False
    return nearest.is_dir() and os.access(nearest, os.W_OK | os.X_OK)


def _use(variable: str, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    os.environ[variable] = str(folder)
