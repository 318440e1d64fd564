"""The marked recursion of one model, on complex numbers: the wrapper around its kernels."""

from functools import cached_property

import numpy as np

from .curve import NO_CURVE, fit_curve
from .cycle import Cycle
from .kernels.closing import NOISE, RESIDUAL
from .kernels.lanes import LANES, work_space
from .kernels.product import complements, products
from .kernels.steps import Program
from .program import program_of, single_step
from .threads import run_all

MAX_CYCLES = 100_000  # a product that has not ended by then is returned with its large error
_STEPS_IN_A_PIECE = 400  # times blocks: some milliseconds of work for a thread
_NO_TRACE = np.empty((0, 2, LANES), complex)


class Recursion:
    """Holds what is worked out once for a model: its program and its slow curve."""

    def __init__(self, cycle: Cycle) -> None:
        self.cycle = cycle
        self._single_steps: dict[tuple[int, int], Program] = {}

    @cached_property
    def program(self) -> Program:
        return program_of(self.cycle)

    @cached_property
    def curve(self) -> np.ndarray:
        with np.errstate(all="ignore"):
            return fit_curve(self.cycle, self._walk)

    @cached_property
    def round_off(self) -> float:
        """The relative error of a mean: rounding acts like a small change of the load."""
        return 32 * NOISE * max(form.condition for form in self.cycle.forms) * self.cycle.growth

    @property
    def bias(self) -> float:
        """The relative error that neighbouring nodes share, and so inversion does not magnify."""
        return self.round_off + (self.curve[RESIDUAL] * self.cycle.growth if len(self.curve) else 0)

    def products(
        self, end: int, marks: np.ndarray, basis: np.ndarray, atoms_only: bool = False
    ) -> tuple[np.ndarray, np.ndarray]:
        """1 - E[exp(-sum of mark * length)] and its error, by product and node.

        `marks[product, k] @ basis[:, node]` marks the k-th of the periods that precede period
        `end`. The result is NaN where the expectation is infinite.
        """
        out = np.empty((len(marks), basis.shape[1]), complex)
        errors = np.empty(out.shape)
        program, curve, end = self.program, self.curve, end or self.program.periods
        marks, basis = np.array(marks, float, order="C"), np.array(basis, complex, order="C")

        def run(blocks: np.ndarray) -> None:
            work = work_space(len(program.contents) + len(basis))
            products(
                work,
                program,
                curve,
                marks,
                end,
                basis,
                atoms_only,
                MAX_CYCLES,
                blocks,
                out,
                errors,
                _NO_TRACE,
            )

        blocks = np.arange(-(-out.size // LANES))
        size = 1 + _STEPS_IN_A_PIECE // len(program.steps)
        run_all(run, [blocks[start : start + size] for start in range(0, len(blocks), size)])
        return out, errors

    def complement(self, period: int, action: int, x: np.ndarray) -> np.ndarray:
        """One minus the LST of a period's service or switch-over time, or of its busy period."""
        if (period, action) not in self._single_steps:
            self._single_steps[period, action] = single_step(self.cycle, period, action)
        program, out = self._single_steps[period, action], np.empty(len(x), complex)
        complements(work_space(0), program.steps, program.phases, np.array(x, complex), out)
        return out

    def _walk(self, marks: np.ndarray, s: np.ndarray, cycles: int) -> np.ndarray:
        program, trace = self.program, np.empty((cycles, 2, LANES), complex)
        work, block = work_space(len(program.contents) + 1), np.arange(1)
        out, errors = np.empty((1, LANES), complex), np.empty((1, LANES))
        products(
            work,
            program,
            NO_CURVE,
            marks.reshape(1, -1, 1),
            program.periods,
            s[None],
            False,
            cycles,
            block,
            out,
            errors,
            trace,
        )
        return trace
