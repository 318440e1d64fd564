"""The marked recursion of one model, on complex numbers: the wrapper around its kernels."""

import math
from collections.abc import Callable, Hashable
from functools import cached_property
from typing import NamedTuple, TypeVar, cast

import numpy as np

from ..model.batch import Streams, Work
from ..model.cycle import Cycle
from .kernels.closing import NOISE, TRUNCATION, Accuracy
from .kernels.lanes import LANES, work_space
from .kernels.product import complements, products
from .kernels.steps import Program
from .manifold import NO_MANIFOLD, fit_manifold, manifold_pays, manifold_tolerance
from .program import program_of
from .remainder import dispersion
from .table import single_step
from .threads import run_all

R = TypeVar("R")

MAX_CYCLES = 100_000  # a product that has not ended by then is returned with its large error
_STEPS_IN_A_PIECE = 400  # times blocks: some milliseconds of work for a thread
_LARGE_CALL = 1000  # blocks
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
        self._remembered: dict[Hashable, object] = {}
        self.series: dict[tuple[int, float], dict[Work | Streams | None, np.ndarray]] = {}
        self._single_steps: dict[Work | Streams, Program] = {}

    def __reduce__(self) -> tuple[type["Recursion"], tuple[Cycle]]:
        """Programs hold addresses of code, so another process must work them out for itself."""
        return Recursion, (self.cycle,)

    @cached_property
    def program(self) -> Program:
        return program_of(self.cycle)

    @cached_property
    def manifold(self) -> np.ndarray:
        with np.errstate(all="ignore"):
            return fit_manifold(self.cycle, self._walk)

    @cached_property
    def steps(self) -> int:
        """About how many steps one product takes in a large call."""
        marks, s = np.ones((1, self.program.periods, 1)), np.geomspace(0.1, 100, LANES)
        basis = (0.1 + 1j * s[None]) / self.cycle.excess
        job = _Job(self.program, *self._closing(TRUNCATION, _LARGE_CALL), marks, basis)
        return job.run(np.arange(1)) * len(self.program.steps)

    @cached_property
    def round_off(self) -> float:
        """The relative error of a mean: rounding acts like a small change of the load."""
        return 32 * NOISE * max(work.condition for work in self.cycle.residuals) * self.cycle.growth

    @property
    def bias(self) -> float:
        """The relative error that neighbouring nodes share, and so inversion does not magnify."""
        return self.round_off + manifold_tolerance(self.cycle) * self.cycle.growth

    def bias_in(self, probabilities: np.ndarray) -> np.ndarray:
        """A relative change of the time scale changes a tail by about its logarithm times that."""
        size = np.abs(probabilities)
        return np.asarray(self.bias * size * (1 + np.abs(np.log(size + 1e-300))))

    def remembered(self, key: Hashable, make: Callable[[], R]) -> R:
        """What `make` works out for this model, once for each `key`."""
        if key not in self._remembered:
            self._remembered[key] = make()
        return cast(R, self._remembered[key])

    def products(
        self, end: int, marks: np.ndarray, basis: np.ndarray, mode: Mode = PLAIN
    ) -> tuple[np.ndarray, np.ndarray]:
        """1 - E[exp(-sum of mark * length)] and its error, by product and node.

        `marks[product, k] @ basis[:, node]` marks the k-th of the periods that precede period
        `end`. The result is NaN where the expectation is infinite.
        """
        blocks = np.arange(-(-len(marks) * basis.shape[1] // LANES))
        closing = self._closing(mode.truncation, len(blocks))
        job = _Job(self.program, *closing, marks, basis, end, mode)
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

    @cached_property
    def _dispersion(self) -> float:
        return dispersion(self.cycle, self.program)

    def _closing(self, truncation: float, blocks: int) -> tuple[np.ndarray, Accuracy]:
        """How a call of so many blocks ends its products: by the manifold too, if that pays."""
        # Other calls may have a manifold, whose error this one then does not share.
        drift = self.cycle.growth if manifold_tolerance(self.cycle) else 0.0
        accuracy = Accuracy(float(truncation), self._dispersion, float(self.round_off), drift)
        if manifold_pays(self.cycle, self.program, accuracy, blocks):
            drift = math.inf if len(self.manifold) else drift
            return self.manifold, accuracy._replace(drift=drift)
        return NO_MANIFOLD, accuracy

    def _walk(self, marks: np.ndarray, s: np.ndarray, cycles: int) -> np.ndarray:
        trace = np.empty((cycles, 2, LANES), complex)
        unclosed = Accuracy(TRUNCATION, math.inf, 0.0, 0.0)
        job = _Job(self.program, NO_MANIFOLD, unclosed, marks.reshape(1, -1, 1), s[None])
        job.run(np.arange(1), cycles, trace)
        return trace


class _Job:
    """The arrays of one call of the kernel, whose blocks may run in any order and thread."""

    def __init__(
        self,
        program: Program,
        manifold: np.ndarray,
        accuracy: Accuracy,
        marks: np.ndarray,
        basis: np.ndarray,
        end: int = 0,
        mode: Mode = PLAIN,
    ) -> None:
        marks, basis = np.array(marks, float, order="C"), np.array(basis, complex, order="C")
        flags = mode.atoms_only, mode.continued, mode.linear
        self._given = program, manifold, marks, end or program.periods, basis, *flags, accuracy
        self._registers = len(program.contents) + len(basis)
        self.out = np.empty((len(marks), basis.shape[1]), complex)
        self.errors = np.empty(self.out.shape)

    def run(
        self, blocks: np.ndarray, cycles: int = MAX_CYCLES, trace: np.ndarray = _NO_TRACE
    ) -> int:
        work = work_space(self._registers)
        return products(work, *self._given, cycles, blocks, self.out, self.errors, trace)
