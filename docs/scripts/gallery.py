"""The gallery. As a script, part of `make reference`: run the examples and store their pictures."""

import hashlib
import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import yaml
from pieces import ROOT, Parts
from PIL import Image
from PIL.PngImagePlugin import PngInfo

EXAMPLES = ROOT / "examples"
PICTURES = ROOT / "docs/gallery"
# Each example's file and its study have this name.
SECTIONS = {
    "ju_zhang": ["ju_zhang_region", "ju_zhang_path_loss", "ju_zhang_users"],
    "kinds": ["near_far", "cdf", "outage", "time_shares"],
    "models": ["antennas", "path_loss"],
    "own": ["fairness", "own_allocator"],
    "problems": [
        "minimum_rates",
        "energy_efficiency",
        "partial_offloading",
        "circuit_power",
        "droo",
    ],
    "papers": ["dinkelbach", "alpha_fairness", "battery"],
    "parts": ["surface", "matched_beam"],
    "baselines": ["best_phases", "drone", "cooperation"],
}
NAMES = [name for names in SECTIONS.values() for name in names]


def parts() -> Parts:
    sections = {section: "\n\n".join(map(_entry, names)) for section, names in SECTIONS.items()}
    return {"docs/gallery.md": sections}


def study(name: str) -> dict[str, Any]:
    return yaml.safe_load((EXAMPLES / f"{name}.yaml").read_bytes())["studies"][name]


def digest(name: str) -> str:
    """A picture holds that of the study which it was drawn from."""
    return hashlib.sha256(json.dumps(study(name)).encode()).hexdigest()[:16]


def shrunk(png: Path) -> Image.Image:
    with Image.open(png) as image:
        size = image.width * 2 // 3, image.height * 2 // 3
        return image.convert("RGB").resize(size, Image.Resampling.LANCZOS)


def _entry(name: str) -> str:
    """An example's first line says what it shows."""
    shows = (EXAMPLES / f"{name}.yaml").read_text(encoding="utf-8").partition("\n")[0]
    files = sorted(EXAMPLES.glob(f"{name}.[yp]*"), reverse=True)
    links = " and ".join(f"[{file.name}](../examples/{file.name})" for file in files)
    picture = f'<img src="gallery/{name}.png" width="350" alt="The figure of the example {name}">'
    return f"{picture}\n\n{links}: {shows.removeprefix('# ')}"


def _rebuild(folder: Path) -> None:
    command = [Path(sys.executable).with_name("wpcn"), "reproduce", "--cores", "all"]
    targets = [f"figures/{name}.png" for name in NAMES]
    files = [EXAMPLES / f"{name}.yaml" for name in NAMES]
    subprocess.run([*command, *targets, "--directory", folder, "--configfile", *files], check=True)
    PICTURES.mkdir(exist_ok=True)
    for name, target in zip(NAMES, targets, strict=True):
        notes = PngInfo()
        notes.add_text("study", digest(name))
        small = shrunk(folder / target).quantize(128, Image.Quantize.MAXCOVERAGE)
        small.save(PICTURES / f"{name}.png", optimize=True, pnginfo=notes)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        _rebuild(Path(scratch))
