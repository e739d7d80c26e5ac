import gzip
import re

import numpy as np
import pytest
import scipy.io
from numpy.testing import assert_allclose, assert_array_equal

from somlens import Lattice, Som, analysis, load, read_table
from somlens._io.files import is_map_file
from tests.helpers import real_data

SPECTRA = "matlab/spectra_7x3/workspace_som_Si_p_norm_lin_nomsize_v0.mat"


def real(path):
    return real_data(f"maps/{path}")


def recorded_units(path, cols):
    """Read a SOMLib .unit file: the unit of each row's name."""
    text = (gzip.open if path.suffix == ".gz" else open)(path, "rt").read()
    units = {}
    for block in text.split("$POS_X")[1:]:
        col, row = map(int, re.match(r"\s*(\d+)\s*\$POS_Y (\d+)", block).groups())
        names = re.search(r"\$MAPPED_VECS\s([^$]*)", block)
        units |= dict.fromkeys(names[1].split() if names else [], row * cols + col)
    return units


def test_iris_is_one_map_in_three_formats():
    names = ["somlib/iris_18x12/iris.somlib.wgt", "sompak/iris_18x12/iris.sompak.wgt"]
    maps = [load(real(name)) for name in [*names, "esom/iris_12x18/iris.esom.wts"]]
    for som in maps:
        assert som.lattice == Lattice(12, 18, grid="rect")
        assert_array_equal(som.codebook, maps[0].codebook)
        assert_array_equal(som.best_units(), maps[0].best_units())
        assert som.labels.str.lower().tolist() == maps[0].labels.tolist()
    assert maps[1].feature_names == ["SepalL", "SepalW", "PetalL", "PetalW"]


@pytest.mark.filterwarnings("ignore:The map was trained on rows scaled")
@pytest.mark.parametrize(
    ("folder", "agreeing"),
    {
        "iris_18x12": 150,
        "zoo": 101,
        "pysomvis_chainlink": 1000,
        "pysomvis_10clusters": 850,
        "pysomvis_BostonHousing": 506,
        "pysomvis_iris": 149,  # trained on another variant of Iris than its .vec holds
        "student_dataset11": 1695,
    }.items(),
)
def test_best_units_agree_with_somlib(folder, agreeing):
    files = real(f"somlib/{folder}")
    som = load(next(files.glob("*.wgt*")))
    recorded = recorded_units(next(files.glob("*.unit*")), som.lattice.cols)
    assert sum(recorded[str(key)] == it for key, it in som.assignments.unit.items()) == agreeing


@pytest.mark.parametrize(
    ("name", "wrap", "agreeing"),
    [
        ("iris_12x18/iris.esom", "none", 150),
        ("twodiamonds_50x82/twoDiamonds_50x82e20", "torus", 798),
    ],
)
def test_best_units_agree_with_esom(name, wrap, agreeing):
    som = load(real(f"esom/{name}.wts"))
    recorded = np.loadtxt(real(f"esom/{name}.bm"), comments=["%", "#"], dtype=int)
    found = som.assignments.loc[recorded[:, 0], ["row", "col"]].to_numpy()
    assert (found == recorded[:, 1:]).all(axis=1).sum() == agreeing
    assert som.lattice.wrap == wrap


def test_sompak_labels_sit_on_their_best_units():
    path = real("sompak/animals_hexa_12x10/animal2v.cod")
    som = load(path).with_data(path.with_name("animal.dat"))
    with pytest.warns(UserWarning, match="somlens.load"):
        on_units = read_table(path)["class"].dropna()
    best = dict(zip(som.labels, som.best_units(), strict=True))
    assert som.lattice == Lattice(10, 12)
    assert len(on_units) == 14
    assert all(best[name] == unit for unit, name in on_units.items())


def test_sompak_data_oddities():
    synth = read_table(real("sompak/synth_missing_8x9/synth.txt"))
    assert (len(synth), synth.isna().sum().sum(), synth["class"][0]) == (600, 1148, "01")
    assert (read_table(real("sompak/package_examples/ex1.dat"))["class"] == "#").sum() == 478
    assert read_table(real("esom/somoclu_rgbs/rgbs.lrn")).shape == (28, 3)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_every_file_loads_or_is_refused_for_a_stated_reason():
    refused = {}
    files = sorted(real("").glob("*/*/*"))
    maps = [path for path in files if is_map_file(path)]
    codebooks = re.compile(r".*\.(wgt|wgt\.gz|wts|cod|mat|sompak|fin_map)")
    assert maps == [path for path in files if codebooks.fullmatch(path.name)]
    for path in files:
        try:
            load(path, rows=False)
        except ValueError as error:
            refused[path] = str(error)
    assert all("not a map" in refused.pop(path) for path in files if path not in maps)
    several, deep = refused.values()
    assert "21 maps" in several
    assert "3-D map" in deep


def test_matlab_maps_match_scipy_and_lie_smoothly():
    raw = scipy.io.loadmat(real(SPECTRA), simplify_cells=True)
    struct, som = raw["Xmaps"][2], load(real(SPECTRA), which="Xmaps(3)")
    assert som.lattice == Lattice(7, 3)
    assert_array_equal(som.codebook[4 * 3 + 2], struct["codebook"][2 * 7 + 4])
    assert som.feature_names == struct["comp_names"].tolist()
    low, width = np.transpose([it["params"] for it in struct["comp_norm"]])
    assert_allclose(som.prototypes, som.codebook * width + low)
    assert_allclose(som.data.iloc[:, :-1], raw["Xsom"]["data"] * width + low)
    assert som.labels.tolist() == raw["Xsom"]["labels"].tolist()
    unsorted = Som(som.lattice, struct["codebook"])
    assert analysis.u_matrix(som).mean() < analysis.u_matrix(unsorted).mean() / 2
