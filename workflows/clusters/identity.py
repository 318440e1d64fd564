"""Making sure that a scheduler and its workers have the same qinvert as this process.

Another qinvert might compute other numbers, which the store would take for ours. It may also lack
any of our functions. So the questions here are calls of the standard library alone, which every
Python can unpickle and answer.
"""

import hashlib
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from .errors import ClusterError

# An answer may need an import from a slow shared file system. A frozen process gives none at all.
ANSWER_SECONDS = 60.0

_COMPUTING_PACKAGES = ("engine", "inversion", "workflows")


def _digest_of_source() -> str:
    digest = hashlib.sha256()
    for package in _COMPUTING_PACKAGES:
        [folder] = resolve_name(f"qinvert.{package}").__path__
        for path in sorted(Path(folder).rglob("*.py"), key=Path.as_posix):
            if path.stem.isidentifier():  # and not an editor's scratch file
                digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:8]


# This tells apart two checkouts that have the same version number.
SOURCE_DIGEST = _digest_of_source()

# What is asked of another process, in the form that `resolve_name` takes.
_QUESTIONS = ("qinvert:__version__", f"{__name__}:SOURCE_DIGEST")


def own_identity() -> tuple[str, ...]:
    """The version of qinvert in this process, and the digest of its source."""
    return tuple(map(resolve_name, _QUESTIONS))


def check_scheduler(client: Any) -> None:
    """Raise `ClusterError` unless the scheduler of a Dask client has our qinvert."""
    answers = []
    for question in _QUESTIONS:
        try:
            answer = client.run_on_scheduler(
                resolve_name, question, callback_timeout=ANSWER_SECONDS
            )
        except (ImportError, AttributeError) as error:
            answer = error
        answers.append(answer)
    if tuple(answers) != own_identity():
        raise _refusal(f"the scheduler at {client.scheduler.address}", *answers)


def check_workers(client: Any, names: dict[str, str]) -> None:
    """Raise `ClusterError` if one of some workers has another qinvert.

    Parameters
    ----------
    client : distributed.Client
    names : dict
        For the address of each worker to ask, the name by which users know it.
    """
    options = {"workers": list(names), "on_error": "return", "callback_timeout": ANSWER_SECONDS}
    versions, digests = (client.run(resolve_name, question, **options) for question in _QUESTIONS)
    strangers = []
    for address in names:
        answers = (versions[address], digests[address])
        has_left = any(isinstance(answer, OSError | KeyError) for answer in answers)
        if answers != own_identity() and not has_left:
            strangers.append(address)
    if strangers:
        first, *others = strangers
        who = f"the worker {names[first]}"
        if others:
            who += f" (one of {len(strangers)} that differ)"
        raise _refusal(who, versions[first], digests[first])


def _refusal(who: str, version: str | Exception, digest: str | Exception) -> ClusterError:
    our_version, our_digest = own_identity()
    if isinstance(version, Exception):
        theirs = f"cannot import qinvert ({version})"
    else:
        source = "other source files" if isinstance(digest, Exception) else f"source {digest}"
        theirs = f"has another version of qinvert, {version} ({source})"
    return ClusterError(
        f"{who} {theirs}, and this process has {our_version} (source {our_digest}): "
        "install the same one everywhere, and start the processes anew"
    )
