import warnings

import numpy as np
import pytest

import somlens
from somlens import Lattice, Som

ROWS = np.random.default_rng(0).normal(size=(200, 3))


def test_raw_rows_on_a_map_of_scaled_ones_get_a_warning():
    som = Som(Lattice(4, 5), ROWS[:20])
    with pytest.warns(UserWarning, match="far from the prototypes"):
        som.with_data(10 * ROWS + 50)
    with warnings.catch_warnings(action="error"):
        som.with_data(ROWS + 1)


@pytest.mark.parametrize(
    ("labels", "remarked"), [(ROWS[:, 0], True), (range(200), True), (np.arange(200) % 100, False)]
)
def test_labels_that_are_measurements_are_remarked_on(labels, remarked, caplog):
    somlens.train(ROWS, labels=labels, shape=(2, 2))
    assert ("for classes" in caplog.text) == remarked


def test_a_dict_of_values_is_one_row():
    som = Som(Lattice(1, 2), [[0, 0], [5, 9]], feature_names=["a", "b"])
    assert som.best_units({"b": 9, "a": 4}).tolist() == [1]
    with pytest.raises(ValueError, match=r"pass \.frame or \.data"):
        som.best_units({"data": [1, 2], "names": ["a"]})
