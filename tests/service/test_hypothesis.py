"""Whatever a model file or a formula holds, the command ends with records or with one message."""

import json
import math
import tomllib
from pathlib import Path

import pytest
from cli import run
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from qinvert.engine.files.times import SPELLINGS
from qinvert.engine.model.queue import DISCIPLINES
from qinvert.inversion.expressions.functions import SIGNATURES

SAMPLE = (Path(__file__).parents[1] / "reference" / "models" / "mixed_three.toml").read_bytes()


def examples(count):
    return settings(
        max_examples=count,
        derandomize=True,
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )


@pytest.fixture(scope="module")
def solve(tmp_path_factory):
    path = tmp_path_factory.mktemp("models") / "model.toml"

    def solve(content, *options):
        path.write_bytes(content if isinstance(content, bytes) else json.dumps(content).encode())
        result = run("solve", path, *options, "--format", "json")
        assert result.status == 0 or str(path) in result.err
        return records_or_message(result)

    return solve


def records_or_message(result):
    if result.status == 0:
        records = result.json()
        assert all(record["converged"] for record in records) or "warning" in result.err
        return records
    assert (result.status, result.out) == (2, "")
    assert [line[:6] for line in result.err.splitlines() if line[:8] != "warning:"] == ["error:"]
    return []


scalars = st.one_of(
    st.sampled_from([None, True, 0, -1, 10**400, 1e-30, 1e30, "3/5", "1/0", "gated", "erlang"]),
    st.floats(),
    st.text(st.characters(), max_size=5),
)
keys = st.sampled_from(["dist", "mean", "k", "probs", "V1", "default", "name"]) | st.text(
    max_size=3
)
anything = st.recursive(scalars, lambda inner: st.lists(inner) | st.dictionaries(keys, inner))

amounts = st.sampled_from([0, 1e-3, 0.1, "1/3", 1, 2.5])
LAW_KEYS = {
    "k": st.integers(1, 30),
    "shape": st.floats(0.1, 10),
    "scv": st.floats(1, 10),
    "low": st.just(0),
    "probs": st.just([0.1, 0.9]),
    "means": st.lists(amounts, min_size=2, max_size=2),
    "initial": st.just([1, 0]),
    "generator": st.just([[-5, 4], [1, -3]]),
}
times = amounts | st.one_of(
    st.fixed_dictionaries({"dist": st.just(dist)} | {k: LAW_KEYS.get(k, amounts) for k in names})
    for dist, spellings in SPELLINGS.items()
    for names in spellings
)
rates = st.sampled_from([0.1, 0.3, 1e-6, 0])
queues = st.fixed_dictionaries(
    {
        "discipline": st.sampled_from(list(DISCIPLINES)),
        "service": times,
        "switchover": times,
        "arrival_rate": rates | st.dictionaries(st.sampled_from(["default", "V1", "S1"]), rates),
    }
)


@examples(60)
@given(st.lists(queues, min_size=1, max_size=3), st.sampled_from(["waiting_time", "queue_length"]))
def test_well_formed_models(solve, queues, measure):
    options = ["--measure", measure, "--stat", "mean", "--sf", "2.345", "--atol", 1e-5]
    records = solve({"queues": queues}, *options)
    for mean, tail in zip(records[::2], records[1::2], strict=True):
        if mean["converged"] and tail["converged"]:
            assert 0 <= tail["value"] <= min(1, mean["value"] / 2.345 + 1e-5)  # Markov's inequality


@examples(120)
@given(st.data(), anything)
def test_a_model_with_any_value_anywhere(solve, data, value):
    place = model = tomllib.loads(SAMPLE.decode())
    for _ in range(data.draw(st.integers(1, 4))):
        if isinstance(place, dict | list):
            options = list(place) if isinstance(place, dict) else range(len(place))
            parent, key = place, data.draw(st.sampled_from(options))
            place = parent[key]
    parent[key] = value
    solve(model, "--stat", "mean")


@examples(120)
@given(st.integers(0, len(SAMPLE)), st.integers(0, 20), st.binary(max_size=4))
def test_a_damaged_file(solve, start, cut, inserted):
    solve(SAMPLE[:start] + inserted + SAMPLE[start + cut :], "--stat", "mean")


formulas = st.recursive(
    st.sampled_from(["X", "X", "0", "1", "2.5", "pi", "1e300", "1e-300"]),
    lambda inner: st.one_of(
        st.builds("({} {} {})".format, inner, st.sampled_from("+-*/^"), inner),
        st.builds("{}({})".format, st.sampled_from([f for f, n in SIGNATURES if n == 1]), inner),
    ),
    max_leaves=6,
)


@examples(60)
@given(formulas, st.sampled_from("sz"))
def test_well_formed_formulas(formula, variable):
    result = run("invert", formula.replace("X", variable), "--at", "0,2", "--format", "json")
    for record in records_or_message(result):
        assert not record["converged"] or not math.isnan(float(record["value"]))


@examples(120)
@given(st.text("sz019.e+-*/^(), []_'", max_size=12) | st.text(max_size=12))
def test_any_text_as_a_formula(text):
    records_or_message(run("invert", "--at", 1, "--format", "json", "--", f" {text}"))
