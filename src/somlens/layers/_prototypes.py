"""Each prototype in its own form: an image, a curve, a star, words or a colour."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from traitlets import Bool, Enum

from somlens._core import Som, form_of, has_rows, placement_of
from somlens._utils.arrays import Floats, Ints
from somlens._utils.words import figure, sentences, short
from somlens.analysis._prototypes import (
    curve_axis,
    curves,
    mean_row,
    natural_style,
    prototype_values,
    relative_levels,
    simplified,
    some_rows,
    telling_words,
    value_caption,
)
from somlens.marks import (
    Bars,
    Cells,
    ColorScale,
    Drawing,
    Images,
    Mark,
    Polygons,
    Polylines,
    Segments,
    Swatch,
    Texts,
)
from somlens.marks._colors import Rgba

from ._feature_glyphs import feature_legend
from ._layer import Layer, Options, Span

_CENTRED = 0.35
"""Rows whose mean is within this many standard deviations of zero count as anomalies."""
_ROUNDING = 1e-4  # what undoing a scaling in single precision may leave

# Boxes of these sizes tile each grid with a narrow gap.
_ROOM = {"hex": np.array([0.95, 0.82]), "rect": np.array([0.94, 0.94])}
_CURVE_ROOM = {"hex": np.array([0.84, 0.62]), "rect": np.array([0.84, 0.74])}
_MOST_STRETCH = 2.5  # a narrower picture would be a sliver in its cell
_CURVE_POINTS = 24, 240  # the fewest that keep a curve's shape, and the most that a cell can show
_ALL_POINTS = 110_000  # of all curves together: under a megabyte for the browser
_MOST_RAYS = 12  # as many as there are distinct colours
_RAY, _SHORTEST_RAY = 0.45, 0.1  # a ray stays in its cell, and never vanishes
_WORDS, _LONGEST_WORD = 5, 16  # what a cell holds at full zoom

_STYLES = ("image", "curve", "star", "words", "color")
_CHANNELS = {"red": "#ff0000", "green": "#00ff00", "blue": "#0000ff"}


class Pictures(NamedTuple):
    """(n, h, w) values with their one scale, or (n, h, w, 3) colours from 0 to 1 with none."""

    pixels: Floats
    scale: ColorScale | None


def prototype_pictures(som: Som, *, anomalies: bool = False) -> Pictures:
    """Return a picture of each unit, or of its difference from the mean row."""
    values = prototype_values(som, anomalies=anomalies)
    reach = prototype_values(som, anomalies=anomalies, trained=True)
    return pictures(som, values, reach, anomalies=anomalies)


def pictures(som: Som, values: Floats, reach: Floats, *, anomalies: bool = False) -> Pictures:
    """Return pictures of (n, D) values in original units, on a scale that spans `reach`."""
    form = form_of(som)
    pixels, reach = form.pictures(values), reach[:, form.cells >= 0]
    if not form.is_color:
        palette = "diverging" if anomalies else _palette(som)
        return Pictures(
            pixels, ColorScale.fit(reach, value_caption(som, anomalies=anomalies), palette)
        )
    if anomalies:
        largest = float(np.nan_to_num(np.abs(reach)).max()) or 1.0
        black, white = -largest, largest
    else:
        black, white = black_and_white(some_rows(som)[:, form.cells >= 0])
    return Pictures(np.clip((pixels - black) / (white - black), 0, 1), None)


def _palette(som: Som) -> str:
    form = form_of(som)
    rows = some_rows(som)[:, form.cells >= 0]
    low, high = np.nanmin(rows), np.nanmax(rows)
    has_both_signs = min(-low, high) > 0.1 * max(-low, high)
    if has_both_signs and abs(np.nanmean(rows)) < _CENTRED * np.nanstd(rows):
        return "diverging"
    return "viridis" if form.is_geographic or form.units else "ink"


def black_and_white(rows: Floats) -> tuple[float, float]:
    """Tell colours from 0 to 1 from bytes. Any others are stretched over their range."""
    low, high = float(np.nanmin(rows)), float(np.nanmax(rows))
    for white in (1.0, 255.0):
        if -_ROUNDING * white <= low and high <= (1 + _ROUNDING) * white:
            return 0.0, white
    return low, max(high, low + _ROUNDING)


def aspect(som: Som, most: float = np.inf) -> float:
    """Return a picture's width over its height, within a factor of `most` from square.

    On the globe, a degree of longitude shrinks with the cosine of the middle latitude.
    """
    form = form_of(som)
    height, width = form.pictures(som.codebook[0]).shape[:2]
    ratio = width / height
    (_, down), (_, across) = form.picture_axes
    are_numbers = all(axis.dtype.kind in "iuf" and len(axis) > 1 for axis in (down, across))
    if form.is_geographic and are_numbers:
        tall, wide = (np.median(np.abs(np.diff(axis.astype(float)))) for axis in (down, across))
        is_degrees = np.abs(down).max() <= 90
        shrunk = np.cos(np.radians(np.mean(down))) if is_degrees else 1.0
        ratio *= wide * shrunk / tall if tall and wide else 1.0
    return float(np.clip(ratio, 1 / most, most))


def _images(som: Som, *, anomalies: bool) -> Drawing:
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


def _curves(som: Som, *, anomalies: bool) -> Drawing:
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
    ends = [figure(end).replace("-", "−") for end in (places[0], places[-1], low, high)]
    note = (
        f"Across: {caption}, {ends[0]} to {ends[1]}. "
        f"Up: {value_caption(som, anomalies=anomalies)}, {ends[2]} to {ends[3]}."
    )
    has_empty = has_rows(som) and not placement_of(som).hits.all()
    return Drawing(
        marks, legend, sentences(note, "A faint curve has no rows." if has_empty else "")
    )


def _stars(som: Som) -> Drawing:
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
        Segments(centres, tips[:, ray], color=entry.color, key=entry.key, width=width, **thinned)
        for ray, entry in enumerate(legend)
    ]
    total = len(som.feature_names)
    some = f"Shows {len(features)} of {total:,} features." if len(features) < total else ""
    meaning = "Rays run from a feature's lowest to its highest on the map."
    return Drawing(marks, legend, sentences(meaning, some))


def _words(som: Som) -> Drawing:
    """Write each unit's most telling words, as many as fit."""
    texts = [
        "\n".join(short(word, _LONGEST_WORD) for word in own) for own in telling_words(som, _WORDS)
    ]
    room = _ROOM[som.lattice.grid]

    def written(units: Ints, **look: Any) -> Texts:
        places = som.lattice.positions[units]
        return Texts(places, [texts[unit] for unit in units], fit=tuple(room), **look)

    hits = placement_of(som).hits if has_rows(som) else np.ones(len(texts), dtype=int)
    # Where words compete for room, those of the fuller unit win.
    units = np.argsort(-hits, kind="stable")[: np.count_nonzero(hits)]
    note = "The words that are most frequent on a unit and rare elsewhere, the most telling first."
    return Drawing([written(units)], note=note)


