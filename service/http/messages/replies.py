"""The bodies of replies. Their docstrings and descriptions appear in the OpenAPI document."""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from ....workflows.decisions.capacity_result import Outcome

# A number in strict JSON, where an infinite one is a text and an undefined one is null.
Extended = float | Literal["Infinity", "-Infinity"] | None


class Record(BaseModel):
    """One value. An undefined number is null, and an infinite one is spelt out as a text."""

    queue: str | None
    measure: str
    stat: str
    at: Extended = Field(description="The point, probability or order; null for the mean and such.")
    value: Extended
    error: Extended = Field(description="An estimate that lies above the true absolute error.")
    converged: bool = Field(description="Whether error <= max(atol, rtol * |value|).")
    message: str | None = Field(
        None,
        description="Why the value has not converged, or that a formula may mean something else.",
    )
    read_as: str | None = Field(None, description="From /invert only: how the formula was read.")
    method: Literal["simulation"] | None = Field(
        None, description="Only if simulated: the error is then the half-width of a 99% interval."
    )
    time_unit: str | None = Field(None, description="The model's unit of time, if it has one.")


class StoredRecord(Record):
    """A record of a sweep also has a key for each parameter of its grid."""

    model_config = ConfigDict(extra="allow")

    sweep: str | None
    status: Literal["ok", "unstable", "failed"]
    algorithm: int = Field(description="The version of the algorithm that computed it.")
    atol: float
    rtol: float


class SweepStatus(BaseModel):
    """How far a sweep has come. The counts are of points, since the sweep was last started."""

    id: str
    name: str = Field(description="For `GET /query?sweep=NAME`, where the id will do too.")
    state: Literal["queued", "running", "done", "cancelled", "failed"] = "queued"
    total: int
    computed: int = 0
    cached: int = 0
    unstable: int = 0
    failed: int = 0
    flagged: int = Field(default=0, description="Points with a value that has not converged.")
    failure: str = Field(default="", description="Why the first failed point failed.")
    seconds_left: float | None = None
    message: str = Field(default="", description="Why the sweep as a whole failed.")


class Capacity(BaseModel):
    """The highest stretch of values of a parameter at which every chosen queue meets its target."""

    parameter: str
    outcome: Outcome
    message: str = Field(description="The whole answer in words.")
    value: Extended = Field(description="The largest value that meets the target.")
    error: Extended = Field(description="The true ends lie at most this far beyond those given.")
    converged: bool
    queue: str | None = Field(description="The queue that binds.")
    least: float | None = Field(description="Where the stretch begins, if lower values miss.")
    load: float | None
    monotone: bool
    method: str = Field(default="auto", description="It is simulation if no transform was used.")
    unit: str | None = Field(default=None, description="Of the value, such as min or 1/min.")


class StockLevel(BaseModel):
    """A simulated level also has `method`, and the half-widths of 99% intervals as errors."""

    queue: str
    base_stock: int
    fill_rate: float | None = Field(description="The fill rate that this stock reaches.")
    on_hand: float
    backlog: Extended
    fill_rate_error: Extended = None
    on_hand_error: Extended = None
    backlog_error: Extended = None
    method: Literal["simulation"] | None = None
    message: str | None = Field(None, description="Only if a value misses its tolerance.")


class Order(BaseModel):
    """The stops in the order with the least switch-over time."""

    message: str = Field(description="What that order saves, in words.")
    stops: list[list[str]] = Field(description="The queues of each stop.")
    switchovers: list[float] = Field(description="The mean time from each stop to the next.")
    before: float = Field(description="The switch-over time of a cycle in the given order.")
    after: float
    notes: list[str] = Field(description="Such as that the order may not be the best.")
    model: dict[str, Any] = Field(description="The model with its stops in the new order.")


class Remark(BaseModel):
    message: str = Field(description="Empty if there is nothing to say.")


class Cells(BaseModel):
    """A table from its header on, which is the row `first_row` of its sheet."""

    rows: list[list[str]]
    first_row: int
    separator: str
    guarded: list[tuple[int, str]] = Field(
        default=[],
        description="By column from 1, the texts that need an apostrophe in a saved CSV file.",
    )


class AccountPartReply(BaseModel):
    """Texts under a heading: a table, or without a header a plain list."""

    heading: str
    header: list[str]
    rows: list[list[str]]


class Mistake(BaseModel):
    """What is wrong with a model, and where. Rows and columns count from 1."""

    detail: str
    row: int | None
    column: int | None


class ModelReading(BaseModel):
    """How a file was read. An unstable model has both a `model` and a `mistake`."""

    model: dict[str, Any] | None = Field(
        default=None, description="The model, to send to other routes."
    )
    queues: list[str] = []
    parameters: list[str] = Field(default=[], description="Its rates and mean times, to vary.")
    load: float | None = None
    mistake: Mistake | None = None
    notes: list[str] = Field(default=[], description="What was left out or guessed.")
    account: list[AccountPartReply] = Field(default=[], description="What `qinvert show` prints.")
    simulated: bool = Field(default=False, description="Whether the model has no transforms.")
    rows: list[int] = Field(default=[], description="For each queue of a table, its row.")
    matrices: list[str] = Field(default=[], description="Unused sheets that look like changeovers.")
    rate_scale: float = Field(
        default=1, description="A rate of the model times this is in its `rate_unit`."
    )
    table: Cells | None = None
    text: str | None = Field(
        default=None, description="The contents of a file that is not a table."
    )


class StoredSweep(BaseModel):
    name: str
    points: int
    parameters: list[str]
    statistics: list[tuple[str, str]] = Field(description="Each measure with each of its stats.")
    time_unit: str | None


class Health(BaseModel):
    status: Literal["ok"] = "ok"
    version: str
    waiting: int = Field(description="Requests that are being computed, or wait for their turn.")
    computed: int = Field(description="Answers since the start that came from no cache.")


class Problem(BaseModel):
    detail: str = Field(
        description="The cause and how to correct it, or the limit that was passed."
    )
