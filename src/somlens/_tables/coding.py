"""How a table's columns become a map's features."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from somlens._utils.arrays import Floats, blocks
from somlens._utils.checks import closest, listing, require_memory, warn

from .columns import (
    Notation,
    Strays,
    as_codes,
    as_numbers,
    as_steps,
    is_real,
    row_name,
    stray_error,
)
from .inputs import column_names, declared, has_default_columns
from .missing import Missing
from .shaped import Form

_BLOCK = 2**18  # cells checked at a time, so that no mask of the whole table is made
_ONE_ROW = " A flat sequence is read as one column: for a single row, pass [row]."


class Feature(NamedTuple):
    """A numeric column, or one category of a column."""

    column: str
    category: str | None = None

    @property
    def name(self) -> str:
        return self.column if self.category is None else f"{self.column}={self.category}"


@dataclass(frozen=True)
class Coding:
    """The recipe that turns rows into numeric features."""

    features: tuple[Feature, ...]
    categories: Mapping[str, tuple[str, ...]] = field(default_factory=dict, hash=False)
    """Every category of each coded column, also those that are no longer features."""
    layouts: tuple[tuple[str, ...], ...] = ()
    """Wider tables that the features came from; an array of such a width is read as one."""
    named: bool = True
    """False if the columns were numbered, or named by another program: position will then do."""
    missing: Missing = field(default_factory=Missing)
    form: Form | None = field(default=None, compare=False)
    """The shape of a row, if it is no ordinary table's."""
    dropped: tuple[str, ...] = ()
    """The columns that `select` took away."""
    orders: Mapping[str, tuple[str, ...]] = field(default_factory=dict, hash=False)
    """The words of each ordered column, lowest first. Its one feature counts them from 1."""
    notations: Mapping[str, Notation] = field(default_factory=dict, hash=False)
    """How to read each column whose numbers were written as text, such as "$2,013.50"."""
    reasons: Mapping[str, str] = field(default_factory=dict, compare=False)
    """Why each column has its role, unless it simply holds numbers."""

    @classmethod
    def numeric(cls, size: int, names: Sequence[str] | None = None) -> "Coding":
        """Code `size` plain numeric columns; without names they are matched by position."""
        columns = range(size) if names is None else names
        return cls(tuple(Feature(str(name)) for name in columns), named=names is not None)

    @cached_property
    def feature_names(self) -> tuple[str, ...]:
        """The features' names; a category's is "column=category"."""
        return tuple(feature.name for feature in self.features)

    @cached_property
    def columns(self) -> tuple[str, ...]:
        """The columns that the features are made from."""
        return tuple(dict.fromkeys(feature.column for feature in self.features))

    @property
    def inputs(self) -> tuple[str, ...]:
        """All columns of the table that was trained on."""
        return (self.columns, *self.layouts)[-1]

    def role_of(self, column: str) -> str:
        """Tell whether one of `columns` is a "number", "ordered" or a "category"."""
        if column in self.orders:
            return "ordered"
        return "category" if column in self.categories else "number"

    def word_for(self, column: str, value: float) -> str | None:
        """Return the word nearest to a value of an ordered column; None for any other column."""
        if column not in self.orders or np.isnan(value):
            return None
        words = self.orders[column]
        return words[min(max(round(value), 1), len(words)) - 1]

    def select(self, indices: Sequence[int]) -> "Coding":
        """Keep the features at these positions."""
        features = tuple(self.features[index] for index in indices)
        kept = {feature.column for feature in features}
        dropped = (*self.dropped, *(name for name in self.columns if name not in kept))
        layouts = (self.columns, *self.layouts)
        return replace(self, features=features, layouts=layouts, dropped=dropped)

    def encode(self, frame: pd.DataFrame, *, skip: Collection[Any] = ()) -> Floats:
        """Return the (N, D) features in original units, NaN where a value is missing.

        A table of floats comes back as a read-only view where it can. Single precision is
        used for the values that it holds exactly.
        """
        if self.categories and self._is_coded(frame):
            return Coding.numeric(len(self.features), self.feature_names).encode(frame, skip=skip)
        positions = self.find(frame, skip)
        table = frame if positions == list(range(frame.shape[1])) else frame.iloc[:, positions]
        table = self.missing.blank(table, self.columns)
        dtypes = set(table.dtypes)
        values: Floats
        are_plain = all(isinstance(dtype, np.dtype) and is_real(dtype) for dtype in dtypes)
        if are_plain and not self.categories and not self.orders:
            single = all(np.can_cast(dtype, np.float32) for dtype in dtypes)
            values = table.to_numpy(dtype=np.float32 if single else float).view()
            values.flags.writeable = False
        else:
            values = self._encode_columns(table)
        if any(dtype.kind not in "iu" for dtype in dtypes):
            self._refuse_infinities(values, frame)
        return values

    def _encode_columns(self, table: pd.DataFrame) -> Floats:
        shape = len(table), len(self.features)
        task = f"Coding {shape[0]:,} rows as {shape[1]:,} features"
        require_memory(8 * shape[0] * shape[1], task, "Leave out columns with many categories.")
        sources = {
            name: self._read(column, name)
            for name, (_, column) in zip(self.columns, table.items(), strict=True)
        }
        if strays := [source for source in sources.values() if isinstance(source, Strays)]:
            raise stray_error(strays)
        values = np.empty(shape, order="F")
        for at, (name, category) in enumerate(self.features):
            source = sources[name]
            if category is None:
                values[:, at] = source
            else:
                is_set = source == self.categories[name].index(category)
                values[:, at] = np.where(source < 0, np.nan, is_set)
        return values

    def _read(self, column: pd.Series, name: str) -> Any:
        if name in self.categories:
            return as_codes(column, name, self.categories[name])
        if name in self.orders:
            return as_steps(column, name, self.orders[name])
        return as_numbers(column, name, self.notations.get(name))

    def _is_coded(self, frame: pd.DataFrame) -> bool:
        """Tell whether the rows hold the features themselves, as a map's prototypes do."""
        if has_default_columns(frame):
            widths = {len(layout) for layout in (self.columns, *self.layouts)}
            return frame.shape[1] == len(self.features) and frame.shape[1] not in widths
        names = set(column_names(frame))
        return names >= set(self.feature_names) and not names >= set(self.columns)

    def find(self, frame: pd.DataFrame, skip: Collection[Any]) -> list[int]:
        """Return where each of `columns` stands in the frame."""
        names = column_names(frame)
        places = {name: at for at, name in enumerate(names)}
        offered = positions_without(frame, [*skip, *declared(frame).get("skip", [])])
        if not has_default_columns(frame):
            if places.keys() >= set(self.columns):
                refuse_repeats([*filter(set(self.columns).__contains__, names)], "columns")
                return [places[name] for name in self.columns]
            if self.named:
                absent = [name for name in self.columns if name not in places]
                raise ValueError(_lacking(absent, names))
        dtypes = frame.dtypes.tolist()
        for positions in (offered, [at for at in offered if is_real(dtypes[at])]):
            for layout in (self.columns, *self.layouts):
                if len(layout) == len(positions):
                    matched = dict(zip(layout, positions, strict=True))
                    if not has_default_columns(frame) and not "".join(layout).isdecimal():
                        _doubt_positions(matched, names)
                    return [matched[name] for name in self.columns]
        if self.form is not None:
            raise ValueError(
                f"The map was trained on rows of shape {self.form.shape}, or "
                f"{len(self.form.columns):,} values when flat, but these have {len(offered):,}."
                f"{_ONE_ROW if len(names) == 1 else ''}"
            )
        raise ValueError(
            f"The map needs {len(self.columns)} columns for its features "
            f"({listing(self.columns, 4)}), but the data has {len(offered)}. Without names, "
            f"columns are matched by position.{_ONE_ROW if len(names) == 1 else ''}"
        )

    def _refuse_infinities(self, values: Floats, frame: pd.DataFrame) -> None:
        for at in blocks(len(values), _BLOCK // values.shape[1]):
            infinite = np.isinf(values[at])
            if infinite.any():
                row, feature = np.argwhere(infinite)[0]
                raise ValueError(
                    f"Column {self.features[feature].column!r} holds an infinite value in row "
                    f"{row_name(frame, at.start + row)}. Replace infinities with numbers, or with "
                    "NaN to count them as missing."
                )


def _lacking(absent: list[str], names: list[str]) -> str:
    close = closest(absent[0], names, cutoff=0.8)
    guess = "" if close is None else f" Is {close!r} meant to be {absent[0]!r}?"
    return (
        f"The data is missing columns that the map needs: {listing(absent)}. It has "
        f"{listing(names) or 'none'}.{guess} Rename or add columns, or pass an array to match "
        f"by position.{_ONE_ROW if len(names) == 1 else ''}"
    )


def _doubt_positions(matched: dict[str, int], names: list[str]) -> None:
    """Names differ on the two sides: go on only if those they share confirm the order."""
    known = {name.casefold() for name in names}
    pairs = [(name, names[at]) for name, at in matched.items()]
    differing = [(own, other) for own, other in pairs if own.casefold() != other.casefold()]
    if any(own.casefold() in known for own, _ in differing):
        raise ValueError(_lacking([name for name in matched if name not in names], names))
    if differing:
        taken = listing((f"{other} as {own}" for own, other in differing), 4)
        warn(f"The columns are named otherwise than the features, so by position: {taken}.")


def positions_without(frame: pd.DataFrame, skip: Collection[Any]) -> list[int]:
    """Return where the columns stand that are not among `skip`."""
    skipped = set(skip)
    return [at for at, name in enumerate(frame.columns.tolist()) if name not in skipped]


def refuse_repeats(names: Sequence[str], what: str) -> None:
    """Refuse names that occur twice."""
    if repeated := [name for name, times in Counter(names).items() if times > 1]:
        raise ValueError(
            f"Several {what} share the name {listing(repeated)}. Rename the duplicate columns."
        )
