"""Packs: WIDTH floats that kernels add, subtract and multiply as one, by vector instructions.

Numba vectorises long loops only, and the loops over the powers of a series are short. So the walk
on series is written as if for one number, and each of its numbers is a pack. A *lane* is one
place in a pack, and belongs to one walk. An array of packs has a *line* for each series.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

# More lanes share the loops' overhead among more walks, but slow down a walk that is alone.
WIDTH = 8

Pack: TypeAlias = Any

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)


class _PackType(numba.types.Type):  # type: ignore[misc]
    pass


_PACK = _PackType("Pack")
register_model(_PackType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _address(context: Any, builder: Any, signature: Any, given: Any) -> Any:
    """Emit the address of `packs[line, place]`, where these three are the first arguments."""
    kinds = signature.args
    packs = context.make_array(kinds[0])(context, builder, given[0])
    places = [context.cast(builder, given[k], kinds[k], numba.intp) for k in (1, 2)]
    length = cgutils.unpack_tuple(builder, packs.shape)[1]
    first = builder.bitcast(packs.data, _VECTOR.as_pointer())
    return builder.gep(first, [builder.add(builder.mul(places[0], length), places[1])])


def _get(_context: Any, packs: Any, line: Any, place: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        return builder.load(_address(context, builder, signature, given), align=8)

    return _PACK(packs, line, place), emit


def _put(_context: Any, packs: Any, line: Any, place: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, given: Any) -> None:
        builder.store(given[3], _address(context, builder, signature, given), align=8)

    return numba.void(packs, line, place, value), emit


def _zeros(_context: Any) -> Any:
    return _PACK(), lambda *_: ir.Constant(_VECTOR, [0.0] * WIDTH)


# These are for use inside kernels, on a contiguous array `packs[line, place, lane]`.
# get(packs, line, place) reads a pack, put(packs, line, place, value) writes one, and zeros() makes
# a pack of zeros.
get: Callable[[np.ndarray, int, int], Pack] = intrinsic(_get)
put: Callable[[np.ndarray, int, int, Pack], None] = intrinsic(_put)
zeros: Callable[[], Pack] = intrinsic(_zeros)


def _define(instruction: str, *operators: Callable[[Any, Any], Any]) -> None:
    """Make these Python operators work on two packs, by one LLVM instruction."""

    def emit(_context: Any, builder: Any, _signature: Any, given: Any) -> Any:
        return getattr(builder, instruction)(*given, flags=("contract",))

    lane_by_lane = intrinsic(lambda _context, a, b: (_PACK(_PACK, _PACK), emit))
    for each in operators:
        overload(each)(lambda a, b: (lambda a, b: lane_by_lane(a, b)) if a == b == _PACK else None)


_define("fadd", operator.add, operator.iadd)
_define("fsub", operator.sub)
_define("fmul", operator.mul)
