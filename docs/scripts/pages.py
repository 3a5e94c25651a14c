"""Runs the examples in a page of the manual, as a reader would.

As a script, it is part of `make reference`: it stores the pictures that the examples save.
"""

import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import chdir, redirect_stderr, redirect_stdout
from io import StringIO
from pathlib import Path
from typing import Any, NamedTuple

from gallery import shrunk
from pieces import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
ILLUSTRATED = [ROOT / "docs/tutorial.md", ROOT / "docs/how-to/style-a-figure.md"]
IMAGES = ROOT / "docs/images"
BLOCK = re.compile(r"(?ms)^```(\w+)\n(.*?)^```\n(?:\n```text\n(.*?)^```\n)?")
PROGRESS = re.compile(r"(?m)^\w.*: +\d+%\n")  # which only a slow machine prints


class Block(NamedTuple):
    """A block of code, with the output that the page shows for it."""

    language: str
    code: str
    output: str

    @property
    def file_name(self) -> str | None:
        """The name in a first line such as `# mine.py`, under which the reader saves the block."""
        comment = re.match(r"# (\w+\.\w+)\n", self.code)
        return comment[1] if comment else None


def read_blocks(page: Path) -> Iterator[Block]:
    for language, code, output in BLOCK.findall(page.read_text(encoding="utf-8")):
        if language == "console":
            code, _, output = code.removeprefix("$ ").partition("\n")
        yield Block(language, code, output)


def follow(page: Path) -> Iterator[tuple[Block, str]]:
    """Save or run each block in the working folder. Yield those that ran, with their output."""
    variables: dict[str, Any] = {}
    for block in read_blocks(page):
        if block.file_name:
            Path(block.file_name).write_text(block.code, encoding="utf-8")
        elif block.language == "python":
            yield block, _run_python(block.code, variables)
        elif block.language == "console":
            yield block, run_command(block.code)


def _run_python(code: str, variables: dict[str, Any]) -> str:
    output = StringIO()
    with redirect_stdout(output), redirect_stderr(output):
        exec(code, variables)
    return PROGRESS.sub("", output.getvalue())


def run_command(command: str) -> str:
    """Run a shell command with this environment activated, and return all that it prints."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    process = subprocess.run(
        command,
        shell=True,
        env=os.environ | {"PATH": path, "PYTHONUNBUFFERED": "1"},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
    )
    failure = f"[exit status {process.returncode}]\n" if process.returncode else ""
    return PROGRESS.sub("", process.stdout) + failure


if __name__ == "__main__":
    for illustrated_page in ILLUSTRATED:
        with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
            list(follow(illustrated_page))
            for picture in Path().glob("*.png"):
                shrunk(picture).quantize(128).save(IMAGES / picture.name, optimize=True)
