"""Model files: untidy ones give the clean one's model, and wrong ones a message."""

import codecs
import json
import locale
import tomllib
from pathlib import Path

import numpy as np
import pytest

import qinvert as qi
from qinvert.engine.files import clean_model, parse_queues, text
from qinvert.engine.model.laws import LAWS

CLEAN = """\
# Two tills, at 20 °C
[[queues]]
name = "Till"
discipline = "exhaustive"
service = { dist = "erlang", k = 2, mean = 0.6 }
switchover = 1.0
arrival_rate = { default = 0.5, V2 = 0.0 }

[[queues]]
discipline = "gated"
service = { dist = "exponential", mean = 0.5 }
switchover = { dist = "hyperexponential", probs = [0.25, 0.75], means = [1.0, 2.0] }
arrival_rate = 0.25
"""
MODEL = qi.PollingModel(
    [
        qi.Queue(
            name="Till",
            service=qi.Erlang(2, 0.6),
            switchover=qi.Deterministic(1),
            arrival_rate={"default": 0.5, "V2": 0},
        ),
        qi.Queue(
            discipline="gated",
            service=qi.Exponential(0.5),
            switchover=qi.Hyperexponential([0.25, 0.75], [1, 2]),
            arrival_rate=0.25,
        ),
    ]
)
JSON = json.dumps(tomllib.loads(CLEAN), indent=1)


@pytest.fixture
def load(tmp_path):
    def load(content):
        path = tmp_path / "shop.toml"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return qi.load_model(path)

    return load


def edited(old, new):
    assert old in CLEAN
    return CLEAN.replace(old, new, 1)


def service(time):
    return parse_queues({"queues": [{"service": time, "switchover": 1, "arrival_rate": 0}]})[
        0
    ].service


