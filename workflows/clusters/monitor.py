"""Watching the workers of a Dask client: how many can work, and what holds up the others.

A *count* asks the scheduler only how many threads can work. A *survey* asks for the state of each
worker. A worker is *frozen* if its heartbeats have stopped, though the scheduler still lists it.
"""

import time
from typing import Any, NamedTuple

from ...inversion.caller import warn_caller
from .envelope import COMPILING_METRIC
from .errors import ClusterError
from .place import reaching

# The workers are counted this often, which costs the scheduler next to nothing.
COUNT_SECONDS = 0.5

# A survey brings every worker's metrics, which costs more. So it is made only while some task has
# been out for this long, and at most once in this time.
SURVEY_SECONDS = 3.0

# A worker, or the scheduler, counts as frozen after this long without a sign of life. A wrong
# verdict costs little: some batches are computed twice, and a worker that answers counts again.
FROZEN_SECONDS = 10.0

# After this long without a worker there is a warning.
SILENT_SECONDS = 60.0

# Dask pauses a worker that nears its limit of memory. If all stay paused this long, we give up.
PAUSED_SECONDS = 30.0


class WorkerState(NamedTuple):
    """What a survey found of one worker. `tasks` are the keys of those that it runs or holds."""

    name: str
    threads: int
    tasks: list[str]
    is_available: bool
    is_frozen: bool
    is_compiling: bool


class WorkerMonitor:
    """The state of a client's workers, as of the latest `refresh`.

    Parameters
    ----------
    client : distributed.Client

    Attributes
    ----------
    threads : int
        How many tasks can run at once. Workers that are paused or frozen do not count.
    waiting : str
        What holds up some or all of the workers, if anything is known to.
    surveyed : dict of WorkerState
        Each worker by its address. It is empty while no task is late.
    """

    def __init__(self, client: Any) -> None:
        self._client = client
        self.threads = 0
        self.waiting = ""
        self.surveyed: dict[str, WorkerState] = {}
        self._next_count = self._next_survey = 0.0
        self._unpaused_at = self._working_at = time.monotonic()
        self._has_had_workers = self._has_warned = False
        # For each worker, the time of its last heartbeat by the scheduler's clock, and the time by
        # our clock at which we first saw that. The two clocks need not agree.
        self._heartbeats: dict[str, tuple[float, float]] = {}

    def refresh(self, longest_wait: float) -> bool:
        """Ask the scheduler again if that is due.

        Parameters
        ----------
        longest_wait : float
            For how many seconds the oldest unfinished task has been out.

        Returns
        -------
        bool
            Whether a new survey was made.

        Raises
        ------
        ClusterError
            If there is no hope of any worker.
        """
        now = time.monotonic()
        if now < self._next_count:
            return False
        failure = getattr(self._client.cluster, "failure", None)
        if failure:
            raise ClusterError(f"{failure}; all that was finished is in the store")
        is_late = longest_wait > SURVEY_SECONDS
        survey_is_due = is_late and now > self._next_survey
        if not is_late:
            self.surveyed = {}
        with reaching(self._client):
            try:
                if survey_is_due:
                    self.survey()
                self._count()
            except TimeoutError:
                self.threads, self.waiting = 0, "the scheduler does not answer"
                survey_is_due = False
        self._next_count = time.monotonic() + COUNT_SECONDS
        self._warn_of_a_long_wait()
        return survey_is_due

    def survey(self) -> dict[str, WorkerState]:
        """Find the state of each worker, and warn of those that have newly frozen."""
        workers, tasks = self._ask("identity")["workers"], self._ask("processing")
        now = time.monotonic()
        # Dask spaces out the heartbeats of a large cluster, by a second for every 200 workers.
        longest_silence = FROZEN_SECONDS + len(workers) / 100
        heartbeats, surveyed = {}, {}
        for address, worker in workers.items():
            heartbeat, seen_at = self._heartbeats.get(address, (None, now))
            if heartbeat != worker["last_seen"]:
                seen_at = now
            heartbeats[address] = worker["last_seen"], seen_at
            is_frozen = now - seen_at > longest_silence
            surveyed[address] = WorkerState(
                name=address if worker["name"] == address else f"{worker['name']} at {address}",
                threads=worker["nthreads"],
                tasks=tasks.get(address, []),
                is_available=worker["status"] == "running" and not is_frozen,
                is_frozen=is_frozen,
                is_compiling=bool(worker["metrics"].get(COMPILING_METRIC)) and not is_frozen,
            )
        known = self._frozen()
        self._heartbeats, self.surveyed = heartbeats, surveyed
        self._next_survey = now + SURVEY_SECONDS
        newly_frozen = [surveyed[address].name for address in sorted(self._frozen() - known)]
        if newly_frozen:
            more = f" and {len(newly_frozen) - 1} more" if newly_frozen[1:] else ""
            warn_caller(
                f"no sign of life from the worker {newly_frozen[0]}{more}; "
                "other workers take over its batches"
            )
        return surveyed

    def _frozen(self) -> set[str]:
        return {address for address, worker in self.surveyed.items() if worker.is_frozen}

    def _ask(self, question: str) -> Any:
        handler = getattr(self._client.scheduler, question)
        return self._client.sync(handler, callback_timeout=FROZEN_SECONDS)

    def _count(self) -> None:
        running = self._ask("ncores_running")  # the threads of each worker that is not paused
        frozen = self._frozen() & running.keys()
        self.threads = sum(running[address] for address in running.keys() - frozen)
        all_are_paused = not running and bool(self._ask("ncores"))
        if not all_are_paused:
            self._unpaused_at = time.monotonic()
        elif time.monotonic() > self._unpaused_at + PAUSED_SECONDS:
            raise ClusterError(
                "Dask has paused every worker for lack of memory: give each 1 GB or more; "
                "all that was finished is in the store"
            )

        reasons = []
        if all_are_paused:
            reasons.append("all are paused for lack of memory")
        elif running:
            self._has_had_workers = True
            compiling = sum(worker.is_compiling for worker in self.surveyed.values())
            if compiling:
                reasons.append(f"{compiling} of {len(running)} workers compiling, on a first run")
            if frozen:
                reasons.append(f"{len(frozen)} of {len(running)} workers not answering")
        else:
            if self._has_had_workers:
                reasons.append("all workers are gone")
            reasons.append(str(getattr(self._client.cluster, "waiting", "")))
        self.waiting = "; ".join(filter(None, reasons))

    def _warn_of_a_long_wait(self) -> None:
        if self.threads:
            self._working_at, self._has_warned = time.monotonic(), False
        elif time.monotonic() > self._working_at + SILENT_SECONDS and not self._has_warned:
            self._has_warned = True
            reason = self.waiting or "none has reached the scheduler"
            warn_caller(f"still waiting for workers ({reason})")
