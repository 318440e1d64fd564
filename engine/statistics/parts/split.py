"""A distribution taken apart into single atoms, a lattice of atoms, and a continuous part.

A Fourier series converges badly at a jump. So the atoms are taken out of the transform before it is
inverted, and `probabilities` adds the three kinds up again.

- Single atoms have known places and masses, such as the chance that a visit finds no customer.
- The lattice of atoms holds the outcomes made of constant times alone, if those times have a common
  unit. A count lies wholly on a lattice.
- The continuous part is the rest. Atoms that have no common unit stay in it, as fine steps.

This file also sets how many samples each part may take. All positions are measured from the
variable's *offset*, the constant part that its transform leaves out. `transforms.base.Traits`
describes what is known of the variable beforehand.
"""

import math
from collections.abc import Callable
from functools import cache, cached_property

import numpy as np

from ...recursion.product import Mode, Recursion
from ...transforms.algebras.inexact import Inexact
from ...transforms.base import Transform
from ..decay import Decay
from ..lattice.cells import AtomCells, CellExpansion, ExactCells, FittedCells
from ..lattice.inverter import LatticeInverter
from ..sampling import Evaluator
from .atoms import LatticePart
from .continuous import ContinuousPart
from .kinks import Kinks, kinks_of
from .ripple import HARMONICS, frequencies_of
from .staircase import StaircaseBound

# Budgets, in steps of the recursion. Larger ones reach further near kinks, and take longer to give
# up. Each is turned into a number of samples, which is then kept within the limits below it.
_STEPS_IN_A_SERIES = 800_000_000  # some seconds of work
_TERMS = (6_144, 196_608)
_STEPS_IN_A_TABLE = 8 * _STEPS_IN_A_SERIES  # most of its nodes end early, and it serves every time
_NODES = (200_000, 4_000_000)  # the upper limit takes about a gigabyte

_LARGE_BATCH = 7  # with so many arrivals in one nearly constant service, counts begin to cluster
_MANY_KINKS = 100  # in one law, as of a measured time: a table is then long
_SMALL_COUNT = 100  # a count with a smaller scale gets the upper limit of `_NODES` at once
_FAR_RIGHT = 1e20  # an s, times the scale, at which only an atom at 0 is left in the LST


