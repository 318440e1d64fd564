"""The cache of compiled code on disk. A fault in it costs a compilation, and never a wrong answer.

Numba's own cache trusts its files, and numbers them in an index that every machine rewrites. In a
shared home folder, a lost update of that index gives one processor the code of another. So this
cache has no index. Each file is named after all that its code depends on, and begins with its
checksum.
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
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module
from importlib.util import resolve_name
from pathlib import Path
from types import ModuleType
from typing import Any

import numba
import numpy

from ...compiled.marks import source_text

# Several times the longest compilation. Whoever holds a lock for longer was stopped, or hangs.
PATIENCE_SECONDS = 180

_CHECKSUM_BYTES = hashlib.sha256().digest_size

# Compiled code uses nothing that it imports from this package, so a change to the model's classes
# costs no compilation. The kernels of a family of laws depend on their own file in it alone.
NEVER_COMPILED = "qinvert.engine.model"

# An import at the top level. Parsing the files instead would slow every start.
_IMPORT = re.compile(r"^(?:from (\S+) )?import (\([^)]*\)|.*)", re.MULTILINE)


class CodeCache:
    """The files of one function, with the methods by which Numba's dispatcher loads and saves code.

    This class relies on private parts of Numba. If a later version lacks some of them, the code is
    compiled in every run, with a warning.
    """

    def __init__(self, dispatcher: Any, folder: Path) -> None:
        function = dispatcher.py_func
        self.cache_path, self._name = folder, function.__name__
        captured = [cell.cell_contents for cell in function.__closure__ or ()]
        processor = dispatcher.targetctx.codegen().magic_tuple()
        names = function.__module__, function.__qualname__, sys.implementation.cache_tag
        self._identity = names, _numba("serialize").dumps(captured), processor

    def has(self, signature: Any) -> bool:
        """Whether there is a file for this signature. It may yet turn out to be damaged."""
        return self._path(signature).is_file()

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Return the compiled code for a signature, or None if its file is missing or damaged."""
        with _unless_numba_changed(), suppress(OSError):
            context.refresh()
            content = self._path(signature).read_bytes()
            checksum, code = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
            if checksum == hashlib.sha256(code).digest():
                parts = pickle.loads(code)  # noqa: S301  (the user's own, as in Numba's cache)
                return _numba("compiler").CompileResult._rebuild(context, *parts)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with _unless_numba_changed():
            # Dynamic globals are addresses that hold in this process alone.
            if not compiled.library.has_dynamic_globals:
                self._write(self._path(signature), _numba("serialize").dumps(compiled._reduce()))

    @contextmanager
    def lock(self, signature: Any, *, wait: bool) -> Iterator[bool]:
        """Lock a signature, so that of many workers one compiles it and the others load its code.

        Parameters
        ----------
        signature : tuple
            Numba's types of the arguments.
        wait : bool
            Whether to wait for another process that holds the lock.

        Yields
        ------
        bool
            Whether this process holds it. It does not where the file system has no locks.
        """
        import locket

        path = self._path(signature).with_suffix(".lock")
        with ExitStack() as stack:
            held = False
            with suppress(OSError, locket.LockError):
                stack.enter_context(locket.lock_file(str(path), timeout=PATIENCE_SECONDS * wait))
                held = True
            yield held

    def _write(self, path: Path, code: bytes) -> None:
        """Write the code under another name and rename it, so that nobody reads half a file."""
        draft = self.cache_path / f"{uuid.uuid4().hex}.draft"
        try:
            self.cache_path.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(hashlib.sha256(code).digest() + code)
            draft.replace(path)
        except OSError as error:
            say_once(
                f"cannot keep the kernels in {self.cache_path} ({error.strerror}); "
                "set NUMBA_CACHE_DIR to a folder that has room"
            )
            with suppress(OSError):
                draft.unlink()

    def _path(self, signature: Any) -> Path:
        key = hashlib.sha256(repr((self._identity, signature)).encode()).hexdigest()
        return self.cache_path / f"{self._name}-{key[:32]}.code"


