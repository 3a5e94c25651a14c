"""The `wpcn` command."""

import typer

from wpcn.cli.prune import prune
from wpcn.cli.reproduce import reproduce
from wpcn.cli.solve import solve

app = typer.Typer(
    help="Time allocation in wireless powered communication networks.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command(
    add_help_option=False,  # --help is Snakemake's too
    context_settings={"allow_extra_args": True, "ignore_unknown_options": True},
)(reproduce)
app.command()(solve)
app.command()(prune)
