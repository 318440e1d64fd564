"""Where work runs: in this process, on local workers, or on a cluster.

Begin with `pool.py`, which is what sweeps and searches call, and `place.py`, the user's choice.

- `dispatch.py` runs calls on any Dask client, with `monitor.py`, `envelope.py` and `identity.py`.
- `local.py` and `worker.py` are the cluster on this machine.
- `jobqueue.py` starts a cluster on SLURM, PBS or SGE. `supervisor.py` looks after its jobs, through
  the commands in `systems.py`.
"""
