"""A truncated or altered file gives a valid map, or an error that says what and where."""

import re
from pathlib import Path

import numpy as np
import pytest
import scipy.io

from somlens import Lattice, load, read_table, save
from tests.helpers import random_som

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

INSERTS = [b"\n", b" ", b"-", b"#", b"%", b"$", b"x", b"e999", b"999999999", b"\0", b"\xff", b"nan"]


def damaged(content, count):
    rng = np.random.default_rng(0)
    for _ in range(count):
        # Headers are short, and matter most.
        at = int(rng.random() ** 2 * len(content))
        before, after = content[:at], content[at:]
        yield [
            before,
            before + after[rng.integers(1, 12) :],
            before + rng.bytes(1) + after[1:],
            before + INSERTS[rng.integers(len(INSERTS))] + after,
        ][rng.integers(4)]


def errors(path, read, count=150):
    messages = []
    for content in damaged(path.read_bytes(), count):
        path.write_bytes(content)
        try:
            read(path)
        except ValueError as error:
            messages.append(str(error))
    assert len(messages) > count / 10
    return messages


def load_and_use(path):
    som = load(path)
    assert np.isfinite(som.codebook).all()
    assert som.prototypes.shape == (som.lattice.size, len(som.feature_names))


def unclear(messages, pattern):
    return [it for it in messages if not re.search(pattern, it)]


@pytest.mark.parametrize("with_note", [True, False])
@pytest.mark.parametrize(("suffix", "data"), [(".wgt", ".vec"), (".cod", ".dat"), (".wts", ".lrn")])
def test_text_files(tmp_path, suffix, data, with_note):
    path = tmp_path / f"map{suffix}"
    save(random_som(Lattice(2, 3), features=2, rows=5), path)
    for file in [] if with_note else tmp_path.iterdir():
        file.write_text(re.sub("# somlens.*\n", "", file.read_text()))
    clear = r"\bline\b|is empty|not a (map|table)|3-D|not text"
    assert not unclear(errors(path.with_suffix(data), read_table, 80), clear)
    path.with_suffix(data).unlink()
    assert not unclear(errors(path, load_and_use), clear)


def test_own_files(tmp_path):
    original = Path(__file__).with_name("version-1.somlens")
    (path := tmp_path / "map").write_bytes(original.read_bytes())
    expected = load(original)

    def load_unchanged(path):
        som = load(path)
        assert som.prototypes.equals(expected.prototypes)
        assert som.data.equals(expected.data)

    assert not unclear(errors(path, load_unchanged), "damaged|is empty|not text")


@pytest.mark.parametrize("compressed", [False, True])
def test_matlab_files(tmp_path, compressed):
    topol = {"msize": [2, 3], "lattice": "hexa", "shape": "sheet"}
    struct = {"type": "som_map", "codebook": np.ones((6, 2)), "topol": topol}
    scipy.io.savemat(tmp_path / "map.mat", {"sM": struct}, do_compression=compressed)
    clear = "damaged|is empty|not text|no SOM Toolbox map|is missing|unknown|not fit|finite"
    assert not unclear(errors(tmp_path / "map.mat", load_and_use, 400), clear)
