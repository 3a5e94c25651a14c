"""The kinds of figure, and the keys that style one. Importing this loads no plotting."""

# mypy: disable-error-code="valid-type"
# The numeric types below are built by functions, which mypy cannot follow.

from typing import TYPE_CHECKING, Annotated, Literal, NamedTuple

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from wpcn.config.fields import real


class Kind(NamedTuple):
    """All that is known of a kind of figure before it is drawn."""

    title: str
    caption: str = ""  # it says what is drawn, and states no result
    needs: str | None = "rate_1"  # a metric that every allocator must have
    timed: bool = False  # whether it gets a job that measures time
    lower_panel: bool = False  # whether it has a second panel, for `lower_y_axis`
    swept_axis: bool = True  # if not, the horizontal axis is something that the study measures
    y: bool = False  # whether it draws the metrics that the study's `y` names
    history: bool = False  # whether it needs the allocators' values after each iteration
    targets: bool = False  # whether it takes `target_rate_bps_hz`
    rates: tuple[str, ...] = ()  # what `figure.rate` may be
    by_user: bool = False  # whether each user has a curve
    medians: bool = False  # whether medians are drawn beside the means
    bars: bool = False  # whether it has stacked bars in place of curves
    settings: bool = False  # whether a curve runs through one method's settings
    boundary: bool = False  # whether it needs two users' throughput region
    stated_accuracy: bool = False  # whether it is about the accuracy that the paper states
    one_model: bool = False  # whether it refuses an entry's `settings`
    styled: bool = True  # whether it takes the keys of `figure`


LOSS = "relative_loss"
RATES = ("sum", "min", "objective")
# Each is the function of its name in plots/kinds.py.
KINDS = {
    "time": Kind("Time to solve one realization", needs=None, timed=True),
    "time_and_loss": Kind("Time and loss", needs=LOSS, timed=True, lower_panel=True, medians=True),
    "work_precision": Kind(
        "Time against loss",
        "Each mark is one setting of a method. A line joins those that no other setting of it "
        "beats in both loss and cost. At the same loss, the lower line is the faster.",
        needs=LOSS,
        timed=True,
        swept_axis=False,
        settings=True,
    ),
    "loss": Kind("Loss against the optimum", needs=LOSS, medians=True),
    "accuracy": Kind(
        "Misses of the paper's accuracy",
        "A realization misses if its answer is more than 0.001 bps/Hz below the optimum. The share "
        "is of all realizations, also of those whose optimum is too small to miss.",
        needs=LOSS,
        stated_accuracy=True,
    ),
    "metrics": Kind("Means of the metrics", needs=None, y=True),
    "convergence": Kind(
        "Convergence",
        "A realization that has stopped keeps its last value. A level line is a final answer.",
        needs="value",
        swept_axis=False,
        history=True,
    ),
    "user_rates": Kind("Each user's throughput", by_user=True),
    "user_rates_and_spread": Kind(
        "The users' throughputs and their gap",
        "The lower panel has the mean gap between the best and the worst user.",
        lower_panel=True,
        by_user=True,
    ),
    "throughput": Kind("Throughput", lower_panel=True, rates=RATES),
    "cdf": Kind(
        "Distribution of the throughput",
        "A curve further right is better.",
        swept_axis=False,
        rates=(*RATES, "users"),
    ),
    "outage": Kind(
        "Outage",
        "In an outage, some user's rate is below the target.",
        swept_axis=False,
        targets=True,
    ),
    "time_shares": Kind("Shares of the frame", needs="tau_1", bars=True),
    "fairness": Kind(
        "Fairness",
        "Jain's index is 1 for equal rates, and 1/K if one user has everything.",
        needs="jain",
    ),
    "region": Kind(
        "Throughput region",
        "No allocation reaches mean rates beyond the boundary.",
        swept_axis=False,
        boundary=True,
        one_model=True,
    ),
    "readings": Kind(
        "Cost and loss under each variation",
        "Each row changes one detail of the methods. To the right of the line at 1, Algorithm 1 is "
        "the cheaper one.",
        needs=LOSS,
        timed=True,
        one_model=True,
        styled=False,
    ),
}
if TYPE_CHECKING:
    Plot = str
else:
    Plot = Literal[tuple(KINDS)]


def _check_color(name: str) -> str:
    from matplotlib.colors import is_color_like

    if name.lower() == "none" or not is_color_like(name):
        raise ValueError("Give a name such as black or tab:blue, or '#0173b2' in quotes")
    return name


def _check_limits_rise(limits: list[float | None]) -> list[float | None]:
    low, high = limits
    if low is not None and high is not None and low >= high:
        raise ValueError("Give the lower limit first, and then a higher one")
    return limits


Number = real()
Inches = real(ge=1.5, le=20)
Points = real(ge=5, le=24)
Limits = Annotated[
    list[Number | None], Field(min_length=2, max_length=2), AfterValidator(_check_limits_rise)
]
Marker = Literal[
    "o", "s", "^", "v", "<", ">", "D", "d", "p", "h", "P", "X", "*", "+", "x", ".", "none"
]


class _Keys(BaseModel):
    model_config = ConfigDict(extra="forbid", use_attribute_docstrings=True)


class Axis(_Keys):
    """An axis of a figure."""

    label: str | None = None
    """The title of the axis."""
    limits: Limits | None = None
    """The two ends of the axis, as in `[0, 5]`. An end that is `null` follows the data."""
    log: bool | None = None
    """Whether the axis is logarithmic."""


class CurveStyle(_Keys):
    """An entry of a figure's `curves`."""

    color: Annotated[str, AfterValidator(_check_color)] | None = None
    """A Matplotlib colour, such as `black`, `tab:blue` or `"#0173b2"`. In YAML, a `#` needs
    quotes."""
    marker: Marker | None = None
    """A Matplotlib marker."""
    dash: Literal["solid", "dashed", "dotted", "dashdot", "none"] | None = None
    """The line between the markers."""


class FigureStyle(_Keys):
    """A study's `figure`."""

    title: str | None = None
    """A line above the figure."""
    x_axis: Axis = Axis()
    """The horizontal axis."""
    y_axis: Axis = Axis()
    """The vertical axis. If there are two panels, it is that of the upper one."""
    lower_y_axis: Axis = Axis()
    """The vertical axis of the lower panel."""
    curves: dict[str, CurveStyle] = {}
    """Colours, markers and dashes, by the curve's name."""
    value_labels: dict[str, str] = {}
    """Other names for swept values, as in `{none: No fading}`."""
    sweep_as: Literal["curves", "panels"] | None = None
    """Whether a sweep that is not on the axis gives more curves, or a panel for each value."""
    rate: Literal["sum", "min", "objective", "users"] | None = None
    """For `cdf` and `throughput`: which rate to plot. Only `cdf` takes `users`, which gives a curve
    for each user."""
    optimum: bool = True
    """For `user_rates`: whether to add the max-min optimum, and the loss against it."""
    error_bars: bool = True
    """Whether to draw the 95% intervals."""
    legend: bool = True
    """Whether to draw the legend."""
    math: bool = False
    """Whether your labels hold TeX between `$` signs. Otherwise they are plain text."""
    width_in: Inches = 3.5
    """The width in inches. The default is one IEEE column, and 7.16 is two."""
    height_in: Inches | None = None
    """The height in inches. By default it fits the panels and the legend."""
    font_size_pt: Points = 8.0
    """The size of the text."""
