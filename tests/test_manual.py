"""Every example in the manual does what its page shows, and every link leads somewhere."""

import doctest
import re
import shutil
import subprocess

import numpy as np
import pytest
import yaml
from pages import IMAGES, PAGES, follow, read_blocks, run_command
from running import ROOT, make_plan
from scipy.io import savemat

from wpcn.config.layers import load_layered_config

# These install, test or look up wheels. They need a network or take long, so we do not run them.
SETUP_COMMANDS = (". ", "python3 -m venv ", "pip install ", "pytest", "MACOSX_DEPLOYMENT_TARGET")


def pages_with(*languages):
    pages = [p for p in PAGES if any(block.language in languages for block in read_blocks(p))]
    return pytest.mark.parametrize("page", pages, ids=[page.stem for page in pages])


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """A working folder, with stand-ins for the data that the pages expect their reader to have."""
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "examples", "examples")
    np.savez("network.npz", weights=np.eye(10), bias=-5.0)
    rng = np.random.default_rng(0)
    savemat("data_10.mat", {"input_h": rng.exponential(5e-6, size=(30, 10))})
    savemat("H.mat", {"H": rng.normal(0, 1e-3, size=(2, 4, 20, 2)) @ [1, 1j]})
    return tmp_path


def matches(shown, printed):
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    return doctest.OutputChecker().check_output(shown, printed, flags)


def save_files(page, folder):
    for block in read_blocks(page):
        if block.file_name:
            (folder / block.file_name).write_text(block.code, encoding="utf-8")


@pytest.mark.slow
@pages_with("python", "console")
def test_the_examples_print_what_the_page_shows(page, folder):
    for block, printed in follow(page):
        assert matches(block.output, printed), f"{block.code}\nprinted:\n{printed}"
        if "[exit status" in printed:
            assert "Error: " in block.output, printed

    text = page.read_text(encoding="utf-8")
    for name in re.findall(r'savefig\("(.+?)"', text):
        assert (folder / name).stat().st_size > 0
    for picture in folder.glob("*.png"):
        assert (IMAGES / picture.name).exists() and f"images/{picture.name}" in text


@pages_with("yaml")
def test_the_configurations_make_a_plan_without_a_note(page, folder):
    save_files(page, folder)
    for block in read_blocks(page):
        if block.language != "yaml":
            continue
        path = folder / "block.yaml"
        path.write_text(block.code, encoding="utf-8")
        config = load_layered_config([path], {}, replace=False, note=pytest.fail)
        named = {name for name, study in yaml.safe_load(block.code)["studies"].items() if study}
        assert named <= {study.name for study in make_plan(*config)}


def as_dry_run(command):
    """Return a form of the command that checks its arguments, and does no work."""
    if command.startswith("make "):
        return f"{command} --dry-run --directory '{ROOT}'"
    if command.startswith("snakemake "):
        return f"{command} --dry-run --snakefile '{ROOT}/Snakefile'"
    if command.startswith("wpcn reproduce "):
        return f"{command} --dry-run"
    assert command.startswith("wpcn "), f"Nothing checks {command!r}."
    return f"{command} --help"


@pytest.mark.slow
@pages_with("sh")
def test_the_long_commands_pass_a_dry_run(page, folder):
    save_files(page, folder)
    scripts = "".join(block.code for block in read_blocks(page) if block.language == "sh")
    for line in scripts.replace("\\\n", "").splitlines():
        command = line.partition("  #")[0]
        if not command.startswith(SETUP_COMMANDS):
            printed = run_command(as_dry_run(command))
            assert "[exit status" not in printed, printed


def anchors_of(page):
    prose = re.sub(r"(?ms)^```.*?^```", "", page.read_text(encoding="utf-8"))
    headings = re.findall(r"(?m)^#+ (.+)", prose.lower())
    return {re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings}


def links_of(page):
    for file, anchor in re.findall(r'(?:\]\(|src=")([^)"#]*)#?([^)"]*)', page.read_text("utf-8")):
        yield (page.parent / file).resolve() if file else page, anchor


def test_the_links_lead_somewhere():
    for page in *PAGES, ROOT / "figures/reference/README.md":
        for target, anchor in links_of(page):
            assert target.exists(), f"{page.name}: {target}"
            assert not anchor or anchor in anchors_of(target), f"{page.name}: {target}#{anchor}"


def test_the_index_links_to_every_page():
    index = ROOT / "docs/README.md"
    assert {target for target, _ in links_of(index)} == set(PAGES) - {index, ROOT / "README.md"}


def test_the_paths_that_messages_and_comments_give_exist():
    pattern = r"(?<![\w/])(?:docs|examples|workflow|envs)/[\w./-]*\w"
    places = "src", "scripts", "workflow", "benchmarks", "envs", "examples", "docs", ".ci"
    top_files = "Makefile", "Snakefile", "config.yaml", "README.md"
    command = ["git", "grep", "-hoIP", pattern, "--", *places, *top_files]
    paths = set(subprocess.check_output(command, cwd=ROOT, text=True).split())
    missing = {path for path in paths if not (ROOT / path).exists()}
    assert len(paths) > 30 and missing == {"examples/x.yaml"}  # which stands for any example
