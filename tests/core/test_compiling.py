import importlib.util
import sys

import numpy as np
import pytest

from somlens._utils import compiling
from somlens._utils.compiling import worth_compiling

numba = pytest.importorskip("numba")

LOOP = """
from somlens._utils.compiling import jit

@jit
def add_one(values):
    values[0] += 1
"""


@pytest.mark.parametrize(
    ("setting", "expected"),
    [("auto", [False, True, True]), (True, [True] * 3), (False, [False] * 3)],
)
def test_the_switch_and_the_work_so_far_decide(setting, expected, monkeypatch):
    monkeypatch.setattr("somlens.USE_NUMBA", setting)
    monkeypatch.setitem(compiling._work, "test", 0)
    assert [worth_compiling("test", seconds) for seconds in (1, 1, 0)] == expected


def test_numba_is_missed_only_where_it_was_asked_for(monkeypatch):
    monkeypatch.setitem(sys.modules, "numba", None)
    assert not worth_compiling("test", 100)
    monkeypatch.setattr("somlens.USE_NUMBA", True)
    with pytest.raises(ImportError, match=r"somlens\[fast\]"):
        worth_compiling("test", 0)


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Import a compiled loop afresh, as a new process would, with its cache in `tmp_path`."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "loop.py").write_text(LOOP)

    def fresh():
        spec = importlib.util.spec_from_file_location("loop", tmp_path / "loop.py")
        module = importlib.util.module_from_spec(spec)
        monkeypatch.setitem(sys.modules, "loop", module)
        spec.loader.exec_module(module)
        return module.add_one

    return fresh


@pytest.mark.parametrize("ending", ["nbi", "nbc"])
def test_a_cache_that_is_cut_short_is_passed_over_and_then_replaced(load, tmp_path, ending):
    values = np.zeros(1)
    load()(values)
    (file,) = tmp_path.rglob(f"*.{ending}")
    file.write_bytes(file.read_bytes()[:40])
    load()(values)
    load()(values)
    assert values[0] == 3
    assert file.stat().st_size > 40


def test_a_cache_that_cannot_be_written_is_passed_over(load, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    add_one, values = load(), np.zeros(1)
    monkeypatch.setattr("os.replace", full)
    add_one(values)
    add_one(values)
    assert values[0] == 2
