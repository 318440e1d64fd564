"""The infinite products of a model, on complex numbers: the Python interface to the kernels.

A *product* is E[exp(-Σ mark * length of period)] over the periods before some moment. It is found
by a *walk* backwards through the periods, with the steps of `program`. Repeating the laws of motion
(3.1) and (3.2) of the paper in this way gives the infinite product that its Section 3.1 mentions.

A *node* is one point at which a transform is wanted, and a *block* is the 64 nodes that a kernel
walks together. A *row* is one model of a family; the kernels see a single model as one row.
"""

from collections.abc import Callable, Hashable
from functools import cached_property
from typing import NamedTuple, TypeVar, cast

import numpy as np

from ..compiled.lanes import LANES, work_space
from ..model.batch import Streams, Work
from ..model.cycle import Cycle
from ..model.rows import ByRow, column, greatest, stacked
from .kernels.closing import MANIFOLD_SIZE, NOISE, TRUNCATION
from .kernels.product import complements, products
from .kernels.steps import Program
from .manifold import TRACED_CYCLES, fit_manifolds, manifold_pays, manifold_tolerance
from .program import table_of
from .remainder import dispersion
from .table import StepTable, single_step
from .threads import run_all

R = TypeVar("R")

MAX_CYCLES = 100_000  # a product that has not ended by then is returned with its large error
# A thread takes a piece of work with this many blocks times steps in a cycle: some milliseconds.
_STEPS_IN_A_PIECE = 400
_LARGE_CALL = 1000  # the blocks in the call whose cost `Recursion.steps` estimates
_NO_TRACE = np.empty((0, 0, 2, LANES), complex)


class Mode(NamedTuple):
    """How products are evaluated.

    Attributes
    ----------
    atoms_only
        Count only the outcomes in which every marked period is made of constant or discrete times.
    continued
        Where an expectation diverges, give its analytic continuation. The result is still NaN if
        an LST has no continuation in closed form.
    linear
        The nodes come in circles of 16, and only the derivative at the centre is wanted. A step
        whose argument is 0 at the centre is replaced by its tangent, because a heavy tail has no
        LST to the left of 0.
    truncation
        The error that ending the product may leave, relative to one minus the product.
    """

    atoms_only: bool = False
    continued: bool = False
    linear: bool = False
    truncation: float = TRUNCATION


PLAIN = Mode()


