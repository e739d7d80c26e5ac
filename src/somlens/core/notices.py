"""The one calm notice of what was done to rows on their way onto a map."""

import logging
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import lru_cache

import pandas as pd

from somlens.support.words import counted
from somlens.tables.categories import MAX_CATEGORIES, case_phrases
from somlens.tables.columns import is_real

_FEW = 20
_is_quiet = ContextVar("is_quiet", default=False)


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
