"""What one request may ask for, and the refusal of one that asks for more."""

import math
from dataclasses import astuple, dataclass


class RefusedError(Exception):
    """A request that is not served: the HTTP status, and a message that says why."""

    def __init__(self, status: int, message: str) -> None:
        super().__init__(message)
        self.status = status

    def __reduce__(self) -> tuple[type, tuple[int, str]]:
        return RefusedError, (self.status, str(self))


@dataclass(frozen=True)
class Limits:
    """The limits of a server. Each has an option of `qinvert serve`, such as `--max-queues`."""

    max_body: int = 2**20  # bytes in a request
    max_queues: int = 200
    max_points: int = 20_000  # values asked of one model or formula
    max_grid: int = 100_000  # models in a sweep
    max_sweep_records: int = 20_000_000
    max_page: int = 200_000  # records in one reply to a query
    max_seconds: float = 60.0  # of computing for one answer
    max_sweep_seconds: float = 86_400.0

    def __post_init__(self) -> None:
        if not all(0 < limit < math.inf for limit in astuple(self)):
            raise ValueError("every limit must be a finite number above 0")

    def check(self, limit: str, amount: int, what: str) -> None:
        """Refuse an `amount` of `what` that is above the limit of this name."""
        if amount > getattr(self, limit):
            raise self.refusal(limit, f"there are {amount:,} {what}")

    def refusal(self, limit: str, cause: str) -> RefusedError:
        """The error for passing the limit of this name, which says what option raises it."""
        option = "--" + limit.replace("_", "-")
        message = f"{cause}; the limit is {getattr(self, limit):,.12g} ({option})"
        return RefusedError(413 if limit == "max_body" else 422, message)
