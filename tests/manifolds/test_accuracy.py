"""The default setting against its targets. The cross-validations need SOMLENS_SLOW=1."""

import os

import numpy as np
import pandas as pd
import pytest

from benchmarks.manifolds import MEAN_TARGET, SEEDS, TARGETS, TWO_CLASSES, error
from somlens import DecisionManifoldClassifier
from somlens.datasets import decision_problem
from tests.helpers import real_data

slow = pytest.mark.skipif(not os.environ.get("SOMLENS_SLOW"), reason="set SOMLENS_SLOW=1")


@pytest.mark.parametrize("kind", TARGETS)
def test_artificial_problems_meet_their_targets_on_fresh_rows(kind):
    fresh = decision_problem(kind, 3000, seed=99)
    labels, errors = fresh.pop("class"), []
    for seed in SEEDS:
        table = decision_problem(kind, 1000, seed=seed)
        model = DecisionManifoldClassifier(random_state=seed)
        errors.append(1 - model.fit(table[fresh.columns], table["class"]).score(fresh, labels))
    assert 100 * np.mean(errors) <= TARGETS[kind]


@slow
@pytest.mark.parametrize("kind", TARGETS)
def test_artificial_problems_meet_their_targets_in_ten_folds(kind):
    errors = [error("default", decision_problem(kind, 1000, seed=seed), seed) for seed in SEEDS]
    assert np.mean(errors) <= TARGETS[kind]


@slow
def test_the_seven_real_tables_meet_their_mean_target_in_ten_folds():
    tables = [pd.read_csv(real_data(f"tables/{name}.csv")) for name in TWO_CLASSES]
    assert np.mean([error("default", it, seed) for it in tables for seed in SEEDS]) <= MEAN_TARGET


def test_a_chain_on_the_sine_ends_in_order_if_sigma_ends_wider():
    wave = decision_problem("sine", 400)
    options = {"n_manifolds": 1, "alpha": 0, "sigma": (4, 0.5), "epochs": 20}

    def is_ordered(seed):
        model = DecisionManifoldClassifier(8, random_state=seed, **options)
        ((chain,),) = model.fit(wave[["x1", "x2"]], wave["class"]).manifolds_.values()
        steps = np.diff(chain.representatives[:, 0])
        return (steps > 0).all() or (steps < 0).all()

    assert sum(map(is_ordered, range(20))) >= 15
