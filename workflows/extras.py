"""Libraries that a plain install leaves out."""

from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def extra(name: str) -> Iterator[None]:
    """Around imports: a missing library is reported with the command that installs it."""
    try:
        yield
    except ModuleNotFoundError as error:
        mend = f'in the folder of qinvert\'s source, run pip install ".[{name}]"'
        message = f"this needs the {name} extra ({error}): {mend}"
        raise ModuleNotFoundError(message, name=error.name) from None
