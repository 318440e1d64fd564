"""Reading what SLURM, PBS and SGE print: the id of a new job, and the states of jobs.

Sites often wrap these commands in scripts that print banners of their own. So a number counts only
where it stands in a form that the batch system itself uses.
"""

import re
from enum import Enum, auto
from typing import NamedTuple

from .errors import ClusterError


class JobId(NamedTuple):
    """How a batch system knows one job.

    Attributes
    ----------
    text : str
        The id that its commands take, such as "812" or, under PBS, "812.server".
    cluster : str
        The cluster to which SLURM sent the job under `--clusters`. It is empty for the local one.
    """

    text: str
    cluster: str = ""

    @property
    def number(self) -> str:
        """The id without the name of PBS's server, which listings shorten."""
        return self.text.partition(".")[0]


class Outlook(Enum):
    """What the state of a job means for a sweep that waits for its workers."""

    ALIVE = auto()  # The job runs, or may start.
    ENDED = auto()
    NEVER_STARTS = auto()  # Somebody would have to change the job, or the site's limits.
    OVER_USER_LIMIT = auto()  # A limit on all the user's jobs holds it back, yet none of them runs.


class JobStatus(NamedTuple):
    """The `state` of a job in its system's own words, and the `outlook` that follows from it."""

    state: str
    outlook: Outlook


# For each system, the forms in which it announces a new job, the least mistakable first.
# A bare number is the reply under `sbatch --parsable` and `qsub -terse`.
_ANNOUNCEMENTS = {
    "slurm": [
        r"Submitted batch job (\d+)(?: on cluster (\S+))?",
        r"^ *(\d+)(?:;(\S+))? *$",
    ],
    "pbs": [
        r"^ *(\d+(?:\[\])?\.[A-Za-z][\w.@:-]*)() *$",
        r"^ *(\d+(?:\[\])?(?:\.[\w.@:-]+)?)() *$",
    ],
    "sge": [
        r"Your job(?:-array)? (\d+)()",
        r"^ *(\d+)()(?:\.\d+-\d+:\d+)? *$",
    ],
}

_SLURM_ENDED = re.compile(
    "BOOT_FAIL|CANCELLED|COMPLETED|DEADLINE|FAILED|NODE_FAIL|OUT_OF_MEMORY|PREEMPTED|TIMEOUT"
)

# The reasons, from SLURM's "Job Reason Codes", that lie in the job's own request.
# PartitionNodeLimit is not among them, because it is also given while nodes are down or drained.
# Nor are the limits of groups and accounts, which pass when other people's jobs end.
_SLURM_NEVER = re.compile(
    r"PartitionTimeLimit|PartitionConfig|BadConstraints|DependencyNeverSatisfied|MaxMemPerLimit"
    r"|Invalid(Account|QOS)|(Account|QOS)NotAllowed"
    r"|(QOS|Assoc)Max\w+Per(Job|Node)(Limit)?|QOSMin\w+"
)
_SLURM_USER_LIMIT = re.compile(r"QOSMax\w+PerUser(Limit)?")

# PBS lists a job for a while after it is completed or finished.
_PBS_ENDED = ("C", "F")
_PBS_NEVER = "Can Never Run"
# PBS holds a job for good when faulty nodes have kept it from starting. A new job may fare better.
_PBS_GAVE_UP = "too many failed attempts"

# SGE keeps a job that it failed to start in this state until somebody clears the error.
_SGE_NEVER = "Eqw"


def read_job_id(kind: str, reply: str) -> JobId:
    """Find the id of a new job in the reply of `sbatch` or `qsub`.

    Parameters
    ----------
    kind : {"slurm", "pbs", "sge"}
    reply : str

    Returns
    -------
    JobId

    Raises
    ------
    ClusterError
        If the reply names no job, or several. A guess might cancel another job of the user's.
    """
    for form in _ANNOUNCEMENTS[kind]:
        found = set(re.findall(form, reply, re.MULTILINE))
        if len(found) == 1:
            return JobId(*found.pop())
        if found:
            break
    raise ClusterError(
        f"its reply {reply!r} does not name one job; if a job is in the queue, cancel it"
    )


def read_squeue(listing: str) -> dict[str, JobStatus]:
    """By job number, the statuses in a listing of all the user's jobs as "id state reason"."""
    rows = re.findall(r"^ *(\d+)\S* +([A-Z_]+)\b *(.*?) *$", listing, re.MULTILINE)
    some_job_runs = any(
        state != "PENDING" and not _SLURM_ENDED.fullmatch(state) for _, state, _ in rows
    )
    statuses = {}
    for number, state, reason in rows:
        outlook = Outlook.ALIVE
        if _SLURM_ENDED.fullmatch(state):
            outlook = Outlook.ENDED
        elif state == "PENDING" and _SLURM_NEVER.fullmatch(reason):
            outlook = Outlook.NEVER_STARTS
        elif _SLURM_USER_LIMIT.fullmatch(reason) and not some_job_runs:
            outlook = Outlook.OVER_USER_LIMIT
        statuses[number] = JobStatus(_with_reason(state, reason), outlook)
    return statuses


def read_qstat(listing: str) -> dict[str, JobStatus]:
    """By job number, the statuses in a plain `qstat`. PBS and SGE put the state in column five."""
    rows = re.findall(r"^ *(\d+\S*)(?: +\S+){3} +(\S+)", listing, re.MULTILINE)
    return {JobId(text).number: _qstat_status(state) for text, state in rows}


def read_full_qstat(listing: str) -> dict[str, JobStatus]:
    """By job number, the statuses in PBS's `qstat -f`, whose comments say why jobs wait."""
    unwrapped = listing.replace("\n\t", "")  # PBS continues a long line after a tab
    statuses = {}
    for text, block in re.findall(r"^Job Id: *(\S+).*\n((?: .*\n?)*)", unwrapped, re.MULTILINE):
        attributes = dict(re.findall(r"^ +(\S+) = (.*)", block, re.MULTILINE))
        state = attributes.get("job_state", "listed")
        is_waiting = state in ("Q", "H", "W")
        reason = attributes.get("comment", "").strip() if is_waiting else ""
        statuses[JobId(text).number] = _qstat_status(state, reason)
    return statuses


def _qstat_status(state: str, reason: str = "") -> JobStatus:
    outlook = Outlook.ALIVE
    if state in _PBS_ENDED or _PBS_GAVE_UP in reason:
        outlook = Outlook.ENDED
    elif state == _SGE_NEVER or _PBS_NEVER in reason:
        outlook = Outlook.NEVER_STARTS
    return JobStatus(_with_reason(state, reason), outlook)


def _with_reason(state: str, reason: str) -> str:
    return state if reason in ("", "None") else f"{state} ({reason})"
