"""The metro map, and its rivers."""

from typing import Any

import numpy as np
from scipy import ndimage
from traitlets import Bool, Enum, Float, Int, List, Unicode

from somlens import analysis
from somlens._core import Lattice, Som, cached, feature_indices, geometry
from somlens._utils.arrays import Floats, Ints
from somlens._utils.words import sentences, some_names
from somlens.analysis._metro import BINS, MetroLine, line_linkage
from somlens.analysis._planes import varying
from somlens.analysis._unit_sets import cut_tree
from somlens.marks import Drawing, Mark, Polygons, Polylines, Swatch
from somlens.marks._colors import FEATURE_COLORS, feature_colors

from ._glyphs import class_count
from ._layer import Layer, Options, Span
from ._metro_marks import full_name, line_key, metro_marks, short_name, signed_names

WATER = "#5fb9f2"
_LEAST_SMOOTHING = 0.6

_MOST_UNMERGED = 8
_LINES_WHEN_MERGED = 6
_SLIDER_LINES = 20
_MOST_LINES = 40


@cached
def rivers(som: Som, share: float) -> list[Mark]:
    """Draw the `share` of the map where the smoothed U-matrix is highest."""
    from contourpy import contour_generator

    x, y, height = _relief(som)
    if np.ptp(height) <= 1e-9 * height.max():
        return []
    blur = _smoothing(som.lattice)
    contours: Any = contour_generator(x, y, height, fill_type="OuterOffset")
    lakes, shores = [], []
    for points, cuts in zip(*contours.filled(np.quantile(height, 1 - share), np.inf), strict=True):
        if np.ptp(points, axis=0).prod() > (1.5 * blur) ** 2:
            # Going back to the start after each island keeps the links between them without area.
            lakes.append(np.insert(points, cuts[2:].astype(int), points[0], axis=0))
            shores += np.split(points, cuts[1:-1].astype(int))
    if not lakes:
        return []
    return [
        Polygons(lakes, color=WATER, opacity=0.48),
        Polylines(shores, width=0.09 * blur, color="paper", opacity=0.9),
    ]


def _smoothing(lattice: Lattice) -> float:
    return max(_LEAST_SMOOTHING, float(np.sqrt(lattice.size)) / 36)


@cached
def _relief(som: Som) -> tuple[Floats, Floats, Floats]:
    """Return the x, y and smoothed U-matrix of a fine raster that ends where the cells do."""
    lattice = som.lattice
    # At these pitches every unit, and every corner of a cell, falls on a sample.
    pitch = np.array([1 / 4, geometry.row_height(lattice) / (3 if lattice.grid == "hex" else 4)])
    low, high = np.reshape(geometry.bounds(lattice), (2, 2))
    samples = np.rint((high - low) / pitch).astype(int) + 1
    laps = np.rint(geometry.periods(lattice) / pitch).astype(int)
    shape = np.where(laps > 0, laps, samples)

    col, row = (np.rint((lattice.positions - low) / pitch).astype(int) % shape).T
    sums = np.zeros((2, *shape))
    sums[0, col, row], sums[1, col, row] = analysis.u_matrix(som), 1
    modes = ["wrap" if lap else "constant" for lap in laps]
    sums = ndimage.gaussian_filter(sums, _smoothing(lattice) / pitch, mode=modes, axes=(1, 2))
    col, row = np.meshgrid(*map(np.arange, samples))
    x, y = low[0] + pitch[0] * col, low[1] + pitch[1] * row
    if lattice.grid == "hex":
        x, y = _within_hexagons(lattice, x, y)
    return x, y, (sums[0] / sums[1])[col % shape[0], row % shape[1]]


