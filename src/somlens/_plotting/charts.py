"""The explorer's charts as figures."""

from collections.abc import Callable, Iterable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from somlens import _charts as charts
from somlens._cluster.cluster import cluster
from somlens._cluster.clustering import Clustering
from somlens._core import Som
from somlens._utils.checks import listing, one_of
from somlens.analysis._unit_sets import checked_units, map_of
from somlens.layers._regions import colors_of
from somlens.marks import Drawing, rgba

from .artists import FONT_SIZE, PIXELS_PER_POINT, THEME, themed
from .figure import add_legend, figure_and_axes

_CHARTS: dict[str, Callable[..., charts.Chart]] = {
    "projection": charts.projection,
    "conn_projection": lambda som, units: charts.projection(som, units, edges="conn"),
    "unit_dendrogram": charts.unit_dendrogram,
    "feature_dendrogram": charts.feature_dendrogram,
    "profile": charts.profile,
    "topographic_product": lambda som, _: charts.topographic_product(som),
    "topographic_function": lambda som, _: charts.topographic_function(som),
    "training_curve": lambda som, _: charts.training_curve(som),
}
_OPTIONS = {"unit_dendrogram": ["method"], "feature_dendrogram": ["method", "source"]}


@themed
def plot_chart(
    som: Som | Clustering,
    kind: str,
    *,
    selection: Iterable[int] = (),
    clustering: Clustering | None = None,
    method: str | None = None,
    source: str | None = None,
    ax: Axes | None = None,
) -> Figure:
    """Draw one of the explorer's charts with matplotlib.

    Parameters
    ----------
    som : Som or Clustering
    kind : str
        "projection", "conn_projection", "unit_dendrogram", "feature_dendrogram", "profile",
        "cluster_curves", "topographic_product", "topographic_function" or "training_curve". For
        rows that are curves, the profile is the mean curve with a band, and "cluster_curves"
        stacks the mean curves of the clusters.
    selection : unit indices, optional
        The units to pick out, such as a view's `selection`. The profile needs some.
    clustering : Clustering, optional
        The clusters for "cluster_curves". The default is `somlens.cluster(som)`.
    method : {"ward", "average", "complete", "single"}, optional
        A dendrogram's linkage. The default is Ward's for units, and the average for features.
    source : {"planes", "rows"}, optional
        What the feature dendrogram correlates. The default is the planes.
    ax : matplotlib Axes, optional

    Returns
    -------
    matplotlib Figure
    """
    clustering = clustering or (som if isinstance(som, Clustering) else None)
    som = map_of(som, "plot_chart")
    units = checked_units(selection, som.lattice.size).tolist()
    one_of("chart", kind, [*_CHARTS, "cluster_curves"])
    given = {"method": method, "source": source}
    options = {name: value for name, value in given.items() if value is not None}
    if idle := options.keys() - _OPTIONS.get(kind, ()):
        raise ValueError(f"The chart {kind!r} has no option {listing(sorted(idle))}. Leave it out.")
    if kind in _CHARTS:
        chart = _CHARTS[kind](som, units, **options)
    else:
        found = cluster(som) if clustering is None else clustering._on(som)
        colors = colors_of(som, found.units)
        chart = charts.cluster_curves(som, found.units, found.numbers, colors)
    figure, ax = figure_and_axes(ax, (6.6, max(3.8, chart.height / 80)), layout="constrained")
    for series in chart.series:
        color = rgba(series.color, THEME.get()) / 255
        if isinstance(series, charts.Line) and series.filled:
            ax.fill(*series.points.T, c=color[0], lw=0, alpha=series.opacity, zorder=1)
        elif isinstance(series, charts.Line):
            width = series.width / PIXELS_PER_POINT
            ax.plot(*series.points.T, c=color[0], lw=width, alpha=series.opacity, zorder=1)
        elif len(series.points):
            area = (2 * series.radius / PIXELS_PER_POINT) ** 2
            color = np.broadcast_to(color, (len(series.points), 4)).copy()
            color[:, 3] = series.opacity
            ax.scatter(series.points[:, 0], series.points[:, 1], s=area, c=color, lw=0, zorder=1)
    for axis, label, ticks in (
        (ax.xaxis, chart.x_label, chart.x_ticks),
        (ax.yaxis, chart.y_label, chart.y_ticks),
    ):
        axis.set_label_text(label, fontsize=FONT_SIZE, parse_math=False)
        if ticks is not None:
            axis.set_ticks(list(ticks), list(ticks.values()), parse_math=False)
    ax.xaxis.set_inverted(chart.x_reversed)
    ax.set_title(
        chart.title, fontsize=FONT_SIZE + 1, fontweight="bold", loc="left", parse_math=False
    )
    ax.tick_params(labelsize=FONT_SIZE, length=2)
    ax.spines[["top", "right"]].set_visible(False)
    add_legend(ax, [("", Drawing([], chart.legend, chart.note))])
    return figure
