import numpy as np
import pytest
from scipy import sparse

from somlens._utils.checks import TooLargeError
from somlens._utils.sparse_rows import SparseRows


@pytest.fixture
def pair():
    """Scaled sparse rows, and the dense table that they stand for."""
    rng = np.random.default_rng(0)
    table = rng.normal(size=(12, 7)) * (rng.random((12, 7)) < 0.3)
    center, spread = rng.normal(size=7), 1 + rng.random(7)
    return SparseRows.of(sparse.coo_matrix(table)).scaled(center, spread), (table - center) / spread


@pytest.mark.parametrize(
    "key",
    [
        3,
        -1,
        np.s_[2:9:3],
        np.s_[:0],
        np.array([5, 0, 5]),
        np.arange(12) % 3 == 0,
        np.s_[:, 4],
        np.s_[:, [6, 1]],
        np.s_[2, 3],
        np.s_[[4, 2], 1:5],
    ],
)
def test_indexing_gives_what_the_dense_table_does(pair, key):
    rows, table = pair
    assert np.shape(rows[key]) == table[key].shape
    np.testing.assert_allclose(rows[key], table[key])


def test_products_include_the_offset(pair):
    rows, table = pair
    rng = np.random.default_rng(1)
    for right in (rng.normal(size=7), rng.normal(size=(7, 2))):
        np.testing.assert_allclose(rows @ right, table @ right)
    for left in (rng.normal(size=12), rng.normal(size=(2, 12))):
        np.testing.assert_allclose(left @ rows, left @ table)


def test_a_dense_copy_past_memory_is_refused():
    with pytest.raises(TooLargeError, match="1,000,000 sparse rows"):
        np.asarray(SparseRows.of(sparse.csr_array((10**6, 10**5))))