@pytest.mark.parametrize("text", [CLEAN, JSON], ids=["toml", "json"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_and_line_ends(load, recwarn, text, newline, encoding):
    assert load(text.replace("\n", newline).encode(encoding)) == MODEL
    assert not recwarn


def test_byte_order_marks_that_tools_add(load):
    assert load(codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be")) == MODEL
    assert load(2 * codecs.BOM_UTF8 + CLEAN.encode()) == MODEL


@pytest.mark.parametrize("encoding", ["cp1251", "cp932"])
def test_any_code_page_will_do_in_a_comment(load, encoding):
    assert load(edited("20 °C", "Касса").encode(encoding)) == MODEL


@pytest.mark.parametrize(
    ("machine", "encoding", "name"),
    [("UTF-8", "cp1252", "Café €"), ("cp1251", "cp1251", "Касса"), ("cp932", "cp932", "表口")],
)
def test_a_guessed_code_page_is_reported_when_a_name_depends_on_it(
    load, monkeypatch, machine, encoding, name
):
    monkeypatch.setattr(locale, "getencoding", lambda: machine)
    with pytest.warns(UnicodeWarning, match=encoding):
        assert load(edited("Till", name).encode(encoding)).names[0] == name


def test_a_line_in_another_encoding_leaves_the_rest_as_it_is(load):
    with pytest.warns(UnicodeWarning):
        assert load(b"# 20 \xb0C\n" + edited("Till", "Café").encode()).names[0] == "Café"


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("[[queues]]\nname", "  [[queues]]  \n\tNAME"),
        ('"Till"', '" Till "'),
        ('"Till"', "“Till”"),
        ('"exhaustive"', '" Exhaustive "'),
        ('dist = "erlang", k', 'Dist = "ERLANG", K'),
        ('"hyperexponential"', '"Hyper-Exponential"'),
        ("switchover =", "switch_over ="),
        ("arrival_rate =", '"Arrival Rate" ='),
        ("k = 2", "k\xa0=\xa02.0"),
        ("k = 2", 'k = "2"'),
        ("0.6", '"3/5"'),
        ("0.6", '" 3 / 5 "'),
        ("0.6", '"6E-1"'),
        ("0.6", '".6"'),
        ("V2", "v2"),
        ("gated", "ｇａｔｅｄ"),
        ("default", "DEFAULT"),
        ("[0.25, 0.75]", '["1/4", "0.75"]'),
        ("mean = 0.5", "rate = 2"),
        ("switchover = 1.0", 'switchover = { dist = "deterministic", value = "1" }'),
        ('discipline = "exhaustive"\n', ""),
    ],
)
def test_untidy_typing_gives_the_same_model(load, old, new):
    assert load(edited(old, new)) == MODEL


def test_typeset_characters_inside_a_name_are_kept(load):
    assert load(edited("Till", "Joe’s “till”")).names[0] == "Joe’s “till”"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("service =", "servce =", "Till: unknown key 'servce': did you mean 'service'"),
        (
            "mean = 0.6",
            "maen = 0.6",
            "Till.service: unknown erlang key 'maen': did you mean 'mean'",
        ),
        ("[[queues]]", "load = 1\n[[queues]]", "unknown key 'load'"),
        ("erlang", "erlng", "Till.service: unknown dist 'erlng': did you mean 'erlang'"),
        ("gated", "gatd", "Q2: unknown discipline 'gatd': did you mean 'gated'"),
        ("V2", "V3", "Till.arrival_rate: unknown period 'V3' .choose from V1"),
        ("V2 = 0.0", "V2 = 0, v2 = 1", "Till.arrival_rate: the period 'V2' is repeated"),
        ("k = 2", "k = 2, K = 3", "key 'k' is repeated"),
        ("0.6", "nan", "Till.service: mean must be a finite number"),
        ("0.6", '"NaN"', "Till.service: mean must be a finite number"),
        ("0.6", "true", "mean must be a number, not True"),
        ("0.6", '"0,6"', "write a decimal point"),
        ("0.6", '"1½"', "mean must be a number"),
        ("0.6", '"3/0"', "mean divides by zero"),
        ("0.6", "3/5", "line 5.* put a fraction in quotes"),
        ("0.6", ".6", "line 5.* write a 0 before"),
        ("rate = 0.25", "rate = 0,25", "line 13.* write a decimal point"),
        ('"gated"', "gated", "line 10.* put text in quotes"),
        ("rate = 0.25", "rate = -0.25", "Q2: arrival_rate must not be negative"),
        ("rate = 0.25", "rate = [1, 2]", "Q2.arrival_rate: .* must be a number"),
        ("0.75", "0.7", "Q2.switchover: probs must sum to 1, but the sum is 0.95"),
        ("k = 2", "k = 2.5", "k must be a whole number"),
        ("k = 2, ", "", "erlang needs k and mean, but has mean"),
        ("mean = 0.5", "mean = 0.5, rate = 2", "needs mean, or else rate, but has mean and rate"),
        ("mean = 0.5", "rate = 0", "rate must be positive"),
        ('dist = "erlang", ', "", "Till.service: the key 'dist' is missing"),
        ("switchover = 1.0", "", "Till: the key 'switchover' is missing"),
        ("Till", "Q2", "queue 2: the name 'Q2' is repeated"),
        ("Till", " ", "queue 1: name is empty"),
        ("Till", "a\\u0000", "not a character"),
        ('"gated"', '"gated"\nstages = 2', "Q2: stages goes with"),
    ],
)
def test_a_mistake_is_named_with_its_file_and_key(load, old, new, message):
    with pytest.raises(qi.ModelError, match=rf"shop\.toml: .*{message}"):
        load(edited(old, new))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (" \n", "empty"),
        ("# nothing", r"\[\[queues\]\]"),
        ("[queues]\nservice = 1", r"\[\[queues\]\]"),
        ('{"queues": []}', "from 1 to"),
        ('{"queues": [1]}', "queue 1: expected a table"),
        ('[{"service": 1}]', "not a list"),
        ('{"queues": [], "queues": []}', "'queues' is repeated"),
        ('{"queues": [1,\n]}', "comma"),
        ('// shop\n{"queues": []}', "remove the comment"),
        ("```toml\n" + CLEAN + "```", "remove the lines of backticks"),
        (JSON.replace('"gated"', "null"), "Q2: the discipline must be a text"),
        ('{"queues": [}', "not valid JSON.* line 1"),
        ('{"queues": ' + "[" * 10**5, "nested too deeply"),
        ("queues = " + "[" * 10**5, "nested too deeply"),
        (edited("Till", "表").encode("cp932", "replace"), "not saved as UTF-8"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a text file"),
        (CLEAN.encode("utf-16")[:-1], "save it as UTF-8"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_a_file_that_is_no_model(load, content, message):
    with pytest.raises(qi.ModelError, match=rf"shop\.toml: .*{message}"):
        load(content)


def test_the_size_of_a_file_is_limited(load, monkeypatch):
    monkeypatch.setattr(text, "MAX_BYTES", 100)
    with pytest.raises(qi.ModelError, match="larger than the limit"):
        load(CLEAN)


def test_an_unstable_model_keeps_its_error_type(load):
    with pytest.raises(qi.UnstableModelError, match=r"shop\.toml: .*load is 1\.5"):
        load(edited("rate = 0.25", "rate = 3"))


@pytest.mark.parametrize(
    ("dist", "scv"),
    [("gamma", 0.3), ("gamma", 4), *(("hyperexponential", scv) for scv in (1, 4, 1e6))],
)
def test_a_law_from_its_mean_and_scv(dist, scv):
    law = service({"dist": dist, "mean": 2, "scv": scv})
    assert law.dist == dist
    assert law.moment(1) == pytest.approx(2, rel=1e-12)
    assert law.moment(2) == pytest.approx(4 * (1 + scv), rel=1e-12)


def test_a_fitted_hyperexponential_has_balanced_means():
    law = service({"dist": "hyperexponential", "mean": 2, "scv": 5})
    assert np.multiply(law.probs, law.means) == pytest.approx([1, 1])
    with pytest.raises(qi.ModelError, match='use dist = "gamma"'):
        service({"dist": "hyperexponential", "mean": 2, "scv": 0.5})


def test_every_law_survives_a_round_trip_through_json():
    laws = [
        qi.Exponential(1),
        qi.Deterministic(2),
        qi.Erlang(3, 1),
        qi.Gamma(0.5, 1),
        qi.Hyperexponential([0.5, 0.5], [1, 2]),
        qi.Uniform(1, 2, shift=0.5),
        qi.Lognormal(1, 2),
        qi.Weibull(0.7, 1),
        qi.Lomax(2.5, 1),
        qi.Pareto(2.5, 1),
        qi.Triangular(0, 1, 3),
        qi.Discrete([1, 2], [0.25, 0.75]),
        qi.Empirical([0.1, 2, 2], shift=1),
        qi.PhaseType([1, 0], [[-2, 1], [0, -3]]),
    ]
    assert {law.dist for law in laws} == set(LAWS)
    gated = {"discipline": "multi_stage_gated", "stages": 3, "arrival_rate": {"S1": 0.1}}
    model = qi.PollingModel([qi.Queue(service=law, switchover=law, **gated) for law in laws])
    assert qi.PollingModel.from_dict(json.loads(json.dumps(model.to_dict()))) == model


def test_a_dict_may_hold_arrays_and_laws():
    table = {"dist": "phase_type", "initial": np.array([1, 0]), "generator": -np.eye(2)}
    assert service(table) == qi.PhaseType([1, 0], [[-1, 0], [0, -1]])
    assert service(qi.Erlang(2, 1)) == qi.Erlang(2, 1)


def test_cleaning_keeps_the_shape_and_leaves_the_original():
    entry = {"Service": {"DIST": "Exponential", "Rate": "1/2"}, "switchover": "2"}
    data = {"Queues": [entry | {"arrival_rate": {"s1": "1"}}]}
    before = json.dumps(data)
    clean = {"service": {"dist": "exponential", "rate": 0.5}, "switchover": 2.0}
    assert clean_model(data) == {"queues": [clean | {"arrival_rate": {"S1": 1.0}}]}
    parse_queues(data)
    assert json.dumps(data) == before


@pytest.mark.parametrize(
    "path", sorted(Path(__file__).parents[2].glob("reference/models/*")), ids=lambda path: path.stem
)
def test_the_reference_models_load(path):
    assert len(qi.load_model(path).queues) == path.read_text().count("[[queues]]")
