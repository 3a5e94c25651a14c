"""A study's figure, and its numbers as CSV and as a page of the report."""

from collections.abc import Sequence
from pathlib import Path

import matplotlib.style

from wpcn.files.atomic import atomic_write, write_text
from wpcn.pages.html import html_page, html_table
from wpcn.plots import style
from wpcn.plots.draw import draw
from wpcn.plots.views import to_csv, view
from wpcn.studies.plan import StudyPlan
from wpcn.studies.results import StudyResult
from wpcn.studies.stored import contents

# Without dates and version stamps, the same table gives the same bytes.
METADATA = {
    "pdf": {"CreationDate": None, "Creator": None, "Producer": None},
    "png": {"Software": None},
}


def plot(plan: StudyPlan, aggregate: str, pdf: str, png: str, csv: str, html: str) -> None:
    result = StudyResult.read(plan, aggregate)
    table = view(result)
    with matplotlib.style.context(["default", style.RC]):  # whatever the user's matplotlibrc says
        if plan.plot == "readings":
            from wpcn.plots import readings  # type: ignore[attr-defined, unused-ignore]

            figure = readings.draw(table, result)
        else:
            figure = draw(table, plan.plot)
        for kind, path in ("pdf", pdf), ("png", png):
            with atomic_write(path) as file:
                figure.savefig(file, format=kind, dpi=style.DPI, metadata=METADATA[kind])
    write_text(csv, to_csv(table))
    cells = table.map(lambda cell: f"{cell:.4g}" if isinstance(cell, float) else cell)
    header = [name.replace("_", " ") for name in table.columns]
    body = f'<div class="numbers">{html_table(header, cells.to_numpy())}</div>\n'
    write_text(html, html_page(Path(html).stem, body))


def list_contents(plan: StudyPlan, cached_files: Sequence[str], listing: str) -> None:
    write_text(listing, contents(plan, cached_files))
