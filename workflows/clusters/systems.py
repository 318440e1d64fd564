"""The commands of SLURM, PBS and SGE: submit a job, cancel it, and ask how it stands."""

import getpass
import re
import shlex
import subprocess
from typing import Any, NamedTuple

from .errors import ClusterError

# A command that takes longer is waiting for a controller that is down.
COMMAND_SECONDS = 120

_SLURM_STATUS = "squeue --noheader --all --format='%i %T %r' --user"

# Why a pending job will not start unless somebody changes it, or changes the site's limits.
_NEVER = re.compile(
    r"Partition(TimeLimit|NodeLimit|Config)|BadConstraints|DependencyNeverSatisfied|Eqw"
    r"|Invalid(Account|QOS)|(Account|QOS)NotAllowed|MaxMemPerLimit|(QOS|Assoc)Max\w+PerJob\w*"
)


class Standing(NamedTuple):
    """The `state` of a job in its system's words, and whether it is `stuck` there for good."""

    state: str
    stuck: bool


def submit(job: Any) -> str:
    """Returns the id of a job of dask-jobqueue."""
    try:
        with job.job_file() as script:
            reply = _run(job.submit_command, script)
        if not (found := re.search(job.job_id_regexp, reply)):
            raise ClusterError(f"its reply {reply!r} has no id")
    except ClusterError as error:
        raise ClusterError(f"{job.submit_command} did not take the job: {error}") from None
    return found["job_id"]


def cancel(job_type: Any, id: str) -> str | None:
    """Returns why it failed, if it did."""
    try:
        _run(job_type.cancel_command, id)
    except ClusterError as error:
        return str(error)
    return None


def standings(job_type: Any) -> dict[str, Standing] | None:
    """By id, the jobs that have not ended. None if the system does not tell."""
    is_slurm = job_type.config_name == "slurm"
    try:
        listing = _run(_SLURM_STATUS, getpass.getuser()) if is_slurm else _run("qstat")
    except (ClusterError, KeyError):  # KeyError: the user has no name
        return None
    # The fifth column of qstat is the state, under both PBS and SGE.
    row = r"(?m)^ *(\d+)\S* +(\S+) *(.*)" if is_slurm else r"(?m)^ *(\d+)\S*(?: +\S+){3} +(\S+)()"
    return {
        id: _standing(state, reason.strip())
        for id, state, reason in re.findall(row, listing)
        if state not in ("C", "F")  # PBS lists completed jobs for a while
    }


def _standing(state: str, reason: str) -> Standing:
    stuck = any(map(_NEVER.fullmatch, (state, reason)))
    return Standing(state if reason in ("", "None") else f"{state} ({reason})", stuck)


def _run(command: str, *arguments: str) -> str:
    try:
        done = subprocess.run(
            [*shlex.split(command), *arguments],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            errors="replace",
            timeout=COMMAND_SECONDS,
            start_new_session=True,  # or Ctrl-C would end it, and leave a job that nobody knows
        )
    except subprocess.TimeoutExpired:
        raise ClusterError(f"no reply within {COMMAND_SECONDS} s") from None
    except OSError as error:
        raise ClusterError(error.strerror) from None
    if done.returncode:
        raise ClusterError(done.stderr.strip() or f"its exit status is {done.returncode}")
    return done.stdout
