"""`Tally`: the counts by which a sweep reports its progress and its outcome."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tally:
    """How far a sweep has come: what `sweep` returns, and gives to its `progress`.

    The counts are of points. A point counts once all its records are safe in the store.

    Attributes
    ----------
    name : str
        The name of the sweep.
    total : int
        The points that this run is to cover.
    computed, cached : int
        The points that got their values in this run, and those that had them already.
    unstable : int
        The points whose model has no steady state, whenever that was found.
    failed : int
        The points that went wrong. The next run tries them again.
    flagged : int
        The computed and cached points with a value that is undefined or misses the tolerance.
    failure : str
        The reason for the first failure.
    seconds : float
        The time since the run began.
    seconds_left : float or None
        An estimate of the time still needed, or None while there is none.
    workers : int
        How many workers are at work. It is 0 while a cluster's jobs wait in their queue.
    waiting : str
        What holds up some or all of the workers, if that is known.

    Examples
    --------
    >>> import qinvert as qi
    >>> plan = {
    ...     "model": "examples/two_queues.toml",
    ...     "grid": {"Q2.arrival_rate": [0.1, 0.5, 1.5]},
    ...     "outputs": [{"measure": "waiting_time", "stats": ["mean"]}],
    ... }
    >>> tally = qi.sweep(plan, store="results")
    >>> tally.computed, tally.unstable, tally.finished
    (2, 1, True)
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
        """The number of points that are computed, cached, unstable or failed."""
        return self.computed + self.cached + self.unstable + self.failed

    @property
    def finished(self) -> bool:
        """Whether all points are done. It is False for a sweep that was stopped early."""
        return self.done == self.total

    def __str__(self) -> str:
        return (
            f"{self.done} of {self.total} points: {self.computed} computed, {self.cached} cached, "
            f"{self.unstable} unstable, {self.failed} failed"
        )
