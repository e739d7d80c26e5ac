"""What is said about rows on their way onto a map: one notice, and warnings of drift."""

import logging
import sys
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import lru_cache

import numpy as np
import pandas as pd

from somlens._tables.coding import Coding
from somlens._tables.columns import MAX_CATEGORIES, is_real, row_name
from somlens._tables.doubts import Doubt, differing_in_case
from somlens._utils.arrays import Bools, Floats
from somlens._utils.checks import listing, warn
from somlens._utils.sparse_rows import SparseRows, Values
from somlens._utils.words import counted, figure, some_names

from .rows import Rows
from .space import Extent

_is_quiet = ContextVar("is_quiet", default=False)

_MOST_DOUBTS = 6  # More lines than this are not read.
_MOST_FLOAT_CLASSES = 20  # Classes are seldom written as floats, and measurements are.
_FEW_ROWS = 20  # Fewer rows can all lie far out, or all lack a value, by chance.
_JUDGED_CELLS = 2**20  # enough for means, and quickly made dense
_LARGER_UNIT = 50  # Shares in place of percent are 100 times smaller, give or take.
_OUTLIER = 3
"""So many times the training range beyond it, even one value is remarked on."""
_HEAVY_TAIL = 12
"""A training range of more deviations than this promises further surprises."""


@contextmanager
def quiet() -> Iterator[None]:
    """Keep notices and doubts off the screen, for a caller that shows the map's own."""
    token = _is_quiet.set(True)
    try:
        yield
    finally:
        _is_quiet.reset(token)


def announce(phrases: Sequence[str], empty_rows: int, doubts: Sequence[Doubt] | None = None) -> str:
    """Say in one sentence what was done to a table, if anything was, and return the sentence.

    Training adds its `doubts`. All goes to the "somlens" logger. A notebook would show that in
    red, so there it is printed, unless logging has been set up.
    """
    is_of_columns = doubts is not None and bool(phrases)
    if empty_rows:
        phrases = [*phrases, f"gave unit -1 to {counted(empty_rows)} with no value"]
    notice = f"somlens {'; '.join(phrases)}." if phrases else ""
    pointer = "som.columns gives every column's role." if is_of_columns else ""
    mild = _lines([doubt for doubt in doubts or () if not doubt.is_grave])
    if text := "\n".join(filter(None, [notice, pointer, mild])):
        logger = logging.getLogger("somlens")
        shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
        if _is_quiet.get():
            logger.info("%s", text)
        elif shell is None or logger.hasHandlers():
            logger.warning("%s", text)
        elif logger.isEnabledFor(logging.WARNING):
            _print_once(text, shell.execution_count)
    warn_of(doubts or ())
    return notice


def warn_of(doubts: Sequence[Doubt]) -> None:
    """Give one Python warning for the grave ones among these doubts."""
    if (grave := [doubt for doubt in doubts if doubt.is_grave]) and not _is_quiet.get():
        warn(_lines(grave))


def _lines(doubts: Sequence[Doubt]) -> str:
    more = [f"There are {len(doubts) - _MOST_DOUBTS} more."] if len(doubts) > _MOST_DOUBTS else []
    return "\n".join([*map(str, doubts[:_MOST_DOUBTS]), *more])


@lru_cache(maxsize=16)
def _print_once(notice: str, cell: int) -> None:
    """A loop or a search in one cell would repeat the same notice."""
    print(notice)


def label_phrases(labels: pd.Series | None) -> list[str]:
    """Remark on labels that look like measurements, or that differ only in case."""
    if labels is None:
        return []
    if not is_real((classes := labels.cat.categories).dtype):
        alike = differing_in_case(classes.map(str)) if len(classes) <= MAX_CATEGORIES else []
        phrase = f"kept {listing(alike, 3)} apart in {labels.name!r}, though only case differs"
        return [phrase] if alike else []
    if len(classes) <= (_MOST_FLOAT_CLASSES if classes.dtype.kind == "f" else MAX_CATEGORIES):
        return []
    fix = "bin them with pandas.qcut, or see layers.ColumnMean"
    return [f"took the {len(classes):,} different numbers in {labels.name!r} for classes ({fix})"]


