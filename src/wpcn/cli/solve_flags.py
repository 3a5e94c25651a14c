"""`wpcn solve`: its options. The work is in `solve_file`, which loads only when it is needed."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from wpcn.files.options import Quantity
from wpcn.model.settings import Link

Number = float | None


def _model_option(text: str, default: object) -> Any:
    """Declare an option of the model that turns gains into γ, with its default in its help."""
    return typer.Option(help=f"Model: {text}.  [default: {default}]", case_sensitive=False)


def solve(
    context: typer.Context,
    file: Annotated[
        Path,
        typer.Argument(help="Your channels, as text, .npy, .npz, Parquet, .mat, .xlsx or .ods."),
    ],
    quantity: Annotated[
        Quantity,
        typer.Option(
            help="What the file's numbers are: γ itself, power gains, path losses, or amplitudes "
            "(real or complex) whose squared magnitude is the gain. The ending -db means decibels.",
            case_sensitive=False,
        ),
    ],
    objective: Annotated[
        str, typer.Option(help="max-min maximises the lowest rate, and max-sum the sum of rates.")
    ] = "max-min",
    method: Annotated[
        str,
        typer.Option(
            help="exact finds the optimum. The iterative methods are fixed_point (the paper's "
            "Algorithm 1) and ellipsoid for max-min, and golden_section for max-sum."
        ),
    ] = "exact",
    weights: Annotated[
        str | None,
        typer.Option(
            help="A weight for each user, as in 1,1.5,1. max-min divides each rate by its weight, "
            "and max-sum multiplies it."
        ),
    ] = None,
    atol: Annotated[
        Number, typer.Option(help="An iterative method's absolute tolerance.  [default: 1e-3]")
    ] = None,
    rtol: Annotated[Number, typer.Option(help="A relative tolerance, in place of --atol.")] = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", help="Write the results to this .csv, .parquet or .mat file."
        ),
    ] = None,
    variable: Annotated[
        str | None,
        typer.Option(help="The array to read from a .npz or .mat file, as in H or sim.G."),
    ] = None,
    uplink_variable: Annotated[
        str | None,
        typer.Option(
            help="A second array of that file, which holds the uplink. Without it, the uplink "
            "equals the downlink."
        ),
    ] = None,
    path_loss_db: Annotated[
        str | None,
        typer.Option(
            help="The path loss to apply if the file holds only the fading. Give one for all "
            "users, or one for each, as in 50,56."
        ),
    ] = None,
    sheet: Annotated[
        str | None, typer.Option(help="The sheet of a spreadsheet, by name or by number from 1.")
    ] = None,
    columns: Annotated[
        str | None,
        typer.Option(help="The columns that are users, by name (h1,h2) or by number from 1 (2-5)."),
    ] = None,
    transpose: Annotated[
        bool | None, typer.Option(help="Whether each row is a user, and each column a realization.")
    ] = None,
    axes: Annotated[
        str | None,
        typer.Option(
            help="The order of an array's axes, as in KMN: K users, M antennas, N realizations."
        ),
    ] = None,
    header: Annotated[
        bool | None,
        typer.Option(help="Whether a text file or sheet has a header that names the columns."),
    ] = None,
    index: Annotated[
        bool | None,
        typer.Option(help="Whether the first column is no user, but a label such as the time."),
    ] = None,
    delimiter: Annotated[
        str | None,
        typer.Option(help="The character between a text file's columns, or the word tab."),
    ] = None,
    decimal: Annotated[
        Literal[".", ","] | None, typer.Option(help="The decimal mark, as in 0.5 or 0,5.")
    ] = None,
    beamforming: Annotated[
        Literal["optimal", "isotropic"] | None,
        typer.Option(
            help="How an access point with several antennas sends energy: in the best beam, or "
            "equally in all directions. The file must hold complex amplitudes.  [default: optimal]",
            case_sensitive=False,
        ),
    ] = None,
    p_max_dbm: Annotated[
        Number, _model_option("the access point's transmit power", Link.p_max_dbm)
    ] = None,
    harvest_efficiency: Annotated[
        Number,
        _model_option(
            "the share of the received power that a linear harvester keeps", Link.harvest_efficiency
        ),
    ] = None,
    noise_dbm: Annotated[
        Number, _model_option("the noise power at the access point", Link.noise_dbm)
    ] = None,
    snr_gap_db: Annotated[
        Number,
        _model_option("the SNR gap of the modulation and coding from capacity", Link.snr_gap_db),
    ] = None,
    harvester: Annotated[
        Literal["linear", "logistic"] | None,
        _model_option(
            "whether the harvested power is proportional to the received power, or saturates",
            Link.harvester,
        ),
    ] = None,
    logistic_max_mw: Annotated[
        Number,
        _model_option("the power at which a logistic harvester saturates", Link.logistic_max_mw),
    ] = None,
    logistic_slope_per_mw: Annotated[
        Number,
        _model_option("the steepness of a logistic harvester's curve", Link.logistic_slope_per_mw),
    ] = None,
    logistic_midpoint_mw: Annotated[
        Number,
        _model_option(
            "the received power at which that curve is steepest", Link.logistic_midpoint_mw
        ),
    ] = None,
) -> None:
    """Allocate time for a file of your own channels.

    The file has a row for each realization, and a column for each user. Its layout is worked out
    from its content, so try it with --quantity alone:

    \b
      wpcn solve gains.csv --quantity gain

    The result has each realization's shares of time, and its rates in bps/Hz. A terminal gets a
    table of the first rows, and a pipe or --output gets them all.

    A user's γ is its harvested power times its uplink gain, divided by the noise power and the SNR
    gap. The flags marked "Model" turn gains into γ, so they do not apply if the file holds γ.
    """
    from wpcn.cli.solve_file import solve_file

    options = {name: value for name, value in context.params.items() if value is not None}
    solve_file(file, output, options)
