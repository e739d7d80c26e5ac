"""The formulas of the thesis, each against a plain reading."""

import functools
import itertools
import math

import numpy as np
import pytest
from sklearn.covariance import oas
from sklearn.linear_model import Ridge

from somlens._manifolds.classifier import (
    _held_back,
    best_manifolds,
    candidate_grids,
    proportional_grid,
)
from somlens._manifolds.manifold import (
    VOTING_WIDTHS,
    Manifold,
    Trainer,
    grid_links,
    least_squares,
    next_epoch,
)
from somlens._plotting.manifold import cell_borders, hyperplane_pieces

PIMA_EIGENVALUES = [0.2618, 0.2164, 0.1287, 0.1094, 0.0953, 0.0853, 0.0525, 0.0506]
PLAIN = functools.partial(least_squares, alpha=0)
on_some_grids = pytest.mark.parametrize("grid", [(1,), (5,), (3, 2), (4, 3, 2)], ids=str)


def problem(grid, rows=120, features=3, seed=0):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(rows, features))
    signs = np.where(X[:, 0] + X[:, 1] ** 2 + rng.normal(0, 0.3, rows) > 1, 1.0, -1.0)
    return X, signs, Manifold(grid, *rng.normal(size=(2, math.prod(grid), features)))


def gaussian(grid, sigma):
    nodes = list(itertools.product(*map(range, grid)))
    return np.array(
        [[math.exp(-(math.dist(a, b) ** 2) / 2 / sigma**2) for b in nodes] for a in nodes]
    )


def plain_cell(manifold, x):
    return np.argmin([math.dist(x, point) for point in manifold.representatives])


def plain_votes(manifold, X, width):
    kernel = gaussian(manifold.topology, width)
    planes = list(zip(manifold.representatives, manifold.normals, strict=True))
    return np.array(
        [kernel[plain_cell(manifold, x)] @ [np.sign((x - c) @ v) for c, v in planes] for x in X]
    )


def test_table_5_1_comes_out_of_its_eigenvalues():
    grids = [proportional_grid(PIMA_EIGENVALUES[:axes], 10) for axes in range(1, 9)]
    assert grids == [(10,), (5, 4), (4, 3, 2), (3, 3), (3, 2), None, None, None]


def test_pima_has_the_seventeen_candidates_of_the_thesis():
    grids = candidate_grids(PIMA_EIGENVALUES, 10)
    assert (len(grids), grids[0], grids[-1]) == (17, (1,), (4, 3, 2))


def test_links_join_each_node_to_the_next_along_each_axis():
    assert grid_links((2, 3)).tolist() == [[0, 1], [0, 3], [1, 2], [1, 4], [2, 5], [3, 4], [4, 5]]


@on_some_grids
@pytest.mark.parametrize("features", [3, 30], ids=["tall cells", "wide cells"])
def test_an_epoch_follows_equations_5_3_to_5_7(grid, features):
    X, signs, start = problem(grid, features=features)
    cells = np.array([plain_cell(start, x) for x in X])
    gamma = np.zeros(math.prod(grid))
    feet, normals = np.zeros((2, len(gamma), features))
    for cell in range(len(gamma)):
        rows, own = X[cells == cell], signs[cells == cell]
        if len(set(own)) == 2:
            centroid = rows.mean(axis=0)
            w = np.linalg.pinv(rows - centroid, rcond=1e-9) @ own
            gamma[cell], normals[cell] = len(rows), w / np.linalg.norm(w)
            feet[cell] = centroid - own.mean() / (w @ w) * w
    pull = gaussian(grid, 0.8) * gamma
    pull /= pull.sum(axis=1, keepdims=True)
    found = next_epoch(start, X, signs, 0.8, PLAIN)
    np.testing.assert_allclose(found.representatives, pull @ feet, atol=1e-7)
    np.testing.assert_allclose(found.normals, pull @ normals, atol=1e-7)


@on_some_grids
def test_the_vote_and_its_width_follow_equations_5_9_and_5_10(grid):
    X, signs, manifold = problem(grid)
    votes = [np.sign(plain_votes(manifold, X, width)) for width in VOTING_WIDTHS]
    best = np.argmin([(vote != signs).sum() for vote in votes])
    tuned = manifold.tuned(X, signs, VOTING_WIDTHS)
    assert tuned.voting_width == VOTING_WIDTHS[best]
    np.testing.assert_array_equal(np.sign(tuned.decide(X)), votes[best])


