"""A selection's features against those of the rest."""

from collections.abc import Sequence

import numpy as np

from somlens import analysis
from somlens.core import Som
from somlens.marks import Swatch
from somlens.marks.colors import ACCENT
from somlens.support.words import sentences, short

from .chart import Chart, Dots, Line, strokes

_MOST_FEATURES = 12


def profile(som: Som, selection: Sequence[int]) -> Chart:
    """Chart mean ± standard deviation on both sides, for the features that differ most."""
    table = analysis.describe(som, selection)
    size, rest, note = (table.attrs[key] for key in ("size", "rest_size", "note"))
    if len(table) > _MOST_FEATURES:
        note = sentences(f"The {_MOST_FEATURES} most telling of {len(table):,} features.", note)
    table = table.head(_MOST_FEATURES)
    means, spreads = (table[[it, f"rest_{it}"]].to_numpy().T for it in ("mean", "std"))
    spreads = np.nan_to_num(spreads)
    weights = np.array([[size], [rest]]) / (size + rest)
    centred = means - np.nansum(weights * means, axis=0)
    overall = np.sqrt(np.nansum(weights * (spreads**2 + centred**2), axis=0))
    # Rounding noise in a constant feature must not be stretched into a difference.
    overall[overall <= 1e-12 * np.abs(np.nan_to_num(means[0]))] = np.inf

    series: list[Line | Dots] = []
    for side, color, shift in ((1, "muted", -0.17), (0, ACCENT, 0.17)):
        dots = np.column_stack([centred[side] / overall, shift - np.arange(len(table))])
        reach = np.outer(spreads[side] / overall, [1, 0])
        known = np.isfinite(dots[:, 0])
        series.append(Line(strokes(np.stack([dots - reach, dots + reach], 1)), color, width=1.6))
        series.append(Dots(dots[known], color, radius=3.5, features=list(table.index[known])))
    return Chart(
        "Profile against the rest",
        series,
        x_label="s.d. from the overall mean",
        y_ticks={-float(place): short(name, 20) for place, name in enumerate(table.index)},
        legend=[Swatch("selection: mean ± s.d.", ACCENT, "dot"), Swatch("rest", "muted", "dot")],
        note=note,
    )
