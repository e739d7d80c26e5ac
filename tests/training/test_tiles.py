import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from somlens.core.metrics import paired
from somlens.core.search import nearest
from somlens.training.tiles import Bounds, Tiles


@pytest.mark.parametrize("offset", [0, 1e9])
@pytest.mark.parametrize("kind", ["clusters", "ties", "gaps", "outlier"])
def test_pruning_changes_no_winner(kind, offset):
    rng = np.random.default_rng(0)
    rows = rng.normal(size=(12_000, 3)) + 8 * rng.normal(size=(12, 3)).repeat(1000, axis=0) + offset
    rows = rows.round() if kind == "ties" else rows
    codebook = rng.choice(rows, 300)
    if kind == "gaps":
        rows[::9, 1] = np.nan
    if kind == "outlier":
        rows[5] = codebook[9] = 1e14
    best, distance = Tiles(rows, 300, "euclidean").winners(codebook)
    np.testing.assert_array_equal(best, nearest(rows, codebook, "euclidean")[:, 0])
    assert distance == pytest.approx(paired(rows, codebook[best], "euclidean").sum())


@given(seed=st.integers(0, 2**32), features=st.integers(1, 4), radius=st.floats(0, 2))
def test_every_winner_on_a_ball_is_a_contender(seed, features, radius):
    rng = np.random.default_rng(seed)
    codebook, centre = rng.normal(size=(60, features)), rng.normal(size=features)
    directions = rng.normal(size=(300, features))
    points = centre + radius * directions / np.linalg.norm(directions, axis=1, keepdims=True)
    winners = paired(points[:, None], codebook, "euclidean").argmin(axis=1)
    assert Bounds(codebook).contenders(centre, radius)[winners].all()


def test_the_bound_is_tight_on_a_line():
    contenders = Bounds(np.arange(10.0)[:, None]).contenders(np.array([4.0]), 1.0)
    assert np.flatnonzero(contenders).tolist() == [2, 3, 4, 5, 6]
