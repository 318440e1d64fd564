"""The kernels against mpmath, and under threads."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
import pytest
from laws_of_motion import pgf_of
from mpmath import mp
from random_models import random_model
from reference import reference_model

import qinvert as qi
from qinvert.engine.compiled.lanes import ARGUMENT, LANES, SLOPE, VALUE, load, store
from qinvert.engine.compiled.marks import law_kernel
from qinvert.engine.model.forms import Form, Recipe, ShiftedForm
from qinvert.engine.recursion.few_arrivals import few_arrivals
from qinvert.engine.transforms.algebras.precise import PreciseAlgebra

LAWS = [
    qi.Exponential(1.25),
    qi.Erlang(7, 1.25),
    qi.Erlang(500, 1.25),
    qi.Gamma(0.25, 1.25),
    qi.Deterministic(1.25),
    qi.Uniform(0.5, 2),
    qi.Hyperexponential([0.75, 0.25], [0.5, 3.5]),
    qi.PhaseType([0.5, 0.5, 0], [[-4, 3, 0], [0, -4, 3], [2, 0, -2.5]]),
]
NODES = np.outer(np.geomspace(1e-12, 30, 9), np.exp(1j * np.array([0, 0.8, -1.57]))).ravel()


def recursion_of(law):
    queue = qi.Queue(service=law, switchover=1, arrival_rate=0.7 / law.moment(1))
    return qi.PollingModel([queue])._recursion


@pytest.mark.parametrize("law", LAWS, ids=repr)
def test_complements_keep_their_relative_precision(law):
    recursion = recursion_of(law)
    exact = PreciseAlgebra(recursion)
    from_the_node = 2.0**-51 * np.abs(NODES) * law.moment(1)  # what rounding x alone may do
    for time in (law.form, recursion.cycle.streams([0])):
        with mp.workdps(30):
            right = [complex(exact.complement(time, mp.mpc(x))) for x in NODES]
        miss = np.abs(recursion.complement(time, NODES) - right)
        assert (miss <= 1e-14 * np.abs(right) + from_the_node).all()


@pytest.mark.parametrize("law", LAWS, ids=repr)
def test_beyond_its_branch_point_a_busy_period_has_no_transform(law):
    recursion = recursion_of(law)
    assert np.isnan(recursion.complement(recursion.cycle.streams([0]), np.array([-0.2 + 0j]))).all()


@pytest.mark.parametrize("seed", range(4))
def test_the_error_of_a_product_covers_the_truth(seed):
    recursion = random_model(seed, size=2, load=0.6)._recursion
    marks, nodes = np.ones((4, 1)), np.array([1e-6, 0.02 + 0.1j, 0.01 + 3j])
    values, errors = recursion.products(0, marks[None], nodes[None])
    with mp.workdps(20):
        exact = [complex(PreciseAlgebra(recursion).product(0, marks, [mp.mpc(x)])) for x in nodes]
    assert (np.abs(values - exact) <= errors + recursion.bias * np.abs(values)).all()


@pytest.mark.parametrize("load", [0.9, 0.999])
def test_the_manifold_saves_cycles_and_changes_nothing(load):
    fitted, plain = (random_model(3, size=3, load=load, disciplines=["gated"]) for _ in range(2))
    plain._recursion._fitted[:] = True  # as if the fit had failed
    t = fitted.waiting_time(0).mean() * np.array([0.1, 1, 5])
    assert fitted.waiting_time(0).sf(t) == pytest.approx(plain.waiting_time(0).sf(t), abs=1e-10)
    assert fitted._recursion.steps < plain._recursion.steps / 3


def test_the_manifold_reaches_the_scale_of_rare_long_services():
    service = qi.Hyperexponential([0.00017, 0.99983], [1042, 0.1765])
    rate = 0.99 / service.moment(1)
    queue = qi.Queue(
        service=service,
        switchover=qi.Exponential(3.1),
        arrival_rate={"V1": rate, "S1": 0.24},
        discipline="gated",
    )
    fitted, plain = (qi.PollingModel([queue]) for _ in range(2))
    plain._recursion._fitted[:] = True  # as if the fit had failed
    t = [1e4, 3.6e4, 6.5e4, 9.7e4, 2.2e5]
    ours, right = (model.waiting_time().evaluate("sf", t) for model in (fitted, plain))
    assert ours.converged.all()
    assert (np.abs(ours.value - right.value) <= ours.error).all()


@pytest.mark.parametrize("stages", [2, 3, 4, 5])
@pytest.mark.parametrize("size", [1, 2])
def test_the_manifold_is_not_fooled_where_customers_move_in_step(size, stages, monkeypatch):
    monkeypatch.setattr("qinvert.engine.recursion.product.manifold_pays", lambda *_: True)
    queues = [
        qi.Queue(
            service=qi.Erlang(2, 0.6),
            switchover=qi.Exponential(1),
            arrival_rate={"default": 1.0, "V1": 0.9},
            discipline="multi_stage_gated",
            stages=stages,
        ),
        qi.Queue(service=qi.Uniform(0, 1.3), switchover=qi.Uniform(0, 5), arrival_rate=0.4),
    ]
    fitted, plain = (qi.PollingModel(queues[:size]) for _ in range(2))
    plain._recursion._fitted[:] = True  # as if the fit had failed
    rate = plain.cycle_time(0).decay_rate()
    for s in rate * np.array([-0.95, 0.01 + 0.3j, 0.3 + 3j]):
        ours, right = (model.cycle_time(0).transform(s) for model in (fitted, plain))
        assert ours == pytest.approx(right, rel=1e-12)
    assert fitted._recursion._fitted.all()


def test_many_queues_with_a_running_sum():
    """A symmetric gated model has a closed-form mean wait (Takagi)."""
    size, load = 300, 0.8
    queue = qi.Queue(
        service=qi.Exponential(1), switchover=1 / size, arrival_rate=load / size, discipline="gated"
    )
    waiting = qi.PollingModel([queue] * size).waiting_time(7)
    mean = (2 * load + 1 + load / size) / (2 * (1 - load))
    assert waiting.mean() == pytest.approx(mean, rel=1e-11)
    assert -waiting.transform(1e-7j).imag / 1e-7 == pytest.approx(mean, rel=1e-7)


def test_threads_change_no_digit():
    def tail(threads):
        with qi.use_threads(threads):
            return reference_model("benchmark").waiting_time(0).sf(np.geomspace(0.01, 100, 50))

    alone = tail(1)
    with ThreadPoolExecutor(4) as pool:
        assert all(np.array_equal(each, alone) for each in pool.map(tail, [1, 2, 3, 2]))


def test_threads_may_share_a_distribution_and_workers_may_be_sent_one():
    model, t = qi.PollingModel.mg1(0.8, qi.Deterministic(1)), np.linspace(0.3, 9, 24)
    shared = model.waiting_time()
    with ThreadPoolExecutor(8) as pool:
        together = list(pool.map(shared.sf, t))
    assert together == pytest.approx(model.waiting_time().sf(t), abs=1e-8)
    assert pickle.loads(pickle.dumps(shared)).sf(t[3]) == pytest.approx(together[3])  # noqa: S301


def test_a_number_of_threads_must_be_positive():
    with pytest.raises(ValueError, match="threads"), qi.use_threads(0):
        pass


@pytest.mark.parametrize("seed", range(3))
def test_many_queues_with_rates_of_their_own(seed):
    """Each stop's two sums are then taken in one pass."""
    model = random_model(seed, size=11, load=0.45, dists=["exponential", "erlang"])
    assert model._recursion.program.steps["shared"].any()
    s = np.array([0.01, 0.1 + 0.4j])
    right = [pgf_of(model, 0, {}, [each] * 22) for each in s]
    assert model.cycle_time(0).transform(s) == pytest.approx(right, abs=1e-13)


