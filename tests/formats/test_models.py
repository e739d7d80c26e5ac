"""Each library's own idea of which units touch must survive.

Only MiniSom is a development dependency. The other real packages are tested where installed.
"""

from types import SimpleNamespace as Model
from unittest.mock import MagicMock

import numpy as np
import pandas as pd
import pytest
from minisom import MiniSom
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import cdist

from somlens import Lattice, from_model

ROWS = np.random.default_rng(0).normal(size=(80, 3)) * [1, 2, 3] + 5


def assert_same_map(som, prototypes, touching, best=None):
    """Compare with the library's flat list of prototypes, its adjacency and its best units."""
    ours = cdist(np.reshape(prototypes, (-1, 3)), som.codebook).argmin(axis=1)
    assert sorted(ours) == list(range(som.lattice.size))
    assert_array_equal(som.lattice.adjacency().toarray()[np.ix_(ours, ours)], touching)
    if best is not None:
        assert_array_equal(som.best_units(ROWS), ours[np.asarray(best, dtype=int)])


def one_apart(places):
    return np.isclose(cdist(places, places), 1, atol=0.02)


@pytest.mark.parametrize("topology", ["hexagonal", "rectangular"])
@pytest.mark.parametrize("shape", [(5, 4), (4, 5), (3, 3), (1, 4), (4, 1), (2, 2)])
@pytest.mark.parametrize("metric", ["euclidean", "manhattan", "cosine"])
def test_minisom(shape, topology, metric):
    model = MiniSom(*shape, 3, topology=topology, activation_distance=metric, random_seed=0)
    model.train(ROWS, 10)
    places = np.reshape(model.get_euclidean_coordinates(), (2, -1)).T
    best = [np.ravel_multi_index(model.winner(row), shape) for row in ROWS]
    assert_same_map(from_model(model), model.get_weights(), one_apart(places), best)


@pytest.mark.parametrize("rows", [4, 5])
def test_somoclu(rows, monkeypatch):
    somoclu = pytest.importorskip("somoclu")
    # Only the places of its hexagons matter, and its drawing predates today's matplotlib.
    monkeypatch.setattr(somoclu.train, "mcoll", MagicMock())
    # A given codebook needs none of somoclu's compiled part, which often fails to build.
    codebook = ROWS[: rows * 6].reshape(rows, 6, 3).astype(np.float32)
    model = somoclu.Somoclu(6, rows, initialcodebook=codebook, gridtype="hexagonal")
    drawn = somoclu.train._hexplot(codebook[..., 0], MagicMock(), "gray") * [1, 3**0.5 / 4]
    best = model.get_bmus(model.get_surface_state(ROWS.astype(np.float32))) @ [1, 6]
    assert_same_map(from_model(model), model.codebook, one_apart(drawn), best)


@pytest.mark.parametrize("cyclic", [(False, False), (True, False), (False, True), (True, True)])
def test_python_som(cyclic):
    library = pytest.importorskip("python_som")
    model = library.SOM(4, 5, 3, cyclic_x=cyclic[0], cyclic_y=cyclic[1], random_seed=0)
    model.train(ROWS, n_iteration=40)
    reach = np.array([model.neighborhood(unit, 1.0).ravel() for unit in np.ndindex(4, 5)])
    best = [np.ravel_multi_index(model.winner(row), (4, 5)) for row in ROWS]
    assert_same_map(from_model(model), model.get_weights(), np.isclose(reach, reach[0, 1]), best)


def test_susi():
    model = pytest.importorskip("susi").SOMClustering(4, 5, n_iter_unsupervised=50, random_state=0)
    with pytest.raises(ValueError, match="not trained"):
        from_model(model)
    best = model.fit(ROWS).transform(ROWS) @ [5, 1]
    assert_same_map(from_model(model), model.unsuper_som_, one_apart(model.node_list_), best)


def test_sklearn_som():
    model = pytest.importorskip("sklearn_som.som").SOM(4, 5, 3, random_state=0)
    best = model.fit_predict(ROWS)
    assert_same_map(from_model(model), model.weights, one_apart(model._locations), best)


@pytest.mark.parametrize("mapshape", ["toroid", "planar"])
def test_intrasom(mapshape, tmp_path, monkeypatch):
    library = pytest.importorskip("intrasom")
    monkeypatch.chdir(tmp_path)
    frame = pd.DataFrame(ROWS, columns=["a", "b", "c"])
    model = library.SOMFactory.build(frame, mapsize=(5, 4), mapshape=mapshape, lattice="hexa")
    model.train(train_len_factor=1, save=False, summary=False, previous_epoch=False)
    som, codebook = from_model(model), model.codebook
    touching = np.array([codebook.grid_dist(unit) for unit in range(20)]) == 1
    assert_same_map(som, codebook.matrix, touching, model._bmu[0])
    assert_allclose(som.prototypes[["a", "b", "c"]], model.neuron_matrix, atol=1e-5)


class Tensor(np.ndarray):
    detach = cpu = np.ndarray.view


UNITS = np.arange(60.0).reshape(4, 5, 3)


@pytest.mark.parametrize(
    ("model", "lattice", "codebook"),
    [
        (
            Model(
                codebook=UNITS, _n_rows=4, _n_columns=5, _grid_type="hexagonal", _map_type="toroid"
            ),
            Lattice(4, 5, wrap="torus"),
            UNITS[:, ::-1],
        ),
        (
            Model(get_weights=lambda: UNITS, _cyclic=(True, False)),
            Lattice(5, 4, grid="rect", wrap="cylinder"),
            UNITS.transpose(1, 0, 2),
        ),
        (Model(unsuper_som_=UNITS), Lattice(4, 5, grid="rect"), UNITS),
        (
            Model(weights=UNITS.reshape(20, 3), m=4, n=5, _locations=()),
            Lattice(4, 5, grid="rect"),
            UNITS,
        ),
        (
            Model(
                codebook=Model(mapsize=(5, 4), matrix=UNITS.reshape(20, 3)),
                lattice="hexa",
                mapshape="toroid",
                _normalizer=None,
                _component_names="abc",
            ),
            Lattice(4, 5, wrap="torus"),
            UNITS,
        ),
        (
            Model(
                weights=UNITS.view(Tensor),
                topology="hexagonal",
                pbc=True,
                distance_fn_name="cosine",
            ),
            Lattice(4, 5, wrap="torus"),
            UNITS,
        ),
    ],
    ids=["somoclu", "python-som", "susi", "sklearn-som", "intrasom", "torchsom"],
)
def test_stand_ins(model, lattice, codebook):
    som = from_model(model)
    assert som.lattice == lattice
    assert_array_equal(som.codebook, codebook.reshape(20, 3))


def test_an_unknown_distance_or_model_is_reported():
    model = MiniSom(2, 2, 3, activation_distance="chebyshev")
    with pytest.warns(UserWarning, match="chebyshev"):
        from_model(model)
    assert from_model(model, metric="manhattan").metric == "manhattan"
    with pytest.raises(TypeError, match=r"somlens\.Som\("):
        from_model(UNITS)
