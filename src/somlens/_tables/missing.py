"""Values that stand for "missing": those that a user names, and the classic codes."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from somlens._formats import cells
from somlens._utils.arrays import Bools, Floats
from somlens._utils.checks import as_list

Marks: TypeAlias = tuple[float | str, ...]

_NINES = [1.0 - 10**digits for digits in range(2, 11)]
CLASSIC_CODES = np.array(
    [nines - tail for nines in _NINES for tail in (0, 0.25, 0.9, 0.99, 0.999)]
    + [-32767, -32768, -(2**31), -9.99e8, -1e30, -1e34, float(np.finfo(np.float32).min)]
)
"""-99, -999.25, -9999.9 and their like, and the fill values of common file formats."""


@dataclass(frozen=True)
class Missing:
    """The values that mean "missing", in every column or in some.

    An empty list, as opposed to none, also keeps the classic codes as numbers.
    """

    everywhere: Marks | None = None
    by_column: Mapping[str, Marks] = field(default_factory=dict, hash=False)

    @classmethod
    def from_option(cls, na_values: Any) -> "Missing":
        """Read the option `na_values`: a value, a list, or a dict of those by column."""
        if isinstance(na_values, Mapping):
            return cls(None, {str(name): _marks(given) for name, given in na_values.items()})
        return cls(None if na_values is None else _marks(na_values))

    @property
    def words(self) -> list[str]:
        """The texts that are missing in every column, which a file's reader should know."""
        return [mark for mark in self.everywhere or () if isinstance(mark, str)]

    def keeps_codes(self, column: str) -> bool:
        """Tell whether the classic codes are ordinary numbers in a column."""
        return self.by_column.get(column, self.everywhere) == ()

    def blank(self, table: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
        """Return a table, whose columns go by these names, with NaN in place of the values."""
        if not self.everywhere and not any(self.by_column.values()):
            return table
        if self.everywhere and len(dtypes := set(table.dtypes)) == 1 and _is_plain(*dtypes):
            values = table.to_numpy()
            values = np.where(_among(values, self.everywhere), np.nan, values)
            return pd.DataFrame(values, table.index, table.columns, copy=False)
        table = table.copy(deep=False)
        for at, name in enumerate(names):
            if marks := self.by_column.get(name, self.everywhere):
                column = table.iloc[:, at]
                if (found := _marked(column, marks)).any():
                    table.isetitem(at, column.mask(found))
        return table


def _marks(values: Any) -> Marks:
    marks: list[float | str] = []
    for value in as_list(values):
        if isinstance(value, Real):
            # Infinity goes by its name, which a map's file can hold.
            marks += [float(value) if np.isfinite(float(value)) else str(float(value))]
        elif isinstance(value, str):
            number = cells.to_number(text := cells.tidy(value))
            marks.append(number if number is not None and np.isfinite(number) else text)
        elif value is not None:
            raise TypeError(f"na_values must hold numbers or text, not {value!r}.")
    return tuple(marks)


def _is_plain(dtype: Any) -> bool:
    return isinstance(dtype, np.dtype) and dtype.kind in "iuf"


def _among(values: Any, marks: Iterable[Any]) -> Bools:
    """Compare in the values' own precision, in which 1e20 or -999.9 is another number."""
    given = [mark for mark in marks if not isinstance(mark, str) or mark in ("inf", "-inf")]
    numbers = np.array(given, dtype=float)
    with np.errstate(over="ignore"):
        rounded = numbers.astype(np.float32)
    is_exact = (
        (numbers == np.rint(numbers)) & (np.abs(numbers) < 2**53) & (values.dtype != np.float32)
    )
    return np.isin(values, np.r_[numbers, rounded[np.isfinite(rounded) & ~is_exact]])


def _marked(column: pd.Series, marks: Marks) -> Bools:
    if column.dtype.kind in "iuf":
        is_single = getattr(column.dtype, "numpy_dtype", column.dtype) == np.float32
        return _among(column.to_numpy(np.float32 if is_single else float, na_value=np.nan), marks)
    if column.dtype.kind in "bmM":
        return np.zeros(len(column), dtype=bool)
    codes, values = pd.factorize(column.map(cells.tidy, na_action="ignore"))
    found = [text in marks or cells.to_number(text) in marks for text in values]
    marked: Bools = np.array([*found, False])[codes]
    return marked


def is_classic(values: Floats) -> Bools:
    """Tell which values are classic codes for "missing", wherever they lie."""
    found: Bools = values <= -99
    found[found] = _among(values[found], CLASSIC_CODES)
    return found


def code_floors(low: Floats, std: Floats) -> Floats:
    """Return what a classic code must lie below to be far outside values like these.

    That is three deviations under the lowest; or, from -999 down, among values that are never
    negative.
    """
    floors: Floats = np.maximum(low - 3 * std, np.where(low >= 0, -998, -np.inf))
    return floors


def without_codes(values: Floats, floors: Floats) -> Floats:
    """Return (N, D) values with NaN for each classic code that lies below its feature's floor."""
    if not values.size or not np.fmin.reduce(values, axis=None) <= -99:
        return values
    found: Bools = values < floors
    found[found] = is_classic(values[found])
    return np.where(found, np.nan, values) if found.any() else values
