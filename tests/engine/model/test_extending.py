"""The recipes of docs/architecture.md for a new law and a new key work as they are written."""

import json
import os
import pickle
import re
import shutil
import subprocess
import sys
from dataclasses import dataclass, fields
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

import qinvert as qi
from qinvert.engine.compiled.marks import Marked
from qinvert.engine.families.canonical import model_text
from qinvert.engine.model.laws import LAWS, register
from qinvert.engine.model.queue import QUEUE_KEYS
from qinvert.engine.model.stop import STOP_KEYS
from qinvert.engine.model.system import SWITCHES, System
from qinvert.engine.recursion.kernels import cache, jit

ROOT = Path(__file__).parents[3]
GUIDE = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
# Beside the guide's key, one of the kind that no key of the product has.
DEADLINE = """--- engine/model/queue.py
 QUEUE_KEYS = key_table(
+    Key("deadline", Kind.AMOUNT, "It changes no result.", unit=1),
--- engine/model/queue.py
     stages: int | None = None
+    deadline: float | None = None
"""
USE = """
import json, sys
import qinvert as qi

qi.load_model("before.csv"), qi.sweep  # whatever these set up must notice the later law
import two_steps
from qinvert.engine.families.canonical import model_text
from qinvert.service.http.messages.schema import components

model = qi.load_model("model.toml")
assert qi.load_model("model.csv") == qi.PollingModel.from_dict(model.to_dict()) == model
grid = {"A.service.first_mean": [0.25, "30 s"], "A.overhaul.second_mean": [1, 2]}
grid["A.deadline"] = ["2 h"]
plan = {"model": model, "grid": grid, "outputs": {"queues": ["A"], "sf": [4]}}
qi.sweep(plan, store="results", workers=1)
swept = qi.query("results").sort_values(list(grid))
simulated = qi.simulate(model, events=2_000_000, confidence=0.9999)
interval = simulated.estimate("waiting_time", "A", "sf", [4])
found = {
    "solved": [record["value"] for record in qi.solve(model, {"queues": ["A"], "sf": [4]})],
    "precise": float(model.waiting_time("A").evaluate("sf", 4, digits=12).value),
    "interval": [interval.low[0], interval.high[0]],
    "swept": swept.value.tolist(),
    "deadlines": [model.queues[0].deadline, *swept["A.deadline"]],
    "texts": [model_text(*each._system) for each in (model, qi.load_model("before.csv"))],
    "schema": components({}),
    "shown": str(model),
}
print(json.dumps(found))
"""
FILES = {
    "use.py": USE,
    "before.csv": "name,arrival_rate,service,switchover\nA,0.3,1,1\n",
    "model.toml": """
time_unit = "min"
[[queues]]
name = "A"
arrival_rate = "18/h"
service = { dist = "Two steps", "first mean" = "15 s", second_mean = 0.75 }
overhaul = { dist = "two_steps", first_mean = 0.5, second_mean = "60 s", shift = 0.25 }
switchover = 9
deadline = "1 h"
""",
    "model.csv": (
        "name,arrival_rate (1/min),service.dist,service.first_mean (min),service.second_mean (s),"
        "switchover (min),overhaul.dist,overhaul.first_mean (s),overhaul.second_mean (min),"
        "overhaul.shift (min),deadline (h)\nA,0.3,two_steps,0.25,45,9,two_steps,30,1,0.25,1\n"
    ),
}


def block(language):
    [code] = re.findall(rf"^```{language}\n(.*?)^```", GUIDE, re.DOTALL | re.MULTILINE)
    return code


def apply(diff, package):
    for hunk in diff.split("--- ")[1:]:
        name, *lines = hunk.splitlines(keepends=True)
        old, new = ("".join(line[1:] for line in lines if line[0] != other) for other in "+-")
        text = (package / name.strip()).read_text(encoding="utf-8")
        assert text.count(old) == 1, f"the guide's lines are not in {name}"
        (package / name.strip()).write_text(text.replace(old, new), encoding="utf-8")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("extended")


@pytest.fixture(scope="module")
def found(folder):
    """What a program finds that uses the new key in a copy of the package, and the new law."""
    package = shutil.copytree(ROOT / "api", folder / "qinvert")
    for part in ("engine", "inversion", "service", "store", "workflows"):
        shutil.copytree(ROOT / part, package / part)
    apply(block("diff") + DEADLINE, package)
    for name, text in (FILES | {"two_steps.py": block("python")}).items():
        (folder / name).write_text(text, encoding="utf-8")
    environment = os.environ | {"PYTHONPATH": str(folder)}
    command = [sys.executable, "use.py"]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout.splitlines()[-1])


