"""The typed model of the configuration: the source of its checks, reference page and schema."""

# mypy: disable-error-code="valid-type"
# The numeric types below are built by functions, which mypy cannot follow.

from typing import Annotated, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from wpcn.files.channels.reading import Quantity
from wpcn.model.limits import MAX_USERS
from wpcn.plots.kinds import Plot
from wpcn.studies.fields import real, sweepable, whole

Decibels = sweepable(real(ge=-300, le=300))
Positive = sweepable(real(gt=0))
NotNegative = sweepable(real(ge=0))
Share = sweepable(real(gt=0, le=1))
Exponent = sweepable(real(ge=0, le=10))
RelativeTolerance = sweepable(real(gt=0, lt=1))
Count = sweepable(whole(ge=1))
Users = sweepable(whole(ge=1, le=MAX_USERS))
Seeds = sweepable(whole(ge=0))
Seed = whole(ge=0)
ChunkSize = whole(ge=1)
Names = Annotated[list[str], BeforeValidator(lambda v: [v] if isinstance(v, str) else v)]


class Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", use_attribute_docstrings=True)


class Model(Strict):
    """The channel and the link. The defaults are the paper's."""

    harvest_efficiency: Share = 0.5
    """ξ of the linear harvester."""
    noise_dbm: Decibels = -100.0
    """Noise power σ² at the access point."""
    snr_gap_db: Decibels = 9.8
    """SNR gap Γ."""
    reference_gain_db: Decibels = -30.0
    """Mean power gain at 1 m."""
    path_loss_exponent: Exponent = 2.0
    """The mean gain falls with the distance to this power."""
    fading: Literal["rayleigh", "rician", "none"] = "rayleigh"
    """The distribution of ρ. The mean of ρ² is always 1."""
    rician_k_factor: NotNegative = 3.0
    """For Rician fading: line-of-sight power over scattered power, linear."""
    uplink: Literal["reciprocal", "independent"] = "reciprocal"
    """Whether the uplink shares the downlink's fading or has its own."""
    harvester: Literal["linear", "logistic"] = "linear"
    """A received power P yields ξP, or M·(1 − exp(−aP))/(1 + exp(−a(P − b)))."""
    logistic_max_mw: Positive = 24.0
    """M, at which the logistic harvester saturates."""
    logistic_slope_per_mw: Positive = 0.15
    """a, its steepness."""
    logistic_midpoint_mw: NotNegative = 14.0
    """b, the received power at which it is steepest."""


class ChannelFile(Strict):
    """A file of channels, read as `wpcn solve` reads it."""

    file: str
    """Its path: one realization a row, one user a column."""
    quantity: Quantity
    """What the numbers are."""
    variable: str | None = None
    """The array to take from a .npz or .mat file."""
    header: bool | None = None
    """Text: whether the first full row names the columns."""
    index: bool | None = None
    """Text: whether the first column labels the rows."""
    delimiter: Annotated[str, Field(min_length=1, max_length=1)] | None = None
    """Text: the character between columns."""
    decimal: Literal[".", ","] | None = None
    """Text: the decimal mark."""


class Study(Model):
    """One figure. It also takes every key of `model`. Write one number as a list to sweep it."""

    realizations: Count | None = None
    """Realizations a point. By default 1000, or every row of a channel file."""
    seed: Seeds | None = None
    """Replaces the top-level seed for this study."""
    p_max_dbm: Decibels = 5.0
    """The access point's power."""
    users: Users | None = None
    """K, with `distance_range_m`."""
    distance_range_m: Annotated[list[Positive], Field(min_length=2, max_length=2)] | None = None
    """Distances are drawn uniformly from this range."""
    distances_m: Annotated[list[Positive], Field(min_length=1, max_length=MAX_USERS)] | None = None
    """A fixed distance for each user."""
    channels: ChannelFile | None = None
    """A file, in place of drawn channels."""
    allocators: Annotated[Names, Field(min_length=1)] = ["exact"]
    """Built-in names, or `path/to/file.py:function`."""
    objective: Literal["max_min", "max_sum"] = "max_min"
    """The optimum that `equal_time` and your own allocators are scored against."""
    atol: Positive | None = None
    """The iterative methods' absolute tolerance. 1e-3 if neither tolerance is given."""
    rtol: RelativeTolerance | None = None
    """A relative tolerance, in its place."""
    first_r_max_bps_hz: NotNegative = 10.0
    """With `atol`, bisection starts from this or log2(1 + γ_min), whichever is larger."""
    plot: Plot = "throughput"
    """The kind of figure."""


class Config(Strict):
    """A run of the wpcn workflow."""

    seed: Seed = 2014
    """Realization n depends on this, the geometry and n alone."""
    chunk_size: ChunkSize = 10_000
    """Realizations in a job. It never changes a result."""
    model: Model = Model()
    """The channel and the link, for every study."""
    studies: dict[str, Study | None] = {}
    """The studies by name. `null` switches one off."""
