import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.spatial.distance import cdist

from somlens._search import finder as _finder
from somlens._search import finder_for, nearest, shortcuts
from somlens._search.metrics import METRICS, paired, pairwise, to_units
from somlens._utils.checks import TooLargeError
from somlens._utils.sparse_rows import SparseRows

every_metric = pytest.mark.parametrize("metric", METRICS)


@pytest.fixture(scope="module", params=["arrays", "loops"], autouse=True)
def form(request):
    """Run every test with NumPy's scans and with the compiled ones."""
    if request.param == "loops":
        pytest.importorskip("numba")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("somlens.USE_NUMBA", request.param == "loops")
        yield request.param


def brute_force(rows, codebook, metric, k):
    distances = paired(np.asarray(rows, dtype=float)[:, None], codebook, metric)
    units = np.argsort(distances, axis=1, kind="stable")[:, :k]
    units[np.isnan(rows).all(axis=1)] = -1
    return units


def agrees(rows, codebook, metric, k):
    found = nearest(rows, codebook, metric, k=k)
    np.testing.assert_array_equal(found, brute_force(rows, codebook, metric, k))


@every_metric
def test_distances_are_scipys(metric):
    rows, codebook = np.random.default_rng(0).normal(size=(2, 30, 4))
    expected = cdist(rows, codebook, metric.replace("manhattan", "cityblock"))
    np.testing.assert_allclose(paired(rows[:, None], codebook, metric), expected, atol=1e-12)
    np.testing.assert_allclose(pairwise(rows, codebook, metric), expected, atol=1e-12)


@every_metric
def test_distances_use_the_features_present(metric):
    row, prototype = np.array([1.0, np.nan, -2.0]), np.array([3.0, 50.0, 1.0])
    assert paired(row, prototype, metric) == paired(row[::2], prototype[::2], metric)


@every_metric
@given(
    seed=st.integers(0, 2**32),
    size=st.integers(1, 70),
    features=st.integers(1, 9),
    ranks=st.sampled_from([1, 2, 5, 70]),
    offset=st.sampled_from([0, 1e3, 1e9]),
    zoom=st.sampled_from([1, 0.1, 1e-30, 1e40]),
    on_grid=st.booleans(),
    missing=st.sampled_from([0, 0.3]),
)
def test_equals_brute_force(metric, seed, size, features, ranks, offset, zoom, on_grid, missing):
    rng = np.random.default_rng(seed)
    points = rng.normal(size=(size + 80, features))
    points = ((points.round() if on_grid else points) + offset) * zoom
    codebook, rows = points[:size], points[size:]
    rows[rng.random(rows.shape) < missing] = np.nan
    agrees(rows, codebook, metric, min(ranks, size))


@every_metric
@pytest.mark.parametrize("gap", [1e-5, 1e-8, 1e-12, 1e-15])
def test_tells_apart_units_that_single_precision_cannot(metric, gap):
    rng = np.random.default_rng(1)
    codebook = rng.normal(size=(20, 6)).repeat(5, axis=0) + gap * rng.normal(size=(100, 6))
    agrees(rng.normal(size=(500, 6)), codebook, metric, 2)


@every_metric
def test_far_outliers_among_rows_and_units(metric):
    rng = np.random.default_rng(2)
    rows, codebook = rng.normal(size=(2, 200, 3))
    rows[:3] *= np.array([[1e8], [1e25], [1e60]])
    agrees(rows, codebook, metric, 3)
    codebook[7] = 1e12
    agrees(rows, codebook, metric, 3)


@every_metric
def test_equal_units_rank_by_number(metric):
    rows = np.random.default_rng(3).normal(size=(50, 3))
    assert (nearest(rows, np.ones((40, 3)), metric, k=3) == [0, 1, 2]).all()


@pytest.mark.parametrize(
    ("rows", "size", "features"), [(9000, 90, 2), (60, 50, 700), (70, 5000, 3)]
)
def test_many_rows_features_or_units(rows, size, features):
    rng = np.random.default_rng(4)
    values = rng.normal(size=(rows, features)).astype(np.float32)
    agrees(np.asfortranarray(values), rng.normal(size=(size, features)), "euclidean", 2)