def tail(first_of_service=0.25, second_of_overhaul=1):
    """P(W > 4) in the same model, written with the laws and keys that the product has."""

    def steps(a, b, shift=0):
        return qi.PhaseType([1, 0], [[-1 / a, 1 / a], [0, -1 / b]], shift=shift)

    service, overhaul = steps(first_of_service, 0.75), steps(0.5, second_of_overhaul, 0.25)
    queue = qi.Queue(arrival_rate=0.3, service=service, switchover=overhaul)
    return qi.PollingModel([queue]).waiting_time().sf(4)


def test_they_are_solved(found):
    assert [*found["solved"], found["precise"]] == pytest.approx([tail()] * 2, abs=2e-8)


def test_they_are_simulated(found):
    low, high = found["interval"]
    assert low < tail() < high < 1.2 * low


def test_they_are_swept(found):
    expected = [tail(first, second) for first in (0.25, 0.5) for second in (1, 2)]
    assert found["swept"] == pytest.approx(expected, abs=2e-8)
    assert found["deadlines"] == [60, 120, 120, 120, 120]


def test_a_new_key_is_part_of_a_store_key_only_where_it_is_given(found, folder):
    with_it, without = found["texts"]
    [queue] = json.loads(with_it)["queues"]
    assert (queue["deadline"], queue["overhaul"]["second_mean"]) == (60, 1)
    assert without == model_text(*qi.load_model(folder / "before.csv")._system)


def test_they_are_published_and_shown(found):
    assert {"overhaul", "deadline"} < found["schema"]["Queue"]["properties"].keys()
    assert "two_steps" in [way.get("title") for way in found["schema"]["Time"]["anyOf"]]
    assert "TwoSteps(first_mean=0.5, second_mean=1.0, shift=0.25)" in found["shown"]


@pytest.mark.parametrize(("part", "keys"), [(qi.Queue, QUEUE_KEYS), (qi.Stop, STOP_KEYS)])
def test_every_field_has_a_row_with_its_default(part, keys):
    assert {field.name for field in fields(part)} == keys.keys()
    for name, key in keys.items():
        assert key.required or getattr(part, name) == key.default


def test_every_switch_of_a_model_has_a_row():
    assert System._fields[2:] == tuple(SWITCHES)


@pytest.mark.parametrize(
    ("own_dist", "message"), [("uniform", "there is a law 'uniform'"), ("mine", "another unit")]
)
def test_a_law_cannot_take_a_name_or_give_a_key_another_unit(own_dist, message):
    @dataclass(frozen=True)
    class Mine(qi.Uniform):
        dist, units = own_dist, {}

    known = dict(LAWS)
    with pytest.raises(ValueError, match=message):
        register(Mine)
    assert known == LAWS


def test_reading_a_model_imports_no_numba_and_no_mpmath():
    code = (
        f"import sys, qinvert; qinvert.load_model({str(ROOT / 'examples/route.toml')!r}); "
        "print(*{'numba', 'mpmath'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""


def test_a_familys_kernel_depends_on_no_other_file_of_the_model():
    sources = {}
    cache._sources("qinvert.engine.model.laws.weibull", sources)
    cache._sources("qinvert.engine.model.laws.triangular", sources)
    of_the_model = {name.split(".")[-1] for name in sources if ".model" in name}
    assert of_the_model == {"weibull", "triangular"}
    assert "qinvert.engine.compiled.elementary" in sources


def test_compiled_code_uses_nothing_that_it_imports_from_the_model():
    """The cache would not notice a change in that."""
    checked = 0
    for path in (ROOT / "engine").rglob("*.py"):
        text = path.read_text(encoding="utf-8")
        if not re.search(r"^@(inline|routine|allocating|\w*kernel)", text, re.MULTILINE):
            continue
        module = import_module(".".join(["qinvert", *path.relative_to(ROOT).with_suffix("").parts]))
        unwatched = set()
        for origin, names in cache._IMPORT.findall(text):
            origin = cache.resolve_name(origin, module.__package__) if origin else names
            if origin.startswith(cache.NEVER_COMPILED):
                unwatched.update(re.findall(r"\w+", names))
        for code in vars(module).values():
            if isinstance(code, Marked | jit.Kernel):
                assert not unwatched.intersection(code.function.__code__.co_names), code.function
                checked += 1
    assert checked > 50


def test_a_pickled_model_takes_no_address_of_the_simulators_code_along():
    model = qi.PollingModel.mg1(0.5, qi.Weibull(2, 1))
    before = model._scenario.history(100, seed=1).customers.service
    address = model._scenario._rules.draws.kernels[0].tobytes()
    assert address not in pickle.dumps(model)
    after = pickle.loads(pickle.dumps(model))._scenario.history(100, seed=1).customers.service  # noqa: S301
    np.testing.assert_array_equal(after, before)
