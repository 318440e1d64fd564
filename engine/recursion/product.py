"""The marked recursion of one model, on complex numbers: the wrapper around its kernels."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..model.batch import Streams, Work
from ..model.cycle import Cycle
from .kernels.closing import NOISE, RESIDUAL, TRUNCATION
from .kernels.lanes import LANES, work_space
from .kernels.product import complements, products
from .kernels.steps import Program
from .manifold import NO_MANIFOLD, fit_manifold
from .program import program_of
from .table import single_step
from .threads import run_all

MAX_CYCLES = 100_000  # a product that has not ended by then is returned with its large error
_STEPS_IN_A_PIECE = 400  # times blocks: some milliseconds of work for a thread
_NO_TRACE = np.empty((0, 2, LANES), complex)


class Mode(NamedTuple):
    """How products are taken.

    Attributes:
        atoms_only: count only the outcomes in which every marked period is made of constant times.
        continued: give the analytic continuation where an expectation diverges, or NaN if an LST
            has none in closed form.
        linear: nodes come in circles of 16, of which only the derivative at the centre is wanted.
            A step whose argument is 0 there is replaced by its tangent, as a heavy tail has no
            LST on one side of 0.
        truncation: what may be left out, relative to one minus the product.
    """

    atoms_only: bool = False
    continued: bool = False
    linear: bool = False
    truncation: float = TRUNCATION


PLAIN = Mode()


class Recursion:
    """Holds what is worked out once for a model: its program, slow manifold and power series."""

    def __init__(self, cycle: Cycle) -> None:
        self.cycle = cycle
        self.series: dict[tuple[int, float], dict[Work | Streams | None, np.ndarray]] = {}
        self._single_steps: dict[Work | Streams, Program] = {}

    @cached_property
    def program(self) -> Program:
        return program_of(self.cycle)

    @cached_property
    def manifold(self) -> np.ndarray:
        with np.errstate(all="ignore"):
            return fit_manifold(self.cycle, self._walk)

    @cached_property
    def steps(self) -> int:
        """About how many steps one product takes."""
        marks, s = np.ones((1, self.program.periods, 1)), np.geomspace(0.1, 100, LANES)
        job = _Job(self.program, self.manifold, marks, (0.1 + 1j * s[None]) / self.cycle.excess)
        return job.run(np.arange(1)) * len(self.program.steps)

    @cached_property
    def round_off(self) -> float:
        """The relative error of a mean: rounding acts like a small change of the load."""
        return 32 * NOISE * max(work.condition for work in self.cycle.residuals) * self.cycle.growth

    @property
    def bias(self) -> float:
        """The relative error that neighbouring nodes share, and so inversion does not magnify."""
        return self.round_off + (
            self.manifold[RESIDUAL] * self.cycle.growth if len(self.manifold) else 0
        )

    def products(
        self, end: int, marks: np.ndarray, basis: np.ndarray, mode: Mode = PLAIN
    ) -> tuple[np.ndarray, np.ndarray]:
        """1 - E[exp(-sum of mark * length)] and its error, by product and node.

        `marks[product, k] @ basis[:, node]` marks the k-th of the periods that precede period
        `end`. The result is NaN where the expectation is infinite.
        """
        job = _Job(self.program, self.manifold, marks, basis, end, mode)
        blocks = np.arange(-(-job.out.size // LANES))
        size = 1 + _STEPS_IN_A_PIECE // len(self.program.steps)
        if len(blocks) <= size:
            job.run(blocks)
        else:
            run_all(job.run, np.split(blocks, range(size, len(blocks), size)))
        return job.out, job.errors

    def complement(self, time: Work | Streams, x: np.ndarray, mode: Mode = PLAIN) -> np.ndarray:
        """One minus the LST of a time, or of the busy period that an arrival of streams begins."""
        if (program := self._single_steps.get(time)) is None:
            program = self._single_steps[time] = single_step(time)
        given, out = np.array(x, complex), np.empty(len(x), complex)
        complements(work_space(0), program, mode.atoms_only, mode.continued, given, out)
        return out

    def _walk(self, marks: np.ndarray, s: np.ndarray, cycles: int) -> np.ndarray:
        trace = np.empty((cycles, 2, LANES), complex)
        job = _Job(self.program, NO_MANIFOLD, marks.reshape(1, -1, 1), s[None])
        job.run(np.arange(1), cycles, trace)
        return trace


class _Job:
    """The arrays of one call of the kernel, whose blocks may run in any order and thread."""

    def __init__(
        self,
        program: Program,
        manifold: np.ndarray,
        marks: np.ndarray,
        basis: np.ndarray,
        end: int = 0,
        mode: Mode = PLAIN,
    ) -> None:
        marks, basis = np.array(marks, float, order="C"), np.array(basis, complex, order="C")
        self._given = program, manifold, marks, end or program.periods, basis, *mode
        self._registers = len(program.contents) + len(basis)
        self.out = np.empty((len(marks), basis.shape[1]), complex)
        self.errors = np.empty(self.out.shape)

    def run(
        self, blocks: np.ndarray, cycles: int = MAX_CYCLES, trace: np.ndarray = _NO_TRACE
    ) -> int:
        work = work_space(self._registers)
        return products(work, *self._given, cycles, blocks, self.out, self.errors, trace)
