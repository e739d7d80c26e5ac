"""The clusters' means or medians in each column, as a heatmap."""

import textwrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

from somlens._cluster.clustering import Clustering
from somlens._utils.words import short
from somlens.analysis._cluster_profiles import FULL_COLOR, ClusterProfiles
from somlens.layers._regions import colors_of
from somlens.marks import ColorScale
from somlens.marks._colors import ink_on

from .artists import FONT_SIZE, THEME, themed, tone
from .figure import add_colorbar, figure_and_axes

_MOST_FEATURES, _MOST_CLUSTERS = 30, 100  # A figure of more is too large to take in.
_LETTER, _LINE = 0.068, 0.3  # in inches


@themed
def plot_cluster_heatmap(
    clustering: Clustering, *, statistic: str = "mean", ax: Axes | None = None
) -> Figure:
    """Draw clusters by columns, coloured by how far each cluster lies from all rows.

    Each cell holds a mean or a median in original units, or a category's rate. The labels and
    the columns that were not trained on are shown too, marked †. The columns in which the
    clusters differ most come first, and at most 30 are drawn.

    Parameters
    ----------
    clustering : Clustering
    statistic : {"mean", "median"}
    ax : matplotlib Axes, optional

    Returns
    -------
    matplotlib Figure
    """
    if not isinstance(clustering, Clustering):
        raise TypeError(
            f"plot_cluster_heatmap needs a Clustering, not {type(clustering).__name__}. "
            "Pass somlens.cluster(som), or view.clustering."
        )
    if not 0 < len(clustering.names) <= _MOST_CLUSTERS:
        raise ValueError(
            f"A heatmap holds from 1 to {_MOST_CLUSTERS} clusters, not {len(clustering.names):,}. "
            "Pass another count to somlens.cluster."
        )
    som, units = clustering.som, clustering.units
    profiles, note = ClusterProfiles(som, units).heatmap(statistic, _MOST_FEATURES)
    if not profiles:
        raise ValueError("No column varies, so the clusters cannot differ in any.")
    scores = np.column_stack([profile.scores for profile in profiles])
    texts = np.column_stack([profile.texts for profile in profiles])
    names = [*(short(name, 48) for name in clustering.names), "all rows"]
    labels = [profile.label for profile in profiles]
    width = _LETTER * (len(labels) * (max(map(len, texts.flat)) + 2) + max(map(len, names))) + 1.5
    height = _LINE * len(names) + 0.7 * _LETTER * max(map(len, labels)) + 1
    figure, ax = figure_and_axes(ax, (max(width, 4.5), height), layout="constrained")

    label = f"{statistic}, in s.d.\nfrom all rows"
    scale = ColorScale.fit(scores, label, "diverging", limits=(-FULL_COLOR, FULL_COLOR))
    colors = scale.colors(scores, THEME.get()) / 255
    ax.pcolormesh(colors, edgecolor=tone("paper"), linewidth=1)
    for (line, place), text in np.ndenumerate(texts):
        ink = ink_on(to_hex(tuple(colors[line, place])))
        ax.text(place + 0.5, line + 0.5, text, c=ink, size=FONT_SIZE, ha="center", va="center")

    plain: dict[str, Any] = {"fontsize": FONT_SIZE, "parse_math": False}
    slanted: dict[str, Any] = {"rotation": 45, "ha": "left", "rotation_mode": "anchor"}
    ax.set_xticks(np.arange(len(labels)) + 0.5, labels, **plain, **slanted)
    ax.set_yticks(np.arange(len(names)) + 0.5, names, **plain)
    ax.set_ylim(len(names), 0)
    ax.tick_params(length=0, labeltop=True, labelbottom=False)
    ax.spines[:].set_visible(False)
    # Each name has its colour from the map beside it.
    for line, color in enumerate(colors_of(som, units).values()):
        ax.plot(
            [0, 0], [line + 0.08, line + 0.92], c=color, lw=4, solid_capstyle="butt", clip_on=False
        )
    ax.tick_params(axis="y", pad=6)
    ax.set_xlabel(textwrap.fill(note, 70), color=tone("muted"), loc="left", **plain)
    add_colorbar(ax, scale, aspect=14, pad=0.015)
    return figure
