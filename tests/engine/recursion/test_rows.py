"""Many models as the rows of one recursion: each row agrees with its model alone."""

import numpy as np
import pytest
from random_models import CLASSIC, FROM_DATA, random_law, random_model
from random_routes import random_route

from qinvert.engine.model.cycle import Cycle
from qinvert.engine.model.ensemble import Ensemble
from qinvert.engine.model.forms import VaryingForm
from qinvert.engine.model.forms.varying import take_form
from qinvert.engine.recursion.product import Mode, Recursion
from qinvert.engine.transforms.algebras.base import Quotients
from qinvert.engine.transforms.algebras.series import Series, SeriesAlgebra

ROWS = 9  # one more than the lanes of the walk on series

KINDS = {
    "every law": lambda seed: random_model(seed, dists=CLASSIC + FROM_DATA),
    "heavy load": lambda seed: random_model(seed, load=0.97),
    "no switch-overs": lambda seed: random_model(seed, switching=False, disciplines=["gated"]),
    "routes": lambda seed: random_route(seed, sparse=seed % 2),
    "many queues": lambda seed: random_model(seed, size=10, smart=seed % 2, dists=["erlang"]),
}


def varied(model, rng):
    """Rows with lower rates than the model's, and for some times other laws of a lower mean."""
    cycle = model._recursion.cycle

    def vary(form):
        if form.instant or rng.random() < 0.5:
            return form
        means = form.mean * rng.uniform(0.9, 1, 3)
        forms = [random_law(rng, mean, ["exponential", "erlang", "gamma"]).form for mean in means]
        return VaryingForm([form, *forms], rng.integers(4, size=ROWS))

    rates = cycle.rates * rng.uniform(0.6, 1, (ROWS, 1, 1)) ** 0.3
    if cycle.idles:
        rates[:] = rates[..., -1:]
    rates *= rng.uniform(0.9, 1, (ROWS, len(model.queues), 1))
    switchovers = [vary(law.form) for law in cycle.route.switchovers]
    names, services = [queue.name for queue in model.queues], list(map(vary, cycle.services))
    return Ensemble(names, cycle.route, rates, services, cycle.batches, switchovers)


def alone(ensemble, row):
    services, switchovers = (
        [take_form(form, row) for form in forms]
        for forms in (ensemble.services, ensemble.switchovers)
    )
    given = ensemble.route, ensemble.rates[row], services, ensemble.batches, switchovers
    return Recursion(Cycle.of_times(*given))


def on_nodes(recursion, marks, s):
    """Products, and the LSTs of every kind of time, with a bound on the error of each."""
    cycle = recursion.cycle
    values, errors = recursion.products(1, marks, s[..., None, :], Mode(truncation=1e-13))
    stops = (cycle.route.during(visit) for visit in range(0, cycle.periods, 2))
    times = [*cycle.works, *cycle.switchovers, *filter(None, map(cycle.streams, stops))]
    lsts = np.stack([recursion.complement(time, s) for time in times], axis=-2)
    errors += np.asarray(recursion.bias)[..., None, None] * np.abs(values)
    return np.concatenate([values, lsts], -2), np.concatenate([errors, 1e-14 * np.abs(lsts)], -2)


def on_series(recursion, marks):
    """A formula that uses every operation of the algebra."""
    cycle, algebra = recursion.cycle, SeriesAlgebra(recursion, 3)
    x = Series(np.array([0.0, 1, 0, 0]))
    work = algebra.times(cycle.growth, algebra.complement(cycle.works[0], x))
    directions = np.broadcast_to(marks[0, :, 0], marks.shape[:-1])
    given = marks, directions, np.ones((len(marks), 1)), np.ones((1, len(marks)))
    by_row = (np.broadcast_to(each, cycle.shape + each.shape) for each in given)
    [quotient] = algebra.quotients(Quotients(2, *by_row), [x])
    product = algebra.times_mean(cycle.rates[..., 0, :], algebra.product(0, marks[1], [x]))
    rest = algebra.residual(cycle.works[0], x) * algebra.geometric(work)
    return [quotient, product * (1 - work), rest]


@pytest.mark.parametrize("kind", KINDS)
def test_each_row_agrees_with_its_model_alone(kind):
    for seed in range(4):
        rng = np.random.default_rng(seed)
        ensemble = varied(KINDS[kind](seed), rng)
        marks = rng.uniform(0, 1, (3, ensemble.route.periods + 1, 1))
        for rows, cycle in ensemble.blocks():
            s = (0.01 + 1j) * np.geomspace(1e-3, 30, 25) / cycle.excess[:, None]
            together = Recursion(cycle)
            (values, errors), series = on_nodes(together, marks, s), on_series(together, marks)
            for place, row in enumerate(rows.tolist()):
                single = alone(ensemble, row)
                right, own_errors = on_nodes(single, marks, s[place])
                assert (np.abs(values[place] - right) <= errors[place] + own_errors).all()
                for ours, its in zip(series, on_series(single, marks), strict=True):
                    relative = np.max(ours.error) + its.error + 4 * single.round_off
                    miss = np.abs(ours.coefficients[place] - its.coefficients)
                    assert (miss <= relative * np.abs(its.coefficients)).all()


def test_a_row_that_diverges_or_walks_long_changes_no_digit_of_the_others():
    cycle = random_model(3, size=2, load=0.5, disciplines=["gated"])._recursion.cycle
    marks, found = np.ones((2, 4, 1)), []
    for factor, node in ((1.1, 0.2), (1.999, -50.0)):
        rates = cycle.rates * np.array([1, factor, 1.5])[:, None, None]
        times = cycle.services, cycle.batches, cycle.switchovers
        recursion = Recursion(Cycle.of_times(cycle.route, rates, *times))
        values, _ = recursion.products(0, marks, np.array([0.1j, node, 0.3])[:, None, None])
        assert np.isnan(values[1]).all() == (node < 0)
        found.append([values[::2], on_series(recursion, marks)[0].coefficients[::2]])
    assert all(map(np.array_equal, *found))


def test_nodes_for_another_number_of_rows_are_refused():
    recursion = random_model(3, size=2)._recursion
    with pytest.raises(ValueError, match="rows"):
        recursion.products(0, np.ones((1, 4, 1)), np.ones((3, 1, 5)))
