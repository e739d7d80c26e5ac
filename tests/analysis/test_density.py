import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from somlens import Lattice, Som, analysis
from somlens.analysis import _rows as sampling
from tests.helpers import LATTICES, on_every_lattice, random_som
from tests.plain import feature_distance, on_every_metric, rankings, with_gaps

VOTES = {"flat": lambda k, s: 1, "reciprocal": lambda k, s: 1 / k, "rank": lambda k, s: s - k + 1}


def plain_smoothed_hits(som, spread, weighting):
    votes = [VOTES[weighting](k, spread) for k in range(1, spread + 1)]
    histogram = np.zeros(som.lattice.size)
    for _, units in rankings(som):
        for unit, vote in zip(units, votes, strict=False):
            histogram[unit] += vote / sum(votes)
    return histogram


def plain_p_matrix(som, percentile=20):
    rows = som.data.to_numpy()
    apart = [feature_distance(a, b, som.metric) for a, b in itertools.combinations(rows, 2)]
    radius = np.nanpercentile(apart, percentile)
    return np.array(
        [sum(feature_distance(x, m, som.metric) < radius for x in rows) for m in som.codebook]
    )


@on_every_lattice
def test_hits_count_best_units(lattice):
    som = with_gaps(random_som(lattice))
    best = [units[0] for _, units in rankings(som)]
    assert analysis.hits(som).tolist() == [best.count(unit) for unit in range(lattice.size)]


@on_every_lattice
@pytest.mark.parametrize("weighting", VOTES)
def test_smoothed_hits_follow_their_formula(lattice, weighting):
    som = random_som(lattice, rows=30)
    for spread in (2, 3, lattice.size):
        found = analysis.smoothed_hits(som, spread=spread, weighting=weighting)
        np.testing.assert_allclose(found, plain_smoothed_hits(som, spread, weighting))


@on_every_lattice
@pytest.mark.parametrize("weighting", VOTES)
def test_a_spread_of_one_gives_the_hits(lattice, weighting):
    som = random_som(lattice)
    smoothed = analysis.smoothed_hits(som, spread=1, weighting=weighting)
    np.testing.assert_array_equal(smoothed, analysis.hits(som))


@given(st.sampled_from(LATTICES), st.sampled_from(list(VOTES)), st.integers(1, 6), st.integers(0))
def test_every_row_casts_one_vote(lattice, weighting, spread, seed):
    som = random_som(lattice, rows=25, seed=seed)
    smoothed = analysis.smoothed_hits(som, spread=spread, weighting=weighting)
    assert smoothed.sum() == pytest.approx(25)


@on_every_lattice
def test_p_and_u_star_follow_their_formulas(lattice):
    som = random_som(lattice, rows=40)
    p, u = plain_p_matrix(som), analysis.u_matrix(som)
    np.testing.assert_array_equal(analysis.p_matrix(som), p)
    expected = u * ((p - p.mean()) / (p.mean() - p.max()) + 1)
    np.testing.assert_allclose(analysis.u_star_matrix(som), expected, atol=1e-12)


@on_every_metric
@pytest.mark.parametrize("gaps", [False, True])
def test_every_metric_in_small_blocks_and_with_gaps(metric, gaps, monkeypatch):
    monkeypatch.setattr(sampling, "_BLOCK", 100)
    som = random_som(Lattice(4, 5), features=5, rows=40, metric=metric)
    som = with_gaps(som) if gaps else som
    np.testing.assert_array_equal(analysis.p_matrix(som, percentile=35), plain_p_matrix(som, 35))
    smoothed = analysis.smoothed_hits(som, spread=9)
    np.testing.assert_allclose(smoothed, plain_smoothed_hits(som, 9, "rank"))


def test_u_star_is_the_u_matrix_where_density_is_flat():
    som = Som(Lattice(1, 3), [[100.0], [101.0], [105.0]]).with_data([[0.0], [1.0], [2.0]])
    assert not analysis.p_matrix(som).any()
    np.testing.assert_array_equal(analysis.u_star_matrix(som), analysis.u_matrix(som))


def test_repeated_rows_do_not_shrink_the_radius_to_nothing():
    som = Som(Lattice(1, 2), [[0.1], [0.9]]).with_data([[0.0]] * 7 + [[1.0]] * 3)
    assert analysis.p_matrix(som).min() > 0


def test_a_sample_estimates_the_whole():
    som = random_som(Lattice(3, 3), rows=8_000)
    np.testing.assert_allclose(
        analysis.p_matrix(som, max_rows=4_000), analysis.p_matrix(som), atol=150
    )
    estimate = analysis.smoothed_hits(som, spread=4, max_rows=4_000)
    np.testing.assert_allclose(estimate, analysis.smoothed_hits(som, spread=4), atol=60)
    assert estimate.sum() == pytest.approx(8_000)


def test_a_sub_map_keeps_the_ranking_of_the_whole():
    som = random_som(Lattice(4, 5))
    part = som.select_features(som.feature_names[:1])
    np.testing.assert_allclose(*(analysis.smoothed_hits(it, spread=5) for it in (part, som)))


def test_changing_a_result_does_not_change_the_next():
    som = random_som(Lattice(3, 3))
    for surface in (analysis.hits, analysis.p_matrix, analysis.u_matrix, analysis.u_star_matrix):
        surface(som)[:] = -1
        assert surface(som).min() >= 0


@pytest.mark.parametrize(
    ("function", "options", "message"),
    [
        (analysis.smoothed_hits, {"spread": 0}, "spread must be a whole number from 1 to 9"),
        (analysis.smoothed_hits, {"spread": 10}, "from 1 to 9"),
        (analysis.smoothed_hits, {"spread": 2, "weighting": "ranks"}, "Did you mean 'rank'"),
        (analysis.p_matrix, {"percentile": 101}, "at most 100"),
        (analysis.p_matrix, {"max_rows": 0}, "max_rows"),
    ],
)
def test_bad_options_are_named(function, options, message):
    with pytest.raises(ValueError, match=message):
        function(random_som(Lattice(3, 3)), **options)


@pytest.mark.parametrize("surface", [analysis.hits, analysis.p_matrix, analysis.u_star_matrix])
def test_a_map_without_rows_says_how_to_get_some(surface):
    with pytest.raises(ValueError, match="with_data"):
        surface(random_som(Lattice(3, 3), rows=0))
