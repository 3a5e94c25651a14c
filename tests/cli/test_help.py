"""What `--help` prints."""

import re
import subprocess
import sys

import pytest
from snakemake.cli import get_argument_parser
from typer.main import get_command
from typer.testing import CliRunner

from wpcn.cli import app

# A module that is None cannot be imported.
WITHOUT_SNAKEMAKE = "import sys; sys.modules['snakemake'] = None; from wpcn.cli import app; app()"


@pytest.mark.parametrize("arguments", ["--help", "-h", "figures/fig3.pdf --cores 1 -h"])
def test_reproduce_prints_a_short_help_without_snakemake(arguments):
    command = [sys.executable, "-c", WITHOUT_SNAKEMAKE, "reproduce", *arguments.split()]
    lines = subprocess.check_output(command, text=True).splitlines()
    assert len(lines) < 40
    assert "    wpcn reproduce figures/fig3.pdf --cores all" in lines
    assert "snakemake --help" in lines[-1]


def test_snakemake_has_every_flag_that_the_help_names():
    text = CliRunner().invoke(app, ["reproduce", "--help"]).output
    flags = set(re.findall(r"--[a-z-]+", text))
    assert "--dry-run" in flags
    assert flags <= set(re.findall(r"--[a-z-]+", get_argument_parser().format_help()))


def test_an_h_inside_an_argument_is_no_call_for_help(monkeypatch):
    launched = []
    monkeypatch.setattr("wpcn.cli.launch.launch", launched.append)
    monkeypatch.setattr(sys, "argv", ["wpcn", "reproduce", "-Cchunk_size=5"])
    CliRunner().invoke(app, sys.argv[1:])
    assert launched == [["-Cchunk_size=5"]]


def test_every_command_and_flag_is_explained():
    assert "...\n" not in CliRunner().invoke(app, ["--help"]).output.partition("Commands:")[2]
    for command in get_command(app).commands.values():
        assert all(parameter.help for parameter in command.params)
