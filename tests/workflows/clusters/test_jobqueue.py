"""The real clusters of dask-jobqueue, with stand-ins for the commands of each batch system."""

import os
import signal
import subprocess
import sys
import threading
import tomllib

import dask
import psutil
import pytest
from server import PATIENCE, wait_for
from sweeps import EXAMPLES, counts, even_rates, mm1, running, saved, stored_rates

import qinvert as qi
from qinvert.workflows.clusters import monitor, supervisor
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
cd "$(dirname "$0")"
if [ -e down ]; then echo "no controller" >&2; exit 1; fi
mv "$1.job" "$1.cancelled" && kill -s KILL -- "-$1"
"""
# Lists each job in the words of the file "state". Without that file it fails.
STATUS = """#!/bin/sh
cd "$(dirname "$0")"
state=$(cat state) || exit 1
for job in *.job; do [ -z "$state" ] || echo "${job%.job} $state"; done
"""
COMMANDS = {"sbatch": SUBMIT, "scancel": CANCEL, "squeue": STATUS}
COMMANDS |= {"qsub": SUBMIT, "qdel": CANCEL, "qstat": STATUS}


@pytest.fixture
def system(tmp_path, monkeypatch):
    """The folder of the commands, where they keep their jobs' scripts."""
    folder = tmp_path / "bin"
    folder.mkdir()
    for name, text in COMMANDS.items():
        (folder / name).write_text(text)
        (folder / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{folder}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setattr(supervisor, "FIRST_LOOK_SECONDS", 0.01)
    monkeypatch.setattr(supervisor, "TICK_SECONDS", 0.02)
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
        "worker_extra_args": ["--host", "127.0.0.1"],
        **changes,
    }


def queued(kind, **changes):
    """A job that starts no worker."""
    return example(kind, job_script_prologue="exec sleep 300", **changes)


def test_a_small_job_with_keys_works_and_leaves_nothing(tmp_path, system, monkeypatch):
    (home := tmp_path / "my folder").mkdir()
    monkeypatch.chdir(home)
    monkeypatch.setattr(driver, "POLL_SECONDS", 0.001)
    monkeypatch.setattr(monitor, "COUNT_SECONDS", 0)
    hosts = []

    def look(tally):
        for job in system.glob("*.job") if tally.workers else ():
            family = [top := psutil.Process(int(job.stem)), *top.children(recursive=True)]
            sockets = (socket for process in family for socket in process.net_connections())
            hosts.extend(socket.laddr.ip for socket in sockets if socket.status == "LISTEN")

    cluster = example("pbs", nanny=False, security=True, memory="50MB")
    tally = qi.sweep(mm1(even_rates(9)), store=tmp_path, cluster=cluster, progress=look)
    assert counts(tally) == (9, 0, 0, 0)
    assert len(stored_rates(tmp_path)) == 9
    [job] = system.glob("*.cancelled")
    assert "#PBS -l walltime=01:00:00" in job.read_text()
    assert "tls://127.0.0.1" in job.read_text()
    assert set(hosts) == {"127.0.0.1"}
    assert not list(home.iterdir())


def test_a_slurm_job_that_reaches_its_wall_time_is_replaced(tmp_path, system, monkeypatch):
    monkeypatch.setattr(ledger, "SAVE_SECONDS", 0)
    monkeypatch.setattr(driver, "POLL_SECONDS", 0.01)
    monkeypatch.setattr(backlog, "MOST_POINTS", 10)
    ended = []

    def end_the_first_job(tally):
        assert tally.seconds < PATIENCE
        if tally.computed and not ended:
            ended.extend(system.glob("*.job"))
            (system / "busy").touch()
            os.killpg(int(ended[0].stem), signal.SIGKILL)

    cluster, plan = example("slurm", cores=2), mm1(even_rates(300))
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


def test_options_may_be_plain_text_and_those_of_the_site_count(tmp_path, system):
    (system / "state").write_text("0.5 dask-worker me Eqw")
    cluster = queued("sge", job_extra_directives="-V\n-l gpu=0", security=False, cores=2)
    del cluster["scheduler_options"], cluster["worker_extra_args"]
    site = {
        "jobqueue.sge.scheduler-options": {"host": "127.0.0.1", "contact_address": "127.0.0.1:9"},
        "jobqueue.sge.worker-extra-args": ["--lifetime", "1h"],
    }
    with dask.config.set(site), pytest.raises(OSError, match="can never start: it is Eqw"):
        qi.sweep(mm1([0.5]), store=tmp_path, cluster=cluster)
    [job] = system.glob("*.cancelled")
    *lines, command = job.read_text().splitlines()
    assert {"#$ -l h_rt=01:00:00", "#$ -V", "#$ -l gpu=0", "exec sleep 300"} <= set(lines)
    assert {"#$ -pe smp 2", "#$ -l mem_free=477M"} <= set(lines)
    assert " 127.0.0.1:9 " in command
    assert command.endswith("--lifetime 1h")