def attach_cache(dispatcher: Any, sources: str) -> CodeCache | None:
    """Make a function keep its compiled code on disk.

    Parameters
    ----------
    dispatcher : numba.core.dispatcher.Dispatcher
        The function as `numba.njit` returns it.
    sources : str
        The `fingerprint` of its module.

    Returns
    -------
    CodeCache or None
        None if no folder is writable, or this version of Numba does not allow it.
    """
    folder = cache_folder(sources)
    if folder:
        with _unless_numba_changed():
            if not hasattr(dispatcher, "_cache"):
                raise AttributeError("its functions have no attribute '_cache'")
            dispatcher._cache = cache = CodeCache(dispatcher, folder)
            return cache
    return None


def _numba(name: str) -> Any:
    """Import a private module of Numba. That is done late, so that its absence can be caught."""
    return import_module(f"numba.core.{name}")


@contextmanager
def _unless_numba_changed() -> Iterator[None]:
    """Turn the errors that a change in Numba's private parts would cause into one warning."""
    try:
        yield
    except (AttributeError, ImportError, TypeError) as error:
        say_once(
            f"warning: the kernels are compiled in every run, since their cache does not work with "
            f"Numba {numba.__version__} ({error}); upgrade qinvert, or install an earlier Numba"
        )


@functools.cache
def say_once(message: str) -> None:
    print(f"qinvert: {message}", file=sys.stderr)


@functools.cache
def fingerprint(*modules: str) -> str | None:
    """Hash all that the code of a kernel can include: functions, types and constants.

    Parameters
    ----------
    *modules : str
        The names of the kernel's own module, and of that which compiles it.

    Returns
    -------
    str or None
        None if one of them has no file, as in a notebook, so that a change would go unnoticed.
    """
    found: dict[str, str] = {}
    for module in modules:
        _sources(module, found)
    if not found.keys() >= set(modules):
        return None
    digest = hashlib.sha256(f"{numba.__version__} {numpy.__version__}".encode())
    for _, source in sorted(found.items()):
        digest.update(source.encode())
    return digest.hexdigest()[:16]


def _sources(name: str, found: dict[str, str]) -> None:
    """Add the text of a module to `found`, and that of all that it imports, directly or not."""
    module = sys.modules.get(name)
    text = source_text(module)
    if name in found or module is None or text is None:
        return
    found[name] = text
    for imported in _imports(module, text):
        _sources(imported, found)


@functools.cache
def _imports(module: ModuleType, text: str) -> list[str]:
    """List the dotted names that a module imports from its own top package or from qinvert.

    Some of the names are not those of modules; `_sources` skips them.
    """
    imports = []
    for origin, names in _IMPORT.findall(text):
        prefix = f"{resolve_name(origin, module.__package__)}." if origin else ""
        imports += [prefix[:-1], *(prefix + word for word in re.findall(r"[\w.]+", names))]
    tops = {name.partition(".")[0] for name in (module.__name__, __name__)}
    ours = [name for name in imports if name.partition(".")[0] in tops]
    return [name for name in ours if not name.startswith(NEVER_COMPILED)]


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
    if not os.environ.get("NUMBA_CACHE_DIR", "").strip():
        raise KeyError("NUMBA_CACHE_DIR")  # an empty path would be the working directory
    return Path(os.environ["NUMBA_CACHE_DIR"]) / "qinvert"


def _home_root() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "qinvert"


def private_folder() -> Path:
    """Return this user's own folder among the temporary files, and make it if need be."""
    try:
        user = getpass.getuser()
    except (KeyError, OSError, ImportError):  # containers often run under an id without a name
        user = str(os.getuid()) if hasattr(os, "getuid") else "user"
    root = Path(tempfile.gettempdir()) / f"qinvert-{user}"
    root.mkdir(mode=0o700, exist_ok=True)
    if hasattr(os, "getuid") and root.lstat().st_uid != os.getuid():
        raise PermissionError(f"{root} belongs to another user, whose files must not be trusted")
    return root
