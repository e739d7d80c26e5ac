"""What is said about rows on their way onto a map: one notice, and warnings of drift."""

import logging
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import lru_cache

import numpy as np
import pandas as pd

from somlens._tables.coding import Coding
from somlens._tables.columns import MAX_CATEGORIES, case_phrases, is_real, row_name
from somlens._utils.arrays import Floats
from somlens._utils.checks import warn
from somlens._utils.sparse_rows import SparseRows, Values
from somlens._utils.words import counted, figure, some_names

from .rows import Rows
from .space import Extent

_FEW = 20
_is_quiet = ContextVar("is_quiet", default=False)

_FEW_ROWS = 20
_JUDGED_CELLS = 2**20
_WILD = 3
"""So many times the training range beyond it, even one value is remarked on."""
_HEAVY_TAIL = 12
"""A training range of more deviations than this promises further surprises."""


@contextmanager
def quiet() -> Iterator[None]:
    """Keep notices off the screen, for a caller that shows `notice_of(som)` itself."""
    token = _is_quiet.set(True)
    try:
        yield
    finally:
        _is_quiet.reset(token)


def announce(phrases: Sequence[str], empty_rows: int) -> str:
    """Say in one sentence what was done to a table, if anything was, and return the sentence.

    It goes to the "somlens" logger. A notebook would show that in red, so there it is printed,
    unless logging has been set up.
    """
    if empty_rows:
        phrases = [*phrases, f"gave unit -1 to {counted(empty_rows)} with no value"]
    if not phrases:
        return ""
    notice, logger = f"somlens {'; '.join(phrases)}.", logging.getLogger("somlens")
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    if _is_quiet.get():
        logger.info("%s", notice)
    elif shell is None or logger.hasHandlers():
        logger.warning("%s", notice)
    elif logger.isEnabledFor(logging.WARNING):
        _print_once(notice, shell.execution_count)
    return notice


@lru_cache(maxsize=16)
def _print_once(notice: str, cell: int) -> None:
    """A loop or a search in one cell would repeat the same notice."""
    print(notice)


def label_phrases(labels: pd.Series | None) -> list[str]:
    """Remark on labels that look like measurements, or that differ only in case."""
    if labels is None:
        return []
    if not is_real((classes := labels.cat.categories).dtype):
        if len(classes) > MAX_CATEGORIES:
            return []
        return case_phrases(classes.to_series(), str(labels.name), merged=False)
    if len(classes) <= (_FEW if classes.dtype.kind == "f" else MAX_CATEGORIES):
        return []
    fix = "bin them with pandas.qcut, or see layers.ColumnMean"
    return [f"took the {len(classes):,} different numbers in {labels.name!r} for classes ({fix})"]


def warn_of_drift(rows: Rows, coding: Coding, extent: Extent) -> None:
    """Name the columns in which rows, in original units, lie well outside the training range."""
    values, (low, high, std, _) = rows.values, extent
    if not len(values) or isinstance(values, SparseRows):  # Among zeros, every value lies far out.
        return
    least, most = np.fmin.reduce(values, axis=0), np.fmax.reduce(values, axis=0)
    is_number = np.array([feature.category is None for feature in coding.features])
    drifted, wild = [], []
    for at in np.flatnonzero(is_number & ((least < low - std) | (most > high + std))):
        column, span = values[:, at].astype(float), high[at] - low[at]
        beyond = np.fmax(low[at] - column, column - high[at]) - 1e-6 * abs(high[at])
        present = np.count_nonzero(~np.isnan(column))
        is_calm = 0 < span < _HEAVY_TAIL * std[at]
        if np.count_nonzero(beyond > std[at]) > present / 2 and present >= (
            3 if is_calm else _FEW_ROWS
        ):
            drifted.append(at)
        elif is_calm and (far := np.flatnonzero(beyond > _WILD * span)).size:
            wild.append((at, far))
    names = coding.feature_names
    if drifted:
        at, others = drifted[0], [repr(names[at]) for at in drifted[1:]]
        warn(
            f"Column {names[at]!r} has drifted: it is typically "
            f"{figure(float(np.nanmedian(values[:, at])))} in these rows, and was from "
            f"{figure(low[at])} to {figure(high[at])} in training. "
            + (f"So have {some_names(others)}. " if others else "")
            + "The rows' units mean little. Check the column's unit, or train without it "
            f"(ignore=[{names[at]!r}])."
        )
    if wild:
        (at, far), others = wild[0], [repr(names[at]) for at, _ in wild[1:]]
        warn(
            f"Column {names[at]!r} holds {figure(values[far[0], at])} in row "
            f"{row_name(rows.frame, far[0])}, and was from {figure(low[at])} to "
            f"{figure(high[at])} in training. The units of such rows ({counted(len(far))} here) "
            "mean little." + (f" The same goes for {some_names(others)}." if others else "")
        )


def warn_if_unscaled(values: Values, codebook: Floats) -> None:
    """Warn if the rows' mean is well beyond the prototypes' range in most features."""
    if len(values) < _FEW_ROWS or len(codebook) < 4:
        return
    means = (
        pd.DataFrame(values[: max(_JUDGED_CELLS // values.shape[1], _FEW_ROWS)]).mean().to_numpy()
    )
    low, high = codebook.min(axis=0), codebook.max(axis=0)
    if np.mean(np.maximum(low - means, means - high) > (high - low) / 4) > 0.5:
        warn(
            "The rows lie far from the prototypes, as if the map was trained on scaled ones. "
            "Give with_data the rows as they were in training."
        )
