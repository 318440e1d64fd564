"""The interface that programs rely on, and its record in tests/reference/interface.json.

    python tests/support/interface.py

adds what is new to the record, as a release should, and refuses if anything was lost.

An interface maps each name, command, route and JSON object to its parameters, written as in
Python: "a" is required, "b=1" is optional, and those after "*" have no position.
"""

import inspect
import json
import sys
from importlib import import_module
from itertools import takewhile
from pathlib import Path
from tempfile import TemporaryDirectory

import typer

import qinvert as qi
from qinvert.service import cli
from qinvert.service.http.app import create_app

RECORD = Path(__file__).parents[1] / "reference" / "interface.json"
MODULES = ("qinvert", "qinvert.inversion", "qinvert.store")
# Users receive these, and do not call their constructors.
BUILT_BY_MODELS = {
    "Capacity",
    "ConservationLaw",
    "Distribution",
    "Estimate",
    "FamilyDistribution",
    "JointQueueLength",
    "Law",
    "MeanValues",
    "ModelFamily",
    "Region",
    "Simulation",
    "Strategy",
    "StrategySearch",
    "Tally",
}
INTERNAL = {
    "form",
    "parameters",
    "sampler",
    "derived_keys",
    "judged",
    "noting",
    "around",
    "within",
    "without_interval",
}  # members for the engine alone
REPLIES = {"Record", "StoredRecord", "SweepStatus", "Health", "Problem"}


def current():
    return dict(sorted([*_names(), *_results(), *_commands(), *_routes()]))


def recorded():
    return json.loads(RECORD.read_text(encoding="utf-8"))


def breaks(old, new):
    """What would stop a program that was written against `old` from working with `new`."""
    for name, parameters in old.items():
        if name not in new:
            yield f"{name} is gone"
        else:
            yield from (f"{name}: {change}" for change in _changes(parameters, new[name]))


def _changes(old, new):
    was, now = ([p.partition("=")[0] for p in takewhile(_has_position, ps)] for ps in (old, new))
    if was != now[: len(was)]:
        yield f"the positions of {', '.join(was)} have changed"
    was, now = (dict(p.partition("=")[::2] for p in ps if p != "*") for ps in (old, new))
    for name, default in was.items():
        if name not in now:
            yield f"{name} is gone"
        elif default and now[name] != default:
            yield f"{name} no longer defaults to {default}"
    for name, default in now.items():
        if name not in was and not default and _has_position(name):
            yield f"{name} is new and required"


def _has_position(parameter):
    return not parameter.startswith("*")


def _signature(function):
    signature = inspect.signature(function)
    written = []
    for p in signature.parameters.values():
        if p.kind is p.KEYWORD_ONLY and all(map(_has_position, written)):
            written.append("*")
        written.append(str(p.replace(annotation=p.empty)))
    return written


def _names():
    for module in map(import_module, MODULES):
        for name in module.__all__:
            thing, path = getattr(module, name), f"{module.__name__}.{name}"
            if isinstance(thing, type) and issubclass(thing, Exception):
                yield from ((f"{path} is a {base.__name__}", []) for base in thing.__mro__[:-3])
            else:
                yield path, [] if name in BUILT_BY_MODELS else _signature(thing)


def _samples():
    """One object of each kind that users build or are handed."""
    laws = [qi.Exponential(1.0), qi.Deterministic(1.0), qi.Erlang(2, 1.0), qi.Gamma(0.5, 1.0)]
    laws += [qi.Uniform(0, 1), qi.Hyperexponential([1.0], [1.0]), qi.PhaseType([1], [[-1]])]
    queue = qi.Queue(arrival_rate=0.2, service=laws[0], switchover=laws[0])
    model = qi.PollingModel([queue, queue])
    simulation, search = qi.simulate(model, events=20_000), qi.search_strategies(model, workers=1)
    [region, *_] = qi.strategy_regions(model, "Q1.service.mean", 0.9, 1.0, points=2, workers=1)
    with TemporaryDirectory() as folder:
        plan = {"model": model, "grid": {"rate_factor": [1]}, "outputs": {"stats": "mean"}}
        tally, store = qi.sweep(plan, store=folder, workers=1), qi.Store(folder)
    return {type(each).__name__: each for each in [*laws, queue, model, store]} | {
        "Distribution": model.waiting_time(0),
        "Result": model.waiting_time(0).evaluate("mean"),
        "joint_queue_length()": model.joint_queue_length("V1"),
        "mean_values()": model.mean_values(),
        "conservation_law()": model.conservation_law(),
        "simulate()": simulation,
        "simulate().estimate()": simulation.estimate("waiting_time", "Q1", "mean"),
        "search_strategies()": search,
        "search_strategies().best[0]": search.best[0],
        "strategy_regions()[0]": region,
        "sweep()": tally,
    }


def _results():
    for kind, sample in _samples().items():
        for name in dir(sample):
            if not name.startswith("_") and name not in INTERNAL:
                member = inspect.getattr_static(sample, name)
                if inspect.isfunction(member) or isinstance(member, classmethod | staticmethod):
                    yield f"{kind}.{name}()", _signature(getattr(sample, name))
                else:
                    yield f"{kind}.{name}", []


def _commands(command=None, path="qinvert"):
    command = command or typer.main.get_command(cli._application([]))
    arguments, flags = [], []
    for p in command.params:
        default = "" if p.required else f"={p.default}"
        if p.param_type_name == "argument":
            arguments.append(f"argument {len(arguments) + 1}{default}")
        else:
            flags += [flag + default for flag in (*p.opts, *p.secondary_opts)]
    yield f"$ {path}", [*arguments, "*", *flags]
    for name, below in getattr(command, "commands", {}).items():
        yield from _commands(below, f"{path} {name}")


def _routes():
    def field(name, schema, required):
        return name if required else f"{name}={schema.get('default')!r}"

    description = create_app(None, None).openapi()
    for path, operations in description["paths"].items():
        for verb, operation in operations.items():
            given = operation.get("parameters", [])
            fields = [field(p["name"], p["schema"], p["required"]) for p in given]
            yield f"{verb.upper()} {path}", ["*", *fields]
    for name, schema in description["components"]["schemas"].items():
        fields, required = schema.get("properties", {}).items(), schema.get("required", ())
        if name in REPLIES:  # these may gain fields that are always there
            yield from ((f"JSON {name}.{key}", []) for key, _ in fields)
        else:
            yield f"JSON {name}", ["*", *(field(k, each, k in required) for k, each in fields)]


if __name__ == "__main__":
    interface = current()
    if RECORD.exists() and (lost := list(breaks(recorded(), interface))):
        sys.exit("\n".join(lost))
    lines = (f"  {json.dumps(name)}: {json.dumps(each)}" for name, each in interface.items())
    RECORD.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
