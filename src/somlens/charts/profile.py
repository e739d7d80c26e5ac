"""A selection's features against those of the rest."""

from collections.abc import Sequence

import numpy as np

from somlens.analysis.clusters.differences import differences
from somlens.analysis.clusters.wording import Difference
from somlens.analysis.rows.comparison import Comparison, compare
from somlens.core import Som, form_of, placed, space_of
from somlens.marks import Swatch
from somlens.marks.colors import ACCENT
from somlens.support.words import sentences, short

from .chart import Chart, Dots, Line, strokes
from .mean_curves import mean_curves

_MOST_COLUMNS = 12


def profile(som: Som, selection: Sequence[int]) -> Chart:
    """Chart the rows on some units against the rest: as curves if they are, else by column."""
    compared = compare(som, selection)
    if form_of(som).kind == "curve":
        return mean_curves(som, compared)
    return column_profile(som, compared, differences(som, selection))


def column_profile(som: Som, compared: Comparison, found: Sequence[Difference]) -> Chart:
    """Chart mean ± standard deviation on both sides, for the columns that differ most.

    The category that differs most stands for a text column.
    """
    known = {(it.column, it.category): at for at, it in enumerate(space_of(som).coding.features)}
    ranked = [known[it.column, it.category] for it in found if it.is_trained] or [*known.values()]
    shown = ranked[:_MOST_COLUMNS]
    names = np.array(som.feature_names, dtype=object)[shown]
    means, spreads = compared.means[:, shown], np.nan_to_num(compared.stds[:, shown])
    weights = np.array(compared.sizes)[:, None] / sum(compared.sizes)
    centred = means - np.nansum(weights * means, axis=0)
    overall = np.sqrt(np.nansum(weights * (spreads**2 + centred**2), axis=0))
    # Rounding noise in a constant feature must not be stretched into a difference.
    overall[overall <= 1e-12 * np.abs(np.nan_to_num(means[0]))] = np.inf

    series: list[Line | Dots] = []
    for side, color, shift in ((1, "muted", -0.17), (0, ACCENT, 0.17)):
        dots = np.column_stack([centred[side] / overall, shift - np.arange(len(shown))])
        reach = np.outer(spreads[side] / overall, [1, 0])
        has_value = np.isfinite(dots[:, 0])
        series.append(Line(strokes(np.stack([dots - reach, dots + reach], 1)), color, width=1.6))
        series.append(Dots(dots[has_value], color, radius=3.5, features=list(names[has_value])))
    some = f"The {len(shown)} most telling of {len(ranked):,} columns." * (len(shown) < len(ranked))
    return Chart(
        "Profile against the rest",
        series,
        x_label="s.d. from the overall mean",
        y_ticks={-float(place): short(name, 20) for place, name in enumerate(names)},
        height=70 + 18 * len(shown),
        legend=[Swatch("selection: mean ± s.d.", ACCENT, "dot"), Swatch("rest", "muted", "dot")],
        note=sentences(some, placed(som).sample_note if compared.basis == "rows" else ""),
    )
