"""Sweeps on a real SLURM. `make test-slurm` starts one and runs these."""

import getpass
import os
import re
import shutil
import signal
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from server import PATIENCE, wait_for
from stores import files
from sweeps import EXAMPLES, counts, even_rates, mm1, running, saved, stored_rates

import qinvert as qi
from qinvert.workflows.sweeps import backlog, driver, ledger

SMALL = {"jobs": 1, "cores": 1, "memory": "1GB", "interface": "lo"}
CLUSTER = tomllib.loads((EXAMPLES / "clusters" / "slurm.toml").read_text()) | SMALL


def ask(*command):
    return subprocess.check_output(command, text=True, timeout=PATIENCE)


def jobs(states="all"):
    """The id and the state of each job. SLURM remembers those that have ended for five minutes."""
    listing = ask("squeue", "--noheader", "--array", f"--states={states}", "--format=%i %T")
    return dict(map(str.split, listing.splitlines()))


def is_empty():
    return not ask("squeue", "--noheader")


@pytest.fixture
def ended(tmp_path, monkeypatch):
    """Checks that the queue is empty, and gives the final states of this test's jobs."""
    is_ours = re.search(r"ClusterName += qinvert-tests\n", ask("scontrol", "show", "config"))
    assert is_ours, "these tests cancel all your jobs, so run them by make test-slurm"
    monkeypatch.chdir(tmp_path)
    qi.sweep(mm1([0.5]), store="warm")  # or a job would compile the kernels
    earlier = jobs()

    def states():
        assert not jobs("pending,running")
        wait_for(is_empty)  # a cancelled job is "completing" for a moment
        return [state for id, state in jobs().items() if id not in earlier]

    yield states
    ask("scancel", "--user", getpass.getuser())
    wait_for(is_empty)


def sweeping(plan, **changes):
    """The command, with its messages in the file "log"."""
    plan, cluster = saved(Path("plan.json"), plan), saved(Path("cluster.json"), CLUSTER | changes)
    return running("sweep", plan, "--store", "results", "--cluster", cluster, log=Path("log"))


def test_a_sweep_is_computed_once(ended):
    plan = mm1({"start": 0.01, "stop": 1.2, "num": 120})
    for outcome in ("99 computed, 0 cached", "0 computed, 99 cached"):
        with sweeping(plan, jobs=2, security=True) as process:
            assert process.wait(PATIENCE) == 0, Path("log").read_text()
        assert f"120 of 120 points: {outcome}, 21 unstable, 0 failed" in Path("log").read_text()
        assert ended() == ["CANCELLED"] * 2
    assert stored_rates("results") == [k / 100 for k in range(1, 100)]
    assert qi.Store("results").info()["records"] == 240
    assert not list(Path().glob(".qinvert-keys-*"))


def test_the_tasks_of_a_job_array_fill_one_store(ended, monkeypatch):
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    script = (EXAMPLES / "clusters" / "job_array.sh").read_text()
    plan = saved(Path("plan.json"), mm1(even_rates(90)))
    Path("array.sh").write_text(script.replace("8", "3").replace("examples/sweep.toml", str(plan)))
    ask("sbatch", "array.sh")
    wait_for(is_empty)
    assert ended() == ["COMPLETED"] * 3
    for output in Path().glob("slurm-*.out"):
        assert "30 of 30 points: 30 computed" in output.read_text()
    assert len(stored_rates("results")) == 90
    assert counts(qi.sweep(plan, store="results")) == (0, 90, 0, 0)


def test_a_cancelled_job_is_replaced(ended, monkeypatch):
    monkeypatch.setattr(ledger, "SAVE_SECONDS", 0)
    monkeypatch.setattr(driver, "POLL_SECONDS", 0.001)
    monkeypatch.setattr(backlog, "MOST_POINTS", 10)  # so that most is left when the job ends
    cancelled = []

    def cancel_the_first_job(tally):
        assert tally.seconds < PATIENCE
        if tally.computed and not cancelled:
            cancelled.extend(jobs("running"))
            ask("scancel", *cancelled)
            wait_for(lambda: jobs()[cancelled[0]] == "CANCELLED")

    plan, cluster = mm1(even_rates(200)), CLUSTER | {"cores": 2}
    tally = qi.sweep(plan, store="results", cluster=cluster, progress=cancel_the_first_job)
    assert counts(tally) == (200, 0, 0, 0)
    assert ended() == ["CANCELLED"] * 2
    assert len(stored_rates("results")) == 200


def test_ctrl_c_keeps_what_is_finished_and_cancels_running_and_waiting_jobs(ended):
    alone = {"jobs": 2, "job_extra_directives": "--exclusive"}
    with sweeping(mm1(even_rates(500_000)), **alone) as process:
        wait_for(lambda: files("results") or process.poll() is not None)
        assert sorted(jobs("pending,running").values()) == ["PENDING", "RUNNING"]
        os.killpg(process.pid, signal.SIGINT)
        assert process.wait(PATIENCE) == 1
    *_, summary, last = Path("log").read_text().splitlines()
    assert last.startswith("stopped")
    assert ended() == ["CANCELLED"] * 2
    assert f": {len(stored_rates('results'))} computed, 0 cached" in summary


def test_a_job_that_can_never_start_ends_the_sweep(ended):
    with pytest.raises(OSError, match=r"can never start: it is PENDING \(PartitionTimeLimit\)"):
        qi.sweep(mm1([0.5]), store="results", cluster=CLUSTER | {"walltime": "03:00:00"})
    assert ended() == ["CANCELLED"]


def test_a_job_waits_for_a_drained_node_whatever_the_banners_and_the_environment(
    ended, monkeypatch
):
    wrapper = Path("bin/sbatch")
    wrapper.parent.mkdir()
    wrapper.write_text(f'#!/bin/sh\necho 4000 hours are left\nexec {shutil.which("sbatch")} "$@"')
    wrapper.chmod(0o755)
    node = f"NodeName={ask('sinfo', '--noheader', '--format=%N').strip()}"
    ask("scontrol", "update", node, "State=DRAIN", "Reason=test")
    reasons = []

    def resume_the_node(tally):
        assert tally.seconds < PATIENCE
        if "PENDING (" in tally.waiting and not reasons:
            reasons.append(tally.waiting)
            ask("scontrol", "update", node, "State=RESUME")

    with monkeypatch.context() as patch:
        patch.setenv("PATH", f"{wrapper.parent.absolute()}{os.pathsep}{os.environ['PATH']}")
        patch.setenv("SQUEUE_NAMES", "another-job")
        patch.setenv("SCANCEL_STATE", "PENDING")
        tally = qi.sweep(mm1([0.4]), store="results", cluster=CLUSTER, progress=resume_the_node)
    assert (tally.computed, len(reasons)) == (1, 1)
    assert ended() == ["CANCELLED"]


def test_jobs_that_fail_at_once_end_the_sweep(ended):
    with pytest.raises(OSError, match="jobs end before their workers reach the scheduler"):
        qi.sweep(mm1([0.5]), store="results", cluster=CLUSTER | {"job_script_prologue": "exit 1"})
    assert ended() == ["FAILED"] * 3
