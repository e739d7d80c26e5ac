"""The prototypes in the user's units: as values, as curves and as words."""

import numpy as np

from somlens._core import (
    FeatureSpace,
    Rows,
    Som,
    cached,
    form_of,
    has_rows,
    history_of,
    placement_of,
    space_of,
    text_columns_of,
)
from somlens._utils.arrays import Floats

from ._describe import GroupMoments

_GLANCE_ROWS, _GLANCE_CELLS = 500, 2**22  # enough to show what the values are like, in 32 MB

_FEWEST_WORDS = 50  # fewer named columns are an ordinary table, even if they are mostly zeros
_MOST_FILLED = 0.25  # even long documents use less of their vocabulary


def prototype_values(som: Som, *, anomalies: bool = False, trained: bool = False) -> Floats:
    """Return the (M, D) prototypes in original units, or their differences from the mean row.

    With `trained`, an epoch in playback gives those of the last epoch, so that a scale that is
    fitted to them stands still while the map forms.
    """
    history = history_of(som)
    epochs = history.codebooks if history is not None and trained else None
    is_epoch = epochs is not None and epochs.shape[1:] == som.codebook.shape
    values = space_of(som).unscale(epochs[-1] if epochs is not None and is_epoch else som.codebook)
    return values - mean_row(som) if anomalies else values


def mean_row(som: Som) -> Floats:
    """Return each feature's mean over the rows; where no row has a value, over the prototypes."""
    of_prototypes: Floats = space_of(som).unscale(som.codebook).mean(axis=0)
    if not has_rows(som):
        return of_prototypes
    of_rows = _mean_of(placement_of(som).rows, space_of(som))
    return np.where(np.isnan(of_rows), of_prototypes, of_rows)


@cached
def _mean_of(rows: Rows, space: FeatureSpace) -> Floats:
    groups = np.zeros(len(rows.values), dtype=np.intp)
    means: Floats = GroupMoments.of(rows.values, groups, 1, space).means[0]
    return means