def warn_of_drift(rows: Rows, coding: Coding, extent: Extent, sought: Collection[str] = ()) -> None:
    """Name the columns in which new rows, in original units, are empty or unlike the map's.

    The `sought` columns are to be predicted or filled, and so may be empty.
    """
    values, (low, high, std, _) = rows.values, extent
    if not len(values) or isinstance(values, SparseRows):  # Among zeros, every value lies far out.
        return
    least, most = np.fmin.reduce(values, axis=0), np.fmax.reduce(values, axis=0)
    is_number = np.array([coding.role_of(name) == "number" for name, _ in coding.features])
    is_outside = (least < low - std) | (most > high + std)
    is_tiny = (coding.form is None) & (low >= 0) & (least >= 0) & (most < high / _LARGER_UNIT)
    drifted, outlying = [], []
    for at in np.flatnonzero(is_number & (is_outside | is_tiny)):
        column, span = values[:, at].astype(float), high[at] - low[at]
        beyond = np.fmax(low[at] - column, column - high[at]) - 1e-6 * abs(high[at])
        present = np.count_nonzero(~np.isnan(column))
        is_calm = 0 < span < _HEAVY_TAIL * std[at]
        has_left = np.count_nonzero(beyond > std[at]) > present / 2
        if (has_left and present >= (3 if is_calm else _FEW_ROWS)) or (
            is_tiny[at] and _has_shrunk(column[~np.isnan(column)], low[at], high[at], is_calm)
        ):
            drifted.append(at)
        elif is_calm and (far := np.flatnonzero(beyond > _OUTLIER * span)).size:
            outlying.append((at, far))
    if coding.form is None and np.isnan(least).any():
        # The sample of out-of-core rows may miss a column's few values; the overview does not.
        shown = rows.values_of(rows.overview) if rows.is_chunked else values
        _warn_of_empty(coding, np.isnan(np.fmin.reduce(shown)), len(values), sought)
    names = coding.feature_names
    if drifted:
        at, others = drifted[0], [repr(names[at]) for at in drifted[1:]]
        warn(
            f"Column {names[at]!r} has drifted: it is typically "
            f"{figure(float(np.nanmedian(values[:, at])))} in these rows, and was from "
            f"{figure(low[at])} to {figure(high[at])} in training. "
            + (f"So have {some_names(others)}. " if others else "")
            + "These rows' places on the map are unreliable. Check the column's unit of "
            f"measurement, or train without it (ignore=[{names[at]!r}])."
        )
    if outlying:
        (at, far), others = outlying[0], [repr(names[at]) for at, _ in outlying[1:]]
        warn(
            f"Column {names[at]!r} holds {figure(values[far[0], at])} in row "
            f"{row_name(rows.frame, far[0])}, and was from {figure(low[at])} to "
            f"{figure(high[at])} in training. The places of such rows ({len(far):,} here) "
            "are unreliable." + (f" The same goes for {some_names(others)}." if others else "")
        )


def _has_shrunk(tiny: Floats, low: float, high: float, is_calm: bool) -> bool:
    """Tell values in a larger unit, such as thousands. They crowd near 0, and so lie not far out.

    One is enough if training stayed well clear of 0. Otherwise it takes many that vary.
    """
    is_below = tiny.max() < low / 10 and low > high / 1000
    are_many = is_calm and len(tiny) >= _FEW_ROWS and tiny.min() < tiny.max()
    return bool(np.median(tiny) > 0 and (is_below or are_many))


def _warn_of_empty(coding: Coding, is_empty: Bools, count: int, sought: Collection[str]) -> None:
    """A few rows may lack a column or two, but not most of them."""
    names = list(dict.fromkeys(coding.features[at].column for at in np.flatnonzero(is_empty)))
    left = len(coding.columns) - len(names)
    names = [name for name in names if name not in sought]
    if names and left and (count >= _FEW_ROWS or left < len(names)):
        warn(
            f"These rows have no value in {listing(names, 6)}, so they are placed by only {left} "
            f"of the map's {len(coding.columns)} columns."
        )


def warn_if_unscaled(values: Values, codebook: Floats) -> None:
    """Warn if the rows' mean is well beyond the prototypes' range in most features."""
    if len(values) < _FEW_ROWS or len(codebook) < 4:
        return
    some = values[: max(_JUDGED_CELLS // values.shape[1], _FEW_ROWS)]
    means = pd.DataFrame(some).mean().to_numpy()
    low, high = codebook.min(axis=0), codebook.max(axis=0)
    if np.mean(np.maximum(low - means, means - high) > (high - low) / 4) > 0.5:
        warn(
            "The rows lie far from the prototypes, as if the map was trained on scaled ones. "
            "Give with_data the rows as they were in training."
        )
