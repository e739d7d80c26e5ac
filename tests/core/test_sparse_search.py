import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from somlens._search import nearest
from somlens._search.metrics import METRICS, paired, to_units
from somlens._utils.sparse_rows import SparseRows

every_metric = pytest.mark.parametrize("metric", METRICS)


@pytest.fixture(scope="module", params=["arrays", "loops"], autouse=True)
def form(request):
    """Run every test with SciPy's product and with the compiled one."""
    if request.param == "loops":
        pytest.importorskip("numba")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("somlens.USE_NUMBA", request.param == "loops")
        yield


@every_metric
@given(
    seed=st.integers(0, 2**32),
    size=st.sampled_from([1, 5, 64, 140]),
    k=st.sampled_from([1, 2, 40]),
    shift=st.sampled_from([0, 1, 1e9]),
    stamp=st.sampled_from([0, 1e9]),
    zoom=st.sampled_from([1, 1e-30, 1e40]),
)
def test_the_units_and_distances_are_those_of_the_dense_rows(
    metric, seed, size, k, shift, stamp, zoom
):
    rng = np.random.default_rng(seed)
    points = rng.normal(size=(size + 40, 25))
    points[size // 2 :] *= rng.random((len(points) - size // 2, 25)) < 0.15
    points[:, 0] += stamp
    points[-5:] = points[size - 1]
    points[[size // 2, -10]] = 0
    offset = shift * zoom * rng.normal(size=25)
    rows = SparseRows(sparse.csr_array(points[size:] * zoom), offset)
    codebook, k = points[:size] * zoom + offset, min(k, size)

    expected = paired(rows[:][:, None], codebook, metric)
    units = nearest(rows, codebook, metric, k=k)
    found = np.take_along_axis(expected, units, axis=1)
    floor = 1e-14 if metric == "cosine" else 1e-14 * zoom * (shift + stamp)
    np.testing.assert_allclose(found, np.sort(expected)[:, :k], rtol=1e-8, atol=floor)
    np.testing.assert_allclose(to_units(rows, codebook, units[:, 0], metric), found[:, 0], 1e-8)


@every_metric
def test_tells_apart_units_that_single_precision_cannot(metric):
    rng = np.random.default_rng(1)
    codebook = rng.normal(size=(20, 30)).repeat(5, axis=0) + 1e-8 * rng.normal(size=(100, 30))
    table = rng.normal(size=(300, 30)) * (rng.random((300, 30)) < 0.3)
    expected = np.argsort(paired(table[:, None], codebook, metric), axis=1, kind="stable")[:, :2]
    np.testing.assert_array_equal(nearest(SparseRows.of(table), codebook, metric, k=2), expected)


@every_metric
def test_equal_units_rank_by_number(metric):
    rows = SparseRows.of(sparse.eye_array(50, 30))
    assert (nearest(rows, np.ones((70, 30)), metric, k=3) == [0, 1, 2]).all()


def test_no_rows():
    assert nearest(SparseRows.of(np.empty((0, 2))), np.eye(2), "euclidean", k=2).shape == (0, 2)
