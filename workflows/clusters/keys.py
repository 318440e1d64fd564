"""Keys for TLS between a scheduler and its workers, which last for one sweep."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from shlex import quote
from tempfile import TemporaryDirectory
from typing import Any

from ..extras import extra

# The attributes of Dask's `Security` that hold a key or a certificate.
_PARTS = [
    "tls_ca_file",
    "tls_client_key",
    "tls_client_cert",
    "tls_scheduler_key",
    "tls_scheduler_cert",
    "tls_worker_key",
    "tls_worker_cert",
]


@contextmanager
def temporary_keys(shared: Path) -> Iterator[tuple[Any, Any]]:
    """Keep new keys in a private folder until the block ends.

    Parameters
    ----------
    shared : Path
        A directory that the jobs can read too. The private folder is made in it.

    Yields
    ------
    for_scheduler, for_jobs : distributed.Security
        Both name the same files. dask-jobqueue pastes the paths into a shell script as they are,
        so those for the jobs are quoted.
    """
    from distributed import Security

    with extra("cluster"):
        import cryptography  # noqa: F401  (Dask makes the keys with it)
    keys = Security.temporary()
    with TemporaryDirectory(prefix=".qinvert-keys-", dir=shared) as folder:
        paths = {part: str(Path(folder, part).absolute()) for part in _PARTS}
        for part, path in paths.items():
            Path(path).write_text(getattr(keys, part))
        quoted = {part: quote(path) for part, path in paths.items()}
        yield (
            Security(require_encryption=True, **paths),
            Security(require_encryption=True, **quoted),
        )
