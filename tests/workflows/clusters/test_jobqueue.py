"""The real clusters of dask-jobqueue, with stand-ins for the commands of each batch system."""

import os
import signal
import sys
import tomllib

import dask
import pytest
from server import PATIENCE
from sweeps import EXAMPLES, counts, mm1, spread, stored_rates

import qinvert as qi
from qinvert.workflows.sweeps import backlog, driver, ledger

# A job runs here and at once. Its number is that of its process group, and names its script.
SUBMIT = f"""#!{sys.executable}
import pathlib, subprocess, sys
if (busy := pathlib.Path(__file__).with_name("busy")).exists():
    busy.unlink()
    sys.exit("too busy")
script, quiet = pathlib.Path(sys.argv[-1]).read_text(), subprocess.DEVNULL
job = subprocess.Popen(["sh", "-c", script], stdout=quiet, stderr=quiet, start_new_session=True)
pathlib.Path(__file__).with_name(f"{{job.pid}}.job").write_text(script)
print(job.pid)
"""
CANCEL = """#!/bin/sh
mv "$(dirname "$0")/$1.job" "$(dirname "$0")/$1.cancelled" && kill -s KILL -- "-$1"
"""


@pytest.fixture
def system(tmp_path, monkeypatch):
    """The folder of the commands, where they keep their jobs' scripts."""
    folder = tmp_path / "bin"
    folder.mkdir()
    for name, text in {"sbatch": SUBMIT, "qsub": SUBMIT, "scancel": CANCEL, "qdel": CANCEL}.items():
        (folder / name).write_text(text)
        (folder / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{folder}{os.pathsep}{os.environ['PATH']}")
    yield folder
    for job in folder.glob("*.job"):
        os.killpg(int(job.stem), signal.SIGKILL)


def example(kind, **changes):
    """The example of this kind, cut down to one small job on loopback."""
    options = tomllib.loads((EXAMPLES / "clusters" / f"{kind}.toml").read_text())
    return options | {
        "jobs": 1,
        "cores": 1,
        "scheduler_options": {"host": "127.0.0.1"},
        "worker_extra_args": ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0"],
        **changes,
    }


@pytest.mark.parametrize(
    ("kind", "directive"), [("pbs", "#PBS -l walltime=01:00:00"), ("sge", "#$ -l h_rt=01:00:00")]
)
def test_jobs_are_submitted_and_cancelled(tmp_path, system, kind, directive):
    tally = qi.sweep(mm1(spread(9)), store=tmp_path, cluster=example(kind, nanny=False))
    assert counts(tally) == (9, 0, 0, 0)
    assert len(stored_rates(tmp_path)) == 9
    [job] = system.glob("*.cancelled")
    assert directive in job.read_text()


def test_a_slurm_job_that_reaches_its_wall_time_is_replaced(tmp_path, system, monkeypatch):
    monkeypatch.setattr(ledger, "SAVE_SECONDS", 0)
    monkeypatch.setattr(driver, "POLL_SECONDS", 0.01)
    monkeypatch.setattr(backlog, "MOST_JOBS", 10)
    ended = []

    def end_the_first_job(tally):
        assert tally.seconds < PATIENCE
        if tally.computed and not ended:
            ended.extend(system.glob("*.job"))
            (system / "busy").touch()
            os.killpg(int(ended[0].stem), signal.SIGKILL)

    cluster, plan = example("slurm", cores=2), mm1(spread(300))
    with (
        dask.config.set({"distributed.deploy.lost-worker-timeout": "0.1s"}),
        pytest.warns(UserWarning, match="too busy; it will be tried again"),
    ):
        tally = qi.sweep(plan, store=tmp_path, cluster=cluster, progress=end_the_first_job)
    assert counts(tally) == (300, 0, 0, 0)
    assert len(stored_rates(tmp_path)) == 300
    assert not list(system.glob("*.job"))
    first, second = system.glob("*.cancelled")
    assert "#SBATCH --cpus-per-task=2" in first.read_text()
    assert "--nthreads 1 " in second.read_text()


def test_no_job_is_submitted_for_a_sweep_that_is_in_the_store(tmp_path, system):
    qi.sweep(mm1([0.5]), store=tmp_path)
    assert qi.sweep(mm1([0.5]), store=tmp_path, cluster=example("slurm")).cached == 1
    assert not list(system.glob("*.*"))


def test_a_refused_job_ends_the_sweep_with_the_reason(tmp_path, system):
    (system / "busy").touch()
    with pytest.raises(OSError, match="sbatch did not take the job: too busy"):
        qi.sweep(mm1([0.5]), store=tmp_path, cluster=example("slurm"))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"kind": "slrum"}, "'slurm'"),
        ({"wall_tiem": "1:00:00"}, "'walltime'"),
        ({"jobs": 0}, "jobs must be"),
        ({"memory": None}, "memory"),
        ({"memory": "much"}, "much"),
    ],
)
def test_a_mistake_in_a_cluster_file_is_named(tmp_path, system, changes, message):
    with pytest.raises(ValueError, match=message):
        qi.sweep(mm1([0.5]), store=tmp_path, cluster=example("slurm") | changes)
    assert not list(system.glob("*.*"))
