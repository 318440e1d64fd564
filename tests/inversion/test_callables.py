"""However a transform is written and whatever is asked of it, the call works or says why not."""

import cmath
import math
import subprocess
import sys
from functools import partial

import mpmath
import numba
import numpy as np
import pytest
from scipy import linalg, special

import qinvert as qi

T = np.array([0, 2, 0.5, 7])
RATES = np.array([1.0, 2, 3])


def exponential(s):
    return 1 / (s + 1)


def overwrites_its_argument(s):
    s += 1
    return 1 / s


@pytest.mark.parametrize(
    "transform",
    [
        pytest.param(lambda s: cmath.exp(-cmath.log(s + 1)), id="cmath"),
        pytest.param(lambda s: 1 / (mpmath.mpc(s) + 1), id="mpmath"),
        pytest.param(lambda s: 1 / (s + 1) if s else 1, id="branch"),
        pytest.param(lambda s: np.mean(1 / (s + np.ones(3))), id="sums-over-its-nodes"),
        pytest.param(lambda s: (1 / (s[:, None] + np.ones(2))).mean(axis=1), id="arrays-only"),
        pytest.param(overwrites_its_argument, id="in-place"),
        pytest.param(numba.njit(exponential), id="numba"),
        pytest.param(numba.njit(lambda s: cmath.exp(-cmath.log(s + 1))), id="numba-scalar"),
    ],
)
def test_ways_to_write_a_transform(transform):
    result = qi.invert_laplace(transform, T)
    assert result.converged.all()
    assert result.value == pytest.approx(np.exp(-T), abs=1e-8)


@pytest.mark.parametrize(
    "transform",
    [
        lambda s: [1 / (s + rate) for rate in RATES],
        lambda s: 1 / (s + RATES),
        lambda s: 1 / (s[:, None] + RATES),
    ],
)
def test_the_axes_of_a_vector_come_last(transform):
    result = qi.invert_laplace(transform, T.reshape(2, 2))
    assert result.converged.all()
    assert result.value == pytest.approx(np.exp(-T.reshape(2, 2, 1) * RATES), abs=1e-8)


@pytest.mark.parametrize("nodes", [complex, lambda s: s[:, None, None]], ids=["single", "stacked"])
def test_a_resolvent_gives_the_matrix_exponential(nodes):
    generator = np.array([[-1.0, 1], [2, -2]])  # singular, so the inverse fails at a tiny s
    result = qi.invert_laplace(lambda s: np.linalg.inv(nodes(s) * np.eye(2) - generator), T)
    assert result.converged.all()
    assert result.value == pytest.approx(linalg.expm(T[:, None, None] * generator), abs=1e-8)


def test_a_failing_entry_is_named_and_spares_the_rest():
    result = qi.invert_laplace(lambda s: [1 / s, s * np.nan], 1)
    assert result.converged.tolist() == [True, False]
    assert result.message.startswith("entry 1")


def test_extra_arguments():
    one = qi.invert_laplace(lambda s, rate: 1 / (s + rate), 1, args=2)
    two = qi.invert_pgf(lambda z, p, count: (1 - p + p * z) ** count, 1, args=(0.5, 3))
    assert (one.value, two.value) == pytest.approx((math.exp(-2), 3 / 8), abs=1e-8)


def test_an_overflow_spoils_only_its_own_times():
    result = qi.invert_laplace(lambda s: 1 / (s * cmath.exp(cmath.sqrt(s))), [1e-6, 1])
    assert result.converged.tolist() == [False, True]
    assert np.isnan(result.value[0])
    assert result.value[1] == pytest.approx(special.erfc(0.5), abs=1e-8)


@pytest.mark.parametrize("shape", [(), (0,), (2, 0), (2, 3, 1), (5000,)])
def test_the_result_has_the_shape_of_the_times(shape):
    t = np.random.default_rng(0).uniform(0, 9, shape)
    result = qi.invert_laplace(exponential, t)
    assert result.value.shape == result.error.shape == result.converged.shape == shape
    assert result.value == pytest.approx(np.exp(-t), abs=1e-8)


def test_a_value_does_not_depend_on_the_other_times():
    alone = qi.invert_laplace(exponential, 2).value
    assert qi.invert_laplace(exponential, T).value[1] == pytest.approx(alone, abs=1e-12)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"transform": "1/s"}, "must be callable"),
        ({"transform": lambda s: math.exp(-s)}, "must take complex arguments"),
        ({"transform": lambda s: None}, "not a number"),
        ({"transform": lambda s: []}, "empty array"),
        ({"transform": lambda s: 1 / (s - 1j)}, "not that of a real function"),
        ({"t": [1, np.nan]}, "t must be finite"),
        ({"t": "1"}, "t must hold real numbers"),
        ({"t": 1j}, "t must hold real numbers"),
        ({"t": 1e-200}, "between 1e-100"),
        ({"method": "stehfest"}, "choose from auto, euler, talbot, dehoog"),
        ({"atol": -1}, "atol must be"),
        ({"atol": 0, "rtol": 0}, "both 0"),
        ({"abscissa": np.inf}, "abscissa must be"),
        ({"max_nodes": 3}, "max_nodes must be"),
        ({"digits": 1000}, "digits must be"),
    ],
)
def test_bad_input_is_refused_with_its_cause(change, cause):
    with pytest.raises(ValueError, match=cause):
        qi.invert_laplace(**{"transform": exponential, "t": 1} | change)


def into_floats(s):
    values = np.zeros(np.shape(s))
    values[...] = -special.kv(0, np.sqrt(s)) / (2 * np.pi * s)
    return values


@pytest.mark.parametrize("invert", [qi.invert_laplace, qi.invert_pgf])
@pytest.mark.parametrize(
    ("transform", "mend"),
    [
        (lambda s: special.k1(np.sqrt(s)), r"k1 takes real numbers only.*kv\(1, x\)"),
        (lambda s: np.exp(-special.gammaln(s)), "loggamma"),
    ],
)
def test_code_for_real_numbers_is_refused_with_its_mend(invert, transform, mend):
    with pytest.raises(ValueError, match=mend):
        invert(transform, 600)


@pytest.mark.filterwarnings("ignore::numpy.exceptions.ComplexWarning")
@pytest.mark.parametrize(
    "invert", [qi.invert_laplace, partial(qi.invert_laplace, smooth=True), qi.invert_pgf]
)
@pytest.mark.parametrize(
    "transform",
    [
        into_floats,
        lambda s: [1 / (s + 2), 1 / (s.real + 2)],
        lambda s: math.exp(-np.sqrt(s)) / (s + 2),
        lambda s: special.ive(0, s),
    ],
)
def test_code_that_drops_the_imaginary_part_is_told_so(invert, transform):
    result = invert(transform, 2)
    assert np.isinf(result.error).all()
    assert "drops the imaginary part" in result.message


def test_the_mended_code_gives_the_value():
    result = qi.invert_laplace(lambda s: -special.kv(0, np.sqrt(s)) / (2 * np.pi * s), 600)
    assert result.value == pytest.approx(-special.exp1(1 / 2400) / (4 * np.pi), abs=1e-8)


def test_inverting_in_floats_imports_nothing_heavy():
    script = (
        "import sys; from qinvert.inversion import invert_laplace, invert_pgf;"
        "from qinvert.inversion.expressions.grammar import parse_expression;"
        "invert_laplace(parse_expression('exp(-s)/s'), [0, 2]); invert_pgf(lambda z: z, 1);"
        "print(*{'scipy', 'mpmath', 'numba'} & set(sys.modules))"
    )
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert run.stdout.split() == []
