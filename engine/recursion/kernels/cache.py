"""Compiled code on disk. Whatever goes wrong with it costs a compilation, and never the answer.

Numba's own cache trusts its files, and numbers them in an index that every machine rewrites: on a
shared home, a lost update gives one processor the code of another. Here there is no index. A file
is named after all that its code depends on, and begins with its checksum.
"""

import functools
import getpass
import hashlib
import os
import pickle
import re
import sys
import tempfile
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib.util import resolve_name
from pathlib import Path
from typing import Any

import numba
import numpy
from numba.core import caching, compiler, serialize

# Several times the longest compilation. Whoever holds a lock for longer was stopped, or hangs.
PATIENCE_SECONDS = 180

_CHECKSUM_BYTES = hashlib.sha256().digest_size

# An import at the top level. Parsing the files instead would slow every start.
_IMPORT = re.compile(r"^(?:from (\S+) )?import (\([^)]*\)|.*)", re.MULTILINE)


class CodeCache(caching.NullCache):  # type: ignore[misc]
    """The files of one function, in the shape in which Numba's dispatcher asks for them."""

    def __init__(self, function: Callable[..., Any], folder: Path) -> None:
        self._folder, self._name = folder, function.__name__
        captured = [cell.cell_contents for cell in function.__closure__ or ()]
        self._identity = function.__module__, function.__qualname__, serialize.dumps(captured)

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        with suppress(OSError):
            content = self._path(signature, context).read_bytes()
            checksum, code = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
            if checksum == hashlib.sha256(code).digest():
                parts = pickle.loads(code)  # noqa: S301  (the user's own, as in Numba's cache)
                return compiler.CompileResult._rebuild(context, *parts)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:  # addresses that hold in this process alone
            return
        code = serialize.dumps(compiled._reduce())
        draft = self._folder / f"{uuid.uuid4().hex}.draft"
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(hashlib.sha256(code).digest() + code)
            draft.replace(self._path(signature, compiled.target_context))
        except OSError as error:
            say_once(
                f"cannot keep the kernels in {self._folder} ({error.strerror}); "
                "set NUMBA_CACHE_DIR to a folder that has room"
            )
            with suppress(OSError):
                draft.unlink()

    @contextmanager
    def one_at_a_time(self, signature: Any, context: Any) -> Iterator[None]:
        """Of many workers that start together, one compiles and the others load its work."""
        path = self._path(signature, context)
        with ExitStack() as stack:
            if not path.exists():
                import locket

                lock = locket.lock_file(str(path.with_suffix(".lock")), timeout=PATIENCE_SECONDS)
                with suppress(OSError, locket.LockError):  # then each compiles for itself
                    stack.enter_context(lock)
            yield

    def _path(self, signature: Any, context: Any) -> Path:
        processor = context.codegen().magic_tuple()
        key = repr((self._identity, signature, processor, sys.implementation.cache_tag))
        return self._folder / f"{self._name}-{hashlib.sha256(key.encode()).hexdigest()[:32]}.code"


@functools.cache
def say_once(message: str) -> None:
    print(f"qinvert: {message}", file=sys.stderr)


@functools.cache
def fingerprint(module: str) -> str:
    """Of all that the code of a kernel in `module` can include: functions, types and constants."""
    digest = hashlib.sha256(f"{numba.__version__} {numpy.__version__}".encode())
    for _, source in sorted(_sources(module, {}).items()):
        digest.update(source.encode())
    return digest.hexdigest()[:16]


def _sources(name: str, found: dict[str, str]) -> dict[str, str]:
    """Adds the text of a module, and of those in its top package that it imports, however far."""
    module = sys.modules.get(name)
    if name in found or module is None or not (path := getattr(module, "__file__", None)):
        return found
    found[name] = Path(path).read_text(encoding="utf-8")
    for origin, names in _IMPORT.findall(found[name]):
        prefix = f"{resolve_name(origin, module.__package__)}." if origin else ""
        for imported in (prefix[:-1], *(prefix + word for word in re.findall(r"[\w.]+", names))):
            if imported.partition(".")[0] == name.partition(".")[0]:
                _sources(imported, found)
    return found


@functools.cache
def cache_folder(fingerprint: str) -> Path | None:
    """The first writable place for the compiled code of some sources, or None."""
    for root in (_chosen_root, _home_root, private_folder):
        with suppress(OSError, KeyError, RuntimeError):  # unset, no home, or not writable
            folder = root() / f"kernels-{fingerprint}"
            folder.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryFile(dir=folder) as probe:
                probe.write(b"?")  # a full disk still takes an empty file
            return folder
    return None


def _chosen_root() -> Path:
    return Path(os.environ["NUMBA_CACHE_DIR"]) / "qinvert"


def _home_root() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "qinvert"


def private_folder() -> Path:
    """This user's own, among the temporary files."""
    root = Path(tempfile.gettempdir()) / f"qinvert-{getpass.getuser()}"
    root.mkdir(mode=0o700, exist_ok=True)
    if hasattr(os, "getuid") and root.lstat().st_uid != os.getuid():
        raise PermissionError(f"{root} belongs to another user, whose files must not be trusted")
    return root
