"""What a step of the recursion costs, and whether it compiles to packed instructions.

With `first-run PYTHON` it times the first run instead, beside that of the release which the other
interpreter has installed.
"""

import math
import os
import re
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

from timing import WALL, compared, least_time, table

import numba
import numpy as np
from workloads import constant_rates

import qinvert as qi
from qinvert.engine.compiled.lanes import LANES
from qinvert.engine.compiled.marks import Role
from qinvert.engine.model.laws import gamma, phase_type, uniform
from qinvert.engine.recursion.kernels import busy, closing, factors, jit, product, sums
from qinvert.engine.recursion.kernels.laws.family import linked

SERVICES = {
    "exponential": qi.Exponential(1.0),
    "Erlang, 3 phases": qi.Erlang(3, 1.0),
    "gamma, shape 0.5": qi.Gamma(0.5, 1.0),
    "deterministic": qi.Deterministic(1.0),
    "uniform": qi.Uniform(0.5, 1.5),
    "hyperexponential, 2 phases": qi.Hyperexponential([0.9, 0.1], [0.5, 5.5]),
    "phase-type, 3 phases": qi.PhaseType([1, 0, 0], [[-4, 4, 0], [1, -4, 3], [0, 0, -3]]),
}
NODES = 0.1 + 0.1j * np.arange(8192)

HOT_LOOPS = [
    *(sums.put_sum, sums.add_sum, sums.put_two_sums, factors.evaluate, product._apply),
    *(gamma._exponential, gamma._erlang, gamma._gamma, uniform._put_constant),
    *(uniform._add_uniform, phase_type._phase_type, phase_type._add_multiple),
    *(busy._two_moment_root, busy._place_argument, busy._newton_step),
    *(closing.closable, closing._try_manifold, closing._log_rest),
]


def node_cost(service, discipline):
    """Seconds for one node of a whole infinite product, in a model of four queues."""
    recursion = constant_rates(4, service, discipline)._recursion
    marks = np.ones((1, 8, 1))
    with qi.use_threads(1):
        return least_time(lambda: recursion.products(0, marks, NODES[None]), repeats=7) / len(NODES)


def step_cost():
    """Seconds a node for an exponential exhaustive visit and its switch-over."""
    recursion, cycles = constant_rates(4, discipline="exhaustive")._recursion, 200
    given = np.ones(8), NODES[:LANES], np.arange(1)
    seconds = least_time(lambda: recursion._trace(*given, cycles), repeats=100)
    return seconds / (LANES * 4 * cycles)


@numba.njit(error_model="numpy")
def _bare(x, repeats):
    for _ in range(repeats):
        for i in range(len(x)):
            x[i] = 3 / math.sqrt(2 / math.sqrt(x[i]))


def floor_cost():
    """Seconds a node for the two divisions and two square roots of that step, packed."""
    x = np.linspace(1, 2, 512)
    return least_time(lambda: _bare(x, 2000), repeats=7) / (2000 * len(x))


def compiled_afresh(routine):
    """A family's kernel is compiled apart from the walk, and its cached code keeps no assembly."""
    if routine.role is not Role.LAW_KERNEL:
        return jit.helper(routine)
    kernel = linked(routine)
    return numba.njit(kernel.signature, **kernel.options)(kernel.function)


def packed_share(routine):
    """The share of packed instructions in the floating-point arithmetic of a routine's code."""
    assembly = routine.inspect_asm(routine.signatures[0])
    body = next(
        part for part in re.split(r"\.cfi_endproc|\.Lfunc_end\d+:", assembly) if "ret" in part
    )
    kinds = re.findall(r"\bv?(?:add|sub|mul|div|sqrt|cmp\w*|fn?m(?:add|sub)\d+)([ps])d\b", body)
    return kinds.count("p"), len(kinds)


def main():
    usual = {each: node_cost(SERVICES["exponential"], each) for each in ("gated", "exhaustive")}
    table(
        ["service", *(f"{each}: a node, and over exponential" for each in usual)],
        (
            (
                name,
                *(
                    f"{(cost := node_cost(law, each)) * 1e9:,.0f} ns, {cost / usual[each]:.1f}"
                    for each in usual
                ),
            )
            for name, law in SERVICES.items()
        ),
    )
    step, floor = step_cost(), floor_cost()
    print(f"A visit and a switch-over: {step * 1e9:.1f} ns a node.", end=" ")
    print(f"Their 2 divisions and 2 square roots alone: {floor * 1e9:.1f} ns.\n")


def assembly():
    """Compile afresh, since cached code keeps no assembly. It reads x86-64 only."""
    recursion = constant_rates(2)._recursion
    recursion.products(0, np.ones((1, 4, 1)), NODES[None])
    [signature] = product.products.dispatcher.signatures
    numba.njit(product.products.function, error_model="numpy").compile(signature)
    compiled_afresh(uniform._uniform)  # for the two routines that it calls
    table(
        ["routine", "packed", "of arithmetic instructions"],
        ((f"`{each.__name__}`", *packed_share(each)) for each in map(compiled_afresh, HOT_LOOPS)),
    )


def first_run(python):
    """Seconds by the wall clock and of the processors for a first `qinvert solve`."""
    model = Path(__file__).resolve().parents[1] / "examples" / "two_queues.toml"
    command = [python, "-m", "qinvert.service", "solve", model]
    with tempfile.TemporaryDirectory() as empty:
        environment = {**os.environ, "NUMBA_CACHE_DIR": empty}
        del environment["OMP_NUM_THREADS"]
        start, before = WALL(), resource.getrusage(resource.RUSAGE_CHILDREN)
        subprocess.run(command, env=environment, cwd=empty, check=True, capture_output=True)
        wall, after = WALL() - start, resource.getrusage(resource.RUSAGE_CHILDREN)
    return wall, after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def first_runs(released):
    clocks = "by the wall clock", "processor time"
    times = zip(
        clocks, first_run(sys.executable), first_run(Path(released).absolute()), strict=True
    )
    table(
        ["the first `qinvert solve`", "now / the release", "ratio"],
        (compared(*row) for row in times),
    )


if __name__ == "__main__":
    if sys.argv[1:2] == ["first-run"]:
        first_runs(sys.argv[2])
    else:
        main()
        assembly()
