"""Whatever a user passes as data, as a pandas frame."""

import os
from typing import Any

import numpy as np
import pandas as pd

from somlens.support.checks import unknown


def read_table(path: str | os.PathLike[str]) -> pd.DataFrame:
    """Read a CSV file."""
    return pd.read_csv(path)


def as_frame(data: Any) -> pd.DataFrame:
    """Return the rows as a frame that later changes to `data` do not reach."""
    if isinstance(data, str | os.PathLike):
        return read_table(data)
    if isinstance(data, pd.DataFrame):
        return data.copy()
    return pd.DataFrame(np.array(data))


def take_labels(frame: pd.DataFrame, labels: Any) -> tuple[pd.Series | None, list[Any]]:
    """Return the labels as a categorical series, and the columns that they came from."""
    if labels is None:
        return None, []
    if np.ndim(labels) == 0:
        if labels not in frame.columns:
            raise ValueError(unknown("label column", labels, list(frame.columns)))
        return frame[labels].astype("category"), [labels]
    return pd.Series(pd.Categorical(labels), index=frame.index, name="label"), []
