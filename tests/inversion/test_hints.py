"""A hint mends a spelling, and never leads to another meaning."""

import pytest

import qinvert as qi
from qinvert.inversion.hints import likely_spelling

KNOWN = ["scv", "dist", "shape", "mean", "pdf", "isf", "Q1", "Hinge A", "gated", "exhaustive"]
KNOWN += ["uniform", "exponential", "hyperexponential", "phase_type"]
KNOWN += ["cycle_time", "cycle_time_from_end", "waiting_time"]
FUNCTIONS = ["cosh", "exp", "tanh", "sin", "log", "besselj", "gammainc", "sqrt"]


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("maen", "mean"),
        ("means", "mean"),
        ("gatted", "gated"),
        ("exaustive", "exhaustive"),
        ("exponencial", "exponential"),
        ("Phase Typ", "phase_type"),
        ("exp", "exponential"),
        ("cycle", "cycle_time"),
        ("q1", "Q1"),
    ],
)
def test_slips(typed, meant):
    assert likely_spelling(typed, KNOWN) == meant


OTHER_WORDS = (
    "cv std scale lognormal empirical pareto limited lead_time hypoexponential median ungated "
    "Q2 Q11 ppf sf Hinge_B walking_time"
)


@pytest.mark.parametrize("word", [*OTHER_WORDS.split(), ""])
def test_other_words(word):
    assert likely_spelling(word, KNOWN) is None


def test_the_ending_of_a_function_is_part_of_its_meaning():
    for word in ["coth", "expint", "tan", "sinc", "asin", "log2", "besselh", "gammaincc"]:
        assert likely_spelling(word, FUNCTIONS, whole=True) is None, word
    assert likely_spelling("sqtr", FUNCTIONS, whole=True) == "sqrt"
    assert likely_spelling("beselj", FUNCTIONS, whole=True) == "besselj"


@pytest.mark.parametrize("name", ["lead_time", "Response time"])
def test_other_names_of_the_sojourn_time(name, tmp_path):
    model = qi.PollingModel.mg1(0.5, qi.Exponential(1))
    [record] = qi.solve(model, {"measure": name, "stats": "mean"}, store=tmp_path)
    assert (record["measure"], record["value"]) == ("sojourn_time", pytest.approx(2))
    assert len(qi.query(tmp_path, measure=name)) == 1


@pytest.mark.parametrize("filter", [{"queue": "Q2"}, {"measure": "cycle_time"}])
def test_a_query_suggests_no_other_queue_or_measure(filter, tmp_path):
    qi.solve(qi.PollingModel.mg1(0.5, qi.Exponential(1)), {"stats": "mean"}, store=tmp_path)
    with pytest.warns(UserWarning, match=r"': \(the store has"):
        qi.query(tmp_path, **filter)
