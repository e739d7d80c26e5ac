import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.csgraph import shortest_path
from scipy.spatial.distance import cdist

from somlens import Lattice, Som, analysis
from tests.helpers import on_every_lattice, random_som
from tests.wiring import wired


def plain_conn(codebook, rows, metric="euclidean"):
    counts = np.zeros((len(codebook),) * 2, dtype=int)
    for row in rows:
        known = ~np.isnan(row)
        if known.any():
            best, second = cdist([row[known]], codebook[:, known], metric)[0].argsort()[:2]
            counts[best, second] += 1
            counts[second, best] += 1
    return counts


@pytest.mark.parametrize("metric", ["euclidean", "manhattan", "cosine"])
@given(seed=st.integers(0, 999), copies=st.integers(1, 3))
def test_conn_equals_brute_force_with_duplicate_rows(metric, seed, copies):
    rng = np.random.default_rng(seed)
    codebook, rows = rng.normal(size=(12, 3)), rng.normal(size=(20, 3)).repeat(copies, axis=0)
    conn = analysis.conn(Som(Lattice(3, 4), codebook, metric=metric).with_data(rows)).toarray()
    expected = plain_conn(codebook, rows, metric.replace("manhattan", "cityblock"))
    np.testing.assert_array_equal(conn, expected)
    assert np.triu(conn).sum() == len(rows)


def test_rows_count_by_the_values_that_they_have():
    rng = np.random.default_rng(0)
    codebook, rows = rng.normal(size=(12, 3)), rng.normal(size=(80, 3))
    rows[rng.random(rows.shape) < 0.4] = np.nan
    conn = analysis.conn(Som(Lattice(3, 4), codebook).with_data(rows))
    np.testing.assert_array_equal(conn.toarray(), plain_conn(codebook, rows))


@on_every_lattice
def test_ranks_lengths_and_means_equal_a_plain_reading(lattice):
    som = random_som(lattice, rows=300)
    conn, edges = analysis.conn(som).toarray(), analysis.conn_edges(som)
    rings = shortest_path(lattice.adjacency(diagonals=True), unweighted=True)
    ranks = np.array([[len(set(row[row >= value])) for value in row] for row in conn]) * (conn > 0)
    means = [conn[ranks == rank].mean() for rank in range(1, ranks.max() + 1)]
    means += means[-1:] * (4 - len(means))

    first, second = np.nonzero(np.triu(conn))
    expected = {
        "first": first,
        "second": second,
        "strength": conn[first, second],
        "first_rank": ranks[first, second],
        "second_rank": ranks[second, first],
        "rank": np.minimum(ranks, ranks.T)[first, second],
        "length": rings[first, second],
        "weak": conn[first, second] < means[3],
    }
    for name, values in expected.items():
        np.testing.assert_array_equal(edges[name], values, err_msg=name)
    figures = analysis.conn_statistics(som)
    np.testing.assert_allclose(figures.mean_strengths, means)
    assert figures.max_degree == (conn > 0).sum(axis=1).max()
    kinds = edges["violation"]
    assert (kinds == "none").equals(edges["length"] == 1)
    assert (kinds == "global").equals(edges["length"] > figures.local_radius)
    assert figures.local_violations == (kinds == "local").sum()
    assert figures.global_violations == (kinds == "global").sum()
    assert figures.weak_global_violations == (edges["weak"] & (kinds == "global")).sum()


@pytest.mark.parametrize(
    ("grid", "degree", "radius"),
    # The paper's own case is 16 edges on a rectangular map.
    [
        ("rect", 8, 1),
        ("rect", 16, 2),
        ("rect", 25, 3),
        ("hex", 6, 1),
        ("hex", 7, 2),
        ("hex", 19, 3),
    ],
)
def test_local_violations_reach_as_far_as_crowding_explains(grid, degree, radius):
    som = wired(Lattice(9, 9, grid=grid), {(0, other + 1): 1 for other in range(degree)})
    assert analysis.conn_statistics(som).local_radius == radius


def test_a_single_unit_has_no_edges():
    som = Som(Lattice(1, 1), [[0.0]]).with_data([[1.0], [2.0]])
    assert analysis.conn_edges(som).empty
    assert analysis.conn_statistics(som).mean_strengths.tolist() == [0] * 4


@pytest.mark.parametrize("name", ["conn", "conn_edges", "conn_statistics", "conn_clusters"])
def test_a_map_without_rows_says_what_to_do(name):
    with pytest.raises(ValueError, match="with_data"):
        getattr(analysis, name)(random_som(Lattice(3, 3), rows=0))
