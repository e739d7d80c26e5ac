"""The four ways to draw a prototype in its cell."""

from collections.abc import Callable
from typing import Any

import numpy as np

from somlens.analysis.features.curves import curve_axis, curves, simplified, value_caption
from somlens.analysis.features.prototype_values import (
    mean_row,
    prototype_values,
    relative_levels,
)
from somlens.analysis.features.words import telling_words
from somlens.core import Som, has_rows, placed
from somlens.layers.shared.feature_glyphs import feature_legend
from somlens.layers.shared.pictures import aspect, prototype_pictures
from somlens.marks import Bars, Drawing, Images, Mark, Polygons, Polylines, Segments, Swatch, Texts
from somlens.support.types import Floats, Ints
from somlens.support.words import figure, sentences, short

# Boxes of these sizes tile each grid with a narrow gap.
_ROOM = {"hex": np.array([0.95, 0.82]), "rect": np.array([0.94, 0.94])}
_CURVE_ROOM = {"hex": np.array([0.84, 0.62]), "rect": np.array([0.84, 0.74])}
_MOST_STRETCH = 2.5
_CURVE_POINTS, _ALL_POINTS = (24, 240), 110_000
_MOST_RAYS, _RAY, _SHORTEST_RAY = 12, 0.45, 0.1
_WORDS, _LONGEST_WORD = 5, 16


def images(som: Som, *, anomalies: bool) -> Drawing:
    """Draw each prototype as a picture."""
    pixels, scale = prototype_pictures(som, anomalies=anomalies)
    room, ratio = _ROOM[som.lattice.grid], aspect(som, _MOST_STRETCH)
    width = min(room[0], room[1] * ratio)
    mark = Images(
        som.lattice.positions,
        pixels,
        size=(width, width / ratio),
        scale=scale,
        on_units=np.arange(len(pixels)),
        min_cell=float(np.clip(max(pixels.shape[1:3]) * 2, 14, 22)),
    )
    stretched = "" if np.isclose(ratio, aspect(som)) else "The pictures are stretched to fit."
    grey = "Middle grey is the mean." if anomalies and scale is None else ""
    return Drawing([mark], note=sentences(stretched, grey))


def small_curves(som: Som, *, anomalies: bool) -> Drawing:
    """Draw each prototype as a curve, over the mean of all rows."""
    lattice, (caption, places) = som.lattice, curve_axis(som)
    heights = curves(som, prototype_values(som, anomalies=anomalies))
    usual = curves(som, mean_row(som)[None]) * (not anomalies)
    reach = np.vstack(
        [curves(som, prototype_values(som, anomalies=anomalies, trained=True)), usual]
    )
    low, high = np.nanmin(reach), np.nanmax(reach)
    origin = np.array([places[0] + places[-1], low + high]) / 2
    spans = np.array([places[-1] - places[0], low - high])
    room = _CURVE_ROOM[lattice.grid]
    most = int(np.clip(_ALL_POINTS // lattice.size, *_CURVE_POINTS))

    def lines(values: Floats, units: Ints, **style: Any) -> Polylines:
        points = (simplified(places, values, most) - origin) / np.where(spans, spans, np.inf)
        paths = lattice.positions[units, None] + room * points.clip(-0.56, 0.56)
        return Polylines(paths, on_units=units, min_cell=30, **style)

    every = np.arange(lattice.size)
    cards = np.column_stack(
        [lattice.positions - room / 2 - 0.03, np.tile(room + 0.06, (len(every), 1))]
    )
    width = min(0.035, 0.004 * max(lattice.rows, lattice.cols) ** 0.85)
    marks: list[Mark] = [Bars(cards, color="paper", opacity=0.8, on_units=every, min_cell=30)]
    legend = []
    if most * lattice.size <= _ALL_POINTS:
        marks.append(lines(usual, every, color="muted", opacity=0.45, width=0.8 * width))
        legend.append(Swatch("mean of all rows", "#8793a080", "line", size=0.6))
    marks += _by_use(som, lambda units, **look: lines(heights[units], units, width=width, **look))
    ends = [figure(it).replace("-", "−") for it in (places[0], places[-1], low, high)]
    note = (
        f"Across: {caption}, {ends[0]} to {ends[1]}. "
        f"Up: {value_caption(som, anomalies=anomalies)}, {ends[2]} to {ends[3]}."
    )
    return Drawing(marks, legend, sentences(note, _faint_note(som)))


def stars(som: Som) -> Drawing:
    """Draw each prototype as a star with a coloured ray for each feature."""
    features, levels = relative_levels(som, _MOST_RAYS)
    turns = 2 * np.pi * np.arange(len(features)) / len(features)
    lengths = _RAY * (_SHORTEST_RAY + (1 - _SHORTEST_RAY) * levels)
    centres, legend = som.lattice.positions, feature_legend(som, features)
    tips = centres[:, None] + lengths[..., None] * np.column_stack([np.sin(turns), -np.cos(turns)])
    thinned: dict[str, Any] = {"on_units": np.arange(len(centres)), "min_cell": 26}
    width = min(0.055, 0.008 * max(som.lattice.rows, som.lattice.cols))
    marks: list[Mark] = [
        Polygons(tips, color="paper", opacity=0.85, **thinned),
        Polylines(tips[:, [*range(len(features)), 0]], color="muted", width=width / 3, **thinned),
    ]
    marks += [
        Segments(centres, tips[:, ray], color=it.color, key=it.key, width=width, **thinned)
        for ray, it in enumerate(legend)
    ]
    total = len(som.feature_names)
    some = f"Shows {len(features)} of {total:,} features." if len(features) < total else ""
    meaning = "Rays run from a feature's lowest to its highest on the map."
    return Drawing(marks, legend, sentences(meaning, some))


def words(som: Som) -> Drawing:
    """Write each unit's most telling words, as many as fit."""
    texts = [
        "\n".join(short(it, _LONGEST_WORD) for it in own) for own in telling_words(som, _WORDS)
    ]
    room = _ROOM[som.lattice.grid]

    def written(units: Ints, **look: Any) -> Texts:
        places = som.lattice.positions[units]
        return Texts(places, [texts[it] for it in units], fit=tuple(room), **look)

    hits = placed(som).hits if has_rows(som) else np.ones(len(texts), dtype=int)
    # Where words compete for room, those of the fuller unit win.
    units = np.argsort(-hits, kind="stable")[: np.count_nonzero(hits)]
    note = "The words that are most frequent on a unit and rare elsewhere, the most telling first."
    return Drawing([written(units)], note=note)


def _by_use(som: Som, draw: Callable[..., Mark]) -> list[Mark]:
    """Draw the units that have rows in full, and the others faintly."""
    used = placed(som).hits > 0 if has_rows(som) else np.ones(som.lattice.size, dtype=bool)
    parts = (np.flatnonzero(~used), 0.35), (np.flatnonzero(used), 1.0)
    return [draw(units, opacity=opacity) for units, opacity in parts if len(units)]


def _faint_note(som: Som) -> str:
    return "A faint curve has no rows." if has_rows(som) and not placed(som).hits.all() else ""
