"""The rows to train on, coded and scaled, whether they are in memory or out-of-core."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from operator import add
from typing import Any

import numpy as np
import pandas as pd

from somlens._core import FeatureSpace, Rows
from somlens._core.notices import announce, label_phrases, warn_of_drift
from somlens._core.space import Moments
from somlens._tables.doubts import Doubt, role_doubts
from somlens._tables.inputs import column_names
from somlens._tables.roles import EMPTY, Choice, fit_coding, phrases_about
from somlens._utils.arrays import Floats
from somlens._utils.progress import Progress

from .batch import Tallier, Tally
from .scaling import FOR_SKEW, fit_space, scales_of, weighted
from .screening import moments_of, screened, value_doubts


class TrainingSet:
    """The scaled rows, and what was learnt of them. Only `moments` is in original units."""

    def __init__(
        self,
        originals: Rows,
        space: FeatureSpace,
        moments: Moments,
        phrases: Sequence[str] = (),
        doubts: Sequence[Doubt] = (),
    ) -> None:
        self.space, self.moments, self.doubts = space, moments, doubts
        phrases = [*phrases, *label_phrases(originals.labels)]
        notice = announce(phrases, originals.count - moments.rows, doubts)
        self.rows = replace(originals.mapped(space.scale_rows), notice=notice)
        self.mean = space.scale(moments.mean) if space.knee is None else moments_of(self.rows).mean
        self._tallier: Tallier | None = None

    def tally(self, codebook: Floats, metric: str) -> Tally:
        """Add up the rows that each unit wins."""
        if self.rows.is_chunked:
            return self.rows.fold(partial(_tally, codebook, metric), Tally.merge)
        self._tallier = self._tallier or Tallier(self.rows.values, codebook, metric)
        return self._tallier(codebook)


def _tally(codebook: Floats, metric: str, rows: Rows) -> Tally:
    return Tallier(rows.values, codebook, metric)(codebook)


def prepare(
    given: Rows, choice: Choice, scale: Any, weights: Any, progress: Progress
) -> TrainingSet:
    """Choose the features of the data, learn their scaling, and say what was done."""
    overview = _overview(given, choice)
    coding = fit_coding(overview, skip=given.skip, choice=choice, form=given.form)
    originals = given.coded(FeatureSpace.unscaled(coding))
    rows, moments, extent, codes = screened(originals, coding, progress)
    _require_rows(moments, least=2)
    scales = scales_of(coding, scale)
    if not moments.counts.all():  # Some features held nothing but codes for "missing".
        kept = np.flatnonzero(moments.counts).tolist()
        rows, coding, scales = rows.selected(kept), coding.select(kept), scales[kept]
        moments, extent = moments.select(kept), extent.select(kept)
        empty = dict.fromkeys(coding.dropped, EMPTY.reason)
        coding = replace(coding, reasons={**coding.reasons, **empty})
    space = weighted(fit_space(rows, coding, moments, extent, scales), weights)
    doubts = []
    if isinstance(rows.values, np.ndarray):  # In sparse rows, all but 0 lies far out.
        if coding.form is None:
            settled = {*choice.types, *(() if choice.features is None else coding.columns)}
            doubts += role_doubts(overview, rows.values, coding, settled, rows.labels is not None)
        is_linear = np.array([name not in FOR_SKEW for name in scales])
        doubts += value_doubts(rows, coding, moments, is_linear)
    return TrainingSet(rows, space, moments, phrases_about(coding) + codes, doubts)


def _overview(given: Rows, choice: Choice) -> pd.DataFrame:
    """Return the rows to judge the columns by, which must show every value of a category."""
    names = column_names(overview := given.overview)
    typed = [at for at, name in enumerate(names) if choice.types.get(name, "number") != "number"]
    if not given.is_chunked or not typed:
        return overview
    return pd.concat([overview, *given.fold(partial(_first_of_each, typed), add)])


def _first_of_each(columns: list[int], rows: Rows) -> list[pd.DataFrame]:
    return [rows.frame[~rows.frame.iloc[:, at].duplicated().to_numpy()] for at in columns]


def prepare_warm(space: FeatureSpace, given: Rows, progress: Progress) -> TrainingSet:
    """Take new rows into the space of a map whose training is continued."""
    rows = given.coded(space)
    if not rows.count:
        raise ValueError("The data is empty: it has no rows. Pass a table with rows to train on.")
    moments = moments_of(rows, progress)
    _require_rows(moments, least=1)
    if (extent := space.extent) is not None:
        warn_of_drift(rows, space.coding, extent)
        low, high = np.fmin(extent.low, moments.low), np.fmax(extent.high, moments.high)
        space = replace(space, extent=extent._replace(low=low, high=high))
    # Online training needs the ends of every feature, also of one that these rows lack.
    usual = space.unscale(np.zeros(len(space.center)))
    low, high = (np.where(moments.counts > 0, end, usual) for end in (moments.low, moments.high))
    return TrainingSet(rows, space, moments._replace(low=low, high=high))


def _require_rows(moments: Moments, least: int) -> None:
    if moments.rows < least:
        found = "only one row" if moments.rows else "no row"
        raise ValueError(
            f"The data has {found} with a value, and a map needs at least 2 rows. "
            "Pass a table with one row per sample and one column per feature."
        )