@pytest.mark.parametrize("long_share", [0.5, 1e-12])
def test_a_polynomial_stands_in_for_a_product_only_if_it_misses_nothing(long_share):
    """The arrivals in a hyperexponential time are a mixture of geometric numbers."""
    means = [0.01, 0.1] if long_share == 0.5 else [0.1, 1e8]
    law = qi.Hyperexponential([1 - long_share, long_share], means)
    model = qi.PollingModel([qi.Queue(service=0.1, switchover=law, arrival_rate=1)])
    polynomial = few_arrivals(model._recursion, 0, np.array([1.0]))
    if long_share < 0.5:
        assert polynomial is None
        return
    x = 1 - np.outer([0, 0.5, 1 - 1e-9, 1], np.exp(1j * np.arange(6))).ravel()
    values, errors = polynomial(x)
    assert (np.abs(values - np.mean([m * x / (1 + m * x) for m in means], axis=0)) <= errors).all()
    assert errors.max() < 1e-14


def test_a_pickled_recursion_takes_no_addresses_of_code_along():
    recursion = recursion_of(qi.Erlang(7, 1.25))
    address = recursion.program.steps["kernel"][0, 0].tobytes()
    recursion.complement(recursion.cycle.works[0], NODES)
    assert address in pickle.dumps(recursion.program)
    assert address not in pickle.dumps(recursion)


@dataclass(frozen=True)
class TwoPhases(Form):
    """A family of its own for the Erlang time with two phases of rate 1."""

    decay_rate = 1.0

    def taylor(self, order, unit):
        return (1 + np.arange(order + 1)) / unit ** np.arange(order + 1.0)

    def recipe(self):
        return Recipe(two_phases)


@law_kernel
def two_phases(work, step, phases):
    for lane in range(LANES):
        s = load(work, ARGUMENT, lane)
        store(work, VALUE, lane, s * (2 + s) / (1 + s) ** 2)
        store(work, SLOPE, lane, 2 / (1 + s) ** 3)


def test_a_new_family_needs_only_its_kernel_and_its_recipe(monkeypatch):
    monkeypatch.setattr("qinvert.engine.recursion.kernels.cache.cache_folder", lambda _: None)
    recursion, s = recursion_of(qi.Exponential(1)), np.array([0.5, 0.1 + 2j])
    delayed = recursion.complement(ShiftedForm(TwoPhases(), 0.5), s)
    assert delayed == pytest.approx(1 - np.exp(-0.5 * s) / (1 + s) ** 2, rel=1e-14)
    busy = recursion.complement(((0.3, TwoPhases()),), s)
    assert busy == pytest.approx(1 - (1 + s + 0.3 * busy) ** -2, rel=1e-14)
