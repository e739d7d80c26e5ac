import gzip

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from somlens import Lattice, Som, load, read_table, save, train
from somlens._io.files import is_map_file
from tests.helpers import on_every_lattice, random_som

pytestmark = pytest.mark.filterwarnings("error")
in_every_format = pytest.mark.parametrize("suffix", [".wgt", ".cod", ".wts"])

UNITS = "1 2\n3 4\n5 6\n7 8\n9 10\n11 12\n"
MAPS = {
    "somlib": "$TYPE som\n$XDIM 3\n$YDIM 2\n$VEC_DIM 2\n" + UNITS,
    "sompak": "2 rect 3 2 bubble\n" + UNITS,
    "esom": "%2 3\n%2\n" + UNITS,
}


@pytest.fixture
def write(tmp_path):
    def write(name, content):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return write


@pytest.mark.parametrize("text", MAPS.values(), ids=list(MAPS))
@pytest.mark.parametrize(
    "respell",
    [
        str,
        lambda text: gzip.compress(text.encode()),
        lambda text: text.replace("\n", " \r\n\r\n").encode("utf-16"),
        lambda text: ("# a comment\n" + text.replace(" ", "\t")).encode("utf-8-sig"),
    ],
)
def test_the_format_is_told_by_content(write, text, respell):
    path = write("map.csv", respell(text))
    assert is_map_file(path)
    assert load(path).lattice == Lattice(2, 3, grid="rect")
    assert load(path).codebook.ravel().tolist() == list(range(1, 13))


@in_every_format
@on_every_lattice
def test_every_lattice_comes_back(tmp_path, suffix, lattice):
    som = random_som(lattice, rows=0, metric="manhattan")
    save(som, tmp_path / f"map{suffix}.gz")
    loaded = load(tmp_path / f"map{suffix}.gz")
    assert (loaded.lattice, loaded.metric) == (lattice, "manhattan")
    assert_array_equal(loaded.codebook, som.codebook)


@pytest.fixture(scope="module")
def trained():
    rng = np.random.default_rng(0)
    columns = {"body mass": rng.normal(4000, 500, 30), "größe": [np.nan, *rng.normal(size=29)]}
    frame = pd.DataFrame(columns, index=[f"#bird {it}" for it in range(30)])
    frame["isle"] = rng.choice(["Far Rock", "Near"], 30)
    return train(frame, labels=["a b", "c", None] * 10, shape=(4, 3))


@in_every_format
def test_rows_scaling_and_coding_come_back(tmp_path, trained, suffix):
    save(trained, tmp_path / f"map{suffix}")
    loaded = load(tmp_path / f"map{suffix}")
    assert loaded.feature_names == trained.feature_names
    assert_allclose(loaded.prototypes, trained.prototypes)
    assert_allclose(loaded.data["body mass"], trained.data["body mass"])
    assert_array_equal(loaded.best_units(), trained.best_units())
    assert_array_equal(loaded.best_units(trained.data), trained.best_units())
    assert loaded.labels.cat.codes.tolist() == [0, 1, -1] * 10


@in_every_format
def test_another_program_finds_the_same_best_units(tmp_path, trained, suffix):
    save(trained, tmp_path / f"map{suffix}")
    for path in tmp_path.iterdir():
        lines = path.read_bytes().splitlines(keepends=True)
        path.write_bytes(b"".join(it for it in lines if not it.startswith(b"# somlens")))
    assert_array_equal(load(tmp_path / f"map{suffix}").best_units(), trained.best_units())


@in_every_format
def test_files_left_from_an_earlier_save_are_ignored(tmp_path, trained, suffix):
    save(trained, tmp_path / f"map{suffix}")
    save(trained.with_data(trained.data), tmp_path / f"map{suffix}")
    assert load(tmp_path / f"map{suffix}").labels is None
    save(trained, tmp_path / f"map{suffix}", rows=False)
    assert load(tmp_path / f"map{suffix}").data is None


def test_maps_in_one_folder_keep_their_own_rows(tmp_path, trained):
    formats = {"m.wgt": None, "m.wts": None, "m.v1": "somlib", "m.v2": "somlib"}
    for size, (name, format) in enumerate(formats.items(), 1):
        som = trained.with_data(trained.data[:size], labels=[name] * size)
        save(som, tmp_path / name, format=format)
    for size, name in enumerate(formats, 1):
        assert load(tmp_path / name).labels.tolist() == [name] * size


def test_rows_in_other_units_than_the_map_are_reported(write):
    write("m.dat", "2\n" + "100 200\n300 400\n" * 10)
    with pytest.warns(UserWarning, match="far from the prototypes"):
        load(write("m_scaled.cod", MAPS["sompak"]))


def test_saving_spares_the_users_own_data_file(write, trained):
    own = write("map.dat", "precious")
    with pytest.raises(FileExistsError, match=r"map\.dat"):
        save(trained, own.with_name("map"), format="sompak")
    assert [it.read_text() for it in own.parent.iterdir()] == ["precious"]


def test_options_say_what_the_file_cannot(write):
    som = load(
        write("m.wts", MAPS["esom"]), grid="hex", wrap="torus", shifted="odd", metric="cosine"
    )
    assert (som.lattice, som.metric) == (Lattice(2, 3, wrap="torus"), "cosine")


