"""Every way to write a time, in files, tables, sweeps, the store, and from scipy."""

import numpy as np
import pytest
from scipy import stats

import qinvert as qi
from qinvert.engine.files import parse_model
from qinvert.workflows.sweeps.plan import Plan


def model(service):
    return {"queues": [{"service": service, "switchover": 1, "arrival_rate": 0.01}]}


def law(service):
    return qi.PollingModel.from_dict(model(service)).queues[0].service


@pytest.mark.parametrize(
    ("keys", "frozen"),
    [
        ({"mean": 2, "cv": 0.5}, stats.gamma(4, scale=0.5)),
        ({"mean": 2, "std": 1, "shift": 3}, stats.gamma(4, 3, 0.5)),
        ({"dist": "lognormal", "mu": -1, "sigma": 0.5}, stats.lognorm(0.5, scale=np.exp(-1))),
        ({"dist": "weibull", "shape": 0.5, "scale": 3}, stats.weibull_min(0.5, scale=3)),
        ({"dist": "weibull", "mean": 6, "scv": 5}, stats.weibull_min(0.5, scale=3)),
        ({"dist": "lomax", "shape": 3.5, "mean": 2}, stats.lomax(c=3.5, scale=5)),
        ({"dist": "lomax", "shape": 4, "scale": 2, "shift": 1}, stats.pareto(4, -1, 2)),
        ({"dist": "pareto", "shape": 4, "mean": 4}, stats.pareto(4, scale=3)),
        ({"dist": "triangular", "low": 1, "mode": 2, "high": 5}, stats.triang(0.25, 1, 4)),
        ([3, 1, 3, 3], stats.rv_discrete(values=([1, 3], [0.25, 0.75]))),
        ({"dist": "erlang", "k": 2, "mean": 2, "shift": 1}, stats.erlang(2, 1)),
        ({"dist": "uniform", "low": 1, "high": 3}, stats.uniform(1, 2)),
    ],
)
def test_keys_and_scipy_give_the_same_moments(keys, frozen):
    direct = qi.Queue(service=frozen, switchover=0, arrival_rate=0).service
    for time in (law(keys), law(frozen), direct):
        right = [frozen.moment(k) for k in (1, 2, 3)]
        assert [time.moment(k) for k in (1, 2, 3)] == pytest.approx(right, rel=1e-9)


def test_all_spreads_give_one_law():
    spreads = {"scv": 0.01}, {"cv": 0.1}, {"std": 0.3}
    assert {law({"dist": "lognormal", "mean": 3} | s) for s in spreads} == {qi.Lognormal(3, 0.01)}
    assert law({"mean": 3, "cv": 0}) == qi.Deterministic(3)


@pytest.mark.parametrize(
    ("service", "message"),
    [
        (stats.norm(5), "norm is not supported.*lognorm, weibull_min"),
        (stats.poisson(5), "poisson is not supported"),
        (stats.Normal(), "not supported"),
        (stats.lognorm, "its parameters"),
        (stats.lognorm(1, -0.1), "floc=0"),
        ({"dist": "pareto", "shape": 1, "minimum": 1}, "mean time would be infinite"),
        ({"dist": "lognormal", "mean": 1, "cv": 0}, "with cv = 0, .*deterministic"),
        ({"mean": 1, "cv": 1, "std": 1}, "but has mean and cv and std"),
        ({"mean": 1}, "'dist' is missing"),
        ({"dist": "triangular", "low": 1, "mode": 0, "high": 2}, "mode .0. must lie"),
        ({"dist": "discrete", "values": [1], "probs": [0.5, 0.5]}, "values has 1"),
        ([], "from 1 to"),
        ([1, float("nan")], "finite"),
        ([1, -2], "negative"),
        ([[1, 2]], "must be a number"),
        (np.ones(10**6 + 1), "from 1 to 1000000"),
        ({"file": "times.csv"}, "only a model file"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refused(service, message):
    with pytest.raises(qi.ModelError, match=message):
        law(service)


def test_laws_in_a_table(tmp_path):
    (tmp_path / "log.csv").write_text("job;took (s)\n1;30\n2;90\n")
    text = """product;demand (1/h);service (min);service.dist;service.cv;service.shift;\
service.file;service.column;service.values;service.probs;set-up (min);set-up SD
A;1;2;lognormal;0,5;1;;;;;4;2
B;1;;;;;log.csv;took;;;4;0
C;1;;discrete;;;;;1 2;0,9 0,1;4;
"""
    queues = qi.PollingModel.from_dict(parse_model(text, "line.csv", tmp_path).description).queues
    assert [(queue.service, queue.switchover) for queue in queues] == [
        (qi.Lognormal(2, 0.25, shift=1), qi.Gamma(4, 4)),
        (qi.Empirical([0.5, 1.5]), qi.Deterministic(4)),
        (qi.Discrete([1, 2], [0.9, 0.1]), qi.Deterministic(4)),
    ]


@pytest.mark.parametrize("count", [10, 2000])
def test_the_key_in_a_store_follows_the_samples_and_not_their_file(tmp_path, count):
    samples = np.random.default_rng(0).integers(1, 99, count) / 10
    for name, times in (("a", samples), ("b", samples[::-1]), ("a", samples + 1)):
        np.savetxt(tmp_path / f"{name}.csv", times, "%.1f")
        text = f'[[queues]]\nservice.file = "{name}.csv"\nswitchover = 1\narrival_rate = 0.1'
        (tmp_path / "model.toml").write_text(text)
        qi.solve(tmp_path / "model.toml", {"stats": "mean"}, store=tmp_path / "store")
    keys = qi.query(tmp_path / "store")["model"]
    assert len(set(keys)) == len(keys) == 2
    stored = qi.Store(tmp_path / "store").model(keys.iloc[0])
    if count == 10:
        assert len(qi.PollingModel.from_dict(stored).queues[0].service.samples) == 10
    else:
        with pytest.raises(qi.ModelError, match="only the digest"):
            qi.PollingModel.from_dict(stored)


@pytest.mark.parametrize(
    ("service", "changes", "right"),
    [
        (2, {"cv": 0.5}, qi.Gamma(4, 2)),
        ({"mean": 2, "cv": 1}, {"std": 0}, qi.Deterministic(2)),
        ({"mean": 2, "cv": 1}, {"dist": "lognormal", "mean": 3}, qi.Lognormal(3, 1)),
        (qi.Lognormal(2, 1, shift=1), {"cv": 0.5}, qi.Lognormal(2, 0.25, shift=1)),
        (qi.Lognormal.of_logarithm(1, 1), {"sigma": 0.5}, qi.Lognormal.of_logarithm(1, 0.5)),
        (qi.Weibull(2, 1), {"scale": 3, "shift": 1}, stats.weibull_min(2, 1, 3)),
        (qi.Lomax(4, 3), {"mean": 2}, qi.Lomax(4, 6)),
        ([1, 3], {"mean": 1}, qi.Empirical([0.5, 1.5])),
        (qi.Discrete([1, 2], [0.5, 0.5]), {"values[2]": 5}, qi.Empirical([1, 5])),
    ],
)
def test_a_sweep_varies_any_key(service, changes, right):
    grid = {f"Q1.service.{key}": [value] for key, value in changes.items()}
    template = Plan.parse({"model": model(service), "grid": grid}).template
    moments = [law(right).moment(k) for k in (1, 2, 3)]
    found = template.system(list(changes.values())).queues[0].service
    assert [found.moment(k) for k in (1, 2, 3)] == pytest.approx(moments, rel=1e-12)
