"""How far a sweep has come."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tally:
    """Counts of points. A point counts once all its records are safe in the store.

    Attributes:
        computed, cached: the points that have their values, from this run or an earlier one.
        unstable: those whose model has no steady state, whenever that was found.
        failed: those that went wrong, and will be tried again.
        flagged: those of the computed and cached with a value that is undefined or misses the
            tolerance.
        failure: the reason for the first failure.
        seconds_left: an estimate, or None while there is none.
        workers: how many are at work. It is 0 while a cluster's jobs wait in their queue.
        waiting: what holds up some or all of the workers, if anything is known to.
    """

    name: str
    total: int
    computed: int = 0
    cached: int = 0
    unstable: int = 0
    failed: int = 0
    flagged: int = 0
    failure: str = ""
    seconds: float = 0.0
    seconds_left: float | None = None
    workers: int = 1
    waiting: str = ""

    @property
    def done(self) -> int:
        return self.computed + self.cached + self.unstable + self.failed

    @property
    def finished(self) -> bool:
        return self.done == self.total

    def __str__(self) -> str:
        return (
            f"{self.done} of {self.total} points: {self.computed} computed, {self.cached} cached, "
            f"{self.unstable} unstable, {self.failed} failed"
        )
