"""The mean curves of a selection or of the clusters, for rows that are spectra or series."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from somlens.analysis.clusters.group_moments import GroupMoments
from somlens.analysis.features.curves import curve_axis, curves, simplified, value_caption
from somlens.analysis.features.prototype_values import mean_row
from somlens.analysis.rows.comparison import Comparison, standard_deviations
from somlens.core import Som, has_rows, placed, space_of
from somlens.marks import Swatch
from somlens.marks.colors import ACCENT
from somlens.support.types import Floats, Ints
from somlens.support.words import sentences, short

from .chart import Chart, Line, strokes

_MOST_POINTS = 700
_EXAMPLES = 3
_MOST_CLUSTERS = 24
_OFFSET = 0.55
"""How far apart stacked curves lie, relative to the height of the tallest."""


def mean_curves(som: Som, compared: Comparison) -> Chart:
    """Chart the mean curve of each side with a band of one standard deviation, and a few rows."""
    examples = compared.examples(_EXAMPLES)
    series = [
        _band(som, compared.means[1], compared.stds[1], "muted"),
        _band(som, compared.means[0], compared.stds[0], ACCENT),
        Line(strokes(_points(som, examples)), "ink", width=0.6, opacity=0.45),
        Line(_points(som, compared.means[1:])[0], "muted", width=1.8),
        Line(_points(som, compared.means[:1])[0], ACCENT, width=2),
    ]
    legend = [
        Swatch("here: mean ± s.d.", ACCENT, "line"),
        Swatch("elsewhere", "muted", "line"),
        Swatch(f"{len(examples)} of its {compared.basis}", "ink", "line", size=0.3),
    ]
    return _chart(som, "Mean against the rest", series, value_caption(som), 190, legend=legend)


def difference_curve(som: Som, compared: Comparison) -> Chart:
    """Chart the mean curve of the chosen side less that of the rest."""
    difference = compared.means[:1] - compared.means[1:]
    series = [
        Line(_points(som, np.zeros(difference.shape))[0], "muted"),
        Line(_points(som, difference)[0], ACCENT, width=1.5),
    ]
    return _chart(som, "Here less elsewhere", series, "", 120)


def cluster_curves(
    som: Som, clusters: Ints, numbers: Mapping[str, int], colors: Mapping[int, str]
) -> Chart:
    """Stack each cluster's mean curve, as Taşdemir and Merényi (2009) show their mean spectra.

    `clusters` holds each unit's number, `numbers` that of each name, and `colors` their colours.
    """
    values, groups, note = som.codebook, clusters, ""
    if has_rows(som):
        units, note = placed(som).units, placed(som).sample_note
        values, groups = placed(som).rows.values, np.where(units < 0, -1, clusters[units])
    size = max(numbers.values(), default=0) + 1
    moments, usual = GroupMoments.of(values, groups, size, space_of(som)), mean_row(som)
    filled = {name: at for name, at in numbers.items() if moments.counts[at].any()}
    shown = dict(list(filled.items())[:_MOST_CLUSTERS])
    reach = curves(som, np.vstack([moments.means[list(shown.values())], usual]))
    step = _OFFSET * float(np.nanmax(reach) - np.nanmin(reach)) or 1.0
    series, ticks = [], {}
    for place, (name, at) in enumerate(shown.items()):
        lift = -place * step - np.nanmean(curves(som, usual))
        mean, std = moments.means[at] + lift, standard_deviations(moments)[at]
        series += [
            _band(som, mean, std, colors[at]),
            Line(_points(som, usual[None] + lift)[0], "muted", width=0.8, opacity=0.7),
            Line(_points(som, mean[None])[0], colors[at], width=1.6),
        ]
        ticks[-place * step] = short(name, 18)
    left = len(numbers) - len(shown)
    remark = sentences(
        f"Mean ± s.d., each drawn {step:.3g} below the last.",
        f"Leaves out {left} of the {len(numbers)} clusters." if left else "",
        note,
    )
    legend = [Swatch("mean of all rows", "muted", "line", size=0.4)]
    height = 110 + 45 * len(shown)
    series = series or [Line(_points(som, usual[None])[0], "muted")]
    title = "The clusters' mean curves"
    return _chart(som, title, series, "", height, y_ticks=ticks, legend=legend, note=remark)


def _chart(
    som: Som, title: str, series: list[Line], y_label: str, height: int, **more: Any
) -> Chart:
    caption, places = curve_axis(som)
    falls = bool(places[-1] < places[0])
    return Chart(
        title, series, x_label=caption, y_label=y_label, x_reversed=falls, height=height, **more
    )


def _points(som: Som, values: Floats) -> Floats:
    return simplified(curve_axis(som)[1], curves(som, values), _MOST_POINTS)


def _band(som: Som, mean: Floats, std: Floats, color: str) -> Line:
    upper, lower = _points(som, mean + np.outer([1, -1], np.nan_to_num(std)))
    outline = np.vstack([upper, lower[::-1]])
    return Line(outline[np.isfinite(outline[:, 1])], color, opacity=0.2, filled=True)
