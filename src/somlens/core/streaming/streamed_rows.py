"""Rows beyond memory on a map: exact totals by map-reduce, and a sample for single rows."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from operator import add, methodcaller
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from somlens.core.rows import Placement, Rows
from somlens.core.space import FeatureSpace
from somlens.support.checks import require_memory
from somlens.support.progress import Progress
from somlens.support.types import Floats, Ints
from somlens.tables import ordered_like

from .parts import Part, Parts

Placer = Callable[[Part], Placement]


@dataclass(frozen=True, eq=False, kw_only=True)
class StreamedRows(Rows):
    """A sample of the rows, and the way to all of them."""

    parts: Parts | None
    """None in a pickled copy."""
    length: int
    encode: Callable[[Part], Rows]

    def place(self, codebook: Floats, metric: str) -> Placement:
        placer = partial(_place, self.encode, codebook, metric)
        return StreamedPlacement(self, codebook, metric, placer)


def streamed_rows(parts: Parts, space: FeatureSpace, known: pd.Index | None = None) -> StreamedRows:
    """Sample the rows and find all their classes, in the order of any `known` ones."""
    labels = ordered_like(parts.complete_sample.classes()[0], known)
    encode = partial(_encode, space, None if labels is None else labels.cat.categories)
    sample = encode(parts.sample)
    return StreamedRows(
        sample.frame, sample.values, sample.labels, parts=parts, length=parts.length, encode=encode
    )


def streamed_units(
    parts: Parts, space: FeatureSpace, codebook: Floats, metric: str, k: int
) -> Ints:
    """Return every row's `k` nearest units."""
    return _ranked(parts, partial(_place, partial(_encode, space, None), codebook, metric), k)


class _Totals(NamedTuple):
    hits: Ints
    distance_sums: Floats
    pairs: sparse.csr_array
    class_hits: sparse.csr_array

    @classmethod
    def of(cls, placer: Placer, part: Part) -> "_Totals":
        placement = placer(part)
        return cls(*(getattr(placement, name) for name in cls._fields))

    def merge(self, other: "_Totals") -> "_Totals":
        return _Totals(*map(add, self, other))


class StreamedPlacement(Placement):
    """A placement whose totals take one pass over the parts."""

    rows: StreamedRows

    def __init__(
        self,
        rows: StreamedRows,
        codebook: Floats,
        metric: str,
        placer: Placer,
        parent: Placement | None = None,
    ) -> None:
        super().__init__(rows, codebook, metric, parent)
        self._placer = placer

    @property
    def sample_note(self) -> str:
        shown = len(self.rows.values)
        if shown == self.row_count:
            return ""
        return f"From a random sample of {shown:,} of the {self.row_count:,} rows."

    @property
    def _parts(self) -> Parts:
        if self.rows.parts is None:
            raise ValueError(
                "This needs every row, and a pickled map keeps only the totals and a sample of "
                "rows that were read in parts. Call som.with_data(data) first."
            )
        return self.rows.parts

    def settle(self, progress: Progress = "auto") -> None:
        self._totals = self._count(progress)

    @cached_property
    def _totals(self) -> _Totals:
        return self._count(self.progress)

    def _count(self, progress: Progress) -> _Totals:
        return self._parts.fold(partial(_Totals.of, self._placer), _Totals.merge, progress)

    @cached_property
    def hits(self) -> Ints:
        return (self.parent or self._totals).hits

    @cached_property
    def distance_sums(self) -> Floats:
        return self._totals.distance_sums

    @cached_property
    def pairs(self) -> sparse.csr_array:
        return (self.parent or self._totals).pairs

    @cached_property
    def class_hits(self) -> sparse.csr_array:
        return (self.parent or self._totals).class_hits

    @property
    def row_count(self) -> int:
        return self.rows.length

    def count_empty(self) -> int:
        return self.row_count - int(self.hits.sum())

    def all_rows(self) -> Any:
        return self._parts.whole()

    def all_labels(self) -> Any:
        return None if self.rows.labels is None else self._table("all_labels")

    def all_ranked(self, k: int) -> Ints:
        return _ranked(self._parts, self._placer, k)

    def all_assignments(self, cols: int) -> Any:
        return self._table("all_assignments", cols)

    def rows_on(self, units: Sequence[int]) -> Any:
        return self._table("rows_on", list(units))

    def _table(self, method: str, *arguments: object) -> Any:
        return self._parts.table(partial(_ask, self._placer, methodcaller(method, *arguments)))

    def select(self, features: Sequence[int]) -> Placement:
        rows = replace(self.rows, values=self.rows.values[:, features])
        placer = partial(_ask, self._placer, methodcaller("select", features))
        return StreamedPlacement(rows, self.codebook[:, features], self.metric, placer, self)

    def __getstate__(self) -> dict[str, Any]:
        """Leave the source out: pickling would read a whole file, or need a live cluster."""
        totals = {} if self.rows.parts is None else {"_totals": self._totals}
        return vars(self) | totals | {"rows": replace(self.rows, parts=None)}


def _encode(space: FeatureSpace, classes: pd.Index | None, part: Part) -> Rows:
    labels, skip = part.classes()
    if labels is not None and classes is not None:
        labels = labels.cat.set_categories(classes)
    return Rows(part.frame, space.encode(part.frame, skip=skip), labels)


def _place(encode: Callable[[Part], Rows], codebook: Floats, metric: str, part: Part) -> Placement:
    placement = encode(part).place(codebook, metric)
    placement.progress = False
    return placement


def _ask(placer: Placer, question: Callable[[Placement], Any], part: Part) -> Any:
    return question(placer(part))


def _ranked(parts: Parts, placer: Placer, k: int) -> Ints:
    task = f"The best units of {parts.length:,} rows"
    require_memory(16 * parts.length * k, task, "som.assignments gives them lazily for Dask data.")
    return np.concatenate(parts.fold(partial(_listed_ranks, placer, k), add, "auto"))


def _listed_ranks(placer: Placer, k: int, part: Part) -> list[Ints]:
    return [placer(part).ranked(k)]