def test_a_fixed_alpha_is_ridge_regression():
    X, signs, _ = problem((1,))
    centroid, w, height = least_squares(
        np.c_[X, signs, np.ones(120)], np.array([[0, 120]]), alpha=7.0
    )
    ridge = Ridge(alpha=7.0).fit(X, signs)
    np.testing.assert_allclose(w[0], ridge.coef_)
    np.testing.assert_allclose(height, ridge.predict(centroid))


def test_the_automatic_alpha_gives_the_discriminant_of_the_shrunk_covariance():
    X, signs, _ = problem((1,), features=12)
    X = X @ np.random.default_rng(1).normal(size=(12, 12))
    means = {sign: X[signs == sign].mean(axis=0) for sign in (-1, 1)}
    within = X - [means[sign] for sign in signs]
    # Two means cost two degrees of freedom, so the rows count as 118.
    share = oas(within, assume_centered=True)[1] * 121 / 119
    scatter = within.T @ within
    shrunk = (1 - share) * scatter + share * np.trace(scatter) / 12 * np.eye(12)
    direction = np.linalg.solve(shrunk, means[1] - means[-1])
    along = (X - X.mean(axis=0)) @ direction
    w = least_squares(np.c_[X, signs, np.ones(120)], np.array([[0, 120]]), alpha="auto")[1][0]
    np.testing.assert_allclose(w, direction * (along @ signs) / (along @ along))


def test_classifiers_far_along_the_grid_from_any_mixed_cell_follow_it():
    start = Manifold((40,), np.arange(40.0)[:, None] * 10, np.ones((40, 1)))
    rows, signs = np.array([[-1.0], [2.0]]), np.array([1.0, -1.0])
    found = next_epoch(start, rows, signs, 0.01, PLAIN)
    np.testing.assert_allclose(found.representatives, 0.5)
    np.testing.assert_allclose(found.normals, -1)


def test_pure_cells_move_between_the_classes():
    rows, signs = np.array([[0.0], [1], [9], [10]]), np.array([1.0, 1, -1, -1])
    start = Manifold((3,), np.array([[0.0], [10], [99]]), np.ones((3, 1)))
    assert next_epoch(start, rows, signs, 1, PLAIN).mistakes(rows, signs) == 0


def test_five_rounds_hold_back_each_row_once_with_the_classes_in_proportion():
    signs = np.repeat([1.0, -1.0], [10, 40])
    held = np.array(list(itertools.islice(_held_back(signs, np.random.default_rng(0)), 5)))
    assert (held.sum(axis=0) == 1).all()
    assert (held[:, :10].sum(axis=1) == 2).all()


def test_selection_trains_on_four_fifths_and_halves_the_field():
    X, signs, _ = problem((1,), rows=100)
    trained = []

    class Watched(Trainer):
        def train(self, topology, rows, signs, rng):
            trained.append(len(rows))
            return super().train(topology, rows, signs, rng)

    grids = [(side,) for side in range(1, 11)]
    rounds = best_manifolds(
        grids, X, signs, Watched(PLAIN, 2, None, (0.1,)), np.random.default_rng(0)
    )
    assert [len(trained) for _ in itertools.islice(rounds, 4)] == [10, 15, 18, 21]
    assert set(trained) == {80}


@on_some_grids
def test_outlines_lie_on_their_hyperplanes_and_between_their_cells(grid):
    manifold, box = problem(grid, features=2)[2], np.array([[-3.0, -3], [3, 3]])
    for cell, (start, end) in enumerate(hyperplane_pieces(manifold, box)):
        points = start + np.array([[-1e-4], [1e-4], [1 - 1e-4], [1 + 1e-4]]) * (end - start)
        np.testing.assert_allclose(manifold.distances(points)[:, cell], 0, atol=1e-9)
        own, beyond = manifold.cells(points) == cell, (np.abs(points) > 3).any(axis=1)
        assert own[[1, 2]].all()
        assert (~own | beyond)[[0, 3]].all()
    borders = cell_borders(manifold, box)
    assert len(borders) >= math.prod(grid) - 1
    for middle in borders.mean(axis=1):
        first, second, *_ = sorted(math.dist(middle, it) for it in manifold.representatives)
        assert first == pytest.approx(second)
