"""What Python callers may write and are told, and the edges of moments and densities."""

import math

import numpy as np
import pytest
from exactness import assert_exact
from random_models import random_model

import qinvert as qi
from qinvert.engine.model.laws.registry import LAWS, SPELLINGS

MM1 = qi.PollingModel.mg1(0.5, qi.Exponential(1))
KEYS = {
    **{"mean": 2, "rate": 4, "scv": 2.25, "cv": 1.5, "std": 3, "mu": 0.1, "sigma": 0.5, "k": 2},
    **{"shape": 3, "scale": 2, "minimum": 1, "low": 1, "mode": 2, "high": 3, "value": 1},
    **{"probs": [0.5, 0.5], "means": [1, 2], "values": [1, 2], "samples": [1, 2, 2]},
    **{"initial": [1], "generator": [[-2]]},
}


@pytest.mark.parametrize(("dist", "keys"), [(d, k) for d in SPELLINGS for k in SPELLINGS[d]])
def test_a_class_and_a_dict_take_the_keys_of_a_file(dist, keys):
    given = {key: KEYS[key] for key in keys} | {"shift": 0.25}
    queue = {"service": {"dist": dist, **given}, "arrival_rate": 0.01, "switchover": 1}
    from_file = qi.PollingModel.from_dict({"queues": [queue]}).queues[0].service
    assert LAWS[dist](**given) == qi.Queue(**queue).service == from_file
    if "mean" in given:
        assert from_file.moment(1) == pytest.approx(2.25)


def test_every_time_of_a_model_may_be_a_dict():
    time = {"mean": 12, "std": 3}
    queue = qi.Queue(service=1, arrival_rate=0.1, switchover=time, switchover_to={"B": time})
    found = queue.switchover, queue.switchover_to["B"], qi.Stop("A", switchover=time).switchover
    assert set(found) == {qi.Gamma(16, 12)}


@pytest.mark.parametrize(
    ("make", "complaint"),
    [
        (lambda: qi.Exponential(1, rate=2), "needs mean, or else rate, but has mean and rate"),
        (lambda: qi.Exponential(rate=0), "rate must be positive"),
        (lambda: qi.Gamma(mean=1), "needs shape and mean, or else mean and scv"),
        (lambda: qi.Queue(service={"mean": 1}, arrival_rate=1), "service: the key 'dist'"),
        (lambda: qi.Queue(service={"dist": "gama"}, arrival_rate=1), "did you mean 'gamma'"),
        (lambda: qi.Queue(service={"file": "a.csv"}, arrival_rate=1), "only a model file"),
    ],
)
def test_a_law_that_is_not_described_is_refused(make, complaint):
    with pytest.raises(qi.ModelError, match=complaint):
        make()


def test_a_count_takes_its_numbers_as_n_or_as_k():
    length = MM1.queue_length()
    assert [length.pmf(k=2), length.pmf(n=2)] == pytest.approx([0.125, 0.125])
    assert length.logpmf(k=2) == pytest.approx(math.log(0.125))
    with pytest.raises(TypeError, match="as n or as k"):
        length.pmf(1, k=2)


@pytest.mark.parametrize("method", ["ppf", "isf"])
def test_a_percentage_is_told_to_be_a_level_at_the_line_that_asked(method):
    with pytest.warns(qi.AccuracyWarning, match="levels lie between 0 and 1.*95") as caught:
        found = getattr(MM1.sojourn_time(), method)([0.5, 95])
    assert found == pytest.approx([2 * math.log(2), math.nan], nan_ok=True)
    assert caught[0].filename == __file__


def test_a_warning_from_deep_inside_points_at_the_caller(tmp_path):
    (tmp_path / "log.csv").write_text("job,duration\na,1\nb,2\nTotal,3\n")
    service = 'service = { file = "log.csv", column = "duration" }'
    (tmp_path / "model.toml").write_text(f"[[queues]]\n{service}\narrival_rate=0.1\nswitchover=1")
    with pytest.warns(UserWarning, match="total") as caught:
        qi.load_model(tmp_path / "model.toml")
    assert caught[0].filename == __file__


def test_a_result_prints_its_points():
    _, head, *rows = repr(MM1.waiting_time().evaluate("sf", [0.5, 20])).splitlines()
    assert [line.split()[0] for line in (head, *rows)] == ["at", "0.5", "20"]
    assert MM1.waiting_time().evaluate("mean").at is None


def test_solve_gives_a_frame_on_request():
    frame = qi.solve(MM1, {"stats": ["mean"], "sf": [2]}, as_frame=True).set_index("stat")
    assert frame["value"].to_dict() == pytest.approx({"mean": 1, "sf": 0.5 / math.e})
    assert frame["at"].tolist() == pytest.approx([math.nan, 2], nan_ok=True)
    assert frame["message"].tolist() == ["", ""]


def test_a_constant_service_leaves_an_infinite_mean_exact():
    services = qi.Lomax(1.5, 0.5), 1
    model = qi.PollingModel([qi.Queue(service=s, arrival_rate=0.2, switchover=1) for s in services])
    result = model.sojourn_time(1).evaluate("moment", [0, 1, 2])
    assert result.value.tolist() == [1, math.inf, math.inf]
    assert result.converged.all()


@pytest.mark.parametrize("seed", [80, 131, 148, 187, 199, 214, 283])
def test_the_density_of_a_sojourn_at_0(seed):
    """It is the chance of an idle server times the density of the service at 0."""
    laws, disciplines = ("erlang", "hyperexponential", "phase_type"), ("exhaustive", "gated")
    model = random_model(seed, dists=laws, switching=False, disciplines=disciplines)
    service = model.queues[0].service
    if isinstance(service, qi.PhaseType):
        density = -np.dot(service.initial, service.generator).sum()
    else:
        density = np.sum(np.divide(service.probs, service.means))
    assert_exact(model.sojourn_time(0), "pdf", 0, (1 - model.load) * density)
