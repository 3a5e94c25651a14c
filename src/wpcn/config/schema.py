"""The typed model of the configuration: the source of its checks, reference page and schema."""

# mypy: disable-error-code="valid-type"
# The numeric types below are built by functions, which mypy cannot follow.

from typing import Annotated, Any, Literal

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    Tag,
    WithJsonSchema,
    model_serializer,
)

from wpcn.config.fields import real, sweepable, whole
from wpcn.config.figure import KINDS, FigureStyle, Kind, Plot
from wpcn.files.options import Quantity
from wpcn.model.limits import MAX_ANTENNAS, MAX_USERS, WEIGHT_RANGE
from wpcn.model.settings import Geometry, Link
from wpcn.numerics.text import parse_number
from wpcn.problems import MODULES


def _for_each_user(kind: Any) -> Any:
    """Return the type of a list with one value of `kind` for each user."""
    return Annotated[list[kind], Field(min_length=1, max_length=MAX_USERS)]


def _word_or_function(*words: str) -> Any:
    """Return a sweepable text type whose JSON Schema offers `words` or a `file.py:function`."""
    forms = [{"enum": list(words)}, {"type": "string", "pattern": ":"}]
    return sweepable(Annotated[str, WithJsonSchema({"anyOf": forms})])


def as_list(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


def _as_column_list(value: Any) -> Any:
    """Return a file's chosen columns as a list. As in `wpcn solve`, commas may separate them."""
    if isinstance(value, str):
        return [column.strip() for column in value.split(",")]
    return as_list(value)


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
Size = whole(ge=1)
Antennas = sweepable(whole(ge=1, le=MAX_ANTENNAS))
Distances = _for_each_user(Positive)
Gammas = _for_each_user(Decibels)
Shares = _for_each_user(Share)
Weight = real(ge=WEIGHT_RANGE[0], le=WEIGHT_RANGE[1])
Repeated = _for_each_user(Weight)
Fading = sweepable(Literal["rayleigh", "rician", "none"])
Uplink = sweepable(Literal["reciprocal", "independent"])
Harvester = sweepable(Literal["linear", "logistic"])
Beamforming = _word_or_function("optimal", "isotropic")
Objectives = _word_or_function(*MODULES)
Text = Annotated[str, Field(min_length=1, coerce_numbers_to_str=True)]
Losses = Annotated[_for_each_user(real()), BeforeValidator(as_list)]
Files = Annotated[list[Text], BeforeValidator(as_list)]
Columns = Annotated[list[Text], BeforeValidator(_as_column_list), Field(min_length=1)]
Metrics = Annotated[list[Text], BeforeValidator(as_list), Field(min_length=1, max_length=2)]


# Keys whose names users' studies had taken first, so that a parameter may still have them.
FREE_KEYS = {"y", "optional_allocators", "constraints", "variables", "infeasible_value", "baseline"}


class Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", use_attribute_docstrings=True)


class Model(Strict):
    """The system model. The defaults are the paper's, where the paper has that setting."""

    harvest_efficiency: Share = Link.harvest_efficiency
    """The share ξ of the received power that the linear harvester keeps."""
    noise_dbm: Decibels = Link.noise_dbm
    """The noise power σ² at the access point."""
    snr_gap_db: Decibels = Link.snr_gap_db
    """The SNR gap Γ."""
    reference_gain_db: Decibels = Geometry.reference_gain_db
    """The mean power gain at a distance of 1 m."""
    path_loss_exponent: Exponent = Geometry.path_loss_exponent
    """The exponent α. The mean gain falls as 1/distance^α."""
    fading: Fading = Geometry.fading
    """The distribution of the fading amplitude ρ. The mean of ρ² is always 1."""
    rician_k_factor: NotNegative = Geometry.rician_k_factor
    """For Rician fading: the line-of-sight power divided by the scattered power, not in dB."""
    uplink: Uplink = Geometry.uplink
    """Whether the uplink shares the downlink's fading or has its own."""
    harvester: Harvester = Link.harvester
    """Whether the harvested power is proportional to the received power, or saturates."""
    logistic_max_mw: Positive = Link.logistic_max_mw
    """The power P_sat at which the logistic harvester saturates."""
    logistic_slope_per_mw: Positive = Link.logistic_slope_per_mw
    """The steepness a of the logistic harvester."""
    logistic_midpoint_mw: NotNegative = Link.logistic_midpoint_mw
    """The received power b at which the logistic harvester is steepest."""
    antennas: Antennas = Geometry.antennas
    """The number M of antennas at the access point."""
    beamforming: Beamforming = "optimal"
    """How several antennas send power: with the best beams, evenly in all directions, or as your
    own `file.py:function` says."""


class Repeat(Strict):
    """Weights for any number of users."""

    repeat: Repeated
    """They go to the users in turn."""


Weights = Annotated[
    Annotated[_for_each_user(sweepable(Weight)), Tag("a list")]
    | Annotated[Repeat, Tag("a mapping")],
    Discriminator(lambda value: "a mapping" if isinstance(value, dict | Repeat) else "a list"),
]


class ChannelFile(Strict):
    """Your own channels: a file, read as `wpcn solve` reads it, or a function."""

    file: str | None = None
    """The path of the file. It has a row for each draw and a column for each user."""
    use: str | None = None
    """In place of a file: `path/to/file.py:function`, which draws the channels."""
    depends_on: Files | None = None
    """Data files that this function reads."""
    quantity: Quantity
    """What the numbers are."""
    variable: str | None = None
    """The array to take from a .npz or .mat file, such as `H` or `sim.G`. Write `H_re+H_im` to join
    a real and an imaginary part."""
    uplink_variable: str | None = None
    """A second array of that file, for the uplink. `variable` is then the downlink."""
    path_loss_db: Losses | None = None
    """The path loss to add to both links, if the file holds only the fading. Give one loss, or one
    for each user."""
    sheet: Text | None = None
    """The sheet of a spreadsheet, by name or by number from 1."""
    columns: Columns | None = None
    """The columns that are users, by name or by number from 1. `2-5` is a range."""
    transpose: bool | None = None
    """Whether the rows are the users. It applies after `columns`."""
    axes: str | None = None
    """The order of an array's axes, such as `KMN`. N is the draws, K the users and M the
    antennas."""
    header: bool | None = None
    """For text and spreadsheets: whether the table has a header."""
    index: bool | None = None
    """Whether the first column labels the rows."""
    delimiter: Annotated[str, Field(min_length=1, max_length=1)] | None = None
    """For text: the character between columns, or `tab`."""
    decimal: Literal[".", ","] | None = None
    """For text and spreadsheets: the decimal mark."""


def _number_if_it_is_one(value: Any) -> Any:
    number = parse_number(value) if isinstance(value, str) else None
    return value if number is None else number


Value = real(ge=-1e150, le=1e150)  # of an objective
BOUND_TAGS: dict[type, str] = {list: "a list", str: "a name"}
Bound = Annotated[
    Annotated[Value, Tag("one value")]
    | Annotated[_for_each_user(Value), Tag("a list")]
    | Annotated[str, Tag("a name")],
    Discriminator(lambda value: BOUND_TAGS.get(type(value), "one value")),
    BeforeValidator(_number_if_it_is_one),
]
InfeasibleValue = Annotated[
    Annotated[Value, Tag("one value")] | Annotated[Literal["omit"], Tag("a name")],
    Discriminator(lambda value: "a name" if isinstance(value, str) else "one value"),
]


Length = Annotated[
    Annotated[Size, Tag("one value")] | Annotated[str, Tag("a name")],
    Discriminator(lambda value: "a name" if isinstance(value, str) else "one value"),
    BeforeValidator(_number_if_it_is_one),
]
Shape = Annotated[list[Length], BeforeValidator(as_list), Field(min_length=1, max_length=8)]
Tolerance = real(ge=0)


class Ends(Strict):
    """Each end is a number, a list with one for each user, or a parameter's name."""

    min: Bound | None = None
    """The lower bound. Give a number, a list with one for each user, or a parameter's name."""
    max: Bound | None = None
    """The upper bound, in the same forms. It may equal the lower bound."""


class Constraint(Ends):
    """Bounds on an array that the objective returns."""

    tolerance: Tolerance | None = None
    """By how much a bound may be missed, in the bound's unit. The default is 1e-6 of the bound, or
    1e-12 if the bound is 0."""


class Variable(Ends):
    """An array that `numerical` chooses. It needs both ends, unless it is an angle."""

    shape: Shape | None = None
    """The variable's shape in one draw. Each length is a number, `users`, `antennas` or a
    parameter's name."""
    per_user: bool | None = False
    """Short for `shape: users`."""
    angle: bool | None = None
    """Whether the variable is an angle in radians. It then takes no `min` or `max`."""


class Settings(Model):
    """An entry's `settings`: the keys that may differ between curves, with one value each."""

    p_max_dbm: Decibels = Link.p_max_dbm
    channels: ChannelFile | None = None
    parameters: dict[str, Any] = {}
    constraints: dict[str, Constraint | None] | None = {}
    variables: dict[str, Variable | None] | None = {}

    @model_serializer(mode="plain")
    def _as_written(self) -> dict[str, Any]:
        """Give only what was written, with its nulls, since those remove keys of the study."""
        return _dump_written_fields(self)


def _dump_written_fields(value: Any) -> Any:
    """Turn nested Pydantic models into dictionaries of only those fields that the user set."""
    if isinstance(value, BaseModel):
        value = {key: child for key, child in value if key in value.model_fields_set}
    if isinstance(value, dict):
        return {key: _dump_written_fields(child) for key, child in value.items()}
    return value


class AllocatorEntry(Strict):
    """An entry of `allocators`. A bare name is short for `{use: name}`."""

    use: str
    """The name of a built-in allocator, or your `path/to/file.py:function`."""
    label: Text | None = None
    """The curve's name in the figure and the CSV file."""
    legend: Text | None = None
    """Another name for the curve, in the figure only."""
    options: dict[str, Any] = {}
    """A built-in allocator's options, or keywords for your function."""
    per_instance: bool = False
    """Whether your function takes one draw at a time."""
    depends_on: Files = []
    """Data files that your function reads, such as a trained network's weights."""
    realizations: Size | None = None
    """Limits a slow allocator to this many of the study's draws."""
    settings: Settings | None = None
    """Keys of the study that are different for this curve."""

    @model_serializer(mode="wrap")
    def _as_written(self, serialize: Any) -> Any:
        """Serialize an entry as its bare name if it sets nothing else, and otherwise in full."""
        if self == AllocatorEntry(use=self.use):
            return self.use
        return serialize(self)


def _expand_bare_name(value: Any) -> Any:
    """Turn an allocator's bare name into the entry `{use: name}` that it is short for."""
    return {"use": value} if isinstance(value, str) else value


NameOrEntry = Annotated[AllocatorEntry, BeforeValidator(_expand_bare_name, str | AllocatorEntry)]


class Study(Model):
    """One figure. It also takes every key of `model`. To sweep a key, give a list of values."""

    realizations: Count | None = None
    """The number of draws at each point. The default is 1000. With a channel file it is all the
    rows, and with `gammas_db` it is 1."""
    seed: Seeds | None = None
    """Replaces the top-level seed for this study."""
    p_max_dbm: Decibels = Link.p_max_dbm
    """The access point's power."""
    users: Users | None = None
    """The number K of users. Give it with `distance_range_m`, `farthest_m` or a channel
    function."""
    distance_range_m: Annotated[list[Positive], Field(min_length=2, max_length=2)] | None = None
    """The least and the greatest distance. Each draw places each user uniformly between them."""
    distances_m: Distances | None = None
    """A fixed distance for each user."""
    farthest_m: Positive | None = None
    """The distance of the last user. The others are evenly spaced: user i is at i/K of it."""
    gammas_db: Gammas | None = None
    """A fixed γ for each user, in place of the model."""
    channels: ChannelFile | None = None
    """Your own file or function, in place of our model's channels."""
    harvest_efficiencies: Shares | None = None
    """One efficiency for each user, in place of `harvest_efficiency`."""
    weights: Weights | None = None
    """One weight for each user. `{repeat: [1, 1.5]}` repeats a pattern for any number of users."""
    allocators: Annotated[list[NameOrEntry], BeforeValidator(as_list), Field(min_length=1)] = [
        AllocatorEntry(use="exact")
    ]
    """The allocators to compare. If you set the key `optimum`, the default is that allocator."""
    optional_allocators: list[str] | None = None
    """Allocators to leave out, with a note in place of an error, if they cannot solve this
    study."""
    parameters: dict[str, Any] = {}
    """Your own constants. Each goes to those of your functions that have an argument of its
    name."""
    depends_on: Files = []
    """Data files that your functions read. If one changes, the workflow runs them again."""
    objective: Objectives = "max_min"
    """What is maximised: one of these, or your own `file.py:function`."""
    constraints: dict[str, Constraint] = {}
    """Bounds on what your objective returns, as in `{rates: {min: 0.5}}`."""
    variables: dict[str, Variable] = {}
    """What the allocators choose beside τ, as in `{power: {min: 0, max: 1}}`."""
    infeasible_value: InfeasibleValue = 0.0
    """The value that an infeasible draw counts as. Write `omit` to leave such draws out."""
    optimum: NameOrEntry | None = None
    """Your own solver for your objective. Losses are measured against it."""
    baseline: Text | None = None
    """The name of a curve. Every curve then has the metric `improvement` over that one."""
    atol: Positive | None = None
    """The absolute tolerance ε of the paper's methods. The default is 1e-3."""
    rtol: RelativeTolerance | None = None
    """A relative tolerance for the paper's methods, in place of `atol`."""
    first_r_max_bps_hz: NotNegative = 10.0
    """For the paper's methods with `atol`: the rate R_max from which bisection starts, unless
    log2(1 + γ) of the weakest user is larger."""
    plot: Plot = "throughput"
    """The kind of figure. If you give `y`, or an objective other than `max_min` and `max_sum`, the
    default is `metrics`."""
    y: Metrics | None = None
    """One or two metrics to plot, as in `[value, relative_loss]`."""
    x: str | None = None
    """Which of two swept keys goes on the horizontal axis. With `y` and one sweep, it may instead
    name a metric."""
    target_rate_bps_hz: Positive | None = None
    """For `plot: outage`: the target rate, or a list of them. By default, the figure shows the
    outage at every rate."""
    timed_realizations: Size = 1000
    """For figures that show a time: how many of each point's draws are timed, at most."""
    figure: FigureStyle = FigureStyle()
    """How the figure looks."""
    part_of: str | None = None
    """The name of another study. If that study is switched off, so is this one."""

    @property
    def kind(self) -> Kind:
        return KINDS[self.plot]


class Config(Strict):
    """A run of the wpcn workflow."""

    seed: Seed = 2014
    """The seed of all random numbers."""
    chunk_size: Size | None = None
    """The number of draws that one job solves. By default we choose it from their cost. It changes
    no result, unless your allocator draws random numbers for a whole batch."""
    model: Model = Model()
    """The keys of the system model, for every study."""
    studies: dict[str, Study | None] = {}
    """The studies, each under its name. Write `null` to switch one off."""

    def wholes_of(self, name: str) -> list[str]:
        """List the studies that contain this one through `part_of`, from the nearest outwards."""
        names: list[str] = []
        study = self.studies.get(name)
        while study and study.part_of is not None and study.part_of not in names:
            names.append(study.part_of)
            study = self.studies.get(study.part_of)
        return names

    def is_on(self, name: str) -> bool:
        """Say whether a study runs: neither it nor any study that it is part of is switched off."""
        return all(self.studies.get(study) for study in (name, *self.wholes_of(name)))
