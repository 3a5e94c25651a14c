"""The `wpcn` command, with its subcommands `reproduce`, `check`, `solve` and `prune`."""

import sys
from typing import Any

import typer
from typer.core import TyperGroup

from wpcn.cli.check import check
from wpcn.cli.prune import prune
from wpcn.cli.solve_flags import solve
from wpcn.errors import UserError


class _Commands(TyperGroup):
    """A group of commands that show a `UserError` as a message, without a traceback."""

    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except UserError as error:
            print(f"Error: {error}", file=sys.stderr)
            raise typer.Exit(1) from None


def reproduce(context: typer.Context) -> None:
    """Run the studies and draw their figures.

    It writes figures/, results/ and logs/ in the current folder, and keeps finished work for the
    next run. A target is a file to build. Without one, it builds all figures and the report.

    \b
    All figures, one figure, and a study of your own that is called mine:
      wpcn reproduce --cores all
      wpcn reproduce figures/fig3.pdf --cores all
      wpcn reproduce figures/mine.pdf --cores all --configfile mine.yaml

    \b
    All arguments go to Snakemake, which runs the jobs. The most useful are:
      --cores N                  Use N cores, or all. A local run needs this.
      --configfile FILE          Read settings and studies from a YAML file.
      --config KEY=VALUE         Change a setting, as in --config seed=7.
      --replace-workflow-config  Leave out the paper's studies.
      --directory FOLDER         Write the outputs in another folder.
      --dry-run                  List the jobs without running them.
      --forcerun RULE            Run a step again, as in --forcerun time.
      --profile FOLDER           Read flags from a profile. For a Slurm cluster,
                                 use workflow/profiles/slurm.
      --verbose                  Show Snakemake's log in place of the progress.

    Put targets first, because --config, --configfile and --forcerun take all the words up to the
    next flag.
    """
    # We take the arguments as they were typed, because a parser would drop a "--".
    arguments = sys.argv[sys.argv.index("reproduce") + 1 :]

    # As an option of Typer's, -h would also be found inside a word such as -Cchunk_size=5.
    if "-h" in arguments:
        typer.echo(context.get_help())
        return

    from wpcn.cli.launch import launch  # Snakemake takes seconds to load

    succeeded = launch(arguments)
    sys.exit(0 if succeeded else 1)


app = typer.Typer(
    cls=_Commands,
    help="Time allocation in wireless powered communication networks.",
    epilog="For a command's flags, run `wpcn COMMAND --help`.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command(
    options_metavar="[TARGETS]... [OPTIONS]",
    epilog="For all other flags, run `snakemake --help`.",
    context_settings={"allow_extra_args": True, "ignore_unknown_options": True},
)(reproduce)
app.command()(check)
app.command()(solve)
app.command()(prune)