def test_hex_rows_shifted_the_other_way_are_noticed_and_mirrored(write):
    places = [(col + (row % 2 == 0) / 2, row * 0.75**0.5) for row in range(5) for col in range(4)]
    path = write("m.wts", "%5 4\n%2\n" + "".join(f"{x} {y}\n" for x, y in places))
    with pytest.warns(UserWarning, match="shifted='even'"):
        load(path, grid="hex")
    som = load(path, grid="hex", shifted="even")
    start, end = som.lattice.adjacency().nonzero()
    assert_allclose(np.linalg.norm(som.codebook[start] - som.codebook[end], axis=1), 1)


def test_foreign_names_allow_position_unless_it_contradicts_them(write):
    som = load(write("m.cod", MAPS["sompak"].replace("\n", "\n#n a b\n", 1)))
    assert som.best_units(pd.DataFrame({"b": [12], "a": [11]})).tolist() == [5]
    with pytest.warns(UserWarning, match="by position: 'z as b'"):
        assert som.best_units(pd.DataFrame({"a": [11], "z": [12]})).tolist() == [5]
    with pytest.raises(ValueError, match="missing columns"):
        som.best_units(pd.DataFrame({"z": [12], "a": [11]}))


def test_a_bad_companion_is_only_a_warning(write):
    write("m.vec", "$TYPE vec\n$XDIM 2\n$YDIM 1\n$VEC_DIM 2\n1 2 one\n")
    with pytest.warns(UserWarning, match=r"m\.vec: On line 5, the file ends"):
        assert load(write("m.wgt", MAPS["somlib"])).data is None


def test_esom_data_with_ignored_columns_names_and_classes(write):
    write("d.cls", "% 2\n% 1 big cats 255 0 0\n8 1\n7 2\n")
    write("d.names", "% 2\n7\tseven up\tnote\n8\teight\n")
    header = "% 2\n% 4\n% 9\t1\t0\t1\n% Key\tbody mass\tage\tb\n"
    path = write("d.lrn", header + "7\t1.5\t3\t?\n8\t\t4\t2\n")
    frame = read_table(path)
    assert frame.index.tolist() == ["seven up", "eight"]
    assert_array_equal(frame[["body mass", "b"]], [[1.5, np.nan], [np.nan, 2]])
    som = train(path, shape=(1, 2))
    assert (som.feature_names, som.labels.tolist()) == (["body mass", "b"], ["2", "big cats"])


def test_sompak_data_with_several_labels(write):
    with pytest.warns(UserWarning, match="weight="):
        frame = read_table(write("d.dat", "2\n1 x a b weight=3\n3 4 #\n"))
    assert frame.astype(object).fillna(0).to_numpy().tolist() == [[1, 0, "a", "b"], [3, 4, "#", 0]]


def test_numeric_labels_are_no_feature(write):
    path = write("d.dat", "2\n1 2 7\n11 12 8\n")
    assert Som(Lattice(1, 2), [[1, 2], [11, 12]]).best_units(path).tolist() == [0, 1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (MAPS["somlib"].replace("$VEC", "$ZDIM 2\n$VEC"), "3-D map"),
        (MAPS["somlib"].replace("$YDIM 2\n", ""), r"line 3.*without \$YDIM"),
        (MAPS["somlib"].replace("3 4\n", "3 4 m_(0/1)\n"), "line 6.*out of order"),
        (MAPS["sompak"].replace("5 6", "5 six"), "line 4.*'six'"),
        (MAPS["sompak"].replace("5 6", "5 x"), "line 4.*missing"),
        (MAPS["sompak"].replace("5 6", "5"), "line 4, 2 numbers are expected"),
        (MAPS["esom"].replace("11 12\n", ""), "line 7.*5 of the 6 units"),
        (MAPS["esom"] + "13 14\n", "line 9.*goes on"),
        ("$TYPE som\n$XDIM 100000\n$YDIM 10000\n$VEC_DIM 2\n1 2\n", "1,000,000,000 units"),
        ("2 hexa 100000 10000 bubble\n1 2\n", "1,000,000,000 units"),
        ("%100000 10000\n%2\n1 2\n", "1,000,000,000 units"),
        ("%1 1\n%1000000000000\n1 2\n", "line 3.*only 2 follow"),
        ("2\n1 2\n", "data, not a map.*read_table"),
        ("a,b\n1,2\n", "read_table"),
        (b"\x80\x04K\x01.", "pickle"),
    ],
)
def test_refusals(write, text, message):
    with pytest.raises(ValueError, match=f"^map: .*{message}"):
        load(write("map", text))


def test_a_somlib_map_cut_within_its_last_number_is_refused(tmp_path):
    path = tmp_path / "cut.wgt"
    save(Som(Lattice(1, 2), [[0.5], [0.8059]]), path)
    path.write_text(path.read_text().partition("8059")[0])
    with pytest.raises(ValueError, match="cut short"):
        load(path)


def test_a_sub_map_warns_that_its_rows_will_move(tmp_path):
    with pytest.warns(UserWarning, match="selected features alone"):
        save(random_som(Lattice(3, 4)).select_features(["0"]), tmp_path / "part.cod")
