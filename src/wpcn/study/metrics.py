"""Whether a draw has the metrics that a figure needs."""

from collections.abc import Collection, Mapping

from wpcn.errors import UserError, suggest

NAME_AN_OPTIMUM = "Name the allocator that finds it under the key `optimum`."


def check_needs(needs: Mapping[str, str], allocator: str, metrics: Collection[str]) -> None:
    """`needs` holds the metrics that a figure draws, each with the key that asks for it."""
    for metric, key in needs.items():
        if metric in metrics:
            continue
        if key == "y":
            hint = suggest(metric, [name for name in metrics if "@" not in name])
            raise UserError(f"y: {allocator} has no metric {metric!r}. {hint}")
        if metric.startswith("tau"):
            raise UserError(f"{key} needs τ, and {allocator} returns none. Choose another plot.")
        raise UserError(
            f"{key} needs the users' rates, and the objective returns none. Return them as "
            "'rates', or draw the value."
        )