def some_rows(som: Som) -> Floats:
    """Return some evenly spaced rows in original units; without rows, the prototypes."""
    values = placement_of(som).rows.values if has_rows(som) else som.codebook
    wanted = min(_GLANCE_ROWS, _GLANCE_CELLS // values.shape[1] + 1)
    if np.isnan(values := values[:: max(1, len(values) // wanted)]).all():
        values = som.codebook
    return space_of(som).unscale(np.asarray(values, dtype=float))


def relative_levels(som: Som, most: int) -> tuple[list[int], Floats]:
    """Return up to `most` features, numbers before categories, and their (M, most) levels.

    A level runs from 0 at the feature's lowest on the map to 1 at its highest. A constant
    feature lies at 0.5.
    """
    coded = {at for places in text_columns_of(som).values() for at in places.values()}
    chosen = sorted(range(len(som.feature_names)), key=coded.__contains__)[:most]
    values = prototype_values(som)[:, chosen]
    low, span = values.min(axis=0), np.ptp(values, axis=0)
    varies = span > 1e-12 * np.abs(low)
    return chosen, np.where(varies, (values - low) / np.where(varies, span, 1), 0.5)


def curve_axis(som: Som) -> tuple[str, Floats]:
    """Return the caption and the places of a curve's points, in the curve's own order.

    The places are the coordinate if it is a run of numbers, and otherwise count the points.
    """
    form = form_of(som)
    if form.kind != "curve":
        return "feature", np.arange(float(len(som.feature_names)))
    places = form.axis(form.dims[0])
    if places.dtype.kind in "iuf":
        steps = np.diff(places.astype(float))
        if (steps > 0).all() or (steps < 0).all():
            return axis_caption(som, form.dims[0]), places.astype(float)
    return f"{form.dims[0]} (position)", np.arange(float(len(places)))


def curves(som: Som, values: Floats) -> Floats:
    """Put (..., D) features in the order of `curve_axis`, with NaN for a point that has none."""
    return form_of(som).arrange(values) if form_of(som).kind == "curve" else values


def axis_caption(som: Som, dim: str) -> str:
    """Return a dimension's name with its unit, if that is known."""
    coordinate = form_of(som).coords.get(dim)
    units = "" if coordinate is None else coordinate.attrs.get("units", "")
    return f"{dim} ({units})" if units else dim


def value_caption(som: Som, *, anomalies: bool = False) -> str:
    """Return what the cells of a shaped row measure, with the unit if that is known."""
    form = form_of(som)
    name = form.name or "value"
    name = f"{name} minus the mean" if anomalies else name
    return f"{name} ({form.units})" if form.units else name


def simplified(places: Floats, heights: Floats, most: int) -> Floats:
    """Return (n, k, 2) points of (n, L) curves, with k at most `most`.

    Each stretch of a long curve keeps its lowest and its highest point, so no peak is lost.
    """
    length = heights.shape[1]
    kept = np.broadcast_to(np.arange(length), heights.shape)
    if length > most:
        width = -(-length // (most // 2 - 1))
        padded = np.pad(heights, [(0, 0), (0, -length % width)], mode="edge")
        stretches = padded.reshape(len(heights), -1, width)
        gaps = np.isnan(stretches)
        ends = [np.where(gaps, np.inf, sign * stretches).argmin(axis=2) for sign in (1, -1)]
        starts = np.arange(0, length, width)
        kept = np.hstack([kept[:, [0, -1]], starts + ends[0], starts + ends[1]])
        kept = np.sort(kept.clip(max=length - 1), axis=1)
    return np.stack([places[kept], np.take_along_axis(heights, kept, axis=1)], axis=-1)


@cached
def holds_words(som: Som) -> bool:
    """Tell whether the rows are wide, mostly zeros and never negative, with named columns."""
    names = som.feature_names
    if len(names) < _FEWEST_WORDS or form_of(som).kind != "table" or not has_rows(som):
        return False
    coded = sum(map(len, text_columns_of(som).values()))
    # Names such as x1, x2, ... and the features of categories are no words.
    stems = {name.rstrip("0123456789") for name in names}
    if 2 * coded > len(names) or 2 * len(stems) < len(names):
        return False
    values = some_rows(som)
    # Undoing the scaling leaves a zero as rounding noise.
    noise = 1e-5 * np.nan_to_num(np.abs(values)).max(axis=0) + 1e-9
    return bool(not (values < -noise).any() and np.mean(values > noise) <= _MOST_FILLED)


def telling_words(som: Som, most: int) -> list[list[str]]:
    """Return the `most` features that set each unit apart, the most telling first.

    A word of weight p on the unit and q in the mean row scores p · ln(p / q), its part of the
    Kullback-Leibler divergence. It must thus be both frequent here and rarer elsewhere. Only
    words with p > q are named. A feature that can be negative is measured from its lowest.
    """
    weights, usual, names = prototype_values(som), mean_row(som), som.feature_names
    floor = np.minimum(np.nan_to_num(some_rows(som)).min(axis=0), 0)
    weights, usual = weights - floor, usual - floor
    is_raised = (weights > usual * (1 + 1e-9)) & (usual > 0)
    scores = weights * np.log(
        np.divide(weights, usual, where=is_raised, out=np.ones(weights.shape))
    )
    best = np.argpartition(-scores, min(most, len(names)) - 1, axis=1)[:, :most]
    return [
        [names[at] for at in words[np.argsort(-own[words], kind="stable")] if own[at] > 0]
        for words, own in zip(best, scores, strict=True)
    ]


def natural_style(som: Som) -> str:
    """Return what the rows are best drawn as: "image", "curve", "words" or else "star"."""
    kind = form_of(som).kind
    return kind if kind != "table" else "words" if holds_words(som) else "star"
