"""The whole run on one page."""

import json
from collections.abc import Sequence
from pathlib import Path

from wpcn.files.atomic import write_text
from wpcn.pages.html import html_page, html_table
from wpcn.studies.plan import StudyPlan


def report(plans: Sequence[StudyPlan], claims: str, page: str) -> None:
    keys = ["id", "claim", "verdict", "evidence", "rule"]
    rows = ([claim[key] for key in keys] for claim in json.loads(Path(claims).read_bytes()))
    write_text(page, html_page("Verdicts", html_table([key.capitalize() for key in keys], rows)))
