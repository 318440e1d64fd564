"""What SLURM, PBS and SGE print, and what is asked of them. No scheduler or worker is started."""

import os
from types import SimpleNamespace

import pytest

from qinvert.workflows.clusters import replies, supervisor, systems
from qinvert.workflows.clusters.jobqueue import ClusterFile
from qinvert.workflows.clusters.replies import JobId, JobStatus, Outlook
from qinvert.workflows.clusters.sge import missing_requests

BANNER = "Welcome to node 7.\n4000 core hours are left for project 31 (2026-01-05)\n"


def job_type(kind):
    return ClusterFile.read({"kind": kind}).cluster_type.job_cls


@pytest.fixture
def command(tmp_path, monkeypatch):
    """Puts a shell script on the path."""
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")

    def install(name, script):
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / name).chmod(0o755)

    return install


@pytest.mark.parametrize(
    ("kind", "reply", "expected"),
    [
        ("slurm", "Submitted batch job 812", JobId("812")),
        ("slurm", "99\nSubmitted batch job 812 on cluster big2", JobId("812", "big2")),
        ("slurm", "812", JobId("812")),
        ("slurm", "812;big2", JobId("812", "big2")),
        ("pbs", "20.5\n812.pbs-1.example.org", JobId("812.pbs-1.example.org")),
        ("pbs", "812", JobId("812")),
        ("sge", '99\nYour job 812 ("dask-worker") has been submitted', JobId("812")),
        ("sge", "812", JobId("812")),
    ],
)
def test_the_id_is_found_among_banners(kind, reply, expected):
    assert replies.read_job_id(kind, f"{BANNER}{reply}\n{BANNER}") == expected


@pytest.mark.parametrize("kind", ["slurm", "pbs", "sge"])
@pytest.mark.parametrize("reply", [BANNER, "99\n812\n"])
def test_an_id_is_never_guessed(kind, reply):
    with pytest.raises(OSError, match="does not name one job"):
        replies.read_job_id(kind, reply)


REASONS = {
    Outlook.ALIVE: "Priority PartitionNodeLimit PartitionDown QOSGrpCpuLimit AssocMaxJobsLimit "
    "MaxCpuPerAccount JobHeldUser",
    Outlook.NEVER_STARTS: "PartitionTimeLimit QOSMaxWallDurationPerJobLimit QOSMaxMemoryPerJob "
    "QOSMaxCpuPerNode AssocMaxMemPerNode QOSMinCpuNotSatisfied QOSMinGRES InvalidQOS",
    Outlook.OVER_USER_LIMIT: "QOSMaxCpuPerUserLimit QOSMaxMemoryPerUser",
}


@pytest.mark.parametrize("outlook", REASONS)
def test_the_reasons_of_slurm(outlook):
    for reason in REASONS[outlook].split():
        listing = f"CLUSTER: big\n7 COMPLETED None\n812 PENDING {reason}\n"
        assert replies.read_squeue(listing)["812"] == (f"PENDING ({reason})", outlook)


def test_a_limit_on_the_user_may_pass_while_another_job_runs():
    listing = "7_3 RUNNING None\n812 PENDING QOSMaxCpuPerUserLimit\n"
    assert replies.read_squeue(listing)["812"].outlook is Outlook.ALIVE


def test_only_a_lasting_absence_or_limit_counts(monkeypatch):
    clock = SimpleNamespace(now=0)
    monkeypatch.setattr(supervisor, "time", SimpleNamespace(monotonic=lambda: clock.now))
    job = supervisor._SubmittedJob(JobId("812"))
    queued, limited = JobStatus("Q", Outlook.ALIVE), JobStatus("Q", Outlook.OVER_USER_LIMIT)

    def outlook(seconds, status):
        clock.now = seconds
        return job.update(status)

    lagging = [(2, None), (4, None), (16, None), (20, queued), (500, None), (515, queued)]
    lagging += [(530, limited), (590, limited)]
    assert {outlook(*listing) for listing in lagging} == {Outlook.ALIVE}
    assert outlook(700, limited) is Outlook.NEVER_STARTS
    assert [outlook(800, None), outlook(845, None)] == [Outlook.ALIVE, Outlook.ENDED]


def test_a_job_is_followed_to_its_cluster_whatever_the_environment(command, monkeypatch):
    monkeypatch.setenv("SQUEUE_PARTITION", "gpu")
    monkeypatch.setenv("SCANCEL_STATE", "RUNNING")
    there = 'case "$*" in *--clusters=big*) ;; *) exit 1;; esac; '
    command("squeue", there + '[ -n "$SQUEUE_PARTITION" ] || echo 812 PENDING Priority')
    command("scancel", there + '[ -z "$SCANCEL_STATE" ]')
    slurm, job = job_type("slurm"), JobId("812", "big")
    assert systems.statuses(slurm, [job]) == {job: ("PENDING (Priority)", Outlook.ALIVE)}
    assert systems.cancel(slurm, job) is None
    assert systems.cancel(slurm, JobId("812")) == "its exit status is 1"


def test_jobs_are_listed_for_a_user_id_without_a_name(command, monkeypatch):
    for name in ("LOGNAME", "USER", "LNAME", "USERNAME"):
        monkeypatch.delenv(name, raising=False)
    slurm, job = job_type("slurm"), JobId("812")
    monkeypatch.setattr("pwd.getpwuid", {}.__getitem__)
    command("squeue", 'case "$*" in *--me*|*--user*) ;; *) echo 812 RUNNING None;; esac')
    assert systems.statuses(slurm, [job]) == {job: ("RUNNING", Outlook.ALIVE)}


FULL_DISPLAY = """Job Id: 1.server
    job_state = Q
    comment = Can Never Run: Insufficient amount of resource: ncpus (R: 512 A: 6
\t4 T: 64)
    etime = Mon Jan  5 10:00:00 2026

Job Id: 2.server
    job_state = Q
    comment = Not Running: Insufficient amount of resource: ncpus

Job Id: 5.server
    job_state = H
    comment = job held, too many failed attempts to run
"""


def test_pbs_is_asked_why_jobs_wait(command):
    plain = "3.server  dask-worker  me  00:00:01 C workq"
    command(
        "qstat", f"if [ $# = 0 ]; then echo '{plain}'; else echo '{FULL_DISPLAY}'; exit 153; fi"
    )
    jobs = [JobId(f"{number}.server") for number in (1, 2, 3, 4, 5)]
    found = systems.statuses(job_type("pbs"), jobs)
    assert [found[job].outlook.name for job in found] == ["NEVER_STARTS", "ALIVE", "ENDED", "ENDED"]
    assert found[jobs[0]].state.endswith("ncpus (R: 512 A: 64 T: 64))")
    command("qstat", "echo cannot connect to server >&2; exit 1")
    with pytest.raises(OSError, match="cannot connect"):
        systems.statuses(job_type("pbs"), jobs)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, ["-pe smp 4", "-l mem_free=2048M"]),
        ({"cores": 1}, ["-l mem_free=8192M"]),
        ({"resource_spec": "h_vmem=3G"}, ["-pe smp 4"]),
        ({"job_extra_directives": ["-pe threads 4", "-l gpu=0,m_mem_free=2G"]}, []),
        ({"job_directives_skip": ["mem_free"]}, ["-pe smp 4"]),
    ],
)
def test_sge_is_asked_for_what_the_script_leaves_out(options, expected):
    job = job_type("sge")("127.0.0.1:0", name="job", **{"cores": 4, "memory": "8GiB"} | options)
    assert missing_requests(job) == expected
