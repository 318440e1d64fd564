"""What the service answers."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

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
    message: str | None = Field(None, description="Why the value has not converged.")


class StoredRecord(Record):
    """A record of a sweep also has a key for each parameter of its grid."""

    model_config = ConfigDict(extra="allow")

    sweep: str | None
    status: Literal["ok", "unstable", "failed"]


class SweepStatus(BaseModel):
    """The counts are of points of the grid, since the sweep was last started."""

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


class Health(BaseModel):
    status: Literal["ok"] = "ok"
    version: str
    waiting: int = Field(description="Requests that are being computed, or wait for their turn.")
    computed: int = Field(description="Answers since the start that came from no cache.")


class Problem(BaseModel):
    detail: str = Field(description="The cause and the likely mend, or the limit that was passed.")
