"""The verdicts, for a terminal and for the report."""

import json
from pathlib import Path
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from wpcn.errors import UserError
from wpcn.pages.html import html_page, html_table

COLORS = {"holds": "green", "holds with conditions": "yellow", "does not hold": "red"}


def print_verdicts(path: str) -> None:
    try:
        rows = [(c["id"], c["claim"], c["verdict"]) for c in json.loads(Path(path).read_bytes())]
    except (OSError, ValueError, KeyError, TypeError):
        raise UserError(f"{path} is damaged. Delete it and run the same command again.") from None
    table = Table("Id", "Claim", "Verdict", box=box.SIMPLE_HEAD)
    table.columns[0].no_wrap = table.columns[2].no_wrap = True
    for id, text, verdict in rows:
        table.add_row(id, text, Text(verdict, COLORS.get(verdict, "dim")))
    console = Console(markup=False, highlight=False)
    with console.capture() as captured:
        console.print(table, f"The numbers and rules behind them are in {path}.")
    print(captured.get().encode(console.encoding, "replace").decode(console.encoding), end="")


def brief_html(claims: list[dict[str, Any]]) -> str:
    return html_table(["Claim", "Verdict"], ([c["claim"], c["verdict"]] for c in claims))


def full_html(claims: list[dict[str, Any]]) -> str:
    keys = ["id", "claim", "verdict", "evidence", "rule"]
    table = html_table([key.capitalize() for key in keys], ([c[k] for k in keys] for c in claims))
    return html_page("Verdicts", f"<p>Ranges in brackets and ± are 95% intervals.</p>\n{table}")