@every_metric
@pytest.mark.parametrize("k", [1, 2, 3])
@pytest.mark.parametrize("gap", [0, 1e-6, 1e-11])
@pytest.mark.parametrize("missing", [0, 0.1])
def test_wide_rows_between_units_that_are_all_but_equal(metric, k, gap, missing):
    rng = np.random.default_rng(5)
    codebook = np.tile(rng.normal(size=(50, 150)), (4, 1)) + gap * rng.normal(size=(200, 150))
    rows = rng.normal(size=(60, 150))
    rows[rng.random(rows.shape) < missing] = np.nan
    agrees(rows, codebook + 1e3 * bool(gap), metric, k)


def test_no_rows():
    assert nearest(np.empty((0, 2)), np.eye(2), "euclidean", k=2).shape == (0, 2)


def test_refuses_a_ranking_past_memory():
    rows = np.broadcast_to(0.0, (10**7, 1))
    with pytest.raises(TooLargeError, match=r"74\.5 GB"):
        nearest(rows, np.zeros((1000, 1)), "euclidean", k=1000)


@st.composite
def awkward(draw, features, rank):
    """Draw rows and a codebook near a subspace, with ties, copies, gaps, offsets or outliers."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    size, features = draw(st.integers(33, 90)), draw(features)
    points = rng.normal(size=(size + 150, rank)) @ rng.normal(size=(rank, features))
    points[:size] += draw(st.sampled_from([0, 1e-7, 0.01, 1])) * rng.normal(size=(size, features))
    points[size:] += draw(st.sampled_from([0, 0.1, 30])) * rng.normal(size=(150, features))
    codebook, rows = points[:size], points[size:]
    if draw(st.booleans()):
        points.round(out=points)
    if draw(st.booleans()):
        apart = draw(st.sampled_from([0, 1e-12, 1e-7, 1e-5]))
        codebook[16:32] = codebook[:16] + apart * rng.normal(size=(16, features))
    rows[:10] = codebook[:10]
    rows[10:30] = (codebook[:20] + codebook[1:21]) / 2
    for table in (rows, codebook):
        table[-1] *= draw(st.sampled_from([1, 1, 1, 1e6, 1e25]))
    points += draw(st.sampled_from([0, 1e3, 1e9]))
    points *= draw(st.sampled_from([1, 1e-60, 1e100]))
    rows[rng.random(rows.shape) < draw(st.sampled_from([0, 0.2 / features]))] = np.nan
    return rows, codebook


@pytest.mark.parametrize("metric", ["euclidean", "manhattan"])
@given(case=awkward(st.integers(1, 6), 2), moved=st.sampled_from([1, 1.001, -50]))
def test_pruning_changes_no_winner(metric, case, moved):
    rows, codebook = case
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_finder, "grouped", in_strips)
        patch.setattr(_finder, "LEAST_GROUPED_UNITS", 1)
        finder = finder_for(rows, codebook * moved, metric, passes=2)
    np.testing.assert_array_equal(finder(codebook), brute_force(rows, codebook, metric, 1))


def in_strips(values, rows, metric, _):
    strips = np.array_split(rows[np.argsort(values[rows, 0])], 3)
    return [shortcuts._group(values, strip, metric) for strip in strips]


@given(case=awkward(st.integers(1, 70), 3), k=st.integers(1, 2))
def test_manhattan_scores_change_no_winner(case, k):
    agrees(*case, "manhattan", k)


@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
@given(case=awkward(st.integers(8, 70), 3), k=st.integers(1, 3), rank=st.sampled_from([2, 4]))
def test_projection_changes_no_winner(metric, case, k, rank):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_finder, "ranks_worth_trying", lambda *_: [rank])
        patch.setattr(shortcuts.Projection, "cost", lambda *_: 0)
        agrees(*case, metric, k)


@pytest.fixture
def products(monkeypatch):
    """The multiplications of each search in single precision, and the rows that it left over."""
    counts, rank = {"products": 0, "doubts": 0}, _finder.Finder._rank

    def counted(finder, task, *distances):
        units = rank(finder, task, *distances)
        counts["products"] += task.widths.mean() * task.terms.size
        counts["doubts"] += np.count_nonzero(units[:, 0] < 0)
        return units

    monkeypatch.setattr(_finder.Finder, "_rank", counted)
    return counts


@pytest.mark.parametrize("metric", ["euclidean", "manhattan"])
def test_clustered_rows_are_scored_against_few_units(metric, products, form):
    if (metric, form) == ("manhattan", "arrays"):
        pytest.skip("NumPy has no Manhattan scores in single precision.")
    rng = np.random.default_rng(0)
    rows = rng.normal(size=(12_000, 3)) + 8 * rng.normal(size=(12, 3)).repeat(1000, axis=0)
    codebook = rng.choice(rows, 300) + rng.normal(0, 0.1, (300, 3))
    rows[::9, 1] = np.nan
    found = finder_for(rows, codebook, metric, passes=10)(codebook)
    np.testing.assert_array_equal(found[::7], brute_force(rows[::7], codebook, metric, 1))
    assert 0 < products["products"] < len(rows) * codebook.size / 2
    assert products["doubts"] < len(rows) / 100


def test_wide_rows_are_scored_along_few_directions(products, monkeypatch):
    monkeypatch.setattr(shortcuts, "_LEAST_WORK", 0)
    rng = np.random.default_rng(0)
    points = rng.normal(size=(3300, 5)) @ rng.normal(size=(5, 200))
    codebook, rows = points[:300], points[300:] + rng.normal(size=(3000, 200))
    found = nearest(rows, codebook, "euclidean", k=2)
    np.testing.assert_array_equal(found[::50], brute_force(rows[::50], codebook, "euclidean", 2))
    assert 0 < products["products"] < len(rows) * codebook.size / 5
    assert products["doubts"] < len(rows) / 4


@pytest.mark.parametrize("metric", ["euclidean", "manhattan"])
@given(seed=st.integers(0, 2**32), features=st.integers(1, 4))
def test_no_unit_wins_a_point_within_its_clearance(metric, seed, features):
    codebook, points, centres = np.random.default_rng(seed).normal(size=(3, 60, features))
    winners = paired(points[:, None], codebook, metric).argmin(axis=1)
    bounds = shortcuts.clearances(centres, codebook, metric)[:, winners]
    assert (bounds <= paired(centres[:, None], points, metric)).all()


@pytest.mark.parametrize("metric", ["euclidean", "manhattan"])
def test_on_a_line_the_clearance_is_the_way_to_the_midpoint(metric):
    bounds = shortcuts.clearances(np.array([[2.0]]), np.arange(6.0)[:, None], metric)
    np.testing.assert_allclose(bounds[0], [1, 0.5, 0, 0.5, 1, 1.5], atol=1e-6)


@every_metric
@given(
    seed=st.integers(0, 2**32),
    size=st.sampled_from([1, 5, 64, 140]),
    k=st.sampled_from([1, 2, 40]),
    shift=st.sampled_from([0, 1, 1e9]),
    stamp=st.sampled_from([0, 1e9]),
    zoom=st.sampled_from([1, 1e-30, 1e40]),
)
def test_sparse_rows_get_the_units_and_distances_of_dense_ones(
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
def test_sparse_rows_tell_apart_units_that_single_precision_cannot(metric):
    rng = np.random.default_rng(1)
    codebook = rng.normal(size=(20, 30)).repeat(5, axis=0) + 1e-8 * rng.normal(size=(100, 30))
    table = rng.normal(size=(300, 30)) * (rng.random((300, 30)) < 0.3)
    expected = np.argsort(paired(table[:, None], codebook, metric), axis=1, kind="stable")[:, :2]
    np.testing.assert_array_equal(nearest(SparseRows.of(table), codebook, metric, k=2), expected)


@every_metric
def test_equal_units_rank_by_number_for_sparse_rows(metric):
    rows = SparseRows.of(sparse.eye_array(50, 30))
    assert (nearest(rows, np.ones((70, 30)), metric, k=3) == [0, 1, 2]).all()


def test_no_sparse_rows():
    assert nearest(SparseRows.of(np.empty((0, 2))), np.eye(2), "euclidean", k=2).shape == (0, 2)
