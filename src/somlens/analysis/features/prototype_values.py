"""The prototypes in the user's units, and what they are held against when they are drawn."""

import numpy as np

from somlens.analysis.clusters.group_moments import GroupMoments
from somlens.core import (
    FeatureSpace,
    Rows,
    Som,
    cached,
    has_rows,
    history_of,
    placed,
    space_of,
    text_columns_of,
)
from somlens.support.types import Floats

_GLANCE = 500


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
    of_rows = _mean_of(placed(som).rows, space_of(som))
    return np.where(np.isnan(of_rows), of_prototypes, of_rows)


@cached
def _mean_of(rows: Rows, space: FeatureSpace) -> Floats:
    groups = np.zeros(len(rows.values), dtype=np.intp)
    means: Floats = GroupMoments.of(rows.values, groups, 1, space).means[0]
    return means


def some_rows(som: Som) -> Floats:
    """Return a few hundred evenly spaced rows in original units; without rows, the prototypes."""
    values = placed(som).rows.values if has_rows(som) else som.codebook
    if np.isnan(values := values[:: max(1, len(values) // _GLANCE)]).all():
        values = som.codebook
    return space_of(som).unscale(np.asarray(values, dtype=float))


def relative_levels(som: Som, most: int) -> tuple[list[int], Floats]:
    """Return up to `most` features, numbers before categories, and their (M, most) levels.

    A level runs from 0 at the feature's lowest on the map to 1 at its highest.
    """
    coded = {at for places in text_columns_of(som).values() for at in places.values()}
    chosen = sorted(range(len(som.feature_names)), key=coded.__contains__)[:most]
    return chosen, levels_of(prototype_values(som)[:, chosen])


def levels_of(values: Floats) -> Floats:
    """Stretch each column from 0 to 1. A constant one lies at 0.5."""
    low, span = values.min(axis=0), np.ptp(values, axis=0)
    varies = span > 1e-12 * np.abs(low)
    return np.where(varies, (values - low) / np.where(varies, span, 1), 0.5)