def _by_use(som: Som, draw: Callable[..., Mark]) -> list[Mark]:
    """Draw the units that have rows in full, and the others faintly."""
    used = placement_of(som).hits > 0 if has_rows(som) else np.ones(som.lattice.size, dtype=bool)
    parts = (np.flatnonzero(~used), 0.35), (np.flatnonzero(used), 1.0)
    return [draw(units, opacity=opacity) for units, opacity in parts if len(units)]


def color_channels(names: Sequence[str]) -> list[int] | None:
    """Return the places of red, green and blue, if the features are just these, or r, g and b."""
    folded = [name.casefold() for name in names]
    for wanted in (list(_CHANNELS), list("rgb")):
        if sorted(folded) == sorted(wanted):
            return [folded.index(name) for name in wanted]
    return None


def as_colors(values: Floats, black: Any, white: Any) -> Rgba:
    """Return (n, 3) values of red, green and blue as bytes."""
    shares = (values - black) / np.where(white > black, white - black, 1)
    return np.asarray(np.rint(255 * shares.clip(0, 1)), dtype=np.uint8)


def _colors(som: Som) -> Drawing:
    """Paint each cell in the colour that its three features make."""
    names = som.feature_names
    if len(names) != 3:
        raise ValueError(
            f'The style "color" needs three features, and this map has {len(names):,}. '
            "Choose three with som.select_features([...])."
        )
    named = color_channels(names)
    order = named or [0, 1, 2]
    rows = some_rows(som)[:, order]
    black, white = black_and_white(rows)
    ends: tuple[Any, Any] = black, white
    note = f"Each runs from {figure(black)} to {figure(white)}."
    # Other measurements have units of their own, and would all come out near black or white.
    if not named and (black or np.nanmax(rows, axis=0).min() < white / 2):
        ends = np.nanmin(rows, axis=0), np.nanmax(rows, axis=0)
        note = "Each is stretched over its own range."
    legend = [
        Swatch(short(names[at]), color) for at, color in zip(order, _CHANNELS.values(), strict=True)
    ]
    return Drawing([Cells(color=as_colors(prototype_values(som)[:, order], *ends))], legend, note)


def usual_style(som: Som) -> str:
    """Return the style that suits a map's rows: "star" is for a plain table."""
    return "color" if color_channels(som.feature_names) else natural_style(som)


class Prototypes(Layer):
    """Each unit's prototype as what it is: an image, a curve, a star, telling words, or a colour.

    All units share one scale. Where the cells are too small, evenly spaced units are shown
    enlarged, and more appear as you zoom. The style "color" reads three features as red, green and
    blue, and is the default if they are named so.

    Examples
    --------
    >>> import somlens
    >>> som = somlens.train(somlens.datasets.digits(), labels="digit", shape=(6, 8))
    >>> figure = somlens.plot(som, [Prototypes()])
    """

    title = "Prototypes"
    hint = "Each cell shows the typical row of its unit, all on one scale."
    _fills_cells = True

    style = Enum(
        _STYLES,
        None,
        allow_none=True,
        help="How a prototype is drawn; None suits the rows, and gives stars for a plain table.",
    )
    anomalies = Bool(
        False, help="Show how each image or curve differs from the mean of all rows."
    ).tag(label="less the mean")

    def __init__(self, style: str | None = None, **settings: Any) -> None:
        super().__init__(style=style, **settings)

    def ranges(self, som: Som) -> dict[str, Span | Options]:
        usual = usual_style(som)
        offered = {"image": ["image"], "curve": ["curve"]}.get(usual, ["star", "words", "curve"])
        if usual in ("star", "color") and len(som.feature_names) == 3:
            offered.append("color")
        return {"style": Options(offered, usual)}

    def draw(self, som: Som) -> Drawing:
        style = self.style or usual_style(som)
        if style == "image" and form_of(som).kind != "image":
            raise ValueError(
                'The style "image" needs rows that are images. Train on an array of shape '
                "(rows, height, width), or pass feature_shape=(height, width) to train."
            )
        if style in ("image", "curve"):
            draw = _images if style == "image" else _curves
            return draw(som, anomalies=self.anomalies)
        return {"star": _stars, "words": _words, "color": _colors}[style](som)