class Split:
    """The parts of one variable of one model. Each is set up when it is first asked for.

    With `lattice` off, the continuous part is inverted by the series alone.

    Attributes:
        evaluator: gives samples of the whole transform.
        decay: gives the decay rate of the tail, and Chernoff's bounds.
    """

    def __init__(self, recursion: Recursion, transform: Transform, lattice: bool) -> None:
        self._recursion, self._traits, self._lattice = recursion, transform.traits, lattice
        self.evaluator = Evaluator(recursion, transform)
        self.decay = Decay(recursion, transform)
        atomic = Evaluator(recursion, transform, Mode(atoms_only=True))
        self._atomic = self.evaluator if self._traits.lattice else atomic

    @cached_property
    def masses(self) -> dict[float, float]:
        """The masses of the single atoms by position, without those in `traits.scattered`."""
        if self._traits.spacing == math.inf:
            far = np.array([_FAR_RIGHT / self._traits.scale])
            return {0.0: float(self._atomic(far).value[0].real)}
        return dict(self._traits.masses)

    @cached_property
    def single_atoms(self) -> np.ndarray:
        """All atoms that neither part holds, as a row of rising positions and a row of masses."""
        blocks = [np.array([list(self.masses), list(self.masses.values())])]
        for time, mass in self._traits.scattered.items():
            blocks.append(np.array([time.values, mass * time.probs]))
        atoms = np.hstack(blocks)
        return atoms[:, atoms[0].argsort()]

    @cached_property
    def atoms(self) -> LatticePart | None:
        """The atoms on the lattice, or None if there is no lattice."""
        traits, spacing = self._traits, self._traits.spacing
        if spacing is None or spacing == math.inf:
            return None
        mass = 1.0 if traits.lattice else float(self._atomic(np.zeros(1)).value[0].real)
        cells = AtomCells(lambda s, truncation: self._atomic.truncated(truncation)(s), spacing)
        lattice = self._inverter(cells, mass)
        if traits.count:
            return LatticePart(self._atomic, traits.scale, self.decay, lattice, self._smooth, None)

        @cache
        def smoothed() -> ContinuousPart:
            forms = [form for form in traits.forms or () if form.atomic]
            steps = StaircaseBound(self._recursion, forms, spacing)
            return self._continuous_part(self._atomic, mass, None, {"cdf": steps, "sf": steps})

        return LatticePart(self._atomic, traits.scale, self.decay, lattice, False, smoothed)

    @cached_property
    def continuous(self) -> ContinuousPart | None:
        """What is left without the atoms, or None if all outcomes lie on the lattice."""
        if self._traits.lattice:
            return None
        mass = 1 - math.fsum(self.single_atoms[1]) - (self.atoms.mass if self.atoms else 0.0)
        lattice = None if self._cells is None else self._inverter(self._cells, mass)
        return self._continuous_part(self._without_atoms, mass, lattice, self._steps)

    @cached_property
    def places(self) -> list[float]:
        """Times at whose multiples the distribution or its density may jump."""
        places = [self._traits.spacing, self._kinks and self._kinks.width, *self._traits.masses]
        return [place for place in places if place and place < math.inf]

    @cached_property
    def tabulated(self) -> bool:
        """Whether a table on the lattice is affordable up to twice the scale of this time."""
        part = None if self._traits.count else self.continuous or self.atoms
        if part is None or part.lattice is None:
            return False
        return bool(part.lattice.cost(np.array(2 * self._traits.scale)) <= part.lattice.max_nodes)

    @property
    def needs_long_series(self) -> bool:
        """Whether a tight tolerance takes long series, so that a rough answer is much cheaper.

        That is so if the density has kinks, and a table is either too costly or, with very many
        kinks, long.
        """
        if self._kinks is None:
            return False
        kinks = max((len(form.breakpoints) for form in self._recursion.cycle.occurring), default=0)
        return not self.tabulated or kinks > _MANY_KINKS

    @cached_property
    def _kinks(self) -> Kinks | None:
        return None if self._traits.count else kinks_of(self._recursion.cycle, self._traits.forms)

    @cached_property
    def _cells(self) -> CellExpansion | None:
        """How the continuous part is expanded on the cells of a lattice; None if it is not."""
        kinks = self._kinks
        if not self._lattice or kinks is None or kinks.unit == math.inf:
            return None
        if kinks.atomic and self.evaluator.has_fractions():
            return ExactCells(self.evaluator, kinks.width)
        return FittedCells(self._without_atoms, kinks.width)

    @property
    def _steps(self) -> dict[str, StaircaseBound]:
        """The statistics of the continuous part that have more steps than a series can see."""
        cycle, forms = self._recursion.cycle, self._traits.forms
        if self._traits.spacing == math.inf:  # atoms without a common unit stay in it
            steps = StaircaseBound(self._recursion, forms, math.inf)
            return dict.fromkeys(("cdf", "sf", "density"), steps)
        # What follows is for a wait, in which any time may occur. Its density is like the tail of a
        # duration, and so has steps if all switch-overs are discrete.
        if forms is not None or self._kinks is None or cycle.idles:
            return {}
        fine = HARMONICS * self._kinks.unit < cycle.service_means.max()
        if (fine or self._kinks.unit == math.inf) and all(t.atomic for t in cycle.switchovers):
            return {"density": StaircaseBound(self._recursion, None, self._kinks.unit)}
        return {}

    @property
    def _smooth(self) -> bool:
        """Whether the masses of a count have no periodic part far out; see `LatticePart`."""
        cycle = self._recursion.cycle
        if any(batch and batch.values for batch in cycle.batches):
            return False  # counts cluster around multiples of the sizes
        longest = max((work.mean for work in cycle.regular_work), default=0.0)
        return bool(longest * cycle.rates[:, ::2].max() < _LARGE_BATCH)

    def _without_atoms(self, s: np.ndarray, truncation: float = 0.0) -> Inexact:
        """The LST of the continuous part. Its products may leave out `truncation`."""
        lst = self.evaluator.truncated(truncation)(s)
        for place, mass in self.masses.items():
            lst += Inexact.rounded(-mass * np.exp(-s * place))
        for time, mass in self._traits.scattered.items():
            # Subtracting mass * LST is adding mass * (1 - LST), and subtracting the mass.
            lst += Inexact.rounded(mass * self._recursion.complement(time, s), 4)
            lst += Inexact.rounded(np.full(len(s), -mass))
        if self.atoms is not None:
            atoms = self._atomic.truncated(truncation)(s)
            lst += Inexact(-atoms.value, atoms.error)
        return lst

    def _inverter(self, cells: CellExpansion, mass: float) -> LatticeInverter:
        """The inverter by tables for a part with this mass, with its budget of samples."""
        # Most counts need fewer samples than it takes to find out what one costs.
        few = self._traits.count and self._traits.scale < _SMALL_COUNT
        nodes = _NODES[1] if few else self._budget(_STEPS_IN_A_TABLE, _NODES)
        return LatticeInverter(cells, mass, self._traits.scale, self.decay, nodes)

    def _continuous_part(
        self,
        lst: Callable[[np.ndarray], Inexact],
        mass: float,
        lattice: LatticeInverter | None,
        steps: dict[str, StaircaseBound],
    ) -> ContinuousPart:
        frequencies = frequencies_of(self._recursion)
        terms = self._budget(_STEPS_IN_A_SERIES, _TERMS)
        return ContinuousPart(
            lst, mass, self._traits.scale, self.decay, frequencies, terms, lattice, steps
        )

    def _budget(self, steps: int, limits: tuple[int, int]) -> int:
        """The number of samples that cost `steps` steps of the recursion, kept within `limits`."""
        return int(np.clip(steps / (self._traits.products * self._recursion.steps), *limits))
