"""The artificial problems."""

import numpy as np
import pandas as pd
import pytest
from sklearn.neighbors import KNeighborsClassifier

from somlens.datasets import decision_problem
from somlens.datasets._synthetic import PROBLEMS

OVERLAPPING = {"polynomial", "nested_gaussians", "shifted_gaussians", "ring_and_gaussian"}


@pytest.mark.parametrize("kind", PROBLEMS)
def test_problems_are_seeded_balanced_and_learnable(kind):
    table = decision_problem(kind, 6000)
    pd.testing.assert_frame_equal(table, decision_problem(kind, 6000))
    X, y = table.drop(columns="class"), table["class"]
    assert X.shape == (6000, 3 if kind in {"rings", "double_helix"} else 2)
    assert (y == 2).mean() == pytest.approx(0.5, abs=0.03)
    fresh = decision_problem(kind, 500, seed=1)
    accuracy = KNeighborsClassifier().fit(X, y).score(fresh[X.columns], fresh["class"])
    assert 0.65 < accuracy < 0.99 if kind in OVERLAPPING else accuracy > 0.9


def test_noise_moves_rows_and_keeps_their_classes():
    crisp, noisy = (decision_problem("circle", noise=noise) for noise in (0, 0.2))
    assert crisp["class"].equals(noisy["class"])
    assert np.std(noisy.x1 - crisp.x1) == pytest.approx(0.2, rel=0.1)


def test_a_misspelt_problem_is_corrected():
    with pytest.raises(ValueError, match="Did you mean 'circle'"):
        decision_problem("circel")
