"""The commands of SLURM, PBS and SGE: submit a job, cancel it, and ask for its state.

A `job_type` is the class that dask-jobqueue has for the jobs of one system. It names the system
(`config_name`) and its commands. `replies.py` reads what those commands print.
"""

import os
import shlex
import subprocess
from collections.abc import Collection
from contextlib import suppress
from typing import Any

from .errors import ClusterError
from .replies import JobId, JobStatus, read_full_qstat, read_job_id, read_qstat, read_squeue

# A command that takes longer than this is taken to wait for a controller that is down.
# A shorter limit would give up on controllers that are merely busy.
COMMAND_SECONDS = 120

# With --states=all, SLURM also lists the jobs that ended in the last few minutes.
_SQUEUE = ["squeue", "--noheader", "--all", "--states=all", "--format=%i %T %r"]

# Users set these variables for their own use of the commands. They would hide our jobs from
# squeue and scancel, or make scancel ask for a confirmation.
_PERSONAL_SETTINGS = ("SQUEUE_", "SCANCEL_")


def submit(job: Any) -> JobId:
    """Hand the script of `job`, a job of dask-jobqueue, to its system, and return the job's id."""
    try:
        with job.job_file() as script:
            reply = _run([*shlex.split(job.submit_command), script])
        return read_job_id(type(job).config_name, reply)
    except ClusterError as error:
        message = f"{job.submit_command} did not take the job: {error}"
        if "parallel environment" in message:
            message += '; name one from `qconf -spl`, as in job_extra_directives = "-pe NAME CORES"'
        raise ClusterError(message) from None


def cancel(job_type: Any, job: JobId) -> str | None:
    """Cancel a job. Return the reason if that fails, and otherwise None."""
    try:
        _run([*cancel_command(job_type, job.cluster), job.text])
    except ClusterError as error:
        return str(error)
    return None


def cancel_command(job_type: Any, cluster: str) -> list[str]:
    """The words that, followed by ids, cancel jobs on `cluster`."""
    return [*shlex.split(job_type.cancel_command), *_on_cluster(cluster)]


def statuses(job_type: Any, jobs: Collection[JobId]) -> dict[JobId, JobStatus]:
    """Ask the batch system about some jobs.

    Parameters
    ----------
    job_type : type
        The class that dask-jobqueue has for the system's jobs.
    jobs : collection of JobId

    Returns
    -------
    dict
        The status of each job that the system lists. A job that is left out may have ended, or
        the listing may lag behind.

    Raises
    ------
    ClusterError
        If the system does not answer.
    """
    found: dict[JobId, JobStatus] = {}
    for cluster in {job.cluster for job in jobs}:
        there = [job for job in jobs if job.cluster == cluster]
        if job_type.config_name == "slurm":
            listed = read_squeue(_run([*_SQUEUE, *_only_own_jobs(), *_on_cluster(cluster)]))
        elif job_type.config_name == "pbs":
            listed = _ask_pbs(there)
        else:
            listed = read_qstat(_run(["qstat"]))
        found |= {job: listed[job.number] for job in there if job.number in listed}
    return found


def _ask_pbs(jobs: list[JobId]) -> dict[str, JobStatus]:
    """Only the full display says why a job waits, and it finds jobs on other servers too.

    It fails alike for a job that has ended and for a server that is down. The plain listing tells
    these two apart.
    """
    listed: dict[str, JobStatus] = {}
    with suppress(ClusterError):
        listed = read_full_qstat(_run(["qstat", "-f", *(job.text for job in jobs)], check=False))
    if all(job.number in listed for job in jobs):
        return listed
    return read_qstat(_run(["qstat"])) | listed


def _only_own_jobs() -> list[str]:
    """The option by which squeue leaves out other users' jobs, if there can be one.

    In a container a user id may have no name. squeue then lists nothing for that id, even under
    `--me`, and yet succeeds. So it has to list everybody's jobs.
    """
    import pwd  # Windows has no such module, and no SLURM.

    try:
        return ["--user", pwd.getpwuid(os.getuid()).pw_name]
    except KeyError:
        return []


def _on_cluster(cluster: str) -> list[str]:
    return [f"--clusters={cluster}"] if cluster else []


def _run(command: list[str], *, check: bool = True) -> str:
    """Return what `command` prints. With `check`, an exit status other than 0 is an error."""
    environment = {
        name: value for name, value in os.environ.items() if not name.startswith(_PERSONAL_SETTINGS)
    }
    try:
        done = subprocess.run(
            command,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            errors="replace",
            env=environment,
            timeout=COMMAND_SECONDS,
            start_new_session=True,  # or Ctrl-C would end it, and leave a job that nobody knows
        )
    except subprocess.TimeoutExpired:
        raise ClusterError(f"no reply within {COMMAND_SECONDS} s") from None
    except OSError as error:
        raise ClusterError(error.strerror) from None
    if check and done.returncode:
        raise ClusterError(done.stderr.strip() or f"its exit status is {done.returncode}")
    return done.stdout
