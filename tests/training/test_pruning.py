import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from somlens.core.metrics import paired
from somlens.core.search import nearest
from somlens.training import pruning
from somlens.training.tally import PreparedRows


def clusters():
    rng = np.random.default_rng(0)
    rows = rng.normal(size=(12_000, 3)) + 8 * rng.normal(size=(12, 3)).repeat(1000, axis=0)
    return rows, rng.choice(rows, 300) + rng.normal(0, 0.1, (300, 3))


@pytest.mark.parametrize(("zoom", "offset"), [(1, 0), (1, 1e9), (1e-60, 0), (1e100, 0)])
@pytest.mark.parametrize("kind", ["plain", "ties", "near ties", "gaps", "outlier", "one point"])
def test_pruning_changes_no_winner(kind, zoom, offset):
    rows, codebook = clusters()
    if kind == "ties":
        rows, codebook = rows.round(), codebook.round()
    elif kind == "near ties":
        codebook[::2] = codebook[1::2] + 1e-7
    elif kind == "gaps":
        rows[::9, 1] = np.nan
    elif kind == "outlier":
        rows[5] = codebook[9] = 1e14
    elif kind == "one point":
        rows[:] = rows[0]
    rows, codebook = rows * zoom + offset, codebook * zoom + offset
    best, distance = PreparedRows(rows, 300, "euclidean").winners(codebook)
    np.testing.assert_array_equal(best, nearest(rows, codebook, "euclidean")[:, 0])
    assert distance == pytest.approx(paired(rows, codebook[best], "euclidean").sum(), 1e-5, 0)


def test_most_pairs_of_clustered_rows_and_units_are_never_scored(monkeypatch):
    scored, scan = [], pruning.scan
    monkeypatch.setattr(pruning, "scan", lambda *it: scored.append(it[0].size) or scan(*it))
    rows, codebook = clusters()
    PreparedRows(rows, 300, "euclidean").winners(codebook)
    assert 0 < sum(scored) < len(rows) * len(codebook) / 2


@given(seed=st.integers(0, 2**32), features=st.integers(1, 4))
def test_no_unit_wins_a_point_within_its_clearance(seed, features):
    codebook, points, centres = np.random.default_rng(seed).normal(size=(3, 60, features))
    winners = paired(points[:, None], codebook, "euclidean").argmin(axis=1)
    bounds = pruning.clearances(centres, codebook)[:, winners]
    assert (bounds <= paired(centres[:, None], points, "euclidean")).all()


def test_on_a_line_the_clearance_is_the_way_to_the_midpoint():
    bounds = pruning.clearances(np.array([[2.0]]), np.arange(6.0)[:, None])
    np.testing.assert_allclose(bounds[0], [1, 0.5, 0, 0.5, 1, 1.5], atol=1e-6)