@pytest.mark.parametrize(
    ("state", "message", "submitted"),
    [
        ("PENDING PartitionTimeLimit", r"never start: it is PENDING \(PartitionTimeLimit\)", 1),
        ("FAILED NonZeroExitCode", "jobs end before their workers reach the scheduler", 3),
        ("", "jobs end before their workers reach the scheduler", 3),
    ],
)
def test_hopeless_jobs_end_the_sweep(tmp_path, system, state, message, submitted, monkeypatch):
    monkeypatch.setattr(supervisor, "UNLISTED_SECONDS", 0.05 if not state else PATIENCE)
    (system / "state").write_text(state)
    with pytest.raises(OSError, match=message):
        qi.sweep(mm1([0.5]), store=tmp_path, cluster=queued("slurm"))
    assert len(list(system.glob("*.cancelled"))) == submitted


def test_workers_that_die_on_every_batch_end_the_sweep(tmp_path, system, monkeypatch):
    monkeypatch.setattr(supervisor, "DEATHS", 1)
    fatal = tmp_path / "fatal.py"
    fatal.write_text(
        "import os, distributed\ndistributed.Worker.execute = lambda *_, **__: os._exit(1)"
    )
    cluster = example("slurm", nanny=False)
    cluster["worker_extra_args"] += ["--preload", fatal]
    with pytest.raises(OSError, match="without finishing anything: ask for more memory"):
        qi.sweep(mm1([0.5]), store=tmp_path, cluster=cluster)


def test_a_long_wait_is_explained_and_a_failed_cancellation_is_told(tmp_path, system, monkeypatch):
    monkeypatch.setattr(monitor, "SILENT_SECONDS", 0.4)
    (system / "state").write_text("PENDING Priority")
    (system / "down").touch()
    stop = threading.Event()

    def look(tally):
        if tally.waiting and tally.seconds > 1.5:
            stop.set()

    with pytest.warns(UserWarning, match="jobs") as heard:
        qi.sweep(mm1([0.5]), store=tmp_path, cluster=queued("slurm"), progress=look, stop=stop)
    [job] = system.glob("*.job")
    assert [str(warning.message) for warning in heard if warning.category is UserWarning] == [
        "still waiting for workers (jobs: 1 PENDING (Priority))",
        "scancel failed (no controller), so jobs may still be in the queue: "
        f"run scancel {job.stem}",
    ]


def test_a_dropped_login_cancels_the_jobs(tmp_path, system):
    plan, cluster = saved(tmp_path / "a.json", mm1([0.5])), saved(tmp_path / "b", queued("slurm"))
    log = tmp_path / "log"
    with running("sweep", plan, "--store", tmp_path, "--cluster", cluster, log=log) as process:
        wait_for(lambda: list(system.glob("*.job")))
        os.killpg(process.pid, signal.SIGHUP)
        assert process.wait(PATIENCE) == 1
    assert log.read_text().splitlines()[-1].startswith("stopped")
    assert not list(system.glob("*.job"))


SCRIPT = """
import signal, sys, threading
import qinvert as qi

def sweep(**options):
    qi.sweep(sys.argv[1], store=sys.argv[2], cluster=sys.argv[3], **options)

(stop := threading.Event()).set()
(thread := threading.Thread(target=sweep, kwargs={"stop": stop})).start()
thread.join()
print(signal.getsignal(signal.SIGINT).__name__, flush=True)
sweep()
"""


def test_a_script_keeps_its_ctrl_c_and_cancels_its_jobs_when_it_is_terminated(tmp_path, system):
    plan, cluster = saved(tmp_path / "a.json", mm1([0.5])), saved(tmp_path / "b", queued("slurm"))
    script = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)" + SCRIPT
    command = [sys.executable, "-c", script, plan, tmp_path, cluster]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as process:
        wait_for(lambda: list(system.glob("*.job")) or process.poll() is not None)
        process.terminate()
        assert process.communicate(timeout=PATIENCE)[0] == b"default_int_handler\n"
    assert process.returncode == 128 + signal.SIGTERM
    assert not list(system.glob("*.job"))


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
        ({"security": "no"}, "true or false"),
        ({"jobs": 0}, "jobs must be"),
        ({"memory": None}, "memory"),
        ({"memory": "much"}, "much"),
    ],
)
def test_a_mistake_in_a_cluster_file_is_named(tmp_path, system, changes, message):
    with pytest.raises(ValueError, match=message):
        qi.sweep(mm1([0.5]), store=tmp_path, cluster=example("slurm") | changes)
    assert not list(system.glob("*.*"))
