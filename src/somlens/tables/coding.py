"""How a table's columns become a map's features."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from somlens.support.types import Floats


@dataclass(frozen=True)
class Coding:
    """The recipe that turns rows into numeric features."""

    feature_names: tuple[str, ...]

    @classmethod
    def numeric(cls, size: int, names: Sequence[str] | None = None) -> "Coding":
        """Code `size` plain numeric columns; without names they are matched by position."""
        return cls(tuple(map(str, range(size) if names is None else names)))

    def select(self, indices: Sequence[int]) -> "Coding":
        """Keep the features at these positions."""
        return Coding(tuple(self.feature_names[index] for index in indices))

    def encode(self, frame: pd.DataFrame, *, skip: Collection[Any] = ()) -> Floats:
        """Return the (N, D) features in original units, NaN where a value is missing."""
        frame = frame.drop(columns=list(skip)).rename(columns=str)
        if set(self.feature_names) <= set(frame.columns):
            frame = frame[list(self.feature_names)]
        values: Floats = frame.to_numpy(dtype=float)
        return values


def fit_coding(frame: pd.DataFrame, *, skip: Collection[Any] = ()) -> tuple[Coding, list[str]]:
    """Choose the features of a table, and say in short phrases what was done to its columns."""
    names = frame.drop(columns=list(skip)).select_dtypes("number").columns
    return Coding.numeric(len(names), list(names)), []