def _within_hexagons(lattice: Lattice, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Pull points in to the zigzag outline of a hex map."""
    height = geometry.row_height(lattice)
    rows = np.arange(lattice.rows)
    sides = (rows[:, None] + [-1 / 3, 1 / 3]).ravel() * height
    left = np.interp(y, sides, np.repeat(rows % 2 / 2 - 0.5, 2))
    x = np.clip(x, left, left + lattice.cols)
    top, bottom = (
        height * (2 / 3) * (1 - np.abs((x - row % 2 / 2 + 0.5) % 1 - 0.5)) for row in rows[[0, -1]]
    )
    return x, np.clip(y, -top, rows[-1] * height + bottom)


class MetroMap(Layer):
    """Each feature, or group of similar ones, as a line from its low values to its high ones."""

    title = "Metro map"
    hint = (
        "A line runs from a feature's low values to its high ones; related features run together."
    )

    stations = Int(
        6, min=2, max=30, help="The number of bins that a feature's range is split into."
    )
    n_lines = Int(
        None,
        min=1,
        allow_none=True,
        help="Merge similar lines until this many are left. None merges more than 8 into 6.",
    ).tag(label="lines")
    snap = Bool(True, help="Stop on units, and run along the lattice's own directions.")
    features = List(
        Unicode(), None, allow_none=True, help="Draw only these features; None draws all."
    ).tag(advanced=True)
    bins = Enum(BINS, "width", help="Bins of equal width, or with equally many units.").tag(
        advanced=True
    )
    names = Bool(True, help="Write each line's name at its high end.").tag(advanced=True)
    rivers = Bool(True, help="Draw the top of the U-matrix as rivers.").tag(advanced=True)
    river_share = Float(0.12, min=0.01, max=0.5, help="The share of the map under water.").tag(
        advanced=True
    )

    def ranges(self, som: Som) -> dict[str, Span | Options]:
        size = max(1, len(self._split(som)[0]))
        return {
            "stations": Span(2, 12),
            "n_lines": Span(1, min(size, _SLIDER_LINES), _default_lines(size)),
            "features": Options(som.feature_names),
        }

    def _split(self, som: Som) -> tuple[list[str], list[str]]:
        """Return the chosen features that vary, and those that do not."""
        names, varies = np.array(som.feature_names, dtype=object), varying(som)
        chosen = np.array(feature_indices(som, self.features)) if self.features else slice(None)
        return names[chosen][varies[chosen]].tolist(), names[chosen][~varies[chosen]].tolist()

    def draw(self, som: Som) -> Drawing:
        features, constant = self._split(som)
        water = rivers(som, self.river_share) if self.rivers else []
        marks, legend, note = list(water), [], ""
        if features:
            wanted = min(self.n_lines or _default_lines(len(features)), len(features))
            if wanted > _MOST_LINES:
                note = f"Merged into {_MOST_LINES} lines, the most that are drawn."
            lines = analysis.metro_lines(
                som,
                stations=self.stations,
                n_lines=min(wanted, _MOST_LINES),
                snap=self.snap,
                features=features,
                bins=self.bins,
            )
            colors = self._colors(som, features, lines)
            names = [signed_names(som, line) for line in lines]
            badges = list(map(short_name, names)) if self.names else []
            network, symbols = metro_marks(som.lattice, lines, colors, badges)
            marks += network
            legend += [*map(_swatch, lines, names, colors), *symbols]
            if any(line.opposed for line in lines):
                note = sentences(note, "A feature with − is opposed: it falls along its line.")
        if water:
            legend.append(Swatch("river: a cluster border", WATER))
        if constant:
            label = f"constant, so no line: {some_names(constant)}"
            legend.append(Swatch(label, "empty", "line", features=constant))
        return Drawing(marks, legend, note)

    def _colors(self, som: Som, features: list[str], lines: list[MetroLine]) -> list[str]:
        """Colour lines so that each keeps its colour while others merge or split."""
        numbers: Ints = np.arange(len(features))
        if len(features) > len(FEATURE_COLORS):
            columns = tuple(feature_indices(som, features))
            numbers = cut_tree(line_linkage(som, columns, self.stations, self.bins), len(lines))
        palette = feature_colors(_MOST_LINES, class_count(som))
        return [palette[numbers[features.index(line.features[0])]] for line in lines]


def _swatch(line: MetroLine, names: list[str], color: str) -> Swatch:
    key = line_key(line)
    return Swatch(full_name(names), color, "line", size=1.8, key=key, features=line.features)


def _default_lines(features: int) -> int:
    return features if features <= _MOST_UNMERGED else _LINES_WHEN_MERGED
