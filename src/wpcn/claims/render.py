"""The verdicts, for a terminal."""

import json
from pathlib import Path
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from wpcn.errors import UserError

COLORS = {"holds": "green", "holds with conditions": "yellow", "does not hold": "red"}
HEADINGS = {"paper": "The paper's claims", "ours": "Our questions"}


def print_verdicts(path: str) -> None:
    try:
        table = _table(json.loads(Path(path).read_bytes()))
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        raise UserError(f"{path} is damaged. Delete it and run the same command again.") from None
    console = Console(markup=False, highlight=False)
    with console.capture() as captured:
        console.print(table, f"The numbers and rules behind them are in {path}.")
    print(captured.get().encode(console.encoding, "replace").decode(console.encoding), end="")


def _table(claims: list[dict[str, Any]]) -> Table:
    """A file of the first release has no sources, conditions or readings."""
    table = Table("Id", "Claim", "Verdict", box=box.SIMPLE_HEAD, pad_edge=False)
    table.columns[0].no_wrap = True
    table.columns[2].min_width, table.columns[2].max_width = 21, 38
    for source, heading in HEADINGS.items():
        if own := [claim for claim in claims if claim.get("source", "paper") == source]:
            if table.rows:
                table.add_row()
            table.add_row("", Text(heading, "bold underline"))
        for claim in own:
            table.add_row(claim["id"], claim["claim"], _verdict(claim))
    return table


def _verdict(claim: dict[str, Any]) -> Text:
    text = Text()
    text.append(claim["verdict"], COLORS.get(claim["verdict"], "dim"))
    if claim.get("condition"):
        text.append(f"\n{claim['condition']}")
    if claim.get("readings_note"):
        text.append(f"\nreadings: {claim['survival']}", "dim")
    return text
