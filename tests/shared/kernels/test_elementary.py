import numpy as np

from shared.kernels.elementary import exp, log


def test_exp_is_numpys_over_its_whole_range():
    rng = np.random.default_rng(0)
    x = np.r_[rng.uniform(-708, 709, 2000), rng.normal(size=2000), -708.0, 0.0, 709.0]
    np.testing.assert_allclose([*map(exp, x)], np.exp(x), rtol=1e-15)
    assert 0 < exp(-1e300) == exp(-708.0)


def test_log_is_numpys_over_its_whole_range():
    rng = np.random.default_rng(1)
    x = np.r_[10 ** rng.uniform(-307, 308, 2000), 1 + np.geomspace(1e-15, 1, 500), 0.5, 1.0]
    np.testing.assert_allclose([*map(log, x)], np.log(x), rtol=1e-15)
