import numpy as np
import pytest
from scipy import stats

from somlens.datasets import dependent_features


def test_independent_features_are_uniform_and_uncorrelated():
    rows = dependent_features("independent")
    assert rows.shape == (10_000, 3)
    assert all(stats.kstest(rows[name], "uniform").statistic < 0.02 for name in rows)
    np.testing.assert_allclose(rows.corr(), np.eye(3), atol=0.03)


def test_the_linear_feature_is_the_mean_of_the_others():
    rows = dependent_features("linear")
    np.testing.assert_allclose(rows.x3, (rows.x1 + rows.x2) / 2)


def test_the_folded_feature_is_determined_yet_uncorrelated_and_of_equal_variance():
    rows = dependent_features("nonlinear")
    assert np.ptp(rows.x3 / (rows.x1 + rows.x2 - 1).abs()) < 1e-9
    np.testing.assert_allclose(rows.cov(), np.eye(3) / 12, atol=0.003)


def test_xor_has_two_correlated_blocks_and_ten_products_of_their_signs():
    values = dependent_features("xor").to_numpy()
    correlation = np.corrcoef(values.T)
    block = 0.9 + 0.1 * np.eye(5)
    np.testing.assert_allclose(correlation[:5, :5], block, atol=0.01)
    np.testing.assert_allclose(correlation[5:10, 5:10], block, atol=0.01)
    assert np.abs(correlation[:5, 5:]).max() < 0.04
    assert np.abs(correlation[5:10, 10:]).max() < 0.04
    products = {tuple(np.sign(a * b)) for a in values.T[:5] for b in values.T[5:10]}
    assert len(products & set(map(tuple, values.T[10:]))) == 10


def test_the_seed_fixes_the_rows():
    first, again, other = (dependent_features("xor", 20, seed=seed) for seed in (1, 1, 2))
    assert first.equals(again)
    assert not first.equals(other)


def test_a_misspelt_kind_gets_a_suggestion():
    with pytest.raises(ValueError, match="Did you mean 'nonlinear'"):
        dependent_features("non-linear")
