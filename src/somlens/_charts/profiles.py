"""A selection or the clusters against the rest, as profiles or as mean curves."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from somlens._core import Som, form_of, has_rows, placement_of, space_of
from somlens._utils.arrays import Floats, Ints
from somlens._utils.words import sentences, short
from somlens.analysis._describe import Comparison, GroupMoments, compare
from somlens.analysis._differences import Difference, cluster_moments, differences
from somlens.analysis._prototypes import curve_axis, curves, mean_row, simplified, value_caption
from somlens.marks import Swatch
from somlens.marks._colors import ACCENT

from .chart import Chart, Dots, Line, strokes

_MOST_POINTS = 700  # about two for each pixel of a chart's width
_EXAMPLES = 3  # more single rows would hide the means
_MOST_CLUSTERS, _MOST_COLUMNS = 24, 12  # a taller chart would not fit on a page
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
    return _chart(som, "Difference from the rest", series, "", 120)


def cluster_curves(
    som: Som, clusters: Ints, numbers: Mapping[str, int], colors: Mapping[int, str]
) -> Chart:
    """Stack each cluster's mean curve, as Taşdemir and Merényi (2009) show their mean spectra.

    `clusters` holds each unit's number, `numbers` that of each name, and `colors` their colours.
    """
    described, usual = cluster_moments(som, clusters), mean_row(som)
    moments = GroupMoments(*(part[:, : len(usual)] for part in described.moments))
    lines = {name: described.numbers.index(number) for name, number in numbers.items()}
    filled = {name: at for name, at in lines.items() if moments.counts[at].any()}
    shown = dict(list(filled.items())[:_MOST_CLUSTERS])
    reach = curves(som, np.vstack([moments.means[list(shown.values())], usual]))
    step = _OFFSET * float(np.nanmax(reach) - np.nanmin(reach)) or 1.0
    series, ticks = [], {}
    for place, (name, at) in enumerate(shown.items()):
        lift = -place * step - np.nanmean(curves(som, usual))
        mean, std = moments.means[at] + lift, moments.stds[at]
        color = colors[numbers[name]]
        series += [
            _band(som, mean, std, color),
            Line(_points(som, usual[None] + lift)[0], "muted", width=0.8, opacity=0.7),
            Line(_points(som, mean[None])[0], color, width=1.6),
        ]
        ticks[-place * step] = short(name, 18)
    left = len(numbers) - len(shown)
    remark = sentences(
        f"Mean ± s.d., each drawn {step:.3g} below the last.",
        f"Leaves out {left} of the {len(numbers)} clusters." if left else "",
        placement_of(som).sample_note if has_rows(som) else "",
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
    known = {(own.column, own.category): at for at, own in enumerate(space_of(som).coding.features)}
    ranked = [known[own.column, own.category] for own in found if own.is_trained] or [
        *known.values()
    ]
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
    some = f"The {len(shown)} most telling of {len(ranked):,} columns." if shown != ranked else ""
    return Chart(
        "Profile against the rest",
        series,
        x_label="s.d. from the overall mean",
        y_ticks={-float(place): short(name, 20) for place, name in enumerate(names)},
        height=70 + 18 * len(shown),
        legend=[Swatch("selection: mean ± s.d.", ACCENT, "dot"), Swatch("rest", "muted", "dot")],
        note=sentences(some, placement_of(som).sample_note if compared.basis == "rows" else ""),
    )
