"""What goes wrong with workers."""


class ClusterError(OSError):
    """Workers cannot be started, reached or used."""


class WorkerDiedError(ClusterError):
    """Dask gave up on a task, because each worker that tried it died."""
