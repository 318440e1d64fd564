"""The probabilities that the support alone settles."""

import numpy as np

import qinvert as qi


def test_a_bounded_time_lends_its_upper_end_to_no_other_model_of_its_family():
    queue = qi.Queue(name="Q1", arrival_rate=0.3, service=qi.Exponential(1), switchover=1)
    switchovers = [qi.Uniform(1, 2), qi.Exponential(1, shift=1)]
    family = qi.PollingModel([queue]).vary({"Q1.switchover": switchovers})
    away, t = family.intervisit_time("Q1"), np.array([0.5, 1.5, 3.0, np.inf])
    cdf = np.array([[0, 0.5, 1, 1], -np.expm1(np.minimum(1 - t, 0))])
    np.testing.assert_allclose(away.cdf(t), cdf, atol=1e-8)
    np.testing.assert_allclose(away.sf(t), 1 - cdf, atol=1e-8)
    np.testing.assert_allclose(away.median(), [1.5, 1 + np.log(2)], rtol=1e-7)
