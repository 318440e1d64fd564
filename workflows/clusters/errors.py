"""What goes wrong with workers."""


class ClusterError(OSError):
    """Workers cannot be started, reached or used."""
