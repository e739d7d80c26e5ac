import gc
import weakref

import numpy as np
import pytest

from somlens import Lattice
from somlens._core import cached
from somlens._utils import cache


@cached
def filled(owner, value):
    return np.full(1000, float(value))


def test_results_are_shared_read_only_and_go_with_their_owner():
    owner = Lattice(1, 1)
    assert filled(owner, 1) is filled(owner, 1) is not filled(owner, 2)
    with pytest.raises(ValueError, match="read-only"):
        filled(owner, 1)[0] = 0
    result = weakref.ref(filled(owner, 1))
    del owner
    gc.collect()
    assert result() is None


@pytest.mark.parametrize(("limit", "room"), [("MAX_BYTES", 3 * 8000), ("MAX_ENTRIES", 3)])
def test_the_least_recently_used_results_make_room(limit, room, monkeypatch):
    monkeypatch.setattr(cache, limit, room)
    owner = Lattice(1, 1)
    results = {value: weakref.ref(filled(owner, value)) for value in (0, 1, 2, 0, 3, 4)}
    assert [value for value, result in results.items() if result() is not None] == [0, 3, 4]


def test_keyword_arguments_tell_results_apart():
    owner = Lattice(1, 1)
    assert [filled(owner, value=value)[0] for value in (1, 2, 1)] == [1, 2, 1]