class Recursion:
    """Evaluates the products of one cycle, and keeps what is worked out once for that cycle.

    That is its program, its slow manifolds and the power series of its times. The cycle is one
    model, or several of one structure. In the shapes below, `...` stands for `cycle.shape`.
    """

    def __init__(self, cycle: Cycle) -> None:
        self.cycle = cycle
        self._remembered: dict[Hashable, object] = {}
        self.series: dict[tuple[int, float], dict[Work | Streams | None, np.ndarray]] = {}
        self._single_steps: dict[Work | Streams, Program] = {}
        rows = cycle.shape or (1,)
        self._manifolds, self._fitted = np.zeros((*rows, MANIFOLD_SIZE)), np.zeros(rows, bool)

    def __reduce__(self) -> tuple[type["Recursion"], tuple[Cycle]]:
        """Programs hold addresses of code, so another process must work them out for itself."""
        return Recursion, (self.cycle,)

    @cached_property
    def table(self) -> StepTable:
        """The steps of a cycle."""
        return table_of(self.cycle)

    @cached_property
    def program(self) -> Program:
        """The table as the walk on complex numbers takes it."""
        return self.table.program()

    @cached_property
    def outline(self) -> Program:
        """The table as the walk on power series takes it, which is without the kernels of LSTs."""
        return self.table.program(lsts=False)

    @cached_property
    def steps(self) -> int:
        """About how many steps one product of one row takes in a large call."""
        marks, s = np.ones((1, self.program.periods, 1)), np.geomspace(0.1, 100, LANES)
        basis = ((0.1 + 1j * s) / column(self.cycle.excess))[..., None, :]
        call = _KernelCall(self, self._manifolds_for(TRUNCATION, _LARGE_CALL), marks, basis)
        rows = len(self._fitted)
        return call.run(np.arange(rows)) * len(self.table.steps) // rows

    @cached_property
    def round_off(self) -> ByRow:
        """The relative error of a mean. Rounding acts like a small change of the load."""
        condition = greatest(work.condition for work in self.cycle.residuals)
        return 32 * NOISE * condition * self.cycle.growth

    @cached_property
    def bias(self) -> ByRow:
        """The relative error that neighbouring nodes share. Inversion does not magnify it."""
        return self.round_off + manifold_tolerance(self.cycle) * self.cycle.growth

    def bias_in(self, probabilities: np.ndarray) -> np.ndarray:
        """Return the absolute error that `bias` causes in these probabilities.

        The bias acts like a relative change of the time scale. That changes a tail probability p,
        relatively, by about |log p| times as much.
        """
        size = np.abs(probabilities)
        return np.asarray(column(self.bias) * size * (1 + np.abs(np.log(size + 1e-300))))

    def remembered(self, key: Hashable, make: Callable[[], R]) -> R:
        """Return the result of `make`, which is called only once for each `key` and model."""
        if key not in self._remembered:
            self._remembered[key] = make()
        return cast(R, self._remembered[key])

    def products(
        self, end: int, marks: np.ndarray, basis: np.ndarray, mode: Mode = PLAIN
    ) -> tuple[np.ndarray, np.ndarray]:
        """Give 1 - E[exp(-sum of mark * length)] over the periods that precede period `end`.

        Parameters
        ----------
        end : int
            The first period that is not marked.
        marks : ndarray
            ``marks[..., product, k] @ basis[..., :, node]`` marks the k-th of those periods.
        basis : ndarray
            Complex numbers. Either array may lack the axis of rows, and then holds for all rows.
        mode : Mode, optional
            How the products are taken.

        Returns
        -------
        values, errors : ndarray
            By ``[..., product, node]``. They are NaN where the expectation is infinite.
        """
        in_row = -(-marks.shape[-3] * basis.shape[-1] // LANES)  # the blocks, rounded up
        call = _KernelCall(
            self, self._manifolds_for(mode.truncation, in_row), marks, basis, end, mode
        )
        blocks = np.arange(in_row * len(self._fitted))
        size = 1 + _STEPS_IN_A_PIECE // len(self.table.steps)
        if len(blocks) <= size:
            call.run(blocks)
        else:
            run_all(call.run, np.split(blocks, range(size, len(blocks), size)))
        return (call.out, call.errors) if self.cycle.shape else (call.out[0], call.errors[0])

    def complement(self, time: Work | Streams, x: np.ndarray, mode: Mode = PLAIN) -> np.ndarray:
        """Give one minus an LST.

        Parameters
        ----------
        time : Work or Streams
            A time of the cycle. For streams, it is the busy period that an arrival begins.
        x : ndarray
            By ``[..., node]``, or by node alone for all rows.
        mode : Mode, optional
            How the LST is taken.

        Returns
        -------
        ndarray
            By ``[..., node]``.
        """
        if time not in self._single_steps:
            self._single_steps[time] = single_step(time, self.cycle.shape)
        given = np.empty((len(self._fitted), x.shape[-1]), complex)
        given[:] = x
        program, out = self._single_steps[time], np.empty_like(given)
        complements(work_space(0), program, mode.atoms_only, mode.continued, given, out)
        return out if self.cycle.shape else out[0]

    @cached_property
    def _dispersion(self) -> ByRow:
        return dispersion(self.cycle, self.table)

    @cached_property
    def _accuracies(self) -> np.ndarray:
        """By row: the dispersion, the round-off and the drift of `closing.Accuracy`."""
        # Other calls may have a manifold, whose error a call without one does not share.
        drift = self.cycle.growth * (manifold_tolerance(self.cycle) > 0)
        fields = self._dispersion, self.round_off, drift
        return stacked(fields, self.cycle.shape).reshape(-1, len(fields))

    def _manifolds_for(self, truncation: float, blocks: int) -> np.ndarray:
        """Return the manifolds for a call with so many blocks a row, and fit those that are new.

        A row in which the manifold does not pay for such a call gets zeros.
        """
        return self.remembered(
            ("manifolds", truncation, blocks), lambda: self._paying_manifolds(truncation, blocks)
        )

    def _paying_manifolds(self, truncation: float, blocks: int) -> np.ndarray:
        """Work out what `_manifolds_for` remembers."""
        pays = manifold_pays(self.cycle, self.program, self._dispersion, truncation, blocks)
        [rows] = (pays & ~self._fitted).nonzero()
        if len(rows):
            self._manifolds[rows] = fit_manifolds(self.cycle, rows, self._trace)
            self._fitted[rows] = True
        return np.asarray(self._manifolds * np.reshape(pays, (-1, 1)))

    def _trace(self, marks: np.ndarray, s: np.ndarray, rows: np.ndarray, cycles: int) -> np.ndarray:
        """Walk one block of each of these rows for so many cycles, as `fit_manifolds` asks."""
        trace = np.empty((len(rows), TRACED_CYCLES, 2, LANES), complex)
        call = _KernelCall(
            self, np.zeros_like(self._manifolds), marks[..., None, :, None], s[..., None, :]
        )
        call.run(rows, cycles, trace)
        return trace


class _KernelCall:
    """The arrays of one call of the kernel, whose blocks may run in any order and thread."""

    def __init__(
        self,
        recursion: Recursion,
        manifolds: np.ndarray,
        marks: np.ndarray,
        basis: np.ndarray,
        end: int = 0,
        mode: Mode = PLAIN,
    ) -> None:
        marks = np.array(marks, float, order="C", ndmin=4)
        basis = np.array(basis, complex, order="C", ndmin=3)
        program = recursion.program
        if not {len(marks), len(basis)} <= {1, len(manifolds)}:
            raise ValueError(f"marks and nodes must be given once or for {len(manifolds)} rows")
        closing = manifolds, recursion._accuracies
        how = mode.atoms_only, mode.continued, mode.linear, float(mode.truncation)
        self._given = program, *closing, marks, end or program.periods, basis, *how
        self._registers = program.contents.shape[1] + basis.shape[1]
        self.out = np.empty((len(manifolds), marks.shape[1], basis.shape[2]), complex)
        self.errors = np.empty(self.out.shape)

    def run(
        self, blocks: np.ndarray, cycles: int = MAX_CYCLES, trace: np.ndarray = _NO_TRACE
    ) -> int:
        """Fill `out` and `errors` for these blocks, and return the number of cycles walked."""
        work = work_space(self._registers)
        return products(work, *self._given, cycles, blocks, self.out, self.errors, trace)
