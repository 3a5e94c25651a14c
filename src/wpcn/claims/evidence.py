"""Numbers as the evidence gives them."""

from typing import Any

import numpy as np
import pandas as pd


def share(fraction: Any, count: Any) -> dict[str, Any]:
    """A share, or a series of them, with Wilson's 95% interval."""
    pull = 1.96**2 / count
    middle = (fraction + pull / 2) / (1 + pull)
    reach = np.sqrt(pull * np.abs(fraction * (1 - fraction)) + pull**2 / 4) / (1 + pull)
    return {"share": fraction, "low": middle - reach, "high": middle + reach}


def percent(found: Any) -> str:
    return f"{found['share']:.1%} ({abs(found['low']):.1%} to {found['high']:.1%})"


def span(shares: pd.Series) -> str:
    """As in "1.5% to 24%"."""
    ends = round(100 * shares.min(), 4), round(100 * shares.max(), 4)
    return " to ".join(dict.fromkeys(f"{end:{'.2g' if end < 10 else '.0f'}}%" for end in ends))


def by_point(table: pd.DataFrame) -> list[dict[str, Any]]:
    """`point` is the value on the study's axis, which also stands under its own name."""
    return table.assign(point=table.index.get_level_values(0)).reset_index().to_dict("records")
