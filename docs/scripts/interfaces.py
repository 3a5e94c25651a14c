"""The help of each command, and the signature of each public function."""

import inspect

import typer.main
from pieces import Parts

import wpcn
from wpcn.cli import app

HELP_WIDTH = 100
# Each part of the Python page, with the functions that it shows.
SIGNATURES = {
    "run": ["run"],
    "max_min": ["max_min", "max_sum"],
    "beamform": ["beamform"],
    "offload": ["offload"],
    "evaluate": ["evaluate"],
    "draw_channels": ["draw_channels", "read_channels"],
    "load": ["load"],
}


def parts() -> Parts:
    signatures = {part: "\n".join(map(_signature, names)) for part, names in SIGNATURES.items()}
    return {"docs/reference/commands.md": _help_texts(), "docs/reference/python.md": signatures}


def _help_texts() -> dict[str, str]:
    texts = {}
    for name, command in typer.main.get_command(app).commands.items():
        context = command.context_class(
            command, info_name=f"wpcn {name}", terminal_width=HELP_WIDTH
        )
        texts[name] = f"```text\n{command.get_help(context)}\n```"
    return texts


def _signature(name: str) -> str:
    """Write a function's signature as a line of code, without its annotations."""
    parameters = inspect.signature(getattr(wpcn, name)).parameters.values()
    bare = [parameter.replace(annotation=parameter.empty) for parameter in parameters]
    return f"    wpcn.{name}{inspect.Signature(bare)}"
