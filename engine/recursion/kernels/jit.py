"""How kernels are compiled: every JIT option is decided here.

A *kernel* is a compiled function that Python calls. A *helper* is a function that only compiled
code calls; `compiled.marks` has its decorators.

Kernels are serial and release the GIL, which makes them safe in threads and in forked workers;
Numba's own `parallel=True` is neither.

Numba optimises a routine again within each of its callers, so a deep tree of calls is slow to
compile. What only some models need is therefore a `Linked` routine, which is compiled on its own
when a model first needs it, and is called through its address.
"""

import functools
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, Generic, ParamSpec, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.core import event
from numba.extending import intrinsic, typeof_impl

from ...compiled.marks import Marked, Role
from ...compiled.marks import inline as inline
from ...compiled.marks import routine as routine
from . import polynomial as polynomial  # importing it teaches Numba that function
from .ahead import start_second_process
from .cache import CodeCache, attach_cache, fingerprint, say_once
from .compiling import compiling

P = ParamSpec("P")
R = TypeVar("R")
Signature = tuple[Any, ...]  # Numba's types of the arguments

# NaN marks a transform that does not exist, and the elementary functions rely on the order of
# their operations, so fast math is limited to fused multiply-adds and ignoring the sign of zero.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract", "nsz"}}
# Counting references to arrays would take a fifth of the time, so helpers cannot make arrays.
_UNCOUNTED = _OPTIONS | {"_nrt": False}
_INTERNAL = _UNCOUNTED | {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
_HELPER_OPTIONS = {
    Role.INLINE: _INTERNAL | {"forceinline": True},
    Role.ROUTINE: _INTERNAL,
    Role.ALLOCATING: _INTERNAL | {"_nrt": True},
}
_FIRST_CALL = threading.Lock()

# The kernels that nearly every request needs, each with the seconds that it takes to compile.
_USUAL: dict["Kernel[..., Any]", float] = {}


@functools.cache
def helper(marked: Marked[..., Any]) -> Any:
    """Numba's dispatcher for a function that is marked `inline`, `routine` or `allocating`."""
    dispatcher = numba.njit(**_HELPER_OPTIONS[marked.role])(marked.function)
    # Numba would compile the helper once more for each constant that it is called with. So the
    # types of constants are replaced by their plain types before Numba looks for a version.
    typed = getattr(dispatcher, "get_call_template", None)
    if typed:
        plain = numba.types.unliteral
        dispatcher.get_call_template = lambda args, named: typed(tuple(map(plain, args)), named)
    return dispatcher


# Where compiled code names a marked function, Numba sees its dispatcher.
typeof_impl.register(Marked, lambda marked, _context: numba.typeof(helper(marked)))


class Kernel(Generic[P, R]):
    """An entry point from Python, compiled on first use and cached on disk.

    Parameters
    ----------
    function : callable
        Python code that Numba can compile.
    signature : tuple, optional
        Numba's types of its arguments. By default they are those of the first call.
    """

    options = _OPTIONS | {"no_cfunc_wrapper": True}

    def __init__(self, function: Callable[P, R], signature: Signature | None = None) -> None:
        self.function, self.signature = function, signature
        # Taken at import, since the files may be replaced while this process runs.
        self._sources = fingerprint(function.__module__, __name__)
        self.dispatcher: Any = None

    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> R:
        if self.dispatcher is None:
            self._load(self.signature or tuple(map(numba.typeof, args)))
        return cast(R, self.dispatcher(*args, **kwargs))

    def compile_if_free(self) -> None:
        """Put the code on the disk, unless it is there or another process is compiling it."""
        dispatcher, cache = self._uncompiled()
        if cache and self.signature and not cache.has(self.signature):
            with cache.lock(self.signature, wait=False) as held:
                if held:
                    dispatcher.compile(self.signature)

    def _load(self, signature: Signature) -> None:
        """Load the code from the disk, or else compile it. Only one thread does so at a time."""
        with _FIRST_CALL, ExitStack() as stack:
            if self.dispatcher is not None:
                return
            dispatcher, cache = self._uncompiled()
            stack.enter_context(_announced())
            if cache and not cache.has(signature):
                stack.enter_context(compiling())
                stack.enter_context(self._turn(cache, signature))
            dispatcher.compile(signature)
            self.dispatcher = dispatcher

    def _uncompiled(self) -> tuple[Any, CodeCache | None]:
        """Return a new dispatcher for the function, and its cache if it can have one."""
        if numba.config.DISABLE_JIT:
            raise ImportError(
                "NUMBA_DISABLE_JIT is set, but qinvert's kernels only work when they are compiled; "
                "unset it, or set it to 0"
            )
        dispatcher = numba.njit(**self.options)(self.function)
        return dispatcher, attach_cache(dispatcher, self._sources) if self._sources else None

    @contextmanager
    def _turn(self, cache: CodeCache, signature: Signature) -> Iterator[None]:
        """Wait until no other process compiles this kernel, and compile other kernels meanwhile."""
        usual = sorted(_USUAL, key=_USUAL.__getitem__, reverse=True) if self.signature else []
        others = [each for each in usual if each is not self and each._missing()]
        with cache.lock(signature, wait=False) as held:
            if held:
                start_second_process([each.function for each in others])
                yield
                return
        for other in others:
            if not cache.has(signature):
                other.compile_if_free()
        with cache.lock(signature, wait=True):
            yield

    def _missing(self) -> bool:
        """Tell whether the kernel has a cache in which its code is not yet stored."""
        _, cache = self._uncompiled()
        return cache is not None and not cache.has(self.signature)


kernel = Kernel


def usual_kernel(*signature: Any, seconds: float) -> Callable[[Callable[P, R]], Kernel[P, R]]:
    """Decorate a kernel that nearly every request needs, so that it is compiled ahead of its call.

    Parameters
    ----------
    *signature
        Numba's types of its arguments.
    seconds : float
        Roughly how long it takes to compile. The longest are begun first.

    Returns
    -------
    callable
        The decorator.
    """

    def decorate(function: Callable[P, R]) -> Kernel[P, R]:
        made = Kernel(function, signature)
        _USUAL[made] = seconds
        return made

    return decorate


class Linked(Kernel[P, Any]):
    """A routine that kernels call through its `address`, by the `caller` of its signature.

    Parameters
    ----------
    function : callable
        Python code that Numba can compile.
    signature : tuple
        Numba's types of its arguments.
    result : numba.types.Type, default void
        The type that it must return.
    """

    options = _UNCOUNTED

    def __init__(
        self, function: Callable[P, Any], signature: Signature, result: Any = numba.void
    ) -> None:
        super().__init__(function, signature)
        self.result = result

    @functools.cached_property
    def address(self) -> int:
        """Where its code begins, in this process alone. Asking for it compiles or loads it."""
        assert self.signature
        self._load(self.signature)
        [compiled_as] = self.dispatcher.nopython_signatures
        if compiled_as.return_type != self.result:  # a caller would read its bits as that type
            raise TypeError(f"{self.function.__name__} must return {self.result}")
        try:
            compiled = self.dispatcher.overloads[self.signature]
            return int(numba.types.CompileResultWAP(compiled).__wrapper_address__())
        except (AttributeError, TypeError):  # Numba has changed; this way is public, but uncached
            with _announced():
                declared = self.result(*self.signature)
                self._callback = numba.cfunc(declared, **self.options)(self.function)
            return int(self._callback.address)


def caller(signature: Signature, result: Any = numba.void) -> Callable[[int, tuple[Any, ...]], Any]:
    """Make the function by which kernels call the `Linked` routines of one signature.

    Parameters
    ----------
    signature : tuple
        Numba's types of the routines' arguments.
    result : numba.types.Type, default void
        The type that they return.

    Returns
    -------
    callable
        ``call(address, (first_argument, second_argument, ...))``, for use inside kernels.
    """

    def emit(context: Any, builder: Any, _signature: Any, given: Any) -> Any:
        address, packed = given
        kinds = [context.get_value_type(kind) for kind in signature]
        # Numba's C functions return a null pointer for None.
        code = ir.FunctionType(context.get_value_type(result), kinds).as_pointer()
        arguments = [builder.extract_value(packed, place) for place in range(len(signature))]
        return builder.call(builder.inttoptr(address, code), arguments)

    def typed(_context: Any, address: Any, arguments: Any) -> Any:
        return result(numba.int64, numba.types.Tuple(signature)), emit

    return cast(Callable[[int, tuple[Any, ...]], Any], intrinsic(typed))


def array(dtype: Any, dimensions: int = 1) -> Any:
    """Numba's type of a contiguous array with entries of a NumPy `dtype`."""
    return numba.types.Array(numba.from_dtype(np.dtype(dtype)), dimensions, "C")


@contextmanager
def _announced() -> Iterator[None]:
    """Print a notice if anything is compiled within this block, as after a damaged cache file."""
    with ExitStack() as stack, event.install_listener("numba:compile", _Announcer(stack)):
        yield


class _Announcer(event.Listener):  # type: ignore[misc]
    def __init__(self, block: ExitStack) -> None:
        self._block = block

    def on_start(self, _: object) -> None:
        say_once("compiling kernels; later runs start at once")
        self._block.enter_context(compiling())

    def on_end(self, _: object) -> None:
        pass
