"""What a user should hear about rows on their way onto a map."""

import logging
from collections.abc import Sequence

import numpy as np
import pandas as pd

from somlens.support.alerts import warn
from somlens.support.types import Floats
from somlens.support.words import counted
from somlens.tables.columns import MAX_CATEGORIES, is_real

_FEW = 20
_JUDGED_ROWS = 10_000


def announce(phrases: Sequence[str], empty_rows: int) -> str:
    """Log in one sentence what was done to a table, if anything was, and return the sentence."""
    if empty_rows:
        phrases = [*phrases, f"gave unit -1 to {counted(empty_rows)} with no value"]
    if not phrases:
        return ""
    notice = f"somlens {'; '.join(phrases)}."
    logging.getLogger("somlens").warning("%s", notice)
    return notice


def label_phrases(labels: pd.Series | None) -> list[str]:
    """Remark on labels that look like measurements."""
    if labels is None or not is_real((classes := labels.cat.categories).dtype):
        return []
    if len(classes) <= (_FEW if classes.dtype.kind == "f" else MAX_CATEGORIES):
        return []
    fix = "bin them with pandas.qcut, or see layers.ColumnMean"
    return [f"took the {len(classes):,} different numbers in {labels.name!r} for classes ({fix})"]


def warn_if_unscaled(values: Floats, codebook: Floats) -> None:
    """Warn if the rows' mean is well beyond the prototypes' range in most features."""
    if len(values) < _FEW or len(codebook) < 4:
        return
    means = pd.DataFrame(values[:_JUDGED_ROWS]).mean().to_numpy()
    low, high = codebook.min(axis=0), codebook.max(axis=0)
    if np.mean(np.maximum(low - means, means - high) > (high - low) / 4) > 0.5:
        warn(
            "The rows lie far from the prototypes, as if the map was trained on scaled ones. "
            "Give with_data the rows as they were in training."
        )
