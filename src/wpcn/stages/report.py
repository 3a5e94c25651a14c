"""The whole run on one page."""

import json
from collections.abc import Sequence
from pathlib import Path

from wpcn.claims.render import full_html
from wpcn.files.atomic import write_text
from wpcn.studies.plan import StudyPlan


def report(plans: Sequence[StudyPlan], claims: str, page: str) -> None:
    write_text(page, full_html(json.loads(Path(claims).read_bytes())))
