"""Rows beyond memory on a map: exact totals by map-reduce, and a sample for single rows."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from operator import add, methodcaller
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np
import pandas as pd
from scipy import sparse

from somlens._tables.inputs import ordered_like
from somlens._utils.arrays import Floats, Ints
from somlens._utils.checks import require_memory
from somlens._utils.progress import Progress

from .chunks import Part, Parts
from .rows import Placement, Rows

R = TypeVar("R")
Placer = Callable[[Part], Placement]


@dataclass(frozen=True, eq=False, kw_only=True)
class StreamedRows(Rows):
    """A sample of the rows, and the way to all of them."""

    parts: Parts | None
    """None in a pickled copy."""
    length: int
    values_of: Callable[[pd.DataFrame], Floats]

    @property
    def count(self) -> int:
        return self.length

    @property
    def source(self) -> Parts:
        """The parts, or an error that says how to get them back."""
        if self.parts is None:
            raise ValueError(
                "This needs every row, and a pickled map keeps only the totals and a sample of "
                "rows that were read in parts. Call som.with_data(data) first."
            )
        return self.parts

    @property
    def encode(self) -> Callable[[Part], Rows]:
        """What makes rows of a part. It is small, and can be sent to a worker."""
        classes = None if self.labels is None else self.labels.cat.categories
        return partial(_encode, self.values_of, classes)

    def sample(self) -> Floats:
        return self.values

    def fold(
        self,
        question: Callable[[Rows], R],
        combine: Callable[[R, R], R],
        progress: Progress = False,
    ) -> R:
        return self.source.fold(partial(_then, self.encode, question), combine, progress)

    def take(self, positions: Ints) -> Floats:
        distinct, order = np.unique(positions, return_inverse=True)
        return self.values_of(self.source.take(distinct).frame)[order]

    def mapped(self, function: Callable[[Floats], Floats]) -> "StreamedRows":
        values_of = partial(_then, self.values_of, function)
        return replace(self, values=function(self.values), values_of=values_of)

    def relabelled(self, labels: Any, known: pd.Index | None) -> "StreamedRows":
        parts = self.source.relabelled(labels)
        classes = ordered_like(parts.complete_sample.classes()[0], known)
        return replace(streamed_rows(parts, self.values_of, classes), notice=self.notice)

    def nearest(self, codebook: Floats, metric: str, k: int) -> Ints:
        return self.place(codebook, metric).all_ranked(k)

    def place(self, codebook: Floats, metric: str) -> Placement:
        return StreamedPlacement(self, codebook, metric)


def streamed_rows(
    parts: Parts, values_of: Callable[[pd.DataFrame], Floats], labels: pd.Series | None
) -> StreamedRows:
    """Sample the rows. `labels` are any that show all the classes, in their order."""
    sample = _encode(values_of, None if labels is None else labels.cat.categories, parts.sample)
    return StreamedRows(
        sample.frame,
        sample.values,
        sample.labels,
        parts=parts,
        length=parts.length,
        values_of=values_of,
    )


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
        parent: "StreamedPlacement | None" = None,
        features: Sequence[int] = (),
    ) -> None:
        super().__init__(rows, codebook, metric, parent)
        self._features = list(features)
        self._placer: Placer = partial(_place, rows.encode, codebook, metric)
        if parent is not None:
            self._placer = partial(_then, parent._placer, methodcaller("select", self._features))

    @property
    def sample_note(self) -> str:
        shown = len(self.rows.values)
        if shown == self.row_count:
            return ""
        return f"From a random sample of {shown:,} of the {self.row_count:,} rows."

    def settle(self, progress: Progress = "auto") -> None:
        self._totals = self._count(progress)

    @cached_property
    def _totals(self) -> _Totals:
        return self._count(self.progress)

    def _count(self, progress: Progress) -> _Totals:
        return self.rows.source.fold(partial(_Totals.of, self._placer), _Totals.merge, progress)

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

    def count_empty(self) -> int:
        return self.row_count - int(self.hits.sum())

    def fold(self, question: Callable[[Placement], R], combine: Callable[[R, R], R]) -> R:
        return self.rows.source.fold(partial(_then, self._placer, question), combine, self.progress)

    def ask(self, question: Callable[[Placement], Any]) -> Any:
        return self.rows.source.table(partial(_then, self._placer, question))

    def all_rows(self) -> Any:
        return self.rows.source.whole()

    def all_labels(self) -> Any:
        return None if self.rows.labels is None else self.ask(methodcaller("all_labels"))

    def all_ranked(self, k: int) -> Ints:
        task, fix = (
            f"The best units of {self.row_count:,} rows",
            "som.assignments gives them lazily",
        )
        require_memory(16 * self.row_count * k, task, f"{fix} for Dask data.")
        return np.concatenate(self.fold(partial(_listed_ranks, k), add))

    def all_assignments(self, cols: int) -> Any:
        return self.ask(methodcaller("all_assignments", cols))

    def rows_on(self, units: Sequence[int]) -> Any:
        return self.ask(methodcaller("rows_on", list(units)))

    def select(self, features: Sequence[int]) -> "StreamedPlacement":
        rows = cast(StreamedRows, self.rows.selected(features))
        return StreamedPlacement(rows, self.codebook[:, features], self.metric, self, features)

    def relabelled(self, labels: Any) -> "StreamedPlacement":
        if isinstance(self.parent, StreamedPlacement):
            return self.parent.relabelled(labels).select(self._features)
        rows = self.rows.relabelled(labels, self.classes)
        return StreamedPlacement(rows, self.codebook, self.metric)

    def __getstate__(self) -> dict[str, Any]:
        """Leave the source out: pickling would read a whole file, or need a live cluster."""
        totals = {} if self.rows.parts is None else {"_totals": self._totals}
        return vars(self) | totals | {"rows": replace(self.rows, parts=None)}


def _encode(
    values_of: Callable[[pd.DataFrame], Floats], classes: pd.Index | None, part: Part
) -> Rows:
    labels = None if classes is None else part.classes()[0]
    labels = None if labels is None else labels.cat.set_categories(classes)
    return Rows(part.frame, values_of(part.frame), labels)


def _place(encode: Callable[[Part], Rows], codebook: Floats, metric: str, part: Part) -> Placement:
    placement = encode(part).place(codebook, metric)
    placement.progress = False
    return placement


def _then(first: Callable[[Any], Any], second: Callable[[Any], R], argument: Any) -> R:
    return second(first(argument))


def _listed_ranks(k: int, placement: Placement) -> list[Ints]:
    return [placement.ranked(k)]
