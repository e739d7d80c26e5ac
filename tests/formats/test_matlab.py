import numpy as np
import pytest
import scipy.io
from numpy.testing import assert_allclose

from somlens import Lattice, load, read_table
from somlens._io.files import is_map_file


def cell(*items):
    array = np.empty((len(items), 1), dtype=object)
    for at, item in enumerate(items):
        array[at, 0] = item
    return array


def norms(*steps):
    fields = [(name, object) for name in ("type", "method", "params", "status")]
    return np.array([("som_norm", *step) for step in steps], dtype=fields)


def som_map(msize=(2, 3), shape="sheet", **more):
    """Each unit holds its own row and column, and the units run down the columns."""
    places = np.indices(msize).reshape(len(msize), -1, order="F")[:2].T
    topol = {"msize": np.array(msize, dtype=np.uint8), "lattice": "hexa", "shape": shape}
    names = cell("row", "größe")
    return {"type": "som_map", "codebook": places, "topol": topol, "comp_names": names} | more


@pytest.fixture(params=[False, True], ids=["plain", "compressed"])
def write(tmp_path, request):
    def write(**variables):
        scipy.io.savemat(tmp_path / "work.mat", variables, do_compression=request.param)
        return tmp_path / "work.mat"

    return write


@pytest.mark.parametrize(("shape", "wrap"), [("cyl", "cylinder"), ("toroid", "torus")])
def test_units_are_renumbered_row_by_row(write, shape, wrap):
    som = load(write(other=np.eye(2), run={"best": som_map((24, 32), shape)}))
    assert som.lattice == Lattice(24, 32, wrap=wrap)
    assert som.feature_names == ["row", "größe"]
    assert som.codebook.tolist() == [list(divmod(unit, 32)) for unit in range(24 * 32)]


def test_normalizations_are_undone_in_order(write):
    twice = norms(("var", [10.0, 2.0], "done"), ("range", [1.0, 3.0], "done"))
    scaling = cell(twice, norms(("var", [5.0, 5.0], "undone")))
    data = {"type": "som_data", "data": [[1.0, 2.0]], "comp_norm": scaling, "labels": cell("a")}
    path = write(sM=som_map(comp_norm=scaling), sD=data)
    som = load(path)
    assert_allclose(som.prototypes.iloc[5], [(1 * 3 + 1) * 2 + 10, 2])
    assert (som.best_units().tolist(), som.labels.tolist()) == ([5], ["a"])
    assert read_table(path).iloc[0].tolist() == [18, 2, "a"]
    assert not is_map_file(write(sD=data))


def test_what_cannot_be_honoured_is_reported(write):
    with pytest.warns(UserWarning, match="'log' is not a shift"):
        load(write(sM=som_map(comp_norm=cell(norms(("log", [1.0], "done")), []))))
    with pytest.warns(UserWarning, match="mask"):
        load(write(sM=som_map(mask=[1, 0])))


def test_a_choice_among_maps(write):
    path = write(maps=cell(som_map(), som_map((4, 2))))
    with pytest.raises(ValueError, match=r"2 maps.*which='maps\(1\)'"):
        load(path)
    assert load(path, which="maps(2)").lattice == load(path, which=1).lattice == Lattice(4, 2)


def test_refusals(write):
    with pytest.raises(ValueError, match="3-D map"):
        load(write(sM=som_map((2, 2, 2))))
    with pytest.raises(ValueError, match="does not fit its codebook"):
        load(write(sM=som_map(topol={"msize": [1e5, 1e4]})))
    path = write(x=1)
    with pytest.raises(ValueError, match="no SOM Toolbox map"):
        load(path)
    path.write_bytes(b"MATLAB 7.3 MAT-file")
    with pytest.raises(ValueError, match="-v7"):
        load(path)
