"""Singularities that suggest another convention are reported, and others are not."""

import numpy as np
import pytest
from transform_pairs import LAPLACE, PGFS

import qinvert as qi
from qinvert.inversion.laplace.growth import slow_growth


@pytest.mark.parametrize("seed", range(20))
def test_poles_inside_the_radius_are_flagged_however_few_coefficients_are_asked(seed):
    rng = np.random.default_rng(seed)
    radius = 10 ** rng.uniform(-2, 2)
    pole = radius * rng.uniform(0.05, 0.97) * np.exp(1j * np.pi * rng.choice([0, 1, rng.random()]))
    result = qi.invert_pgf(lambda z: z / (z - pole) + z / (z - pole.conj()), [0, 1], radius=radius)
    assert not result.converged.any()
    named = float(result.message.partition("near |z| = ")[2].partition(". ")[0])
    assert named == pytest.approx(abs(pole), rel=0.06)


@pytest.mark.parametrize("pgf", [lambda z: np.sqrt(1 - 2 * z), lambda z: np.log(0.9 - z)])
def test_a_branch_cut_inside_the_radius_is_flagged(pgf):
    assert not qi.invert_pgf(pgf, 1).converged


@pytest.mark.parametrize("name", PGFS)
def test_a_true_generating_function_is_not_flagged(name):
    assert qi.invert_pgf(PGFS[name].transform, [0, 1, 2]).converged.all()


def test_a_pole_that_cancels_but_for_rounding_is_not_flagged():
    result = qi.invert_pgf(lambda z: (z + 0.7 + 1e-12) / (z + 0.7) / (2 - z), [0, 1])
    assert result.converged.all()


@pytest.mark.parametrize("rate", [0.5, 0.9, 0.99])
def test_round_off_is_not_taken_for_a_singularity(rate):
    assert qi.invert_pgf(lambda z: np.complex64(1 / (1 - rate * z)), 0, atol=1e-3).converged


@pytest.mark.parametrize("options", [{}, {"digits": 10}])
def test_a_pole_that_is_passed_is_named(options):
    result = qi.invert_laplace(lambda s: 1 / (s - 2.5), [0, 1], **options)
    assert result.converged.all()
    assert "near Re s = 2.5 was passed" in result.message


def test_the_note_of_one_entry_does_not_hide_the_failure_of_another():
    result = qi.invert_laplace(lambda s: np.array([1 / (s - 1), np.nan * s]), 1)
    assert result.message.startswith("entry 1")


@pytest.mark.parametrize("name", [n for n, pair in LAPLACE.items() if pair.kind != "growing"])
def test_no_slow_growth_is_found_where_there_is_none(name):
    assert slow_growth(LAPLACE[name].transform, 0, 1) is None
