"""Choosing grids on held-back rows (Pölzlbauer 2008, section 5.4.3)."""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from somlens.support.types import Bools, Floats

from .epochs import Recipe, Sample
from .manifold import Manifold
from .topology import Topology

_FOLDS = 5
_FINALISTS = 3


def winners(
    grids: Sequence[Topology], rows: Floats, signs: Floats, recipe: Recipe, rng: np.random.Generator
) -> Iterator[Manifold]:
    """Yield, round after round, the manifold that does best on a fifth of the rows held back.

    The worse half of the grids, by their mistakes so far, drops out after each round. A lone grid
    needs no choice and trains on all rows.
    """
    mistakes = dict.fromkeys(grids, 0)
    for held in _held_back(signs, rng):
        if len(grids) == 1:
            yield recipe.train(grids[0], Sample(rows, signs), rng)
            continue
        sample = Sample(rows[~held], signs[~held])
        judges = (rows[held], signs[held]) if held.any() else (rows, signs)
        trained = [recipe.train(grid, sample, rng) for grid in grids]
        wrong = [manifold.mistakes(*judges) for manifold in trained]
        yield trained[np.argmin(wrong)]
        for grid, more in zip(grids, wrong, strict=True):
            mistakes[grid] += more
        grids = sorted(grids, key=mistakes.__getitem__)[
            : max(_FINALISTS, math.ceil(len(grids) / 2))
        ]


def _held_back(signs: Floats, rng: np.random.Generator) -> Iterator[Bools]:
    """Yield stratified folds without end. The only row of a class is never held back."""
    positive = signs > 0
    alone = np.bincount(positive, minlength=2)[positive.astype(int)] == 1
    for fold in itertools.cycle(range(_FOLDS)):
        if fold == 0:
            place = np.lexsort([rng.random(len(signs)), positive]).argsort()
        yield (place % _FOLDS == fold) & ~alone
