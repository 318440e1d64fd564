"""A helpful error for an optional library, which a plain install leaves out."""

from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def extra(name: str) -> Iterator[None]:
    """Wrap the imports of the extra `name`. If one fails, the error says how to install it."""
    try:
        yield
    except ModuleNotFoundError as error:
        remedy = f'in the folder of qinvert\'s source, run pip install ".[{name}]"'
        message = f"this needs the {name} extra ({error}): {remedy}"
        raise ModuleNotFoundError(message, name=error.name) from None
